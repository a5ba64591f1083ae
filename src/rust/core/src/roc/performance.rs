//! How well a marker finds the second of two classes, and how far a risk lies from the outcome.

use super::distribution::{Distribution, Marker};
use super::gradient::{Gradient, Kind, Term};
use super::weights::ClassWeights;
use crate::Result;
use crate::numeric::lanes::{Lane, lane, weighted, weighted_sum};
use crate::numeric::sample::Block;

/// A term whose gradient, if it is wanted, has each class's `slope` for a block of rows.
pub(super) fn by_rows(
    estimate: f64,
    weights: &ClassWeights,
    with_gradient: bool,
    slope: impl Fn(&Block) -> [Lane; 2] + Sync,
) -> Result<Term<'static>> {
    if !with_gradient || !estimate.is_finite() {
        return Ok(Term::without_gradient(estimate));
    }
    let fill = |block: &Block, (): &mut (), out: &mut [Lane]| out.copy_from_slice(&slope(block));
    let table = weights.sample.tabulate(2, || (), fill)?;
    Ok(Term {
        estimate,
        gradient: Gradient::Rows { table, classes: vec![0, 1] },
        kind: Kind::Other,
    })
}

/// The mean over the cases of the precision at a case's own marker, without interpolation.
pub(super) fn average_precision(
    weights: &ClassWeights,
    marker: &Marker,
    with_gradient: bool,
) -> Result<Term<'static>> {
    let found = Distribution::new(weights, marker);
    let cases = found.total(1);
    // A subject is among the positives at every step up to its own, so the slopes accumulate.
    let (mut estimate, mut running) = (0.0, [0.0; 2]);
    let mut slopes = Vec::with_capacity(found.last_step());
    for step in 0..found.last_step() {
        let [misses, hits] = [0, 1].map(|class| found.total(class) - found.below(step, class));
        let inverse = if misses + hits > 1e-9 * found.unit { 1.0 / (misses + hits) } else { 0.0 };
        let precision = hits * inverse;
        let share = (found.below(step + 1, 1) - found.below(step, 1)) / cases;
        estimate += share * precision;
        running[0] -= share * precision * inverse;
        running[1] += share * (1.0 - precision) * inverse;
        // Above all the weight, one more case would be the only positive.
        let own = if inverse > 0.0 { precision } else { 1.0 };
        slopes.push([running[0], running[1] + own / cases]);
    }
    if !with_gradient {
        return Ok(Term::without_gradient(estimate));
    }
    let (mut table, mut step) = (vec![0.0; 2 * marker.values.len()], 0);
    for row in (0..marker.values.len()).map(|place| marker.ranking.row(place)) {
        step += usize::from(step + 1 < slopes.len() && found.values[step] < marker.values[row]);
        table[2 * row] = slopes[step][0];
        table[2 * row + 1] = slopes[step][1] - estimate / cases;
    }
    Ok(Term {
        estimate,
        gradient: Gradient::Rows { table, classes: vec![0, 1] },
        kind: Kind::Other,
    })
}

/// The Brier score; one less its ratio to that of the prevalence; and the cases observed over those expected.
pub(super) fn errors(
    weights: &ClassWeights,
    risks: &[f64],
    with_gradient: bool,
) -> Result<Vec<Term<'static>>> {
    let squares = |risk: &Lane| [0.0, 1.0].map(|class| lane(|i| (class - risk[i]).powi(2)));
    let add = |block: &Block, (): &mut (), sums: &mut [f64]| {
        let risk = block.load(risks);
        for (class, square) in squares(&risk).iter().enumerate() {
            let mass = weighted(&block.counts, &block.map(|row| weights.of(row)[class]));
            sums[0] += weighted_sum(&mass, square);
            sums[1] += weighted_sum(&mass, &risk);
        }
    };
    let sums = weights.sample.sum_blocks(2, || (), add)?;
    let (cases, total) = (weights.totals[1], weights.totals[0] + weights.totals[1]);
    let (brier, prevalence, ratio) = (sums[0] / total, cases / total, cases / sums[1]);
    let null = prevalence * (1.0 - prevalence);
    let brier_slopes =
        |block: &Block| squares(&block.load(risks)).map(|own| lane(|i| (own[i] - brier) / total));
    let scaled_slopes = |block: &Block| {
        let own = brier_slopes(block);
        [0, 1].map(|class| {
            let null_slope = ((class as f64 - prevalence).powi(2) - null) / total;
            lane(|i| (brier / null * null_slope - own[class][i]) / null)
        })
    };
    let ratio_slopes = |block: &Block| {
        [0.0, 1.0].map(|class| block.convert(risks, |risk| (class - ratio * risk) / sums[1]))
    };
    Ok(vec![
        by_rows(brier, weights, with_gradient, brier_slopes)?,
        by_rows(1.0 - brier / null, weights, with_gradient, scaled_slopes)?,
        by_rows(ratio, weights, with_gradient, ratio_slopes)?,
    ])
}
