//! Tests of many exposures from one fit without them.
//!
//! Association is tested in the full likelihood. Heterogeneity is tested in that of the cases'
//! traits, from which an effect common to all subtypes cancels, however large it is.
//!
//! Every exposure gets a score test. With few carriers that cannot be trusted in the tail: a carrier
//! of a rare subtype weighs too much, and one who lacks a trait may add negative information, which can
//! leave the total near zero. So a large statistic must be borne out by the likelihood ratio. That one
//! errs where a subtype has no carrier, as the score test does not, and the smaller of the two is given.

use super::added::{Added, Exposures, Standard, add_each};
use super::cases::{Subjects, Traits};
use super::checks::UNTESTED;
use super::layout::{Layout, Model};
use super::likelihood::FullLikelihood;
use crate::Result;
use crate::likelihood::{Maximum, Shrunk, maximise};
use crate::numeric::linear::{Matrix, eigen};
use crate::numeric::sample::Sample;
use crate::working::ScoreTest;

/// With less than this share of its information left by the covariates, an exposure is aliased.
const ALIAS_TOLERANCE: f64 = 1e-8;
/// An exposure is sparse if some contrast has less information than this many subjects would give.
const FEW_CARRIERS: f64 = 5.0;
/// The normal deviates past which a score test is confirmed: p = 0.1 if sparse, and otherwise 0.001.
const CONFIRM_SPARSE: f64 = 1.28;
const CONFIRM_ANY: f64 = 3.09;

pub struct Scan {
    pub association: Vec<ScoreTest>,
    pub heterogeneity: Vec<ScoreTest>,
    pub maximum: Maximum,
}

/// The first of the exposures' contrasts is all ones.
pub fn scan(model: Model, traits: Traits, sample: Sample, exposures: Exposures) -> Result<Scan> {
    let (layout, subjects) = (Layout::new(model.clone(), &sample)?, Subjects::new(traits, sample));
    let full = FullLikelihood::new(&layout, &subjects);
    let maximum = full.maximise()?;
    let association = test_each(&model, &full, &maximum, &exposures)?;
    let differences = Exposures { contrasts: exposures.contrasts.remove_column(0), ..exposures };
    let heterogeneity = if differences.contrasts.is_empty() {
        association.iter().map(|_| UNTESTED).collect()
    } else {
        let among_cases = FullLikelihood::among_cases(&layout, &subjects);
        test_each(&model, &among_cases, &among_cases.maximise()?, &differences)?
    };
    Ok(Scan { association, heterogeneity, maximum })
}

fn test_each(
    model: &Model,
    likelihood: &FullLikelihood,
    null: &Maximum,
    exposures: &Exposures,
) -> Result<Vec<ScoreTest>> {
    add_each(likelihood, &null.parameters, exposures, |exposure, added| {
        let mut test = score_test(&added);
        let sparse = eigen(&added.information).0.min() < FEW_CARRIERS;
        if test.df > 0 && deviate(&test) > if sparse { CONFIRM_SPARSE } else { CONFIRM_ANY } {
            let ratio = likelihood_ratio(model, likelihood, null, exposure, &exposures.contrasts)?;
            test.statistic = test.statistic.min(ratio);
        }
        Ok(test)
    })
}

/// The statistic is infinite if the information is negative in some direction.
fn score_test(added: &Added) -> ScoreTest {
    // On the scale of correlations.
    let unit = added.own.map(|own| if own == 0.0 { 0.0 } else { own.abs().sqrt().recip() });
    let (values, vectors) = eigen(&added.information.component_mul(&(&unit * unit.transpose())));
    let scores = vectors.tr_mul(&added.score.component_mul(&unit));
    let mut test = UNTESTED;
    for (&value, score) in values.iter().zip(&scores) {
        if value.abs() > ALIAS_TOLERANCE {
            test.statistic += score * score / value.max(0.0);
            test.df += 1;
        }
    }
    test
}

/// Wilson and Hilferty's normal deviate of a chi-squared statistic.
fn deviate(test: &ScoreTest) -> f64 {
    let variance = 2.0 / (9.0 * test.df as f64);
    ((test.statistic / test.df as f64).cbrt() - 1.0 + variance) / variance.sqrt()
}

fn likelihood_ratio(
    model: &Model,
    likelihood: &FullLikelihood,
    null: &Maximum,
    exposure: Standard,
    contrasts: &Matrix,
) -> Result<f64> {
    let sample = likelihood.subjects.sample;
    let column: Vec<f64> = (0..sample.rows()).map(|row| exposure.at(row)).collect();
    let mut model = model.clone();
    model.columns.push(&column);
    model.extend(model.columns.len() - 1, contrasts);
    let layout = Layout::new(model, &sample)?;
    let larger = FullLikelihood { layout: &layout, ..*likelihood };
    // Only the value is needed, and this size ends the search when a step gains a ten-thousandth.
    let rough = Shrunk { objective: &larger, ridge: 0.0, size: 1e8 };
    let found = maximise(&rough, layout.embed(likelihood.layout, &null.parameters))?;
    Ok(2.0 * (found.evaluation.value - null.evaluation.value).max(0.0))
}
