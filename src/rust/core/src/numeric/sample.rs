//! The rows that a computation runs over, with their frequency counts, clusters and design weights.

use std::ops::Range;

use super::lanes::{LANES, Lane, ONE, ZERO};
use super::{memory, parallel, sum};
use crate::Result;

/// A set of rows. Every per-row slice, here and in the models, is indexed by the data's own row
/// numbers, so a subset or a bootstrap replicate needs no copy of the data.
///
/// The fields are private, so that whatever leaves out the design weights says so by its name.
#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    /// Rows in the data.
    rows: usize,
    /// The rows to visit; all of them if `None`.
    subset: Option<&'a [u32]>,
    /// How many subjects each row stands for; one if `None`.
    counts: Option<&'a [f64]>,
    /// Each row's cluster, numbered from 1.
    clusters: Option<&'a [i32]>,
    /// What each cluster's total of influence values is multiplied by, to allow for its leverage.
    scales: Option<&'a [f64]>,
    /// Each subject's design weight. It multiplies the subject's part in the estimate and so its influence,
    /// and plays no part in a working model.
    weights: Option<&'a [f64]>,
    /// The strata within which a survey drew the clusters.
    strata: Option<Strata<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Strata<'a> {
    /// Each cluster's stratum, numbered from 1.
    pub codes: &'a [i32],
    /// How many clusters were drawn in each, those without a row here included.
    pub sizes: &'a [f64],
    /// What each stratum's sum of squares is multiplied by.
    pub scales: &'a [f64],
}

impl<'a> Sample<'a> {
    pub fn new(rows: usize) -> Self {
        Self {
            rows,
            subset: None,
            counts: None,
            clusters: None,
            scales: None,
            weights: None,
            strata: None,
        }
    }

    pub fn with_counts(self, counts: &'a [f64]) -> Self {
        self.with_any_counts(Some(counts))
    }

    /// `None` keeps the counts that it has.
    pub fn with_any_counts(self, counts: Option<&'a [f64]>) -> Self {
        Self { counts: counts.or(self.counts), ..self }
    }

    pub fn with_subset(self, subset: &'a [u32]) -> Self {
        Self { subset: Some(subset), ..self }
    }

    pub fn with_clusters(self, clusters: Option<&'a [i32]>) -> Self {
        Self { clusters, ..self }
    }

    pub fn with_scales(self, scales: Option<&'a [f64]>) -> Self {
        Self { scales, ..self }
    }

    pub fn with_weights(self, weights: Option<&'a [f64]>) -> Self {
        Self { weights, ..self }
    }

    pub fn with_strata(self, strata: Option<Strata<'a>>) -> Self {
        Self { strata, ..self }
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn subset(&self) -> Option<&'a [u32]> {
        self.subset
    }

