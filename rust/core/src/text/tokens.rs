//! Splits text into words and keeps count of lines.

use crate::Error;
use crate::limits::{MAX_BIDS, MAX_DECLARED_GOODS, MAX_UNITS};

#[derive(Clone)]
pub struct Tokens<'a> {
    rest: &'a [u8],
    cursor_line: usize,
    /// The line of the last word, where a fault is reported.
    word_line: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text, cursor_line: 1, word_line: 1 }
    }

    pub fn line(&self) -> usize {
        self.word_line
    }

    pub fn fault(&self, cause: impl Into<String>) -> Error {
        Error::Line { line: self.word_line, cause: cause.into() }
    }

    /// The next word on any line.
    pub fn word(&mut self) -> Option<&'a [u8]> {
        loop {
            if let Some(word) = self.word_on_line() {
                return Some(word);
            }
            self.rest = self.rest.strip_prefix(b"\r\n").or(self.rest.get(1..))?;
            self.cursor_line += 1;
        }
    }

    /// The next word on this line. `#` is a word by itself, and `%` starts a comment.
    #[inline]
    pub fn word_on_line(&mut self) -> Option<&'a [u8]> {
        // Control characters count as space: old editors end a file with Ctrl-Z.
        self.take_while(|byte| byte <= b' ' && !ends_line(byte));
        let word = match *self.rest.first()? {
            b'\n' | b'\r' => return None,
            b'%' => {
                self.take_while(|byte| !ends_line(byte));
                return None;
            }
            b'#' => self.rest.split_off(..1)?,
            _ => self.take_while(|byte| byte > b' ' && byte != b'#'),
        };
        self.word_line = self.cursor_line;
        Some(word)
    }

    #[inline]
    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.rest.iter().position(|&byte| !wanted(byte)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// The next word on any line; `what` names it if the file ends first.
    pub fn expect(&mut self, what: &str) -> Result<&'a [u8], Error> {
        self.word().ok_or_else(|| self.fault(format!("the file ends where {what} should follow")))
    }

    #[inline]
    pub fn integer(&self, word: &[u8], what: &str) -> Result<i64, Error> {
        let (sign, digits) = word.strip_prefix(b"-").map_or((1, word), |digits| (-1, digits));
        if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
            return Err(self.fault(format!("{what} must be a whole number, not {}", quoted(word))));
        }
        if digits.len() > 18 {
            return Err(self.fault(format!("{what} is beyond the limit: {}", quoted(word))));
        }
        Ok(sign * digits.iter().fold(0, |number, digit| 10 * number + i64::from(digit - b'0')))
    }

    pub fn value(&self, word: &[u8]) -> Result<f64, Error> {
        match fast_float2::parse::<f64, _>(word) {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => Err(self.fault(format!("the value {} is not a finite number", quoted(word)))),
            Err(_) => {
                let hint = if word.contains(&b',') {
                    "; this format takes a decimal point and no commas"
                } else {
                    ""
                };
                Err(self.fault(format!("the value {} is not a number{hint}", quoted(word))))
            }
        }
    }

    pub fn next_value(&mut self, what: &str) -> Result<f64, Error> {
        let word = self.expect(what)?;
        self.value(word)
    }

    pub fn units(&mut self, what: &str) -> Result<i64, Error> {
        Ok(self.count(what, MAX_UNITS)? as i64)
    }

    /// Nothing may follow the `last` part.
    pub fn expect_end(&mut self, last: &str) -> Result<(), Error> {
        self.word().map_or(Ok(()), |word| Err(self.fault(format!("{} follows {last}", quoted(word)))))
    }

    pub fn count(&mut self, what: &str, limit: u64) -> Result<u64, Error> {
        let word = self.expect(what)?;
        match u64::try_from(self.integer(word, what)?) {
            Ok(count) if count <= limit => Ok(count),
            Ok(count) => Err(self.fault(format!("{what}, {count}, is above the limit of {limit}"))),
            Err(_) => Err(self.fault(format!("{what} is negative"))),
        }
    }

    pub fn count_of_goods(&mut self) -> Result<u64, Error> {
        self.count("the number of goods", MAX_DECLARED_GOODS)
    }

    pub fn count_of_bids(&mut self) -> Result<u64, Error> {
        self.count("the number of bids", MAX_BIDS as u64)
    }

    /// Reads a number from 1 to `count` and returns it counted from 0.
    pub fn ordinal(&self, word: &[u8], what: &str, count: u64) -> Result<i64, Error> {
        let number = self.integer(word, what)?;
        if number < 1 || number as u64 > count {
            return Err(self.fault(format!("{what} is {number}, out of the range 1 to {count}")));
        }
        Ok(number - 1)
    }
}

fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// A word as a message may show it: short, and with nothing that a terminal would act on.
pub fn quoted(word: &[u8]) -> String {
    let shown = String::from_utf8_lossy(&word[..word.len().min(40)]);
    format!("'{}{}'", shown.escape_debug(), if word.len() > 40 { "..." } else { "" })
}
