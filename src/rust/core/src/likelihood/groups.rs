//! A factor of many levels, handled by its codes rather than as columns.
//!
//! Its indicators are orthogonal already. Once the other columns are centred within its levels, the
//! whole design is orthonormal, and a row costs the same however many levels there are.

use super::columns::Column;
use crate::Result;
use crate::numeric::lanes::{LANES, Lane, lane};
use crate::numeric::linear::{Matrix, triangular_factor};
use crate::numeric::sample::{Block, Sample};

/// With fewer levels, columns are as quick.
pub(super) const LEAST_LEVELS: usize = 12;

/// The indicators of the codes from 2, which are the design's columns from `first` on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Groups<'a> {
    pub codes: &'a [i32],
    pub first: usize,
    pub width: usize,
}

/// A block's indicators in the basis: row `i` holds `scales[i]` in column `places[i]`.
#[derive(Clone, Copy)]
pub(super) struct Members<'l> {
    pub places: &'l Lane,
    pub scales: &'l Lane,
}

impl Members<'_> {
    /// Each row's entry times the value for its column.
    #[inline(always)]
    pub fn gather(&self, value: impl Fn(usize) -> f64) -> Lane {
        lane(|i| self.scales[i] * value(self.places[i] as usize))
    }

    /// Hands `take` each row, its column, and its entry times its weight.
    #[inline(always)]
    pub fn scatter(&self, weights: &Lane, mut take: impl FnMut(usize, usize, f64)) {
        for i in 0..LANES {
            take(i, self.places[i] as usize, self.scales[i] * weights[i]);
        }
    }
}

impl Groups<'_> {
    /// The design's column for one of the `others`.
    pub fn beside(&self, other: usize) -> usize {
        if other < self.first { other } else { other + self.width }
    }

    /// The matrix that takes the design's coefficients to the basis, in which the `others` come
    /// first. It is singular if a level is empty or a column is aliased.
    pub fn factor(&self, others: &[Column], sample: &Sample) -> Result<Matrix> {
        let (dense, size) = (others.len(), sample.unweighted_size());
        let stride = dense + 1;
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            let codes = block.convert(self.codes, f64::from);
            for j in 0..stride {
                let values = others.get(j).map_or([1.0; LANES], |column| column.load(block));
                for i in 0..LANES {
                    totals[codes[i] as usize * stride + j] += block.counts[i] * values[i];
                }
            }
        };
        let totals = sample.sum_blocks((self.width + 2) * stride, || (), add)?;
        let subjects = |code: usize| totals[code * stride + dense];
        let means = Matrix::from_fn(self.width + 2, dense, |code, j| {
            if code < 2 || subjects(code) == 0.0 {
                return 0.0;
            }
            totals[code * stride + j] / subjects(code)
        });
        let within = triangular_factor(sample, dense, |block, j| {
            let centres = block.convert(self.codes, |code| means[(code as usize, j)]);
            let values = others[j].load(block);
            lane(|i| values[i] - centres[i])
        })? / size.sqrt();
        let mut factor = Matrix::zeros(dense + self.width, dense + self.width);
        for j in 0..dense {
            factor.view_mut((0, self.beside(j)), (dense, 1)).copy_from(&within.column(j));
        }
        for level in 0..self.width {
            let scale = (subjects(level + 2) / size).sqrt();
            factor[(dense + level, self.first + level)] = scale;
            for j in 0..dense {
                factor[(dense + level, self.beside(j))] = scale * means[(level + 2, j)];
            }
        }
        Ok(factor)
    }

    /// Adds the levels' part to the block's other basis columns, and writes its [`Members`] in the
    /// two lanes after them.
    pub fn load(&self, block: &Block, transform: &Matrix, out: &mut [Lane]) {
        let dense = out.len() - 2;
        let codes = block.convert(self.codes, f64::from);
        let places = lane(|i| (codes[i] - 2.0).max(0.0));
        let present = lane(|i| f64::from(codes[i] >= 2.0));
        let members = Members { places: &places, scales: &present };
        for (j, column) in out[..dense].iter_mut().enumerate() {
            let offsets = members.gather(|level| transform[(self.first + level, j)]);
            *column = lane(|i| column[i] + offsets[i]);
        }
        out[dense + 1] = members.gather(|level| transform[(self.first + level, dense + level)]);
        out[dense] = places;
    }
}
