//! Delimited text as columns, in which a cell that recurs is kept once. What the cells mean is for the caller.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::Error;

/// Rows times columns.
const MOST_CELLS: usize = 400_000_000;

/// Beyond this many texts, a column in which most cells differ stops looking for repeats.
const MOST_TEXTS_ON_TRIAL: u32 = 1 << 14;

/// Texts, numbered in the order in which they came.
#[derive(Debug, Default)]
pub struct Coded {
    pub codes: Vec<u32>,
    /// A zero byte stands between each two.
    pub texts: String,
    pub count: u32,
    /// A short text is its own key, which saves a cache miss in each look-up.
    short: HashMap<[u32; 3], u32>,
    long: HashMap<String, u32>,
    /// For a small whole number, its code plus 1. Such a table stays in the cache where a map does not.
    numbered: Vec<u32>,
    expects_numbers: bool,
}

impl Coded {
    fn push(&mut self, text: &str) {
        let code = if let Some(number) = small_number(text).filter(|_| self.expects_numbers) {
            self.numbered.resize(self.numbered.len().max(number + 1), 0);
            if self.numbered[number] == 0 {
                self.numbered[number] = self.count + 1;
            }
            self.numbered[number] - 1
        } else if text.len() <= 12 {
            let mut key = [0; 3];
            text.bytes()
                .enumerate()
                .for_each(|(place, byte)| key[place / 4] |= u32::from(byte) << (place % 4 * 8));
            *self.short.entry(key).or_insert(self.count)
        } else {
            self.long
                .get(text)
                .copied()
                .unwrap_or_else(|| *self.long.entry(text.into()).or_insert(self.count))
        };
        if code == self.count { self.push_new(text) } else { self.codes.push(code) }
    }

    fn push_cell(&mut self, text: &str) {
        let seldom_repeats = self.count > MOST_TEXTS_ON_TRIAL && 2 * self.count as usize > self.codes.len();
        if seldom_repeats && !text.is_empty() { self.push_new(text) } else { self.push(text) }
    }

    fn push_new(&mut self, text: &str) {
        self.texts.extend((self.count > 0).then_some('\0'));
        self.texts.push_str(text);
        self.codes.push(self.count);
        self.count += 1;
    }
}

fn small_number(text: &str) -> Option<usize> {
    let is_one = (1..=6).contains(&text.len())
        && !text.starts_with('0')
        && text.bytes().all(|byte| byte.is_ascii_digit());
    is_one.then(|| text.bytes().fold(0, |number, digit| 10 * number + usize::from(digit - b'0')))
}

#[derive(Debug, Default)]
pub struct Table {
    /// Short rows are filled up with empty cells. Spaces around a cell are gone.
    pub columns: Vec<Coded>,
    /// The line, from 1, on which each row begins.
    pub lines: Vec<u32>,
}

/// A cell in double quotes may hold the separator, line ends, and doubled quotes. The text must hold no zero byte.
///
/// ```
/// let table = misdir_core::text::table::split("a, \"b,\"\"c\"\"\"\r\na", ',')?;
/// assert_eq!((&table.columns[0].codes, &table.lines), (&vec![0, 0], &vec![1, 2]));
/// assert_eq!(table.columns[1].texts, "b,\"c\"\0");
/// # Ok::<(), misdir_core::Error>(())
/// ```
pub fn split(text: &str, separator: char) -> Result<Table, Error> {
    let (mut table, mut rest, mut line) = (Table::default(), text, 1);
    while !rest.is_empty() {
        table.lines.push(line as u32);
        let (first_line, mut width) = (line, 0);
        let fault = |cause: &str| Error::Line { line: first_line, cause: cause.into() };
        loop {
            let cell = next_cell(&mut rest, separator, &mut line)
                .ok_or_else(|| fault("a quote is not closed or is out of place"))?;
            if width >= table.columns.len() && !cell.is_empty() {
                if (width + 1) * table.lines.len() > MOST_CELLS {
                    return Err(fault("the table has more cells than the limit"));
                }
                table.columns.resize_with(width + 1, Coded::default);
                for column in &mut table.columns[..=width] {
                    (column.codes.len() + 1..table.lines.len()).for_each(|_| column.push(""));
                }
            }
            if let Some(column) = table.columns.get_mut(width) {
                column.push_cell(&cell);
            }
            width += 1;
            let Some(after) = rest.strip_prefix(separator) else { break };
            rest = after;
        }
        if table.columns.len() * table.lines.len() > MOST_CELLS {
            return Err(fault("the table has more cells than the limit"));
        }
        let rows = table.lines.len();
        table
            .columns
            .iter_mut()
            .filter(|column| column.codes.len() < rows)
            .for_each(|column| column.push(""));
        rest = rest.strip_prefix("\r\n").or(rest.get(1..)).unwrap_or_default();
        line += 1;
    }
    Ok(table)
}

