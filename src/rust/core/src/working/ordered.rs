//! Who was verified along one variable, and the variable's ranks as scores for a model.

use crate::Result;
use crate::numeric::ranking::Ranking;
use crate::numeric::sample::Sample;
use crate::numeric::{normal, parallel};

/// Running totals over a variable's distinct values. Edge `g` lies just below the `g`th value, and the
/// last edge above them all. Every row must hold a subject.
pub struct Ordered<'a> {
    ranking: Ranking<'a>,
    /// For each edge, the place in the ranking, and the subjects and verified subjects below it.
    places: Vec<u32>,
    pub(super) subjects: Vec<f64>,
    pub(super) verified: Vec<f64>,
    /// The verified again, with each class given the same total weight.
    balanced: Vec<f64>,
}

impl<'a> Ordered<'a> {
    /// `class_sizes` holds the number verified in each class.
    pub fn new(
        ranking: Ranking<'a>,
        sample: &Sample,
        codes: &[i32],
        class_sizes: &[f64],
    ) -> Result<Self> {
        // Slot 0 takes the unverified, which saves a branch.
        let slots = ranking.arrange(codes)?;
        let mut weights = [0.0; 256];
        weights[1..].iter_mut().zip(class_sizes).for_each(|(weight, size)| *weight = 1.0 / size);
        let edges = 1 + ranking.0.iter().filter(|&&entry| entry > 0).count();
        let [mut subjects, mut verified, mut balanced] = [(); 3].map(|()| vec![0.0; edges]);
        let (mut places, mut edge, mut totals) = (vec![0; edges], 0, [0.0; 3]);
        for (place, &entry) in ranking.0.iter().enumerate() {
            let (slot, count) =
                (slots[place] as usize, sample.unweighted_count(ranking.row(place)));
            totals[0] += count;
            totals[1] += count * f64::from(slot > 0);
            totals[2] += count * weights[slot];
            edge += usize::from(entry > 0);
            places[edge] = place as u32 + 1;
            [subjects[edge], verified[edge], balanced[edge]] = totals;
        }
        Ok(Self { ranking, places, subjects, verified, balanced })
    }

    pub fn distinct(&self) -> usize {
        self.places.len() - 1
    }

    pub(super) fn size(&self) -> f64 {
        self.subjects[self.distinct()]
    }

    /// A row that holds the `g`th value.
    pub fn row_of(&self, g: usize) -> usize {
        self.ranking.row(self.places[g] as usize)
    }

    /// The share of the subjects below an edge.
    pub fn share_below(&self, edge: usize) -> f64 {
        self.subjects[edge] / self.size()
    }

    /// The `g`th value's mid-rank, between 0 and 1.
    fn share(&self, g: usize) -> f64 {
        (self.subjects[g] + self.subjects[g + 1]) / (2.0 * self.size())
    }

    /// The subjects between two edges, and how many of them are verified.
    pub fn between(&self, low: usize, high: usize) -> [f64; 2] {
        [self.subjects[high] - self.subjects[low], self.verified[high] - self.verified[low]]
    }

    fn by_row<T: Copy + Default>(&self, mut value: impl FnMut(usize) -> T) -> Vec<T> {
        let mut out = vec![T::default(); self.ranking.0.len()];
        for (g, ends) in self.places.windows(2).enumerate() {
            let value = value(g);
            (ends[0]..ends[1]).for_each(|place| out[self.ranking.row(place as usize)] = value);
        }
        out
    }

    /// Each row's value as a code from 1.
    pub fn codes(&self) -> Vec<i32> {
        self.by_row(|g| g as i32 + 1)
    }

    /// Each row's mid-rank, between 0 and 1.
    pub fn shares(&self) -> Vec<f64> {
        self.by_row(|g| self.share(g))
    }

    /// Those, and their normal quantiles.
    pub fn shares_and_scores(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        let shares = self.shares();
        // A quantile costs less than a write to a scattered row, unless many rows share it.
        if 4 * self.distinct() < shares.len() {
            return Ok((shares, self.by_row(|g| normal::quantile(self.share(g)))));
        }
        let mut scores = vec![0.0; shares.len()];
        parallel::fill_chunks(&mut scores, 1, |rows, piece| {
            normal::set_quantiles(piece, &shares[rows])
        })?;
        Ok((shares, scores))
    }

    /// At most `count` knots on the scale of the mid-ranks, spread over all the subjects.
    pub fn share_knots(&self, count: usize) -> Vec<f64> {
        self.knots(&self.subjects, count, |share| share)
    }

    /// The same for their normal quantiles, spread over the verified of every class alike, since
    /// a rare class is all that a model for the class has to learn from.
    pub fn score_knots(&self, count: usize) -> Vec<f64> {
        self.knots(&self.balanced, count, normal::quantile)
    }

    /// The outer knots leave some subjects in each straight tail (Harrell 2015, Section 2.4.6).
    fn knots(&self, below: &[f64], count: usize, scale: impl Fn(f64) -> f64) -> Vec<f64> {
        let tail = if count > 3 { 0.05 } else { 0.1 };
        let value = |share: f64| {
            let edge =
                below.partition_point(|&below_edge| below_edge < share * below[self.distinct()]);
            scale(self.share(edge.clamp(1, self.distinct()) - 1))
        };
        let knot = |j: usize| {
            let share = tail + (1.0 - 2.0 * tail) * j as f64 / (count - 1).max(1) as f64;
            (value(share - 1e-9) + value(share + 1e-9)) / 2.0
        };
        let mut knots: Vec<f64> = (0..count).map(knot).collect();
        knots.dedup();
        if knots.len() < 3 { Vec::new() } else { knots }
    }
}
