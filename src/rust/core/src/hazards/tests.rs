//! Tests that span the topic's modules. Influence values are held to the derivative of the estimate
//! in a row's count, which checks every score, information and stacking term at once.

use super::missed::Missed;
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
    let misses = [None, Some([1, 1, 1])];
    let (baselines, by_cause) = (baselines(), (&Baseline::Weibull, Some([0, 1, 2])));
    for (baseline, rates) in
        baselines.iter().flat_map(|b| misses.map(|rates| (b, rates))).chain([by_cause])
    {
        let mut study = Study::new(rates.is_some());
        for row in (0..ROWS).filter(|_| rates.is_some_and(|rates| rates[0] == 0)) {
            study.truth[row] -= i32::from(study.recorded[row] == 0 && study.truth[row] == 1);
        }
        let missed = rates.as_ref().map(|rates| Missed { study: study.validation(), rates });
        let (sample, classification) = (study.sample(), study.classification());
        let [exit, entry] =
            [&study.exit, &study.entry].map(|t| t.iter().map(|t| t.ln()).collect::<Vec<_>>());
        let (design, constant) =
            (Design::new(study.columns(), &sample).unwrap(), Design::intercept());
        let own = [vec![&design], vec![&constant; baseline.shapes()]].concat();
        let predictors = Predictors::new(
            [own.repeat(3), vec![&design; 3 + missed.map_or(0, |own| 1 + own.contrasts())]]
                .concat(),
        );
        let terms = HazardTerms {
            baseline,
            causes: 3,
            recorded: &study.recorded,
            exit: &exit,
            entry: missed.is_none().then_some(&entry[..]),
            origin: 0.0,
            classify: Some(classification.terms()),
            missed,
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
        let missed = Misses { columns: &s.columns(), rates: &[1, 2, 3] };
        let correction =
            Correction::Joint { classification: &s.classification(), missed: Some(missed) };
        s.hazards(Baseline::Weibull, false).fit(correction, true).unwrap()
    });
}

#[test]
fn the_corrected_incidence_has_the_infinitesimal_jackknife_s_covariance() {
    let (study, times) = (Study::new(false), [0.5, 2.0]);
    let groups: Vec<i32> = study.x.iter().map(|&x| 1 + i32::from(x > 0.0)).collect();
    let estimate = |s: &Study| {
        with_borrowed(s, |b| {
            Incidence::new(s.follow_up(true), &groups, Sharing::Inverted(b))
                .unwrap()
                .estimates(&times)
                .into()
        })
    };
    let mut expected = Matrix::zeros(12, 12);
    for row in 0..ROWS {
        let influence = study.influence(row, estimate);
        expected += study.counts[row] * &influence * influence.transpose();
    }
    with_borrowed(&study, |borrowed| {
        let found =
            Incidence::new(study.follow_up(true), &groups, Sharing::Inverted(borrowed)).unwrap();
        assert!((found.covariance(&times).unwrap() - &expected).amax() < 1e-9);
        assert!(
            (Vector::from(found.variances(&times).unwrap()) - expected.diagonal()).amax() < 1e-9
        );
        assert!(found.largest_share() > 1.0);
    });
    let naive = Incidence::new(study.follow_up(true), &groups, Sharing::AsRecorded)
        .unwrap()
        .estimates(&times);
    assert!((estimate(&study).sum() - naive.iter().sum::<f64>()).abs() < 1e-12);
}

/// Calls `then` with signed shares for two causes that do not add to one, and times without ties.
fn with_shares<T>(study: &Study, then: impl FnOnce(FollowUp, Shares) -> T) -> T {
    let share = |k: usize| -> Vec<f64> {
        let own = |row: usize| [0.9, -0.3, 0.5, 0.2, 0.1][(row + 2 * k) % 5];
        (0..ROWS).map(|row| if study.recorded[row] > 0 { own(row) } else { 0.0 }).collect()
    };
    let exit: Vec<f64> = (0..ROWS).map(|row| study.exit[row] + 1e-5 * row as f64).collect();
    let columns = [share(0), share(1)];
    let values: Vec<&[f64]> = columns.iter().map(|column| &column[..]).collect();
    let follow_up = FollowUp { exit: &exit, causes: 2, ..study.follow_up(true) };
    then(follow_up, Shares { for_variance: Some(values.clone()), values, unseen: None })
}

fn assert_jackknife(study: &Study, found: impl Fn(&Study) -> (Vector, Matrix)) {
    let mut rest = found(study).1;
    for row in 0..ROWS {
        let influence = study.influence(row, |changed| found(changed).0);
        rest -= study.counts[row] * &influence * influence.transpose();
    }
    assert!(rest.amax() < 1e-8, "{rest}");
}

#[test]
fn shared_events_give_the_infinitesimal_jackknife_s_covariance() {
    let (mut study, times) = (Study::new(false), [0.5, 2.0]);
    study.counts.fill(1.0);
    let strata: Vec<i32> = (0..ROWS as i32).map(|row| 1 + row % 2).collect();
    assert_jackknife(&study, |s| {
        with_shares(s, |follow_up, shares| {
            let found = Incidence::new(follow_up, &strata, Sharing::Robust(&shares)).unwrap();
            (found.estimates(&times).into(), found.covariance(&times).unwrap())
        })
    });
    assert_jackknife(&study, |s| {
        with_shares(s, |follow_up, shares| {
            let model =
                CoxHazards { follow_up, strata: Some(&strata), columns: s.columns(), shares };
            let columns = vec![&[1.0][..], &[-1.0, 0.5]];
            let profiles = Profiles { columns, strata: &[1, 2], times: &times, total: false };
            let found = model.predict(&profiles, true).unwrap();
            (found.estimates.into(), found.covariance.unwrap())
        })
    });
}

#[test]
fn records_that_say_nothing_cannot_be_inverted() {
    let study = Study::new(false);
    let choices = Choices::new(vec![vec![2, 1], vec![1, 2], vec![3]]);
    let model = ChoiceModel::given(choices, vec![&[1.0]], Vector::zeros(2));
    let borrowed = Borrowed { model, recorded: &study.recorded, influence: None, outside: None };
    let found = Incidence::new(study.follow_up(false), &[1; ROWS], Sharing::Inverted(&borrowed));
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
