//! What leaving a cluster out would do to an estimate, judged from the design alone.
//!
//! A cluster with a large share of the information draws the fit towards itself, and its total of influence
//! values falls short of the change on leaving it out by one less that share (Mancl and DeRouen 2001).

use super::{cluster_totals, kept_share};
use crate::Result;
use crate::likelihood::{Design, Predictors};
use crate::numeric::lanes::{Lane, ZERO, add_product, cross_products};
use crate::numeric::linear::{Matrix, eigen};
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};

/// What each cluster's total is multiplied by, for a model with that `design` on the rows of `sample`. It is one
/// for clusters that are alike, since the jackknife's G / (G - 1) is left to the interval, and for any whose mean
/// share is under one in `many`.
///
/// A cluster has a share in each direction, and its total falls in each in proportion to that share. So its leverage
/// is the mean of the shares, weighted by themselves. In a direction that it has to itself, its total is zero.
pub fn cluster_scales(design: &Design, sample: &Sample, many: f64) -> Result<Vec<f64>> {
    let (predictors, size) = (Predictors::new(vec![design]), sample.unweighted_size());
    let (width, space) = (design.width(), || predictors.column_space());
    let squares = cluster_totals(sample, 1, space, |block, loaded, out| {
        predictors.load(block, loaded);
        out[0] = ZERO;
        loaded.iter().for_each(|column| add_product(&mut out[0], column, column));
    })?;
    let (mut members, clusters) =
        (vec![Vec::new(); squares.len()], sample.clusters().unwrap_or_default());
    for row in (0..sample.visited()).map(|at| sample.row(at)) {
        let cluster = clusters[row] as usize - 1;
        if squares[(cluster, 0)] * many > size * width as f64 {
            members[cluster].push(row as u32);
        }
    }
    let held = squares.iter().filter(|&&total| total > 0.0).count() as f64;
    let add = |block: &Block, loaded: &mut Vec<Lane>, totals: &mut [f64]| {
        predictors.load(block, loaded);
        cross_products(&block.counts, loaded, loaded, false, |a, b, sum| {
            totals[b * width + a] += sum / size
        });
    };
    let scales = parallel::map_items(members, |rows| {
        if rows.is_empty() {
            return Ok(1.0);
        }
        let totals = sample.with_subset(&rows).sum_blocks(width * width, space, add)?;
        let shares = eigen(&Matrix::from_vec(width, width, totals)).0;
        let shares = shares.map(|share| share * f64::from(share < 1.0 - 1e-6));
        let scale = (1.0 - 1.0 / held) / kept_share(shares.norm_squared() / shares.sum());
        Ok(if shares.sum() > 1e-6 { scale } else { 1.0 })
    })?;
    scales.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scales(columns: Vec<&[f64]>, counts: &[f64]) -> Vec<f64> {
        let sample = Sample::new(4).with_counts(counts).with_clusters(Some(&[1, 2, 3, 4]));
        cluster_scales(&Design::new(columns, &sample).unwrap(), &sample, 200.0).unwrap()
    }

    fn agree(found: &[f64], expected: [f64; 4]) -> bool {
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9)
    }

    #[test]
    fn a_cluster_s_leverage_is_its_share_of_its_group() {
        assert!(agree(&scales(vec![&[1.0]], &[5.0; 4]), [1.0; 4]));
        let found = scales(vec![&[1.0], &[0.0, 0.0, 1.0, 1.0]], &[10.0, 30.0, 20.0, 20.0]);
        assert!(agree(&found, [1.0, 3.0, 1.5, 1.5]));
    }

    #[test]
    fn a_cluster_with_a_term_of_its_own_is_left_alone() {
        let found = scales(vec![&[1.0], &[0.0, 0.0, 0.0, 1.0]], &[5.0; 4]);
        assert!(agree(&found, [1.125, 1.125, 1.125, 1.0]));
    }
}
