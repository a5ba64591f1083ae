//! Score tests of many exposures from one fit without them.
//!
//! An exposure's score and information are sums over subjects of its value, or of its square, times
//! weights that depend on the null fit alone. So all the exposures take two matrix products.
//!
//! Association is tested in the full likelihood. Heterogeneity is tested in that of the cases'
//! traits, from which an effect common to all subtypes cancels, however large it is. The null
//! parameters do not maximise that one, so their scores are projected out, as in Neyman's C(alpha).

use nalgebra::{DMatrixView, DMatrixViewMut};

use super::cases::{Subjects, Traits};
use super::checks::{UNTESTED, invert_above};
use super::layout::{Layout, Model, check_totals};
use super::likelihood::{FullLikelihood, Rows};
use crate::Result;
use crate::likelihood::{Maximum, Objective, maximise};
use crate::numeric::lanes::{LANES, Lane, ZERO, add_product, add_scaled, combine, lane, weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};
use crate::working::ScoreTest;

/// The most running sums that one batch of exposures holds.
const BATCH_TOTALS: usize = 1 << 20;
/// With less than this share of its information left by the covariates, an exposure is aliased.
const ALIAS_TOLERANCE: f64 = 1e-8;

pub struct Exposures<'a> {
    /// A value that is not a number stands for the mean of the subjects in the test.
    pub columns: Vec<&'a [f64]>,
    /// For each row of the sample, its place in the columns, from 1.
    pub rows: &'a [i32],
    /// Their second stage, with a row for each subtype. The first column is all ones.
    pub contrasts: Matrix,
}

pub struct Scan {
    pub association: Vec<ScoreTest>,
    pub heterogeneity: Vec<ScoreTest>,
    pub maximum: Maximum,
}

pub fn scan(model: Model, traits: Traits, sample: Sample, exposures: &Exposures) -> Result<Scan> {
    let (layout, subjects) = (Layout::new(model, &sample)?, Subjects::new(traits, sample));
    let full = FullLikelihood::new(&layout, &subjects);
    let maximum = maximise(&full, full.start())?;
    let among_cases = FullLikelihood { among_cases: true, ..full };
    let contrasts = &exposures.contrasts;
    let differences = contrasts.clone().remove_column(0);
    Ok(Scan {
        association: test_each(&full, &maximum.parameters, contrasts, exposures)?,
        heterogeneity: test_each(&among_cases, &maximum.parameters, &differences, exposures)?,
        maximum,
    })
}

/// A block's weights. Those of an exposure are its contrasts' residuals, and then for each contrast
/// its covariances with the features. Those of its square are the contrasts' own covariances. Each
/// covariance is that under the risks less that under the posterior.
fn weights(rows: &Rows, counts: &Lane, layout: &Layout, contrasts: &Matrix) -> [Vec<Lane>; 2] {
    let (size, features) = (contrasts.ncols(), layout.features());
    let mut linear = vec![ZERO; size * (1 + features)];
    let mut square = vec![ZERO; size * size];
    let posterior = rows.posterior.as_ref().map(|found| (-1.0, &found.shares));
    for (sign, shares) in [(1.0, &rows.risks)].into_iter().chain(posterior) {
        let signed = counts.map(|count| sign * count);
        let weigh = |weights: &[Lane]| {
            let own = contrasts.column_iter().map(|z| combine(weights, z.iter().copied()));
            (own.collect::<Vec<_>>(), layout.weigh_features(&rows.basis, weights))
        };
        let (means, feature_means) = weigh(shares);
        for (c, mean) in means.iter().enumerate() {
            add_scaled(&mut linear[c], -1.0, &weighted(&signed, mean));
            let marked = shares.iter().zip(contrasts.column(c).data.into_slice());
            let (own, with_features) =
                weigh(&marked.map(|(share, z)| lane(|i| z * share[i])).collect::<Vec<_>>());
            let add = |totals: &mut [Lane], products: &[Lane], means: &[Lane]| {
                for ((total, product), other) in totals.iter_mut().zip(products).zip(means) {
                    add_product(total, &signed, &lane(|i| product[i] - mean[i] * other[i]));
                }
            };
            add(&mut square[c * size..], &own, &means);
            add(&mut linear[size + c * features..], &with_features, &feature_means);
        }
    }
    [linear, square]
}

