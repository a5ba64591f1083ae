//! The estimators against the fit to complete data, the bootstrap, and a table worked by hand.

use super::*;
use crate::cox::Times;
use crate::likelihood::testing::random_column;
use crate::likelihood::{Design, Family, Part};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Sample;
use crate::working::{Flexible, Selection, Source};

const ROWS: usize = 1500;

fn column(value: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..ROWS).map(value).collect()
}

fn model<'a>(columns: Vec<&'a [f64]>, codes: &[i32]) -> Flexible<'a> {
    let sample = Sample::new(codes.len());
    let rows = sample.select(|row| codes[row] >= 1);
    Flexible { design: Design::new(columns, &sample.with_subset(&rows)).unwrap(), optional: vec![] }
}

/// A variable with its proxy, validated more often where that is high.
struct Partial {
    truth: Vec<f64>,
    proxy: Vec<f64>,
    /// The proxy stands where the truth is hidden.
    seen: Vec<f64>,
    codes: Vec<i32>,
    strata: Vec<i32>,
}

impl Partial {
    fn new(seed: u64, truth: Vec<f64>, binary: bool) -> Self {
        let [noise, draw] = [seed, seed + 1].map(|seed| random_column(seed, ROWS));
        let proxy = column(|i| match binary {
            true => (truth[i] - f64::from(noise[i] > 1.0)).abs(),
            false => truth[i] + 0.7 * noise[i],
        });
        let strata: Vec<i32> = proxy.iter().map(|&value| 1 + i32::from(value > 0.5)).collect();
        let codes: Vec<i32> =
            (0..ROWS).map(|i| i32::from(draw[i] < f64::from(strata[i]) - 1.7)).collect();
        let seen = column(|i| if codes[i] == 1 { truth[i] } else { proxy[i] });
        Self { truth, proxy, seen, codes, strata }
    }

    fn selection(&self) -> Selection<'_> {
        Source::Strata { codes: &self.strata, count: 2 }.into()
    }

    fn method<'a>(&'a self, place: Place, others: [&'a [f64]; 2]) -> Method<'a> {
        Method::Weighted(Box::new(Weighted {
            selection: self.selection(),
            units: None,
            shares: None,
            strata: Some(Part::Levels { codes: &self.strata, count: 2, penalty: 0.0 }),
            truth: Some(model(vec![&[1.0], &self.proxy, others[0], others[1]], &self.codes)),
            partial: vec![place],
            impute_cohort: false,
        }))
    }

    fn review<'a>(&'a self, age: &'a [f64], other: &'a Self) -> Review<'a> {
        let truth = model(vec![&[1.0], &self.proxy, &other.proxy, age], &self.codes);
        Review { values: &self.seen, codes: &self.codes, selection: self.selection(), truth }
    }
}

struct Cohort {
    one: Vec<f64>,
    age: Vec<f64>,
    smoker: Partial,
    dose: Partial,
    ill: Partial,
    exit: Vec<f64>,
    events: Vec<i32>,
}

impl Cohort {
    fn new() -> Self {
        let [age, a, b, c, d] = [1, 2, 3, 4, 5].map(|seed| random_column(seed, ROWS));
        let smoker = Partial::new(10, column(|i| f64::from(a[i] + 0.3 * age[i] > 0.3)), true);
        let risk = column(|i| 0.5 * smoker.truth[i] + 0.3 * age[i]);
        let ill = Partial::new(20, column(|i| f64::from(risk[i] + b[i] > 0.6)), true);
        let dose = Partial::new(30, column(|i| risk[i] + c[i]), false);
        let events = ill.truth.iter().map(|&ill| ill as i32).collect();
        let exit = column(|i| (d[i] - risk[i]).exp());
        Self { one: vec![1.0; ROWS], age, smoker, dose, ill, exit, events }
    }

    fn data<'a>(&'a self, kind: Kind<'a>, exposure: &'a [f64], outcome: &'a [f64]) -> Data<'a> {
        Data { kind, columns: vec![&self.one, exposure, &self.age], outcome, offset: None }
    }
}

fn fit(study: &Study, sample: &Sample) -> (Vector, Matrix) {
    let found = study.estimate(sample, true).unwrap();
    let covariance = study.covariance(sample, &found.values, &found.influence.unwrap(), 30);
    (found.values, covariance.unwrap())
}

