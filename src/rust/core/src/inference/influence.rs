//! Covariances from influence values.

use ndarray::Array2;

use crate::Result;
use crate::numeric::lanes::{Lane, ZERO, clear_absent, cross_products, fourth_powers};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::{Block, Sample, Strata};
use crate::numeric::{memory, parallel};

/// The sampling variation of several estimates.
#[derive(Clone, Debug)]
pub struct Spread {
    /// The sum over independent units of the products of their influence values.
    pub covariance: Matrix,
    /// For each estimate, Satterthwaite's degrees of freedom of its variance,
    /// `2 (sum f^2)^2 / sum (f^2 - mean f^2)^2`, kept between 2 and the number of units less one.
    pub degrees_of_freedom: Vec<f64>,
}

/// The spread of `terms` estimates. `influence` writes, for each row of a block, the influence of one
/// of its subjects on each estimate. The values are never all held at once.
pub fn spread<S>(
    sample: &Sample,
    terms: usize,
    scratch: impl Fn() -> S + Sync,
    influence: impl Fn(&Block, &mut S, &mut [Lane]) + Sync,
) -> Result<Spread> {
    if sample.clusters().is_none() {
        return independent_spread(sample, terms, scratch, influence);
    }
    let mut totals = cluster_totals(sample, terms, scratch, influence)?;
    for (mut total, &scale) in
        totals.rows_mut().into_iter().zip(sample.scales().unwrap_or_default())
    {
        total *= scale;
    }
    let counts = sample.strata().map(|strata| centre_in_strata(&mut totals, &strata));
    independent_spread(
        &Sample::new(totals.nrows()).with_any_counts(counts.as_deref()),
        terms,
        || (),
        |block, (), out| {
            for (term, lane) in out.iter_mut().enumerate() {
                *lane = block.map(|cluster| totals[(cluster, term)]);
            }
        },
    )
}

/// Turns the clusters' `totals` into their scaled distances from their strata's means. The clusters that have no
/// row here total zero, and a last row for each stratum stands for them. Returns the rows' counts.
fn centre_in_strata(totals: &mut Array2<f64>, strata: &Strata) -> Vec<f64> {
    let (clusters, terms) = totals.dim();
    let stratum = |row: usize| {
        if row < clusters { strata.codes[row] as usize - 1 } else { row - clusters }
    };
    let mut sums = Array2::<f64>::zeros((strata.sizes.len(), terms));
    let mut counts = [&vec![1.0; clusters], strata.sizes].concat();
    for (cluster, own) in totals.rows().into_iter().enumerate() {
        sums.row_mut(stratum(cluster)).scaled_add(1.0, &own);
        counts[clusters + stratum(cluster)] -= 1.0;
    }
    *totals = Array2::from_shape_fn((counts.len(), terms), |(row, term)| {
        let (own, total) = (stratum(row), totals.get((row, term)).unwrap_or(&0.0));
        strata.scales[own].sqrt() * (total - sums[(own, term)] / strata.sizes[own])
    });
    counts
}

fn independent_spread<S>(
    sample: &Sample,
    terms: usize,
    scratch: impl Fn() -> S + Sync,
    influence: impl Fn(&Block, &mut S, &mut [Lane]) + Sync,
) -> Result<Spread> {
    let totals = sample.sum_blocks(
        terms + terms * terms,
        || (vec![ZERO; terms], scratch()),
        |block, (values, scratch), totals| {
            influence(block, scratch, values);
            for j in 0..terms {
                clear_absent(&block.counts, &mut values[j]);
                totals[j] += fourth_powers(&block.counts, &values[j]);
            }
            cross_products(&block.counts, values, values, true, |j, l, sum| {
                totals[terms + l * terms + j] += sum;
            });
        },
    )?;
    let mut covariance = Matrix::from_column_slice(terms, terms, &totals[terms..]);
    covariance.fill_upper_triangle_with_lower_triangle();
    let units = sample.unweighted_size();
    let degrees_of_freedom = (0..terms)
        .map(|j| {
            let squared = covariance[(j, j)].powi(2);
            let scatter = totals[j] - squared / units;
            let found = if scatter > 0.0 { 2.0 * squared / scatter } else { f64::INFINITY };
            found.min(units - 1.0).max(2.0)
        })
        .collect();
    Ok(Spread { covariance, degrees_of_freedom })
}

/// Adds `width` per-subject values within each cluster, giving a row for each cluster.
/// Without clusters the table has no rows.
pub fn cluster_totals<S>(
    sample: &Sample,
    width: usize,
    scratch: impl Fn() -> S + Sync,
    values: impl Fn(&Block, &mut S, &mut [Lane]) + Sync,
) -> Result<Array2<f64>> {
    let count = sample.cluster_count().unwrap_or(0);
    memory::check_table(count, width)?;
    let mut totals = Array2::zeros((count, width));
    let Some(clusters) = sample.clusters() else { return Ok(totals) };
    // Rows are computed in parallel a wave at a time, and added in their own order.
    const WAVE: usize = 1 << 16;
    for start in (0..sample.visited()).step_by(WAVE) {
        parallel::checkpoint()?;
        let end = sample.visited().min(start + WAVE);
        let rows: Vec<u32> = (start..end).map(|position| sample.row(position) as u32).collect();
        let table = sample.with_subset(&rows).tabulate(width, &scratch, &values)?;
        for (&row, values) in rows.iter().zip(table.chunks_exact(width.max(1))) {
            let count = sample.unweighted_count(row as usize);
            if count > 0.0 {
                let total = totals.row_mut(clusters[row as usize] as usize - 1);
                total.into_iter().zip(values).for_each(|(total, value)| *total += count * value);
            }
        }
    }
    Ok(totals)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spread_of(sample: Sample, values: &[f64]) -> Spread {
        spread(&sample, 1, || (), |block, (), out| out[0] = block.load(values)).unwrap()
    }

    #[test]
    fn counts_equal_replication() {
        let counted =
            spread_of(Sample::new(3).with_counts(&[4.0, 0.0, 1.0]), &[1.0, f64::NAN, -4.0]);
        let expanded = spread_of(Sample::new(5), &[1.0, 1.0, 1.0, 1.0, -4.0]);
        assert_eq!(counted.covariance[0], 20.0);
        assert_eq!(counted.covariance, expanded.covariance);
        assert_eq!(counted.degrees_of_freedom, expanded.degrees_of_freedom);
    }

    #[test]
    fn strata_are_centred_with_the_clusters_that_have_no_row() {
        let strata = Strata { codes: &[1, 1, 2], sizes: &[2.0, 3.0], scales: &[2.0, 1.5] };
        let sample = Sample::new(3).with_clusters(Some(&[1, 2, 3])).with_strata(Some(strata));
        // Distances of 2 and -2 in the first stratum, and of 4, -2 and -2 in the second.
        let found = spread_of(sample, &[5.0, 1.0, 6.0]);
        assert!((found.covariance[0] - (2.0 * 8.0 + 1.5 * 24.0)).abs() < 1e-12);
    }

    #[test]
    fn values_are_added_within_clusters_before_squaring() {
        let sample = Sample::new(3).with_clusters(Some(&[2, 1, 2]));
        let found = spread_of(sample.with_counts(&[2.0, 1.0, 1.0]), &[1.0, -5.0, 3.0]);
        assert_eq!(found.covariance[0], 50.0);
    }
}