/// Adds the product of each of `left` with each of `right` to a column-major matrix.
fn add_products(left: &[Lane], right: &[Lane], totals: &mut [f64]) {
    let view = |lanes| DMatrixView::from_slice(<[Lane]>::as_flattened(lanes), LANES, lanes.len());
    let mut totals = DMatrixViewMut::from_slice(totals, left.len(), right.len());
    totals.gemm(1.0, &view(left).transpose(), &view(right), 1.0);
}

/// The mean of the known values, and the reciprocal of their range, or zero if they do not vary.
fn standardiser(values: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    let (mut total, mut size, mut low, mut high) = (0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY);
    for (value, count) in values.filter(|(value, _)| !value.is_nan()) {
        (total, size) = (total + count * value, size + count);
        (low, high) = (low.min(value), high.max(value));
    }
    if high > low { (total / size, 1.0 / (high - low)) } else { (0.0, 0.0) }
}

fn test_each(
    likelihood: &FullLikelihood,
    parameters: &Vector,
    contrasts: &Matrix,
    exposures: &Exposures,
) -> Result<Vec<ScoreTest>> {
    let (layout, sample) = (likelihood.layout, likelihood.sample());
    let (size, features) = (contrasts.ncols(), layout.features());
    if size == 0 {
        return Ok(exposures.columns.iter().map(|_| UNTESTED).collect());
    }
    let (slopes, null) = (layout.slopes(parameters), likelihood.evaluate(parameters)?);
    let to_step = &layout.span * null.inverse_information(likelihood.size()).inverse;
    let (step, inverse) = (&to_step * null.score, to_step * layout.span.transpose());
    let (of_value, of_square) = (size * (1 + features), size * size);
    check_totals((of_value + of_square) * LANES)?;
    let place = |row: usize| exposures.rows[row] as usize - 1;
    let mut tests = Vec::new();
    for batch in exposures.columns.chunks((BATCH_TOTALS / (of_value + of_square)).clamp(1, 1024)) {
        let scales = parallel::map_items(batch.to_vec(), |column| {
            let rows = (0..sample.visited()).map(|position| sample.row(position));
            standardiser(rows.map(|row| (column[place(row)], sample.count(row))))
        })?;
        let add = |block: &Block, values: &mut Vec<Lane>, totals: &mut [f64]| {
            let rows = likelihood.rows(block, &slopes);
            let [linear, square] = weights(&rows, &block.counts, layout, contrasts);
            for ((lane, column), (mean, scale)) in values.iter_mut().zip(batch).zip(&scales) {
                let standard =
                    |value: f64| if value.is_nan() { 0.0 } else { (value - mean) * scale };
                *lane = block.map(|row| standard(column[place(row)]));
            }
            let (first, second) = totals.split_at_mut(of_value * batch.len());
            add_products(&linear, values, first);
            values.iter_mut().flatten().for_each(|value| *value *= *value);
            add_products(&square, values, second);
        };
        let width = (of_value + of_square) * batch.len();
        let totals = sample.sum_blocks(width, || vec![ZERO; batch.len()], add)?;
        let (first, second) = totals.split_at(of_value * batch.len());
        let sums = first.chunks_exact(of_value).zip(second.chunks_exact(of_square));
        tests.extend(parallel::map_items(sums.collect(), |(first, second)| {
            let between = Matrix::from_column_slice(features, size, &first[size..]);
            let own = Matrix::from_column_slice(size, size, second);
            let score = Vector::from_column_slice(&first[..size]) - between.tr_mul(&step);
            // On the scale of correlations, so that a score's unit does not matter.
            let unit = own.diagonal().map(|own| if own > 0.0 { own.sqrt().recip() } else { 0.0 });
            let information = own - between.tr_mul(&(&inverse * &between));
            let information = information.component_mul(&(&unit * unit.transpose()));
            let (inverse, df) = invert_above(&information, ALIAS_TOLERANCE);
            let score = score.component_mul(&unit);
            ScoreTest { statistic: score.dot(&(inverse * &score)), df }
        })?);
    }
    Ok(tests)
}
