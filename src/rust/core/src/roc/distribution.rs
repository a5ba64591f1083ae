//! Each class's weighted distribution of a marker.

use super::weights::ClassWeights;
use crate::Result;
use crate::numeric::ranking::Ranking;
use crate::numeric::sample::Block;
use crate::numeric::sum::Sum;

/// A marker whose higher values go with higher classes.
#[derive(Clone, Copy, Debug)]
pub struct Marker<'a> {
    pub values: &'a [f64],
    pub ranking: Ranking<'a>,
}

/// Step `g` is the cut just below the `g`th distinct value; the last step lies above them all.
pub struct Distribution {
    /// The distinct values, increasing.
    pub values: Vec<f64>,
    /// The number of subjects at each.
    pub subjects: Vec<f64>,
    /// For each step, each class's weight below it.
    below: Vec<f64>,
    class_count: usize,
    /// See [`ClassWeights::unit`].
    pub unit: f64,
}

impl Distribution {
    pub fn new(weights: &ClassWeights, marker: &Marker) -> Self {
        let class_count = weights.class_count();
        let rows = marker.values.len();
        let (values, subjects) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
        let mut found = Self {
            values,
            subjects,
            below: vec![0.0; class_count],
            class_count,
            unit: weights.unit,
        };
        found.below.reserve(rows * class_count);
        let mut running = vec![Sum::default(); class_count];
        for group in marker.ranking.groups() {
            let mut subjects = 0.0;
            for row in group.clone().map(|place| marker.ranking.row(place)) {
                let count = weights.sample.unweighted_count(row);
                if count > 0.0 {
                    subjects += count;
                    running.iter_mut().zip(weights.of(row)).for_each(|(sum, w)| sum.add(count * w));
                }
            }
            if subjects > 0.0 {
                found.values.push(marker.values[marker.ranking.row(group.start)]);
                found.subjects.push(subjects);
                found.below.extend(running.iter().map(|sum| sum.value()));
            }
        }
        found
    }

    /// The distribution of the marker rounded down to one of the `cuts`. It is the same at those, and needs
    /// no walk through the ranking.
    pub fn at_cuts(weights: &ClassWeights, marker: &Marker, cuts: &[f64]) -> Result<Self> {
        let (class_count, mut values) =
            (weights.class_count(), [&[f64::NEG_INFINITY], cuts].concat());
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            for (i, &count) in block.counts.iter().enumerate().filter(|own| *own.1 > 0.0) {
                let row = block.row(i);
                let cell = values[1..].partition_point(|&cut| cut <= marker.values[row]);
                let totals = &mut totals[cell * (class_count + 1)..];
                totals[class_count] += count;
                totals.iter_mut().zip(weights.of(row)).for_each(|(sum, w)| *sum += count * w);
            }
        };
        let totals = weights.sample.sum_blocks(values.len() * (class_count + 1), || (), add)?;
        let (mut below, mut subjects) = (vec![0.0; class_count], Vec::new());
        for (step, cell) in totals.chunks(class_count + 1).enumerate() {
            (0..class_count).for_each(|k| below.push(below[step * class_count + k] + cell[k]));
            subjects.push(cell[class_count]);
        }
        Ok(Self { values, subjects, below, class_count, unit: weights.unit })
    }

    pub fn class_count(&self) -> usize {
        self.class_count
    }

    pub fn last_step(&self) -> usize {
        self.values.len()
    }

    /// The step at which a marker of at least `cut` is above.
    pub fn step_at(&self, cut: f64) -> usize {
        self.values.partition_point(|&value| value < cut)
    }

    /// The lowest value above a step.
    pub fn cut_at(&self, step: usize) -> f64 {
        self.values.get(step).copied().unwrap_or(f64::INFINITY)
    }

    #[inline(always)]
    pub fn below(&self, step: usize, class: usize) -> f64 {
        self.below[step * self.class_count + class]
    }

    #[inline(always)]
    pub fn total(&self, class: usize) -> f64 {
        self.below(self.last_step(), class)
    }

    #[inline(always)]
    pub fn share_below(&self, step: usize, class: usize) -> f64 {
        self.below(step, class) / self.total(class)
    }

    /// A class's share below each step. With `monotone`, negative weights are smoothed out by
    /// pooling adjacent violators, weighted by the number of subjects (Alonzo, Appendix D).
    pub fn shares(&self, class: usize, monotone: bool) -> Vec<f64> {
        let mut shares: Vec<f64> =
            (0..=self.last_step()).map(|g| self.share_below(g, class)).collect();
        if !monotone {
            return shares;
        }
        // Mean, weight and length of each pool. The two ends stay at 0 and 1.
        let mut pools: Vec<(f64, f64, usize)> = Vec::new();
        for step in 1..self.last_step() {
            let mut pool = (shares[step], self.subjects[step], 1);
            while let Some(&(mean, weight, length)) = pools.last().filter(|last| last.0 > pool.0) {
                let both = weight + pool.1;
                pool = ((mean * weight + pool.0 * pool.1) / both, both, length + pool.2);
                pools.pop();
            }
            pools.push(pool);
        }
        let smooth =
            pools.iter().flat_map(|&(mean, _, length)| std::iter::repeat(mean).take(length));
        shares[1..].iter_mut().zip(smooth).for_each(|(share, mean)| *share = mean.clamp(0.0, 1.0));
        shares
    }

    /// At most `points` steps, the two ends among them, spaced evenly in the classes' mean share.
    pub fn spaced_steps(&self, points: usize) -> Vec<usize> {
        let last = self.last_step();
        if last < points {
            return (0..=last).collect();
        }
        let mut steps = vec![0];
        let mut next = 1;
        for step in 1..last {
            let share: f64 = (0..self.class_count).map(|class| self.share_below(step, class)).sum();
            let reached = (share / self.class_count as f64 * (points - 1) as f64) as usize;
            if reached >= next && next < points - 1 {
                steps.push(step);
                next = reached + 1;
            }
        }
        steps.push(last);
        steps
    }
}
