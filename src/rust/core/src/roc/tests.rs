//! Properties that span the weights, the summaries and their variance.

use super::gradient::Gradient;
use super::*;
use crate::likelihood::testing::{assert_derivatives, random_codes, random_column};
use crate::likelihood::{Design, Link};
use crate::neighbours::{Distance, Search, Ties};
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::Sample;
use crate::working::{ChanceModel, Source};

/// Full imputation from known "probabilities" makes any table the class weights.
fn with_weights<T>(
    columns: &[Vec<f64>],
    sample: Sample,
    then: impl FnOnce(&ClassWeights) -> T,
) -> T {
    let classes = vec![0; sample.rows()];
    let disease = Some(Disease::Known(columns.iter().map(Vec::as_slice).collect()));
    let weighting = Weighting {
        sample,
        classes: &classes,
        class_count: columns.len(),
        reference: None,
        estimator: Estimator::Imputation { mix: 0.0 },
        models: Models::Separate { disease, verification: None },
    };
    then(&weighting.class_weights(&sample, &weighting.fit().unwrap()).unwrap())
}

/// About one in six is negative.
fn signed_weights(seed: u64, rows: usize, class_count: usize) -> Vec<Vec<f64>> {
    let column = |k| random_column(10 * seed + k as u64, rows).iter().map(|z| 1.0 + z).collect();
    (0..class_count).map(column).collect()
}

fn tied_marker(seed: u64, rows: usize, values: i32) -> Vec<f64> {
    random_codes(seed, rows, 0..values).into_iter().map(f64::from).collect()
}

fn fast_volume(
    marker: &[f64],
    columns: &[Vec<f64>],
    sample: Sample,
    rule: Rule,
) -> (f64, Vec<f64>) {
    let classes: Vec<usize> = (0..columns.len()).collect();
    let entries = rank(marker).unwrap();
    let term = with_weights(columns, sample, |w| {
        volume::volume(w, Ranking(&entries), &classes, rule, true)
    })
    .unwrap();
    let Gradient::Rows { table, .. } = term.gradient else {
        panic!("a volume has a gradient by row")
    };
    (term.estimate, table)
}

fn volume_over_tuples(marker: &[f64], columns: &[Vec<f64>], rule: Rule) -> f64 {
    let (rows, size) = (marker.len(), columns.len());
    let (mut numerator, mut denominator) = (0.0, 0.0);
    for code in 0..rows.pow(size as u32) {
        let tuple: Vec<usize> = (0..size).map(|k| code / rows.pow(k as u32) % rows).collect();
        if rule == Rule::Exact && (0..size).any(|k| tuple[..k].contains(&tuple[k])) {
            continue;
        }
        let weight: f64 = (0..size).map(|k| columns[k][tuple[k]]).product();
        let (mut score, mut run) = (1.0, 1.0);
        for pair in tuple.windows(2) {
            run = if marker[pair[0]] == marker[pair[1]] { run + 1.0 } else { 1.0 };
            score *= f64::from(marker[pair[0]] <= marker[pair[1]]) / run;
        }
        numerator += score * weight;
        denominator += weight;
    }
    numerator / denominator
}

#[test]
fn the_volume_and_its_gradient_equal_the_sum_over_tuples() {
    for (class_count, rows) in [(2, 25), (3, 14), (4, 8), (5, 7)] {
        for (seed, values, rule) in [
            (1, 3, Rule::Exact),
            (2, 8, Rule::Exact),
            (3, 1000, Rule::Exact),
            (4, 6, Rule::Trapezoid),
        ] {
            let (marker, columns) =
                (tied_marker(seed, rows, values), signed_weights(seed, rows, class_count));
            let (estimate, gradient) = fast_volume(&marker, &columns, Sample::new(rows), rule);
            assert!((estimate - volume_over_tuples(&marker, &columns, rule)).abs() < 1e-12);
            for at in (0..rows * class_count).step_by(if class_count > 3 { 6 } else { 1 }) {
                let nudged = |step: f64| {
                    let mut columns = columns.clone();
                    columns[at % class_count][at / class_count] += step;
                    volume_over_tuples(&marker, &columns, rule)
                };
                assert!((gradient[at] - (nudged(1e-5) - nudged(-1e-5)) / 2e-5).abs() < 1e-8);
            }
        }
    }
}

