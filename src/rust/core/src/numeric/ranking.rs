//! Sorting a column once, with its ties.

use super::parallel;
use crate::Result;

/// An integer that sorts as the number does, with the two zeros equal.
#[inline(always)]
pub fn sort_key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ (((bits as i64 >> 63) as u64) | 1 << 63)
}

/// Sorts by an integer key. The splits depend on the data alone, so equal keys fall in the same
/// order for any number of threads.
pub fn sort_by_key<T: Copy + Send>(items: &mut [T], key: impl Fn(&T) -> u64 + Copy + Sync + Send) {
    fn split<T: Copy + Send>(
        items: &mut [T],
        key: impl Fn(&T) -> u64 + Copy + Sync + Send,
        depth: u32,
    ) {
        if depth == 0 || items.len() < 1 << 15 {
            return items.sort_unstable_by_key(key);
        }
        let mut probes: Vec<u64> = items.iter().step_by(items.len() / 1024).map(key).collect();
        let middle = probes.len() / 2;
        let pivot = *probes.select_nth_unstable(middle).1;
        let mut low = 0;
        for at in 0..items.len() {
            let below = key(&items[at]) < pivot;
            items.swap(at, low);
            low += usize::from(below);
        }
        let (left, right) = items.split_at_mut(low);
        parallel::join(|| split(left, key, depth - 1), || split(right, key, depth - 1));
    }
    split(items, key, 5);
}

/// Rows in increasing order of a column.
///
/// Each entry is a row number counted from 1, negated if the row ties with the one before it. That
/// is compact, and R can hold it as an integer vector.
#[derive(Clone, Copy, Debug)]
pub struct Ranking<'a>(pub &'a [i32]);

/// The entries of a [`Ranking`] of `values`, which must hold no NaN.
pub fn rank(values: &[f64]) -> Result<Vec<i32>> {
    // One word a row sorts quickest: the key's high bits, then the row. Only rows that agree in those bits
    // need the rest.
    let bits = usize::BITS - values.len().leading_zeros();
    let (low, high) = (move |word: u64| word & ((1 << bits) - 1), move |word: &u64| word >> bits);
    let mut words = vec![0; values.len()];
    parallel::fill_chunks(&mut words, 1, |rows, piece| {
        for (word, row) in piece.iter_mut().zip(rows) {
            *word = sort_key(values[row]) >> bits << bits | row as u64;
        }
    })?;
    sort_by_key(&mut words, high);
    let (mut entries, mut start) = (Vec::with_capacity(values.len()), 0);
    while start < words.len() {
        let first = words[start];
        let length = 1 + words[start + 1..].iter().take_while(|w| high(w) == high(&first)).count();
        let run = &mut words[start..start + length];
        if length > 1 {
            for word in run.iter_mut() {
                *word = low(sort_key(values[low(*word) as usize])) << bits | low(*word);
            }
            if run.windows(2).any(|pair| high(&pair[0]) > high(&pair[1])) {
                sort_by_key(run, high);
            }
        }
        entries.push(low(run[0]) as i32 + 1);
        entries.extend(run.windows(2).map(|pair| {
            (low(pair[1]) as i32 + 1) * if high(&pair[0]) == high(&pair[1]) { -1 } else { 1 }
        }));
        start += length;
    }
    Ok(entries)
}

/// The distinct `values` in order, without NaN, unless there are more than `most`.
pub fn few_values(values: &[f64], most: usize) -> Option<Vec<f64>> {
    let mut found = Vec::new();
    for &value in values {
        // Without a branch on which one it is, which would often be mispredicted.
        if !found.iter().fold(value.is_nan(), |known, &own| known | (own == value)) {
            if found.len() == most {
                return None;
            }
            found.push(value);
        }
    }
    found.sort_by(f64::total_cmp);
    Some(found)
}

