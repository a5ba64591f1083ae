//! The five distances, and the coordinates that they are measured in.

use super::Search;
use crate::Result;
use crate::likelihood::Design;
use crate::numeric::lanes::ZERO;
use crate::numeric::sample::Sample;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    Euclidean,
    Manhattan,
    /// The sum of `|x - y| / (|x| + |y|)`, with 0 / 0 taken as 0.
    Canberra,
    Maximum,
    /// Euclidean after whitening by the sample's covariance.
    Mahalanobis,
}

impl Distance {
    /// One coordinate's part. It never falls as `y` moves away from `x`, which is what lets a
    /// k-d tree bound the distance to a box, for Canberra's too.
    #[inline(always)]
    pub(super) fn part(self, x: f64, y: f64) -> f64 {
        match self {
            Distance::Euclidean | Distance::Mahalanobis => (x - y) * (x - y),
            Distance::Manhattan | Distance::Maximum => (x - y).abs(),
            Distance::Canberra => (x - y).abs() / (x.abs() + y.abs() + f64::MIN_POSITIVE),
        }
    }

    #[inline(always)]
    pub(super) fn add(self, total: f64, part: f64) -> f64 {
        match self {
            Distance::Maximum if part > total => part,
            Distance::Maximum => total,
            _ => total + part,
        }
    }
}

/// Every row's coordinates, row-major.
pub(super) struct Points {
    values: Vec<f64>,
    pub dimension: usize,
}

impl Points {
    /// `sample` gives the covariance for the Mahalanobis distance.
    pub fn new(search: &Search, sample: &Sample) -> Result<Self> {
        let all_rows = Sample::new(sample.rows());
        if search.distance != Distance::Mahalanobis {
            let dimension = search.columns.len().max(1);
            let values = all_rows.tabulate(
                dimension,
                || (),
                |block, (), out| {
                    out.iter_mut().zip(&search.columns).for_each(|(o, c)| *o = block.load(c));
                },
            )?;
            return Ok(Self { values, dimension });
        }
        // After the intercept, a design's basis columns are centred, uncorrelated and of equal spread.
        let columns = std::iter::once(&[1.0][..]).chain(search.columns.iter().copied());
        let design = Design::new(columns.collect(), sample)?;
        let dimension = design.width().max(2) - 1;
        let values = all_rows.tabulate(
            dimension,
            || vec![ZERO; dimension + 1],
            |block, basis, out| {
                design.load(block, basis);
                out.copy_from_slice(&basis[1..]);
            },
        )?;
        Ok(Self { values, dimension })
    }

    #[inline(always)]
    pub fn of(&self, row: u32) -> &[f64] {
        &self.values[row as usize * self.dimension..][..self.dimension]
    }
}
