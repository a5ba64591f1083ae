use super::*;
use crate::likelihood::testing::{assert_derivatives, random_codes, random_column};
use crate::likelihood::{Likelihood, Restricted, Termination};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Sample;

/// One group: recorded non-events and then events, each truly not, truly so, and not validated.
const TABLE: Outcomes = Outcomes { truth: &[1, 2, 0, 1, 2, 0], recorded: &[1, 1, 1, 2, 2, 2] };

fn one_group() -> Columns<'static> {
    let error = ErrorColumns { base: vec![&[1.0], &[0.0]], shift: vec![&[0.0], &[1.0]] };
    Columns { truth: vec![&[1.0]], error: Some(error) }
}

fn fit_table(counts: &[f64]) -> (Study<'_>, Fit) {
    let study = Study::new(one_group(), TABLE, Sample::new(6).with_counts(counts)).unwrap();
    let fit = study.fit(TABLE.recorded).unwrap();
    (study, fit)
}

fn logit(p: f64) -> f64 {
    (p / (1.0 - p)).ln()
}

#[test]
fn derivatives_hold_when_a_coefficient_acts_in_both_error_predictors() {
    let (x, z) = (random_column(1, 300), random_column(2, 300));
    let (truth, recorded) = (random_codes(3, 300, 0..3), random_codes(4, 300, 1..3));
    let error = ErrorColumns {
        base: vec![&[1.0], &[0.0], &x, &[2.0]],
        shift: vec![&[0.0], &[1.0], &z, &[0.0]],
    };
    let sample = Sample::new(300);
    let columns = Columns { truth: vec![&[1.0], &x], error: Some(error) };
    let layout = Layout::new(columns, &sample).unwrap();
    assert_eq!((layout.kept.as_slice(), layout.directions.nrows()), (&[0, 1, 2, 3, 4][..], 6));
    let model = Outcomes { truth: &truth, recorded: &recorded };
    let likelihood = Likelihood { model, predictors: layout.predictors(), sample };
    assert_derivatives(&Restricted::spanned(&likelihood, layout.directions.clone()), 5);
}

#[test]
fn one_group_has_the_closed_form_estimate_variance_and_scores() {
    let counts = [45.0, 5.0, 750.0, 10.0, 40.0, 150.0];
    let (study, fit) = fit_table(&counts);
    assert_eq!(fit.maximum.termination, Termination::Converged);
    let found = fit.model_based(&study.layout.to_coefficients);
    let risk = 0.8 * 0.1 + 0.2 * 0.8;
    assert!((found.estimates[0] - logit(risk)).abs() < 1e-9);
    let variance = 0.49 * 0.16 / 1000.0 + 0.64 * 0.09 / 50.0 + 0.04 * 0.16 / 50.0;
    let variance = variance / (risk * (1.0 - risk)).powi(2);
    assert!((found.covariance[0] - variance).abs() < 1e-9);

    let scores = study.efficient_scores(&found.estimates).unwrap();
    let squares: f64 = scores.iter().zip(counts).map(|(score, count)| count * score * score).sum();
    assert!((squares * variance - 1.0).abs() < 1e-8);

    // The table is its own expectation, with a quarter and a sixteenth validated.
    let plan = plan(&study.layout, Sample::new(6).with_counts(&counts), &found.estimates).unwrap();
    let expected = plan.records + plan.events / 4.0 + plan.non_events / 16.0;
    assert!((expected - fit.maximum.evaluation.information).amax() < 1e-6);
    assert!((plan.recorded_events - 200.0).abs() < 1e-6);
    assert!((plan.false_positives - 40.0).abs() + (plan.false_negatives - 80.0).abs() < 1e-6);
}

#[test]
fn a_profile_leaves_the_boundary_of_perfect_sensitivity() {
    // The recorded share and the positive predictive value are all but known.
    let (study, fit) = fit_table(&[20.0, 0.0, 8e5 - 20.0, 4e4, 16e4, 0.0]);
    assert_eq!(fit.maximum.termination, Termination::Boundary);
    let found = fit.model_based(&study.layout.to_coefficients);
    assert_eq!(found.determined, [true, true, false]);
    let ends = study.profile(&found.estimates, &Matrix::identity(3, 3), &[1.96; 3]).unwrap();
    let missed = 1.0 - (-1.96f64 * 1.96 / 40.0).exp();
    assert!((ends[0][1] - logit(0.16 + 0.8 * missed)).abs() < 1e-3);
    assert_eq!(ends[2][1], f64::INFINITY);
}

#[test]
fn validating_only_recorded_events_does_not_identify_the_risk() {
    let (study, fit) = fit_table(&[0.0, 0.0, 800.0, 10.0, 40.0, 150.0]);
    assert!(!fit.identified(&study.layout.to_coefficients)[0]);
    let (study, fit) = fit_table(&[1.0, 0.0, 800.0, 10.0, 40.0, 150.0]);
    assert!(fit.identified(&study.layout.to_coefficients)[0]);
}

#[test]
fn without_an_error_model_it_is_logistic_regression() {
    let outcomes = Outcomes { truth: &[1, 2, 1, 2], recorded: &[1; 4] };
    let sample = Sample::new(4).with_clusters(Some(&[1, 1, 2, 2]));
    let columns = Columns { truth: vec![&[1.0]], error: None };
    let study = Study::new(columns, outcomes, sample.with_counts(&[3.0, 1.0, 1.0, 3.0])).unwrap();
    let fit = study.fit(outcomes.recorded).unwrap();
    let rows = &study.layout.to_coefficients;
    assert!((fit.model_based(rows).estimates - Vector::zeros(1)).amax() < 1e-12);
    // The clusters' scores are -1 and 1, and the information is 2.
    assert!((fit.robust_covariance(rows).unwrap()[0] - 0.5).abs() < 1e-12);
}
