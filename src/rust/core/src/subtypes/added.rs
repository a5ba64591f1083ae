//! Efficient scores of exposures that a fit leaves out.
//!
//! An exposure's score and information are sums over subjects of its value, or of its square, times
//! weights that depend on the null fit alone. So all the exposures take two matrix products. The null
//! parameters' scores are projected out, as in Neyman's C(alpha), so they need not be at a maximum.

use nalgebra::{DMatrixView, DMatrixViewMut};

use super::layout::{Layout, check_totals};
use super::likelihood::{FullLikelihood, Rows};
use super::sparse::{Sparse, combine_sparse, sparse_rows};
use crate::Result;
use crate::likelihood::Objective;
use crate::numeric::lanes::{LANES, Lane, ZERO, add_product, add_scaled, lane, weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};

/// The most running sums that one batch of exposures holds.
const BATCH_TOTALS: usize = 1 << 20;

pub struct Exposures<'a> {
    /// A value that is not a number stands for the mean of the subjects in the test.
    pub columns: Vec<&'a [f64]>,
    /// For each row of the sample, its place in the columns, from 1. The default is the row itself.
    pub rows: Option<&'a [i32]>,
    /// Their second stage, with a row for each subtype.
    pub contrasts: Matrix,
}

/// An exposure, centred, and in the unit that makes its squares and fourth powers add up alike. Its
/// information is then about a number of subjects: of carriers, for a rare variant.
#[derive(Clone, Copy)]
pub struct Standard<'a> {
    column: &'a [f64],
    rows: Option<&'a [i32]>,
    mean: f64,
    /// Zero if the exposure does not vary.
    scale: f64,
}

impl<'a> Standard<'a> {
    fn new(column: &'a [f64], rows: Option<&'a [i32]>, sample: &Sample) -> Self {
        let plain = Self { column, rows, mean: 0.0, scale: 0.0 };
        let known = (0..sample.visited()).map(|position| sample.row(position));
        let known = known.map(|row| (plain.given(row), sample.unweighted_count(row)));
        let mut known = known.filter(|(value, _)| !value.is_nan()).peekable();
        let origin = known.peek().map_or(0.0, |first| first.0);
        let mut sums = [0.0; 5];
        for (value, count) in known {
            let (x, square) = (value - origin, (value - origin).powi(2));
            let powers = [1.0, x, square, x * square, square * square];
            sums.iter_mut().zip(powers).for_each(|(sum, power)| *sum += count * power);
        }
        let [_, mean, second, third, fourth] = sums.map(|sum| sum / sums[0]);
        let variance = second - mean * mean;
        let central = fourth - 4.0 * mean * third + 3.0 * mean * mean * (second + variance);
        if variance > 0.0 {
            let scale = (variance / central.max(variance * variance)).sqrt();
            Self { mean: origin + mean, scale, ..plain }
        } else {
            plain
        }
    }

    fn given(&self, row: usize) -> f64 {
        self.column[self.rows.map_or(row, |rows| rows[row] as usize - 1)]
    }

    pub fn at(&self, row: usize) -> f64 {
        let value = self.given(row);
        if value.is_nan() { 0.0 } else { (value - self.mean) * self.scale }
    }
}

/// What a standardised exposure's contrasts would add to the null fit.
pub struct Added {
    pub score: Vector,
    pub information: Matrix,
    /// The diagonal of the information, were the null parameters known.
    pub own: Vector,
}

/// A block's weights. Those of an exposure are its contrasts' residuals, and then for each contrast
/// its covariances with the features. Those of its square are the contrasts' own covariances. Each
/// covariance is that under the risks less that under the posterior.
fn weights(rows: &Rows, counts: &Lane, layout: &Layout, contrasts: &[Sparse]) -> [Vec<Lane>; 2] {
    let (size, features) = (contrasts.len(), layout.features());
    let mut linear = vec![ZERO; size * (1 + features)];
    let mut square = vec![ZERO; size * size];
    let posterior = rows.posterior.as_ref().map(|found| (-1.0, &found.shares));
    for (sign, shares) in [(1.0, &rows.risks)].into_iter().chain(posterior) {
        let signed = counts.map(|count| sign * count);
        for (c, mean) in combine_sparse(shares, contrasts).iter().enumerate() {
            add_scaled(&mut linear[c], -1.0, &weighted(&signed, mean));
            let deviations = deviations(shares, &contrasts[c], mean);
            let add = |totals: &mut [Lane], covariances: Vec<Lane>| {
                let pairs = totals.iter_mut().zip(&covariances);
                pairs.for_each(|(total, covariance)| add_product(total, &signed, covariance));
            };
            add(&mut square[c * size..], combine_sparse(&deviations, contrasts));
            add(
                &mut linear[size + c * features..],
                layout.weigh_features(&rows.basis, &deviations),
            );
        }
    }
    [linear, square]
}