    pub fn unweighted_counts(&self) -> Option<&'a [f64]> {
        self.counts
    }

    pub fn clusters(&self) -> Option<&'a [i32]> {
        self.clusters
    }

    pub fn scales(&self) -> Option<&'a [f64]> {
        self.scales
    }

    pub fn weights(&self) -> Option<&'a [f64]> {
        self.weights
    }

    pub fn strata(&self) -> Option<Strata<'a>> {
        self.strata
    }

    /// The number of rows visited.
    pub fn visited(&self) -> usize {
        self.subset.map_or(self.rows, <[u32]>::len)
    }

    /// The data row at a position of the visit.
    #[inline(always)]
    pub fn row(&self, position: usize) -> usize {
        self.subset.map_or(position, |subset| subset[position] as usize)
    }

    #[inline(always)]
    pub fn unweighted_count(&self, row: usize) -> f64 {
        self.counts.map_or(1.0, |counts| counts[row])
    }

    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    /// What a row adds to a total: its count times its design weight.
    #[inline(always)]
    pub fn mass(&self, row: usize) -> f64 {
        self.unweighted_count(row) * self.weight(row)
    }

    #[inline(always)]
    pub fn block_weights(&self, block: &Block) -> Lane {
        self.weights.map_or(ONE, |weights| block.load(weights))
    }

    /// The same rows in a replicate that holds them `counts` times.
    pub fn replicate(&self, counts: &'a [f64]) -> Self {
        Self { weights: self.weights, ..Self::new(self.rows).with_counts(counts) }
    }

    /// Each data row's count times its factor.
    pub fn counts_times(&self, factors: &[f64]) -> Vec<f64> {
        factors
            .iter()
            .enumerate()
            .map(|(row, factor)| self.unweighted_count(row) * factor)
            .collect()
    }

    /// The number of subjects.
    pub fn unweighted_size(&self) -> f64 {
        match self.counts {
            None => self.visited() as f64,
            Some(counts) => sum::sum((0..self.visited()).map(|at| counts[self.row(at)])),
        }
    }

    /// The highest cluster number, if there are clusters.
    pub fn cluster_count(&self) -> Option<usize> {
        self.clusters.map(|clusters| clusters.iter().copied().max().unwrap_or(0) as usize)
    }

    /// The visited rows that hold a subject and pass `keep`, for [`Sample::with_subset`].
    pub fn select(&self, keep: impl Fn(usize) -> bool) -> Vec<u32> {
        // Without a branch, which would be mispredicted half the time.
        let mut rows = vec![0; self.visited()];
        let mut kept = 0;
        for position in 0..self.visited() {
            let row = self.row(position);
            rows[kept] = row as u32;
            kept += usize::from((self.unweighted_count(row) > 0.0) & keep(row));
        }
        rows.truncate(kept);
        rows
    }

    /// About `rows` of the visited rows, evenly spread, if that is at most one in `least_stride`.
    pub fn thinned(&self, rows: usize, least_stride: usize) -> Option<Vec<u32>> {
        let stride = self.visited().div_ceil(rows);
        // A jitter within each stride keeps rows that repeat a pattern from being sampled in step with it.
        let place = |j: usize| j * stride + (j.wrapping_mul(0x9E37_79B9) >> 7) % stride;
        (stride >= least_stride)
            .then(|| (0..self.visited() / stride).map(|j| self.row(place(j)) as u32).collect())
    }

    /// If the visited rows are many, enough of them for a start.
    pub fn pilot(&self) -> Option<Vec<u32>> {
        self.thinned(30_000, 3)
    }

    /// The blocks that cover some positions of the visit.
    pub fn blocks(&self, positions: Range<usize>) -> impl Iterator<Item = Block<'a>> + 'a {
        let (sample, end) = (*self, positions.end);
        positions.step_by(LANES).map(move |start| {
            let positions = start..end.min(start + LANES);
            let subset = sample.subset.map(|subset| &subset[positions.clone()]);
            let mut block = Block { positions, subset, counts: ONE };
            match sample.counts {
                Some(counts) => block.counts = block.load(counts),
                None => block.counts[block.positions.len()..].fill(0.0),
            }
            block
        })
    }

    /// Sums `width` totals over all blocks, in parallel. `add` adds a block's part to the totals;
    /// `scratch` makes the working space that it reuses from block to block.
    pub fn sum_blocks<S>(
        &self,
        width: usize,
        scratch: impl Fn() -> S + Sync,
        add: impl Fn(&Block, &mut S, &mut [f64]) + Sync,
    ) -> Result<Vec<f64>> {
        let mut sums = vec![sum::Sum::default(); width];
        // Wide totals are added up in waves, which bounds the memory that the chunks' parts take.
        let wave = ((1 << 23) / width.max(1)).max(8);
        for chunks in parallel::wide_chunks(self.visited(), width).chunks(wave) {
            let parts = parallel::map_items(chunks.to_vec(), |positions| {
                let (mut totals, mut scratch) = (vec![0.0; width], scratch());
                self.blocks(positions).for_each(|block| add(&block, &mut scratch, &mut totals));
                totals
            })?;
            for part in parts {
                sums.iter_mut().zip(part).for_each(|(sum, total)| sum.add(total));
            }
        }
        Ok(sums.into_iter().map(sum::Sum::value).collect())
    }

    /// A row-major table with `width` values for each visited row, which `fill` gives a block at
    /// a time.
    pub fn tabulate<S>(
        &self,
        width: usize,
        scratch: impl Fn() -> S + Sync,
        fill: impl Fn(&Block, &mut S, &mut [Lane]) + Sync,
    ) -> Result<Vec<f64>> {
        memory::check_table(self.visited(), width)?;
        let mut table = vec![0.0; self.visited() * width];
        parallel::fill_chunks(&mut table, width, |positions, piece| {
            let (mut lanes, mut scratch) = (vec![ZERO; width], scratch());
            for (block, rows) in self.blocks(positions).zip(piece.chunks_mut(LANES * width)) {
                fill(&block, &mut scratch, &mut lanes);
                for (column, lane) in lanes.iter().enumerate() {
                    for (row, value) in rows.chunks_exact_mut(width).zip(lane) {
                        row[column] = *value;
                    }
                }
            }
        })?;
        Ok(table)
    }
}

/// Up to [`LANES`] rows. Places past the last row load as zero and have a count of zero.
pub struct Block<'a> {
    /// Where the block lies in the visit.
    pub positions: Range<usize>,
    subset: Option<&'a [u32]>,
    pub counts: Lane,
}

impl Block<'_> {
    /// The data row at a place in the block.
    #[inline(always)]
    pub fn row(&self, place: usize) -> usize {
        self.subset.map_or(self.positions.start + place, |subset| subset[place] as usize)
    }

    /// A lane from a function of the data row.
    #[inline(always)]
    pub fn map(&self, value: impl Fn(usize) -> f64) -> Lane {
        let mut out = ZERO;
        match self.subset {
            None => out.iter_mut().zip(self.positions.clone()).for_each(|(o, r)| *o = value(r)),
            Some(rows) => out.iter_mut().zip(rows).for_each(|(o, &r)| *o = value(r as usize)),
        }
        out
    }

    /// A lane from a function of the block's values in `column`.
    #[inline(always)]
    pub fn convert<T: Copy>(&self, column: &[T], value: impl Fn(T) -> f64) -> Lane {
        if self.subset.is_some() {
            return self.map(|row| value(column[row]));
        }
        let mut out = ZERO;
        out.iter_mut().zip(&column[self.positions.clone()]).for_each(|(o, &v)| *o = value(v));
        out
    }

    #[inline(always)]
    pub fn load(&self, column: &[f64]) -> Lane {
        self.convert(column, |value| value)
    }

    /// [`Block::load`] without a copy of the lane.
    #[inline(always)]
    pub fn load_into(&self, column: &[f64], out: &mut Lane) {
        let (own, rest) = out.split_at_mut(self.positions.len());
        match self.subset {
            None => own.copy_from_slice(&column[self.positions.clone()]),
            Some(rows) => own.iter_mut().zip(rows).for_each(|(o, &r)| *o = column[r as usize]),
        }
        rest.fill(0.0);
    }

    /// One where `codes` equals `code`, and zero elsewhere.
    #[inline(always)]
    pub fn indicator(&self, codes: &[i32], code: i32) -> Lane {
        self.convert(codes, |value| f64::from(value == code))
    }
}
