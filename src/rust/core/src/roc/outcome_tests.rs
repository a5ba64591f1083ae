//! A reference that errs, an event by a horizon, and several markers, against values that are known.

use super::*;
use crate::likelihood::Design;
use crate::likelihood::testing::random_column;
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::Sample;
use crate::working::Flexible;

fn two_classes<'a>(classes: &'a [i32], estimator: Estimator, models: Models<'a>) -> Weighting<'a> {
    let sample = Sample::new(classes.len());
    Weighting { sample, classes, class_count: 2, estimator, models, reference: None }
}

fn complete(classes: &[i32]) -> Weighting<'_> {
    two_classes(
        classes,
        Estimator::Verified,
        Models::Separate { disease: None, verification: None },
    )
}

/// The last term of `summary`, with its standard error.
fn estimate(weighting: &Weighting, summary: Summary) -> (f64, f64) {
    let fitted = weighting.fit().unwrap();
    let found = analyse(weighting, &fitted, &[summary], &[], Some(Variance::Sandwich)).unwrap();
    let last = found.estimates.len() - 1;
    (found.estimates[last], found.spread.unwrap().covariance[(last, last)].sqrt())
}

/// The tolerance is four Monte Carlo errors of a standard deviation from 200 replicates.
fn assert_bootstrap_agrees(weighting: &Weighting) {
    let (prevalence, error) = estimate(weighting, Summary::Prevalence);
    let draws =
        resample(weighting, &weighting.fit().unwrap(), &[Summary::Prevalence], 200, 1, true);
    let squares = draws.unwrap().into_iter().map(|draw| (draw.unwrap()[1] - prevalence).powi(2));
    let ratio = error / (squares.sum::<f64>() / 200.0).sqrt();
    assert!((ratio - 1.0).abs() < 0.2, "{ratio}");
}

#[test]
fn counted_rates_give_rogan_and_gladens_prevalence_and_its_variance() {
    let classes: Vec<i32> = (0..1000).map(|row| 1 + i32::from(row < 390)).collect();
    let variances = [0.9 * 0.1 / 100.0, 0.95 * 0.05 / 200.0];
    let reference = Some(Reference {
        codes: &[1; 1000],
        sensitivities: &[1],
        specificities: &[2],
        values: &[0.9, 0.95],
        sizes: &[100.0, 200.0],
        variances: &variances,
        pooled: None,
    });
    let weighting = Weighting { reference, ..complete(&classes) };
    let (prevalence, error) = estimate(&weighting, Summary::Prevalence);
    let variance = 0.39 * 0.61 / 1000.0 + 0.16 * variances[0] + 0.36 * variances[1];
    assert!((prevalence - 0.4).abs() < 1e-12 && (error - variance.sqrt() / 0.85).abs() < 1e-9);
    assert_bootstrap_agrees(&weighting);
}

#[test]
fn weights_without_covariates_give_kaplan_and_meiers_risk() {
    let entries = rank(&[1.0, 2.0, 3.0, 4.0, 5.0, 5.0]).unwrap();
    let (ranking, exits) = (Ranking(&entries), &[1, 0, 1, 0, 3, 3]);
    let models =
        Models::Censored(FollowUp { ranking, exits, known: None, censoring: None, outcome: None });
    let weighting = two_classes(&[2, 0, 2, 0, 1, 1], Estimator::InverseProbability, models);
    assert!((estimate(&weighting, Summary::Prevalence).0 - (1.0 - 5.0 / 6.0 * 0.75)).abs() < 1e-12);
}

#[test]
fn censoring_that_follows_the_marker_leaves_the_risk_of_the_uncensored_cohort() {
    let rows = 3000;
    let [marker, a, b] = [1, 2, 3].map(|seed| random_column(seed, rows));
    let event = |i: usize| (0.4 - marker[i] + a[i]).exp();
    let times: Vec<f64> =
        (0..rows).map(|i| event(i).min((0.3 - 0.5 * marker[i] + b[i]).exp()).min(1.0)).collect();
    let exit = |i: usize| if times[i] == 1.0 { 3 } else { i32::from(times[i] == event(i)) };
    let (entries, exits) = (rank(&times).unwrap(), (0..rows).map(exit).collect::<Vec<_>>());
    let classes: Vec<i32> = exits.iter().map(|&exit| [0, 2, 1, 1][exit as usize]).collect();
    let model = || {
        let design = Design::new(vec![&[1.0], &marker], &Sample::new(rows)).unwrap();
        Some(Flexible { design, optional: Vec::new() })
    };
    let follow_up = FollowUp {
        ranking: Ranking(&entries),
        exits: &exits,
        known: None,
        censoring: model(),
        outcome: model(),
    };
    let weighting = two_classes(&classes, Estimator::DoublyRobust, Models::Censored(follow_up));
    let (risk, error) = estimate(&weighting, Summary::Prevalence);
    let uncensored = (0..rows).filter(|&i| event(i) <= 1.0).count() as f64 / rows as f64;
    assert!((risk - uncensored).abs() < 2.0 * error, "{risk} for {uncensored}");
    assert_bootstrap_agrees(&weighting);
}

/// Two independent normal markers, which a case shifts by 1 and by a half.
fn shifted(rows: usize) -> (Vec<i32>, [Vec<f64>; 2]) {
    let classes: Vec<i32> = (0..rows as i32).map(|row| 1 + row % 2).collect();
    let markers = [(1, 1.0), (2, 0.5)].map(|(seed, shift)| {
        let noise = random_column(seed, rows);
        noise.iter().zip(&classes).map(|(noise, &class)| noise + shift * f64::from(class)).collect()
    });
    (classes, markers)
}

#[test]
fn the_best_combination_of_normal_markers_follows_their_shifts() {
    let (classes, values) = shifted(6000);
    let entries = values.each_ref().map(|own| rank(own).unwrap());
    let markers = [0, 1].map(|j| Marker { values: &values[j], ranking: Ranking(&entries[j]) });
    let (weighting, folds) =
        (complete(&classes), (0..6000).map(|row| 1 + row % 3).collect::<Vec<_>>());
    let weights = weighting.class_weights(&weighting.sample, &weighting.fit().unwrap()).unwrap();
    let found = cross_validate(&weights, &markers, &folds).unwrap();
    assert_eq!(found.best_alone, 0);
    assert!((found.coefficients[2] / found.coefficients[1] - 0.5).abs() < 0.15);
}

#[test]
fn adjusting_for_noise_or_keeping_a_random_group_leaves_the_binormal_area() {
    let (classes, [values, _]) = shifted(4000);
    let (entries, noise, one) = (rank(&values).unwrap(), random_column(9, 4000), vec![1.0; 4000]);
    let marker = Marker { values: &values, ranking: Ranking(&entries) };
    let groups: Vec<i32> = (0..4000).map(|row| 1 + row % 3).collect();
    let area = Summary::Volume { marker, classes: vec![0, 1], rule: Rule::Trapezoid };
    let adjusted =
        |points| Summary::Adjusted { values: &values, columns: vec![&one, &noise], points };
    let within = Summary::Within { codes: &groups, group: 2, summaries: vec![area] };
    for summary in [adjusted(None), adjusted(Some(&[1.0, 0.0])), within] {
        // The normal distribution function at one over the root of two.
        let (area, error) = estimate(&complete(&classes), summary);
        assert!((area - 0.76025).abs() < 4.0 * error && error < 0.02, "{area} with {error}");
    }
}
