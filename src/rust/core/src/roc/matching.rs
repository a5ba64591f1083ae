//! What nearest neighbours add to the class weights' variance, and the removal of their bias.
//!
//! A borrower differs from its lenders. The correction adds what a model for the class predicts of that
//! difference (Abadie and Imbens 2011).

use super::gradient::Gradient;
use super::weighting::Weighting;
use crate::Result;
use crate::likelihood::{Maximum, Workspace, class_probabilities};
use crate::neighbours::Imputation;
use crate::numeric::lanes::{Lane, ZERO, add_product, lane};
use crate::numeric::sample::{Block, Sample};
use crate::working::Working;

/// The class of each of [`class_probabilities`]: with two, the predictor is the second's.
fn class_of(place: usize, class_count: usize) -> usize {
    if class_count == 2 { 1 - place } else { place }
}

/// Adds to each borrower's probabilities its own under the `model`, less its lenders'.
pub(super) fn correct(
    imputation: &mut Imputation,
    model: &Working,
    maximum: &Maximum,
    sample: &Sample,
) -> Result<()> {
    let width = model.predictors.count() + 1;
    let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
        space.predict(&model.predictors, block, maximum.parameters.as_slice());
        for (place, found) in class_probabilities(&space.linear).0.into_iter().enumerate() {
            out[class_of(place, width)] = found;
        }
    };
    let modelled = sample.tabulate(width, || Workspace::new(&model.predictors), fill)?;
    let add = |table: &mut [f64], row: usize, factor: f64, source: &[f64], from: usize| {
        let own = &mut table[row * width..][..width];
        own.iter_mut().zip(&source[from * width..]).for_each(|(own, p)| *own += factor * p);
    };
    let mut sets = vec![0.0; modelled.len()];
    let table = imputation.probabilities.to_mut();
    for (row, &set) in imputation.sets.iter().enumerate() {
        if set >= 0 {
            add(&mut sets, set as usize, sample.unweighted_count(row), &modelled, row);
        } else if model.codes[row] < 1 {
            add(table, row, 1.0, &modelled, row);
        }
    }
    let loans = imputation.borrowers.iter().zip(&*imputation.lenders).zip(&*imputation.shares);
    loans.for_each(|((&row, &set), share)| add(table, row as usize, -share, &sets, set as usize));
    Ok(())
}

/// The slope of `sum_k gradient_k rho_k` in each of the model's predictors.
#[inline(always)]
pub(super) fn fill_slopes(linear: &[Lane], gradient: &[Lane], out: &mut [Lane]) {
    let probabilities = class_probabilities(linear).0;
    let own = |place: usize| &gradient[class_of(place, gradient.len())];
    let mut mean = ZERO;
    probabilities.iter().enumerate().for_each(|(place, p)| add_product(&mut mean, p, own(place)));
    for place in 0..linear.len() {
        out[place] = lane(|i| probabilities[place][i] * (own(place)[i] - mean[i]));
    }
}

/// One term's gradient, as it reaches the lenders.
pub(super) struct Loans<'a> {
    sets: &'a [i32],
    /// For each set of lenders, the gradients of those who borrowed from one of its subjects. It is kept
    /// only for a correction.
    borrowed: Vec<f64>,
    /// For each verified row, its residual against its own neighbours, times those gradients.
    pub credits: Vec<f64>,
}

impl<'a> Loans<'a> {
    /// A summary is a ratio, so a lender cannot move it further than by outweighing a whole class.
    /// Given the classes' `totals`, credits are kept to that.
    pub fn new(
        weighting: &Weighting,
        imputation: &'a Imputation,
        gradient: &Gradient,
        totals: Option<&[f64]>,
    ) -> Self {
        let (width, sample) = (weighting.class_count, &weighting.sample);
        let (mut borrowed, mut lent) = (vec![0.0; sample.rows() * width], vec![0.0; sample.rows()]);
        for ((&row, &set), share) in
            imputation.borrowers.iter().zip(&*imputation.lenders).zip(&*imputation.shares)
        {
            let factor = sample.unweighted_count(row as usize) * share;
            gradient.add_row(row as usize, factor, &mut borrowed[set as usize * width..][..width]);
            lent[set as usize] += factor;
        }
        let most =
            totals.map_or(f64::INFINITY, |t| t.iter().copied().fold(f64::INFINITY, f64::min));
        let credit = |(row, &set): (usize, &i32)| {
            if set < 0 {
                return 0.0;
            }
            let gradient = &borrowed[set as usize * width..][..width];
            let neighbours = &imputation.probabilities[row * width..];
            let expected: f64 = gradient.iter().zip(neighbours).map(|(g, p)| g * p).sum();
            let residual = gradient[weighting.classes[row] as usize - 1] - expected;
            imputation.residual_scales[row] * residual / (lent[set as usize] / most).max(1.0)
        };
        let credits = imputation.sets.iter().enumerate().map(credit).collect();
        if weighting.models.designs()[0].is_none() {
            borrowed = Vec::new();
        }
        Self { sets: &imputation.sets, borrowed, credits }
    }

    /// Turns a block's gradient in the class weights into that in the correcting model's probabilities.
    pub fn take_from_lenders(&self, block: &Block, verified: &Lane, gradient: &mut [Lane]) {
        let width = gradient.len();
        for (k, gradient) in gradient.iter_mut().enumerate() {
            let lent =
                |set: i32| if set < 0 { 0.0 } else { self.borrowed[set as usize * width + k] };
            let lent = block.convert(self.sets, lent);
            *gradient = lane(|i| (1.0 - verified[i]) * gradient[i] - lent[i]);
        }
    }
}