/// `values` with each run of nearly equal ones set to its lowest. As in survival's `aeqSurv()`, two are
/// nearly equal if they differ by at most the root of the machine's precision times the mean size of
/// the distinct values.
pub fn tie_close(values: &[f64]) -> Result<Vec<f64>> {
    let entries = rank(values)?;
    let ranking = Ranking(&entries);
    let distinct: Vec<f64> =
        ranking.groups().map(|group| values[ranking.row(group.start)]).collect();
    let mean = distinct.iter().map(|value| value.abs()).sum::<f64>() / distinct.len() as f64;
    let (mut tied, mut lowest) = (values.to_vec(), f64::NAN);
    for (g, group) in ranking.groups().enumerate() {
        if g > 0 && distinct[g] - distinct[g - 1] <= f64::EPSILON.sqrt() * mean {
            group.for_each(|place| tied[ranking.row(place)] = lowest);
        } else {
            lowest = distinct[g];
        }
    }
    Ok(tied)
}

impl<'a> Ranking<'a> {
    /// The row at a place in the order.
    #[inline(always)]
    pub fn row(self, place: usize) -> usize {
        self.0[place].unsigned_abs() as usize - 1
    }

    /// The rows' codes in this order, with 0 for any below 1. Fetched apart from their use, and as bytes,
    /// they seldom wait for memory.
    pub fn arrange(self, codes: &[i32]) -> Result<Vec<u8>> {
        let small: Vec<u8> = codes.iter().map(|&code| code.clamp(0, 255) as u8).collect();
        let mut arranged = vec![0; self.0.len()];
        parallel::fill_chunks(&mut arranged, 1, |places, piece| {
            piece.iter_mut().zip(places).for_each(|(code, place)| *code = small[self.row(place)]);
        })?;
        Ok(arranged)
    }

    /// The places of each set of tied rows, lowest first.
    #[inline(always)]
    pub fn groups(self) -> Groups<'a> {
        Groups { entries: self.0, start: 0, end: self.0.len() }
    }
}

pub struct Groups<'a> {
    entries: &'a [i32],
    start: usize,
    end: usize,
}

impl Iterator for Groups<'_> {
    type Item = std::ops::Range<usize>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let first = self.start;
        if first == self.end {
            return None;
        }
        self.start += 1;
        while self.start < self.end && self.entries[self.start] < 0 {
            self.start += 1;
        }
        Some(first..self.start)
    }
}

impl DoubleEndedIterator for Groups<'_> {
    #[inline(always)]
    fn next_back(&mut self) -> Option<Self::Item> {
        let last = self.end;
        if self.start == last {
            return None;
        }
        self.end -= 1;
        while self.entries[self.end] < 0 {
            self.end -= 1;
        }
        Some(self.end..last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_doubles_are_distinct_and_the_two_zeros_tie() {
        let values = [1.0 + f64::EPSILON, 0.0, f64::INFINITY, 1.0, -0.0, f64::NEG_INFINITY];
        let entries = rank(&values).unwrap();
        let groups: Vec<_> = Ranking(&entries).groups().collect();
        assert_eq!(groups, [0..1, 1..3, 3..4, 4..5, 5..6]);
        assert_eq!([entries[0], entries[3], entries[4], entries[5]], [6, 4, 1, 3]);
        assert!(Ranking(&entries).groups().rev().eq(groups.into_iter().rev()));
    }

    #[test]
    fn few_values_are_listed_and_more_are_not() {
        let values = [2.0, f64::NAN, 0.0, -0.0, -1.0, 2.0];
        assert_eq!(few_values(&values, 3), Some(vec![-1.0, 0.0, 2.0]));
        assert_eq!(few_values(&values, 2), None);
    }

    #[test]
    fn a_long_column_sorts_as_the_standard_library_does() {
        // With the larger origin, values differ only in their last bits.
        for origin in [0.0, 1e15] {
            let mut values: Vec<f64> =
                (0..200_000).map(|i| origin + (f64::from(i).sin() * 5e3).round()).collect();
            let entries = rank(&values).unwrap();
            let sorted: Vec<f64> =
                (0..values.len()).map(|at| values[Ranking(&entries).row(at)]).collect();
            values.sort_by(f64::total_cmp);
            assert_eq!(sorted, values);
            assert!(
                Ranking(&entries)
                    .groups()
                    .map(|g| g.len())
                    .eq(values.chunk_by(f64::eq).map(<[f64]>::len))
            );
        }
    }
}