/// The `shares` times a contrast's distances from its `mean` under them. A function of the subtype that
/// is summed with these weights gives its covariance with the contrast.
pub fn deviations(shares: &[Lane], contrast: &Sparse, mean: &Lane) -> Vec<Lane> {
    let mut found: Vec<Lane> = shares.iter().map(|own| lane(|i| -own[i] * mean[i])).collect();
    contrast.iter().for_each(|&(y, z)| add_scaled(&mut found[y], z, &shares[y]));
    found
}

/// Adds the product of each of `left` with each of `right` to a column-major matrix.
fn add_products(left: &[Lane], right: &[Lane], totals: &mut [f64]) {
    let view = |lanes| DMatrixView::from_slice(<[Lane]>::as_flattened(lanes), LANES, lanes.len());
    let mut totals = DMatrixViewMut::from_slice(totals, left.len(), right.len());
    totals.gemm(1.0, &view(left).transpose(), &view(right), 1.0);
}

/// Hands `finish` each exposure with what it adds to the `likelihood` at some `parameters`.
pub fn add_each<T: Send>(
    likelihood: &FullLikelihood,
    parameters: &Vector,
    exposures: &Exposures,
    finish: impl Fn(Standard, Added) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (layout, sample) = (likelihood.layout, likelihood.sample());
    // Each has a range of one, so that a score's unit does not matter.
    let mut contrasts = exposures.contrasts.transpose();
    contrasts.row_iter_mut().for_each(|mut own| own /= own.amax());
    let contrasts = sparse_rows(&contrasts);
    let (size, features) = (contrasts.len(), layout.features());
    let (slopes, null) = (layout.slopes(parameters), likelihood.evaluate(parameters)?);
    let to_step = &layout.span * null.inverse_information(likelihood.size()).inverse;
    let (step, inverse) = (&to_step * null.score, to_step * layout.span.transpose());
    let (of_value, of_square) = (size * (1 + features), size * size);
    check_totals((of_value + of_square) * LANES)?;
    let mut results = Vec::new();
    for batch in exposures.columns.chunks((BATCH_TOTALS / (of_value + of_square)).clamp(1, 1024)) {
        let batch =
            parallel::map(batch.len(), |j| Standard::new(batch[j], exposures.rows, &sample))?;
        let add = |block: &Block, values: &mut Vec<Lane>, totals: &mut [f64]| {
            let rows = likelihood.rows(block, &slopes);
            let [linear, square] = weights(&rows, &block.counts, layout, &contrasts);
            for (lane, exposure) in values.iter_mut().zip(&batch) {
                *lane = block.map(|row| exposure.at(row));
            }
            let (first, second) = totals.split_at_mut(of_value * batch.len());
            add_products(&linear, values, first);
            values.iter_mut().flatten().for_each(|value| *value *= *value);
            add_products(&square, values, second);
        };
        let width = (of_value + of_square) * batch.len();
        let totals = sample.sum_blocks(width, || vec![ZERO; batch.len()], add)?;
        let (first, second) = totals.split_at(of_value * batch.len());
        let found = parallel::map(batch.len(), |j| {
            let first = &first[j * of_value..][..of_value];
            let between = Matrix::from_column_slice(features, size, &first[size..]);
            let own = Matrix::from_column_slice(size, size, &second[j * of_square..][..of_square]);
            let score = Vector::from_column_slice(&first[..size]) - between.tr_mul(&step);
            let information = &own - between.tr_mul(&(&inverse * &between));
            finish(batch[j], Added { score, information, own: own.diagonal() })
        })?;
        results.extend(found.into_iter().collect::<Result<Vec<T>>>()?);
    }
    Ok(results)
}
