//! The volume of a marker that is computed from several columns, and how it changes with them.

use super::gradient::{Gradient, Term};
use super::volume::{Rule, volume};
use super::weights::ClassWeights;
use crate::likelihood::Design;
use crate::numeric::lanes::{Lane, ZERO, cross_products, lane, mix};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::{Block, Sample};
use crate::{Cause, Result};

pub(super) struct Scored {
    pub term: Term<'static>,
    /// Row-major: how fast the volume grows with the marker of one subject of a row, through each of its
    /// class weights.
    pub slopes: Vec<f64>,
}

/// The volume of all the classes on `values`, with its gradient and slopes if they are wanted.
pub(super) fn score(
    weights: &ClassWeights,
    values: &[f64],
    rule: Rule,
    with_slopes: bool,
) -> Result<Scored> {
    let (entries, width) = (rank(values)?, weights.class_count());
    let (ranking, classes) = (Ranking(&entries), (0..width).collect::<Vec<_>>());
    let term = volume(weights, ranking, &classes, rule, with_slopes)?;
    let Gradient::Rows { table, .. } = &term.gradient else {
        return Ok(Scored { term, slopes: Vec::new() });
    };
    // The gradient is a function of where a subject lies. Its slope is a difference over a window
    // that shrinks as a density estimate's would.
    let rows = (0..entries.len()).map(|place| ranking.row(place));
    let rows: Vec<usize> = rows.filter(|&row| weights.sample.unweighted_count(row) > 0.0).collect();
    let sorted: Vec<f64> = rows.iter().map(|&row| values[row]).collect();
    let smallest = weights.smallest_class();
    let half = 0.5
        * spread(&sorted, |place| weights.sample.unweighted_count(rows[place]))
        * smallest.powf(-0.2);
    let (mut slopes, mut low, mut high) = (vec![0.0; table.len()], 0, 0);
    for (&row, &value) in rows.iter().zip(&sorted).filter(|_| half > 0.0) {
        while low + 1 < rows.len() && sorted[low + 1] <= value - half {
            low += 1;
        }
        while high + 1 < rows.len() && sorted[high + 1] <= value + half {
            high += 1;
        }
        for (k, weight) in weights.of(row).iter().enumerate() {
            let rise = table[rows[high] * width + k] - table[rows[low] * width + k];
            slopes[row * width + k] = weight * rise / (2.0 * half);
        }
    }
    Ok(Scored { term, slopes })
}

/// The range of the middle four fifths, over what that is for a standard normal.
fn spread(sorted: &[f64], count: impl Fn(usize) -> f64) -> f64 {
    let total: f64 = (0..sorted.len()).map(&count).sum();
    let quantile = |share: f64| {
        let mut below = 0.0;
        let reached = |place: &usize| {
            below += count(*place);
            below >= share * total
        };
        sorted[(0..sorted.len()).find(reached).unwrap_or(sorted.len() - 1)]
    };
    (quantile(0.9) - quantile(0.1)) / 2.563
}

/// Each row's combination of a design's basis columns.
pub(super) fn combination(design: &Design, rows: usize, parameters: &Vector) -> Result<Vec<f64>> {
    let fill = |block: &Block, loaded: &mut Vec<Lane>, out: &mut [Lane]| {
        design.load(block, loaded);
        out[0] = mix(loaded, parameters.as_slice());
    };
    Sample::new(rows).tabulate(1, || vec![ZERO; design.width()], fill)
}

/// Sums over subjects, with `x` the basis columns: of `weight * x x'`, and of `value * x`.
pub(super) fn moments(
    design: &Design,
    sample: &Sample,
    weight: impl Fn(usize) -> f64 + Sync,
    value: impl Fn(usize) -> f64 + Sync,
) -> Result<(Matrix, Vector)> {
    let width = design.width();
    let add = |block: &Block, loaded: &mut Vec<Lane>, totals: &mut [f64]| {
        design.load(block, loaded);
        let (weights, values) = (block.map(&weight), block.map(&value));
        let (square, sums) = totals.split_at_mut(width * width);
        let counted = lane(|i| block.counts[i] * weights[i]);
        cross_products(&counted, loaded, loaded, true, |a, b, sum| square[b * width + a] += sum);
        cross_products(&block.counts, &[values], loaded, false, |_, b, sum| sums[b] += sum);
    };
    let totals = sample.sum_blocks(width * (width + 1), || vec![ZERO; width], add)?;
    let mut square = Matrix::from_column_slice(width, width, &totals[..width * width]);
    square.fill_upper_triangle_with_lower_triangle();
    Ok((square, Vector::from_column_slice(&totals[width * width..])))
}

/// The inverse of the first of the [`moments`] under a class's weights.
pub(super) fn invert(square: Matrix) -> Result<Matrix> {
    let scale = square.diagonal().amax();
    let regular = |inverse: &Matrix| inverse.diagonal().amax() * scale < 1e10;
    square.cholesky().map(|factor| factor.inverse()).filter(regular).ok_or_else(|| {
        Cause::NotIdentified.error(
            "Some class has too few subjects at some value of the covariates to fit its marker on \
             them. Merge groups, or use fewer terms.",
        )
    })
}