/// Each tolerance is four standard errors: of the estimate, and of a standard deviation from 200 replicates.
fn assert_corrects(label: &str, study: &Study, complete: Data) {
    let sample = Sample::new(ROWS);
    let target =
        fit(&Study::new(complete, &[1; ROWS], Method::Plain, &sample, &[]).unwrap(), &sample);
    let (found, covariance) = fit(study, &sample);
    let draws = study.bootstrap(&sample, 200, 1).unwrap();
    for j in 0..target.0.len() {
        let error = covariance[(j, j)].sqrt();
        assert!((found[j] - target.0[j]).abs() < 4.0 * error, "{label}, term {j}");
        let spread = draws.iter().map(|draw| (draw[j] - found[j]).powi(2)).sum::<f64>();
        let ratio = error / (spread / draws.len() as f64).sqrt();
        assert!((ratio - 1.0).abs() < 0.2, "{label}, term {j}: {ratio}");
    }
}

#[test]
fn a_partly_known_variable_gives_the_complete_fit_and_the_bootstraps_error() {
    let (own, sample) = (Cohort::new(), Sample::new(ROWS));
    let times = Times { exit: &own.exit, entry: None, strata: None, events: &own.events };
    let (linear, logistic) = (Kind::Glm(Family::Gaussian), Kind::Glm(Family::Binomial));
    let cases = [
        (logistic, &own.smoker, &own.ill, Place::Outcome),
        (linear, &own.smoker, &own.dose, Place::Outcome),
        (logistic, &own.smoker, &own.ill, Place::Column(1)),
        (logistic, &own.dose, &own.ill, Place::Column(1)),
        (linear, &own.smoker, &own.dose, Place::Column(1)),
        (Kind::Cox(times), &own.smoker, &own.ill, Place::Column(1)),
    ];
    for (case, (kind, exposure, outcome, place)) in cases.into_iter().enumerate() {
        let (data, partial, other) = match place {
            Place::Outcome => (own.data(kind, &exposure.truth, &outcome.seen), outcome, exposure),
            _ => (own.data(kind, &exposure.seen, &outcome.truth), exposure, outcome),
        };
        let method = partial.method(place, [&own.age, &other.truth]);
        let at: &[(usize, f64)] = if matches!(kind, Kind::Cox(_)) { &[(0, 1.0)] } else { &[] };
        let study = Study::new(data, &partial.codes, method, &sample, at).unwrap();
        let complete = own.data(kind, &exposure.truth, &outcome.truth);
        assert_corrects(&format!("case {case}"), &study, complete);
    }
}

#[test]
fn so_do_two_separate_reviews() {
    let (own, none, kind) = (Cohort::new(), vec![0.0; ROWS], Kind::Glm(Family::Binomial));
    let (smoker, ill) = (&own.smoker, &own.ill);
    let both: Vec<i32> = smoker.codes.iter().zip(&ill.codes).map(|(a, b)| a * b).collect();
    let cells: Vec<i32> = (0..ROWS).map(|i| 2 * smoker.strata[i] + ill.strata[i] - 2).collect();
    let method = Method::Separate(Box::new(Separate {
        reviews: [smoker.review(&own.age, ill), ill.review(&own.age, smoker)],
        both: Some((Source::Strata { codes: &cells, count: 4 }.into(), &both)),
        columns: [&none, &own.one].map(|exposure| vec![&own.one[..], &exposure[..], &own.age[..]]),
    }));
    let data = own.data(kind, &smoker.seen, &ill.seen);
    let study = Study::new(data, &smoker.codes, method, &Sample::new(ROWS), &[]).unwrap();
    assert_corrects("separate", &study, own.data(kind, &smoker.truth, &ill.truth));
}

#[test]
fn a_mean_and_its_jackknife_over_few_clusters_match_the_hand() {
    let (outcome, clusters) = ([1.0, 3.0, 2.0, 6.0, 7.0, 11.0], [1, 1, 2, 2, 3, 3]);
    let data = Data {
        kind: Kind::Glm(Family::Gaussian),
        columns: vec![&[1.0; 6]],
        outcome: &outcome,
        offset: None,
    };
    let sample = Sample::new(6).with_clusters(Some(&clusters));
    let method = Method::Weighted(Box::new(Weighted {
        selection: Source::Known(&[0.5; 6]).into(),
        units: None,
        shares: None,
        strata: None,
        truth: None,
        partial: Vec::new(),
        impute_cohort: false,
    }));
    let (mean, variance) =
        fit(&Study::new(data.clone(), &[1; 6], method, &sample, &[]).unwrap(), &sample);
    // Without each cluster the mean is 6.5, 5.5 and 3.
    assert!((mean[0] - 5.0).abs() < 1e-8 && (variance[0] - 6.5 * 4.0 / 9.0).abs() < 1e-7);
    let (sample, plain) =
        (Sample::new(6), Study::new(data, &[1; 6], Method::Plain, &sample, &[]).unwrap());
    let variance = plain.model_covariance(&sample, &plain.estimate(&sample, false).unwrap());
    assert!((variance[0] - 70.0 / 5.0 / 6.0).abs() < 1e-7);
}
