//! Numbers in groups that can be joined (union-find).

use crate::Lists;

pub struct Groups {
    leaders: Vec<u32>,
}

impl Groups {
    /// Each number below `limit` by itself.
    pub fn new(limit: usize) -> Self {
        Self { leaders: (0..limit as u32).collect() }
    }

    /// The number that stands for a group.
    pub fn leader(&mut self, mut number: usize) -> usize {
        while self.leaders[number] as usize != number {
            self.leaders[number] = self.leaders[self.leaders[number] as usize];
            number = self.leaders[number] as usize;
        }
        number
    }

    pub fn join(&mut self, one: usize, other: usize) {
        let group = self.leader(one);
        self.leaders[group] = self.leader(other) as u32;
    }
}

/// The share of the lists in the largest set that shared numbers connect. Each item has a `number` below `limit`.
pub fn largest_component<T: Copy + Default>(
    lists: &Lists<T>,
    limit: usize,
    number: impl Fn(T) -> usize,
) -> f64 {
    let (mut groups, mut sizes) = (Groups::new(limit), vec![0u32; limit]);
    for list in lists.iter() {
        list.iter().skip(1).for_each(|&item| groups.join(number(item), number(list[0])));
    }
    lists.iter().filter_map(<[T]>::first).for_each(|&first| sizes[groups.leader(number(first))] += 1);
    f64::from(sizes.into_iter().max().unwrap_or(0)) / lists.len().max(1) as f64
}