/// Leaves `rest` at the separator or the line end that follows.
fn next_cell<'a>(rest: &mut &'a str, separator: char, line: &mut usize) -> Option<Cow<'a, str>> {
    let ends_cell = |char| char == separator || char == '\n' || char == '\r';
    *rest = rest.trim_start_matches(' ');
    let Some(inside) = rest.strip_prefix('"') else {
        let end = match separator.is_ascii() {
            true => rest.bytes().position(|byte| ends_cell(byte.into())),
            false => rest.find(ends_cell),
        };
        let (cell, after) = rest.split_at(end.unwrap_or(rest.len()));
        *rest = after;
        return Some(cell.trim().into());
    };
    let mut end = inside.find('"')?;
    while inside[end + 1..].starts_with('"') {
        end += 2 + inside[end + 2..].find('"')?;
    }
    *rest = inside[end + 1..].trim_start_matches(|char| char == ' ' && separator != ' ');
    let cell = &inside[..end];
    if cell.bytes().any(|byte| byte <= b'\r') {
        *line += cell.matches(['\n', '\r']).count() - cell.matches("\r\n").count();
    }
    let cell = if cell.contains('"') { cell.trim().replace("\"\"", "\"").into() } else { cell.trim().into() };
    rest.chars().next().is_none_or(ends_cell).then_some(cell)
}

/// Splits each of the `cells`, which zero bytes part. Returns where each one's pieces start, and the pieces without spaces around them.
pub fn pieces(cells: &str, separator: &str) -> (Vec<i64>, Coded) {
    let (mut starts, mut pieces) = (vec![0], Coded { expects_numbers: true, ..Coded::default() });
    if let &[mark] = separator.as_bytes() {
        // One pass over the bytes is several times as fast as a search for each short piece.
        let mut start = 0;
        for (end, byte) in cells.bytes().chain([0]).enumerate().filter(|&(_, byte)| byte == mark || byte == 0)
        {
            pieces.push(cells[std::mem::replace(&mut start, end + 1)..end].trim());
            starts.extend((byte == 0).then_some(pieces.codes.len() as i64));
        }
        return (starts, pieces);
    }
    for cell in cells.split('\0') {
        cell.split(separator).for_each(|piece| pieces.push(piece.trim()));
        starts.push(pieces.codes.len() as i64);
    }
    (starts, pieces)
}

/// A number with no grouping, no unit and at most a decimal point. Also tells whether that point could group digits.
pub fn plain_number(text: &str) -> Option<(f64, bool)> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = digits.starts_with(|char: char| char.is_ascii_digit());
    let number = fast_float2::parse::<f64, _>(text).ok().filter(|number| is_plain && number.is_finite())?;
    let could_group = |(whole, rest): (&str, &str)| {
        whole.len() <= 3
            && !whole.starts_with('0')
            && rest.bytes().take_while(u8::is_ascii_digit).count() == 3
    };
    Some((number, digits.split_once('.').is_some_and(could_group)))
}
