//! The event times, and which of them each row is at risk for.

use std::ops::Range;

use crate::Result;
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::Sample;

/// A row is at risk after its `entry`, or from before time zero without one, up to and at its `exit`.
#[derive(Clone, Copy, Debug)]
pub struct Times<'a> {
    pub exit: &'a [f64],
    pub entry: Option<&'a [f64]>,
    /// Numbered from 1.
    pub strata: Option<&'a [i32]>,
    /// At least 1 for a row whose exit may carry an event.
    pub events: &'a [i32],
}

/// Each stratum has a run of slots: an empty one for its start, then one for each time at which a row
/// may have an event. Weights play no part, so one of these serves every cause and every replicate.
pub struct RiskSets<'a> {
    pub events: &'a [i32],
    /// Each slot's time, which is minus infinity at a stratum's start.
    pub times: Vec<f64>,
    /// Each stratum's first slot, and then the number of slots.
    starts: Vec<usize>,
    strata: Option<&'a [i32]>,
    /// For each data row, the last slot at or before its exit, and the same for its entry.
    pub(super) exits: Vec<u32>,
    pub(super) entries: Option<Vec<u32>>,
}

impl<'a> RiskSets<'a> {
    /// For the visited rows of `sample`, whatever their counts.
    pub fn new(times: Times<'a>, sample: &Sample) -> Result<Self> {
        let visited = || (0..sample.visited()).map(|position| sample.row(position));
        let order = match sample.subset() {
            None => rank(times.exit)?,
            Some(_) => rank(&visited().map(|row| times.exit[row]).collect::<Vec<_>>())?,
        };
        let stratum = |row: usize| times.strata.map_or(0, |strata| strata[row] as usize - 1);
        let count = times.strata.and_then(|strata| strata.iter().max()).map_or(1, |&s| s as usize);
        let mut own = vec![vec![f64::NEG_INFINITY]; count];
        let mut exits = vec![0; sample.rows()];
        let ranking = Ranking(&order);
        for group in ranking.groups() {
            let rows = group.map(|place| sample.row(ranking.row(place)));
            for row in rows.clone().filter(|&row| times.events[row] >= 1) {
                let seen = &mut own[stratum(row)];
                if seen.last() != Some(&times.exit[row]) {
                    seen.push(times.exit[row]);
                }
            }
            rows.for_each(|row| exits[row] = own[stratum(row)].len() as u32 - 1);
        }
        let mut starts = vec![0];
        own.iter().for_each(|seen| starts.push(starts[starts.len() - 1] + seen.len()));
        if times.strata.is_some() {
            visited().for_each(|row| exits[row] += starts[stratum(row)] as u32);
        }
        let (events, strata) = (times.events, times.strata);
        let mut sets = Self { events, times: own.concat(), starts, strata, exits, entries: None };
        sets.entries = times.entry.map(|entry| {
            let mut entries = vec![0; sample.rows()];
            visited().for_each(|row| entries[row] = sets.slot_at(stratum(row), entry[row]) as u32);
            entries
        });
        Ok(sets)
    }

    /// Each stratum's slots.
    pub fn strata(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.starts.windows(2).map(|ends| ends[0]..ends[1])
    }

    /// The last slot at or before `time` in a stratum, counted from 0.
    pub fn slot_at(&self, stratum: usize, time: f64) -> usize {
        let (start, end) = (self.starts[stratum], self.starts[stratum + 1]);
        start + self.times[start + 1..end].partition_point(|&own| own <= time)
    }

    /// A row's stratum, counted from 0.
    #[inline(always)]
    pub fn stratum(&self, row: usize) -> usize {
        self.strata.map_or(0, |strata| strata[row] as usize - 1)
    }

    /// A row is at risk in the slots after the first of these, up to and in the second.
    #[inline(always)]
    pub fn span(&self, row: usize) -> (usize, usize) {
        let before = match &self.entries {
            Some(entries) => entries[row] as usize,
            None => self.starts[self.stratum(row)],
        };
        (before, self.exits[row] as usize)
    }
}