#[test]
fn counts_equal_expanded_rows_across_segments() {
    for class_count in [2, 3, 8] {
        let (marker, columns) = (tied_marker(1, 40, 25), signed_weights(1, 40, class_count));
        let copies: Vec<usize> =
            random_codes(2, 40, 0..4).iter().map(|&c| [0, 1, 2, 900][c as usize]).collect();
        let counts: Vec<f64> = copies.iter().map(|&copies| copies as f64).collect();
        let origin: Vec<usize> = (0..40).flat_map(|row| vec![row; copies[row]]).collect();
        let expand =
            |column: &Vec<f64>| origin.iter().map(|&row| column[row]).collect::<Vec<f64>>();
        let counted =
            fast_volume(&marker, &columns, Sample::new(40).with_counts(&counts), Rule::Exact);
        let long: Vec<Vec<f64>> = columns.iter().map(expand).collect();
        let expanded = fast_volume(&expand(&marker), &long, Sample::new(origin.len()), Rule::Exact);
        assert!(origin.len() > 4096 && (counted.0 - expanded.0).abs() < 1e-12);
        for (at, slope) in expanded.1.iter().enumerate() {
            assert!(
                (slope - counted.1[origin[at / class_count] * class_count + at % class_count])
                    .abs()
                    < 1e-14
            );
        }
    }
}

#[test]
fn the_cuts_found_are_the_best_of_all() {
    for seed in 0..10 {
        let (values, columns) = (tied_marker(seed, 30, 12), signed_weights(seed, 30, 4));
        let costs = [0.5, 1.5, 1.2, 0.8];
        let index = |cuts: [f64; 3]| {
            let class_of = |row: usize| cuts.iter().filter(|&&cut| values[row] >= cut).count();
            let hits = |k: usize| {
                (0..30).filter(|&row| class_of(row) == k).map(|row| columns[k][row]).sum::<f64>()
            };
            (0..4).map(|k| costs[k] * hits(k) / columns[k].iter().sum::<f64>()).sum::<f64>() - 1.0
        };
        let all =
            (0..13 * 13 * 13).map(|code| [code / 169, code / 13 % 13, code % 13].map(f64::from));
        let best = all
            .filter(|cuts| cuts.windows(2).all(|pair| pair[0] <= pair[1]))
            .map(index)
            .fold(f64::MIN, f64::max);
        let entries = rank(&values).unwrap();
        let summary = Summary::Cutpoints {
            marker: Marker { values: &values, ranking: Ranking(&entries) },
            costs: &costs,
        };
        let found =
            with_weights(&columns, Sample::new(30), |weights| summary.terms(weights, false))
                .unwrap();
        assert!((found[3].estimate - best).abs() < 1e-12);
        assert!((index([0, 1, 2].map(|j| found[j].estimate)) - best).abs() < 1e-12);
    }
}

#[test]
fn negative_weights_are_pooled_with_their_neighbours() {
    let (values, columns) =
        ([1.0, 2.0, 3.0, 4.0], [vec![3.0, -1.0, 1.0, 1.0], vec![-1.0, 1.0, 1.0, 1.0]]);
    let entries = rank(&values).unwrap();
    let marker = Marker { values: &values, ranking: Ranking(&entries) };
    let found =
        with_weights(&columns, Sample::new(4), |weights| Distribution::new(weights, &marker));
    assert_eq!(found.shares(0, false), [0.0, 0.75, 0.5, 0.75, 1.0]);
    assert_eq!(found.shares(0, true), [0.0, 0.625, 0.625, 0.75, 1.0]);
    assert_eq!(found.shares(1, true), [0.0, 0.0, 0.0, 0.5, 1.0]);
    assert_eq!(found.spaced_steps(3), [0, 3, 4]);
}

