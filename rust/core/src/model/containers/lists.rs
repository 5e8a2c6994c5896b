//! Many short lists in one allocation (compressed sparse rows).

use std::ops::Range;

use super::touch;

#[derive(Debug, Clone, PartialEq)]
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts `(list, item)` pairs into `count` lists, keeping their order. `pairs` is walked twice.
    pub fn group<I: Iterator<Item = (usize, T)>>(count: usize, pairs: impl Fn() -> I) -> Self {
        let mut starts = vec![0u32; count + 2];
        pairs().for_each(|(list, _)| starts[list + 2] += 1);
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        let mut items = vec![T::default(); starts[count + 1] as usize];
        pairs().for_each(|(list, item)| {
            items[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        });
        starts.pop();
        touch(count + items.len());
        Self { starts, items }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        let before = self.items.len();
        self.items.extend(list);
        touch(self.items.len() - before);
        self.starts.push(self.items.len() as u32);
    }

    /// Keeps the first `count` lists.
    pub(crate) fn truncate(&mut self, count: usize) {
        self.items.truncate(self.starts[count] as usize);
        self.starts.truncate(count + 1);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn span(&self, list: usize) -> Range<usize> {
        let span = self.starts[list] as usize..self.starts[list + 1] as usize;
        touch(span.len());
        span
    }

    /// The length of one list. Unlike `get`, the tests of the deadline do not count it as reading the list.
    #[inline]
    pub(crate) fn len_of(&self, list: usize) -> usize {
        touch(1);
        (self.starts[list + 1] - self.starts[list]) as usize
    }

    /// As `get`, for a caller that reads only a few of the entries. The tests of the deadline count it as one.
    #[inline]
    pub(crate) fn peek(&self, list: usize) -> &[T] {
        touch(1);
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.span(list)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        self.starts
            .windows(2)
            .map(|ends| &self.items[ends[0] as usize..ends[1] as usize])
            .inspect(|list| touch(list.len()))
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }
}
