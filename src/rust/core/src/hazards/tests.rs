//! Tests that span the topic's modules. Influence values are held to the derivative of the estimate
//! in a row's count, which checks every score, information and stacking term at once.

use super::model::HazardTerms;
use super::rows::{Rows, Truth};
use super::testing::{ROWS, Study, baselines};
use super::*;
use crate::Cause;
use crate::likelihood::testing::assert_derivatives;
use crate::likelihood::{Design, Likelihood, Predictors, Termination};
use crate::numeric::linear::{Matrix, Vector};

fn assert_influence(study: &Study, fit: impl Fn(&Study) -> Fit) {
    let found = fit(study);
    assert_eq!(found.maximum.termination, Termination::Converged);
    let table = Matrix::from_row_slice(ROWS, found.kept.len(), found.influence.as_ref().unwrap());
    for row in 0..12 {
        let expected = study.influence(row, |changed| fit(changed).coefficients.estimates);
        assert!((table.row(row).transpose() - expected).amax() < 1e-6, "row {row}");
    }
    assert!((&found.root * found.root.transpose() - found.coefficients.covariance).amax() < 1e-12);
}

/// Calls `borrow` with the study's own pseudo-likelihood fit.
fn with_borrowed<T>(study: &Study, borrow: impl FnOnce(&Borrowed) -> T) -> T {
    let model = study.classification();
    let fit = model.pseudo(&study.predictive(), true).unwrap();
    let table = Matrix::from_row_slice(ROWS, fit.kept.len(), &fit.influence.unwrap());
    borrow(&Borrowed {
        model: ChoiceModel::given(model.choices, model.columns, fit.coefficients.estimates),
        recorded: &study.recorded,
        influence: Some(table.as_slice().chunks(ROWS).collect()),
        outside: None,
    })
}

#[test]
fn the_joint_likelihood_s_derivatives_match_numerical_ones() {
    for (baseline, missed) in baselines().iter().flat_map(|b| [(b, false), (b, true)]) {
        let study = Study::new(missed);
        let (sample, classification) = (study.sample(), study.classification());
        let [exit, entry] =
            [&study.exit, &study.entry].map(|t| t.iter().map(|t| t.ln()).collect::<Vec<_>>());
        let (design, constant) =
            (Design::new(study.columns(), &sample).unwrap(), Design::intercept());
        let own = [vec![&design], vec![&constant; baseline.shapes()]].concat();
        let predictors =
            Predictors::new([own.repeat(3), vec![&design; 3 + usize::from(missed)]].concat());
        let terms = HazardTerms {
            baseline,
            causes: 3,
            recorded: &study.recorded,
            exit: &exit,
            entry: (!missed).then_some(&entry[..]),
            origin: 0.0,
            classify: Some(classification.terms()),
            missed: missed.then_some(&study.truth[..]),
        };
        let model =
            Rows { terms, truth: Truth::Latent { recorded: &study.recorded, truth: &study.truth } };
        let dimension = predictors.dimension();
        assert_derivatives(&Likelihood { model, predictors, sample }, dimension);
    }
}

#[test]
fn each_classification_fit_gives_every_subject_s_influence() {
    let study = Study::new(false);
    assert_influence(&study, |s| s.classification().validated(true).unwrap());
    assert_influence(&study, |s| s.classification().pseudo(&s.predictive(), true).unwrap());
    assert_influence(&study, |s| {
        s.classification().maximum_likelihood(&s.columns(), true).unwrap()
    });
    assert_eq!(study.predictive().summary().unwrap().kept.len(), 6);
}

#[test]
fn each_hazard_fit_gives_every_subject_s_influence() {
    let study = Study::new(false);
    for baseline in baselines() {
        let fit = |s: &Study, correction: Correction| {
            s.hazards(baseline.clone(), true).fit(correction, true).unwrap()
        };
        assert_influence(&study, |s| fit(s, Correction::None));
        assert_influence(&study, |s| fit(s, Correction::Predictive(&s.predictive())));
        assert_influence(&study, |s| {
            with_borrowed(s, |borrowed| fit(s, Correction::PlugIn(borrowed)))
        });
    }
    assert_influence(&Study::new(true), |s| {
        let correction =
            Correction::Joint { classification: &s.classification(), missed: Some(&s.columns()) };
        s.hazards(Baseline::Weibull, false).fit(correction, true).unwrap()
    });
}