struct Study {
    marker: Vec<f64>,
    entries: Vec<i32>,
    covariate: Vec<f64>,
    classes: Vec<i32>,
    class_count: usize,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    None,
    Separate(Link),
    Neighbours(bool),
    Joint(Option<&'static [f64]>),
}

impl Study {
    /// An ordinal marker, with verification that depends on it, the covariate and the class.
    fn new(rows: usize, class_count: usize) -> Self {
        let truth = random_codes(1, rows, 1..class_count as i32 + 1);
        let [noise, covariate, draw] = [2, 3, 4].map(|seed| random_column(seed, rows));
        let marker: Vec<f64> =
            (0..rows).map(|i| (f64::from(truth[i]) + noise[i]).round().clamp(0.0, 4.0)).collect();
        let verified = |i: usize| {
            draw[i] < 0.5 * marker[i] + 0.8 * covariate[i] + 0.4 * f64::from(truth[i]) - 1.0
        };
        let classes = (0..rows).map(|i| if verified(i) { truth[i] } else { 0 }).collect();
        let covariate = (0..rows).map(|i| covariate[i] + 0.3 * noise[i]).collect();
        Self { entries: rank(&marker).unwrap(), marker, covariate, classes, class_count }
    }

    fn marker(&self) -> Marker<'_> {
        Marker { values: &self.marker, ranking: Ranking(&self.entries) }
    }

    fn weighting<'a>(
        &'a self,
        sample: Sample<'a>,
        estimator: Estimator,
        kind: Kind,
    ) -> Weighting<'a> {
        let design = || Design::new(vec![&[1.0], &self.marker, &self.covariate], &sample).unwrap();
        let models = match kind {
            Kind::None => Models::Separate { disease: None, verification: None },
            Kind::Separate(link) => Models::Separate {
                disease: Some(Disease::Regression(design(), link)),
                verification: Some(Source::Model(ChanceModel::typed(design(), link)).into()),
            },
            Kind::Neighbours(corrected) => {
                let search = Search {
                    columns: vec![&self.marker],
                    strata: None,
                    distance: Distance::Euclidean,
                    ties: Ties::Share,
                };
                Models::Separate {
                    disease: Some(Disease::Neighbours {
                        search,
                        k: 2,
                        correction: corrected.then(design),
                    }),
                    verification: None,
                }
            }
            Kind::Joint(fixed) => Models::Joint {
                disease: design(),
                verification: design(),
                constant: Design::intercept(),
                fixed,
            },
        };
        Weighting {
            sample,
            classes: &self.classes,
            class_count: self.class_count,
            reference: None,
            estimator,
            models,
        }
    }

    /// Those that are smooth functions of the counts.
    fn summaries(&self) -> Vec<Summary<'_>> {
        let (marker, free) = (self.marker(), self.class_count - 1);
        let mut summaries = vec![
            Summary::Prevalence,
            Summary::Volume { marker, classes: (0..=free).collect(), rule: Rule::Trapezoid },
            Summary::Volume { marker, classes: vec![0, free], rule: Rule::Trapezoid },
            Summary::Fractions { marker, cuts: &[2.0, 3.0][..free] },
            Summary::PartialArea { marker, pair: [0, free], range: [0.07, 0.55] },
        ];
        if free == 1 {
            summaries.push(Summary::Binormal { marker });
            summaries.push(Summary::NetBenefit { marker, cuts: &[2.0], thresholds: &[0.3] });
        }
        summaries
    }

    fn analyse(
        &self,
        sample: Sample,
        estimator: Estimator,
        kind: Kind,
        variance: Option<Variance>,
    ) -> Analysis {
        let weighting = self.weighting(sample, estimator, kind);
        analyse(&weighting, &weighting.fit().unwrap(), &self.summaries(), &[[0, 1]], variance)
            .unwrap()
    }
}

const SPE: Estimator = Estimator::DoublyRobust;
const MSI: Estimator = Estimator::Imputation { mix: 1.0 };

#[test]
fn influence_values_are_derivatives_in_the_counts() {
    let cases = [
        (3, Estimator::Verified, Kind::None),
        (3, Estimator::Imputation { mix: 0.4 }, Kind::Separate(Link::Logit)),
        (3, Estimator::InverseProbability, Kind::Separate(Link::Probit)),
        (3, SPE, Kind::Separate(Link::Logit)),
        (2, MSI, Kind::Separate(Link::Probit)),
        (2, Estimator::InverseProbability, Kind::Joint(Some(&[-1.0]))),
        (2, Estimator::FullImputation, Kind::Joint(Some(&[0.5]))),
        (2, Estimator::Imputation { mix: 0.0 }, Kind::Joint(Some(&[0.5]))),
        (3, SPE, Kind::Joint(Some(&[-1.0, 0.5]))),
        (3, MSI, Kind::Joint(None)),
    ];
    let clusters: Vec<i32> = (0..500).map(|row| 1 + row % 4).collect();
    for (class_count, estimator, kind) in cases {
        let study = Study::new(500, class_count);
        let sample = Sample::new(500).with_clusters(Some(&clusters));
        let found = study
            .analyse(sample, estimator, kind, Some(Variance::Sandwich))
            .spread
            .unwrap()
            .covariance;
        let mut expected = vec![0.0; found.nrows()];
        for cluster in 1..=4 {
            let [up, down] = [1e-4, -1e-4].map(|step| {
                let counts: Vec<f64> =
                    clusters.iter().map(|&c| 1.0 + step * f64::from(c == cluster)).collect();
                let mut estimates =
                    study.analyse(sample.with_counts(&counts), estimator, kind, None).estimates;
                estimates.push(estimates[0] - estimates[1]);
                estimates
            });
            (0..expected.len()).for_each(|j| expected[j] += ((up[j] - down[j]) / 2e-4).powi(2));
        }
        for (j, expected) in expected.iter().enumerate() {
            assert!(
                (found[(j, j)] / expected - 1.0).abs() < 1e-4,
                "{estimator:?} {kind:?}, term {j}"
            );
        }
    }
}

#[test]
fn the_joint_score_and_information_match_numerical_derivatives() {
    for class_count in [2, 3, 4] {
        let study = Study::new(200, class_count);
        let weighting = study.weighting(Sample::new(200), SPE, Kind::Joint(None));
        weighting.working()[0].on(&weighting.sample, |likelihood| {
            assert_derivatives(likelihood, likelihood.predictors.dimension());
        });
    }
}

#[test]
fn a_pilot_on_part_of_the_rows_finds_the_same_maximum() {
    let study = Study::new(45_000, 2);
    let weighting = study.weighting(Sample::new(45_000), MSI, Kind::Joint(None));
    let fitted = weighting.fit().unwrap();
    let maximum = &fitted.models[0].maximum;
    assert!(maximum.evaluation.score.amax() < 1e-6);
    assert!(maximum.evaluation.value > fitted.models[0].ignorable_log_likelihood.unwrap());
    // With this many rows the profile is close to a parabola.
    let lambda = &weighting.coefficients(&fitted).unwrap()[0];
    let [low, high] = lambda_intervals(&weighting, &fitted, 1.0).unwrap()[0];
    assert!(((high - low) / 2.0 / lambda.covariance[(6, 6)].sqrt() - 1.0).abs() < 0.1);
}