#[test]
fn the_corrected_incidence_has_the_infinitesimal_jackknife_s_covariance() {
    let (study, times) = (Study::new(false), [0.5, 2.0]);
    let groups: Vec<i32> = study.x.iter().map(|&x| 1 + i32::from(x > 0.0)).collect();
    let estimate = |s: &Study| {
        with_borrowed(s, |b| {
            Incidence::new(s.follow_up(true), &groups, Some(b)).unwrap().estimates(&times).into()
        })
    };
    let mut expected = Matrix::zeros(12, 12);
    for row in 0..ROWS {
        let influence = study.influence(row, estimate);
        expected += study.counts[row] * &influence * influence.transpose();
    }
    with_borrowed(&study, |borrowed| {
        let found = Incidence::new(study.follow_up(true), &groups, Some(borrowed)).unwrap();
        assert!((found.covariance(&times).unwrap() - &expected).amax() < 1e-9);
        assert!(
            (Vector::from(found.variances(&times).unwrap()) - expected.diagonal()).amax() < 1e-9
        );
        assert!(found.largest_share() > 1.0);
    });
    let naive = Incidence::new(study.follow_up(true), &groups, None).unwrap().estimates(&times);
    assert!((estimate(&study).sum() - naive.iter().sum::<f64>()).abs() < 1e-12);
}

#[test]
fn records_that_say_nothing_cannot_be_inverted() {
    let study = Study::new(false);
    let choices = Choices::new(vec![vec![2, 1], vec![1, 2], vec![3]]);
    let model = ChoiceModel::given(choices, vec![&[1.0]], Vector::zeros(2));
    let borrowed = Borrowed { model, recorded: &study.recorded, influence: None, outside: None };
    let found = Incidence::new(study.follow_up(false), &[1; ROWS], Some(&borrowed));
    assert_eq!(found.err().unwrap().cause, Cause::NotIdentified);
}

#[test]
fn constant_hazards_and_odds_give_their_closed_forms() {
    let (logs, root) = (Vector::from(vec![0.2f64.ln(), 0.3f64.ln()]), Matrix::identity(2, 2));
    let predict = |quantity| {
        predict_hazards(
            &Baseline::Exponential,
            (vec![&[1.0]], &[2.0]),
            (&logs, &root),
            quantity,
            true,
        )
        .unwrap()
    };
    let close = |found: &[f64], expected: &[f64]| {
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9)
    };
    assert!(close(
        &predict(Quantity::Hazard).table,
        &[logs[0], 1.0, 1.0, 0.0, logs[1], 1.0, 0.0, 1.0]
    ));
    assert!(close(&predict(Quantity::TotalCumulativeHazard).table, &[0.0, 0.52, 0.4, 0.6]));
    assert!(close(&predict(Quantity::Incidence).table, &[(0.4 * (1.0 - (-1f64).exp())).ln()]));

    let model =
        ChoiceModel::given(Choices::new(vec![vec![2, 1], vec![1, 2]]), vec![&[1.0]], logs.clone());
    let found = predict_classification(&model, 1, &root, false).unwrap();
    assert!(close(&found.table, &[-1.2f64.ln(), 1.0 / 36.0, -6f64.ln(), 25.0 / 36.0]));
}

#[test]
fn the_supremum_test_finds_a_missing_square_and_spares_a_true_model() {
    let mut study = Study::new(false);
    study.counts.fill(1.0);
    let smallest = |study: &Study| {
        let tests = residual_tests(&study.predictive(), &study.columns(), 200, 1).unwrap();
        // Every simulated path returns to zero, as the observed one does.
        assert!(
            tests
                .iter()
                .all(|test| test.paths.row(test.paths.nrows() - 1).columns(1, 21).amax() < 1e-8)
        );
        tests.iter().map(|test| test.p_value).fold(1.0, f64::min)
    };
    assert!(smallest(&study) > 0.01);
    for row in (0..ROWS).filter(|&row| study.recorded[row] == 2) {
        study.truth[row] = if study.x[row].abs() > 0.7 { 1 } else { 2 };
    }
    assert!(smallest(&study) < 0.01);
}

#[test]
fn a_stratum_without_validation_is_named_and_a_huge_model_refused() {
    let study = Study::new(false);
    let unseen: Vec<f64> =
        (0..ROWS).map(|row| f64::from(study.truth[row] < 0 && row < 100)).collect();
    assert_eq!(study.validation().unsupported(&[&[1.0], &unseen, &study.x], 3).unwrap(), [1]);
    assert!(study.validation().unsupported(&study.columns(), 3).unwrap().is_empty());
    assert_eq!(variance::check_size(201, 201).unwrap_err().cause, Cause::Limit);
}