#[test]
fn every_kind_of_variance_agrees_on_a_large_sample() {
    let study = Study::new(1500, 2);
    let pairs: Vec<i32> = (0..1500).map(|row| 1 + row / 2).collect();
    let marker = study.marker();
    let summaries = [
        Summary::Volume { marker, classes: vec![0, 1], rule: Rule::Exact },
        Summary::Sensitivities { marker, specificities: &[0.5] },
    ];
    let cases = [
        (MSI, Kind::Separate(Link::Logit), None),
        (MSI, Kind::Neighbours(false), None),
        (MSI, Kind::Neighbours(true), None),
        (MSI, Kind::Joint(Some(&[-1.0])), Some(&pairs[..])),
        (Estimator::Verified, Kind::None, None),
    ];
    for (estimator, kind, clusters) in cases {
        let weighting = study.weighting(Sample::new(1500).with_clusters(clusters), estimator, kind);
        let mut fitted = weighting.fit().unwrap();
        let kept = weighting.coefficients(&fitted).unwrap();
        let kept: Vec<Kept> = kept
            .iter()
            .map(|model| Kept { coefficients: model.estimates.as_slice(), curvature: None })
            .collect();
        let restored = weighting.restore(&kept, fitted.imputation.take(), None).unwrap();
        let draws: Vec<Vec<f64>> = resample(&weighting, &restored, &summaries, 400, 1, true)
            .unwrap()
            .into_iter()
            .flatten()
            .collect();
        for variance in [Variance::Sandwich, Variance::Adjusted] {
            let found = analyse(&weighting, &restored, &summaries, &[], Some(variance)).unwrap();
            for j in 0..2 {
                let spread =
                    draws.iter().map(|draw| (draw[j] - found.estimates[j]).powi(2)).sum::<f64>()
                        / 400.0;
                // Four Monte Carlo errors of a standard deviation from 400 replicates.
                let ratio = (found.spread.as_ref().unwrap().covariance[(j, j)] / spread).sqrt();
                assert!((ratio - 1.0).abs() < 0.14, "{kind:?} {variance:?}, term {j}: {ratio}");
            }
        }
    }
}

#[test]
fn diagnostics_match_a_case_worked_by_hand() {
    let (values, classes, chances) =
        ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0], [1, 0, 2, 1, 3, 3], [0.5, 0.1, 0.25, 1.0, 1.0, 0.5]);
    let weighting = Weighting {
        sample: Sample::new(6),
        classes: &classes,
        class_count: 3,
        reference: None,
        estimator: Estimator::InverseProbability,
        models: Models::Separate {
            disease: None,
            verification: Some(Source::Known(&chances).into()),
        },
    };
    let fitted = weighting.fit().unwrap();
    let found = diagnose(&weighting, &fitted).unwrap();
    assert_eq!((found.totals, found.squares), (vec![3.0, 4.0, 3.0], vec![5.0, 16.0, 5.0]));
    assert_eq!(found.chances[0], 0.1);
    assert_eq!(found.smallest_verified_chances.iter().copied().reduce(f64::min), Some(0.25));
    assert_eq!(
        subject_weights(&weighting, &fitted).unwrap()[..7],
        [2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5]
    );

    let entries = rank(&values).unwrap();
    let marker = Marker { values: &values, ranking: Ranking(&entries) };
    let medians: Vec<f64> = class_positions(&marker, &weighting.sample, &classes, &[2.0, 1.0, 2.0])
        .unwrap()
        .iter()
        .map(|p| p[0])
        .collect();
    assert_eq!(medians, [2.5, 3.0, 5.5]);

    // Class 3 has weight 3 and nobody below the second cut. The one unverified subject lies there, and
    // counts as much as the heaviest verified one, which is 4.
    let summary = [Summary::Fractions { marker, cuts: &[2.5, 4.5] }];
    let side = analyse(&weighting, &fitted, &summary, &[], Some(Variance::Adjusted))
        .unwrap()
        .unseen
        .unwrap()[2];
    assert!(side.empty && (side.effects[0] + 4.0 / 3.0).abs() < 1e-12 && side.effects[1] == 0.0);
    assert!((side.own_effect - 1.0 / 3.0).abs() < 1e-12);

    // 36 over 6 * 5 * 4 * (0.3 * 0.4 * 0.3)
    let weights = weighting.class_weights(&weighting.sample, &fitted).unwrap();
    assert!((published_scale(&weights, weighting.estimator) - 25.0 / 3.0).abs() < 1e-12);
    // With every probability of verification 1, only the binomial variance is left: (2/3) (1/3) / 3.
    let covariance =
        neighbour_covariance(&weights, marker, &[2.5, 4.5], 1, (&[1.0 / 3.0; 18], &[1.0; 6]))
            .unwrap();
    assert!((covariance[(0, 0)] - 2.0 / 27.0).abs() < 1e-12);
}
