//! A small seeded study with three causes, for the tests of this topic.

use super::{
    Baseline, Choices, Classification, FollowUp, Hazards, PredictiveValues, Search, Validation,
};
use crate::likelihood::testing::{random_codes, random_column};
use crate::numeric::linear::Vector;
use crate::numeric::sample::Sample;

pub const ROWS: usize = 400;

#[derive(Clone)]
pub struct Study {
    pub counts: Vec<f64>,
    pub x: Vec<f64>,
    pub entry: Vec<f64>,
    pub exit: Vec<f64>,
    pub recorded: Vec<i32>,
    pub truth: Vec<i32>,
}

impl Study {
    /// Cause 1 may be recorded as any, cause 2 as 2 or 3, and cause 3 only as itself. With
    /// `missed`, some events are recorded as censored.
    pub fn new(missed: bool) -> Self {
        let (causes, slips) = (random_codes(1, ROWS, 0..4), random_codes(2, ROWS, 0..8));
        let record = |(&cause, &slip): (&i32, &i32)| match (cause, slip) {
            (1, 0) => 2,
            (1, 1) | (2, 0 | 1) => 3,
            (_, 2) if missed => 0,
            _ => cause,
        };
        let known = random_codes(3, ROWS, 0..2);
        // Rounded, so that there are ties.
        let exit: Vec<f64> =
            random_column(4, ROWS).iter().map(|z| (20.0 * z.exp()).ceil() / 20.0).collect();
        Self {
            counts: random_codes(5, ROWS, 1..4).into_iter().map(f64::from).collect(),
            x: random_column(6, ROWS),
            entry: exit
                .iter()
                .zip(random_codes(7, ROWS, 0..3))
                .map(|(t, k)| t * f64::from(k) / 4.0)
                .collect(),
            exit,
            recorded: causes.iter().zip(&slips).map(record).collect(),
            truth: causes
                .iter()
                .zip(known)
                .map(|(&c, known)| if known == 1 { c } else { -1 })
                .collect(),
        }
    }

    pub fn sample(&self) -> Sample<'_> {
        Sample::new(ROWS).with_counts(&self.counts)
    }

    pub fn columns(&self) -> Vec<&[f64]> {
        vec![&[1.0], &self.x]
    }

    pub fn validation(&self) -> Validation<'_> {
        Validation { sample: self.sample(), recorded: &self.recorded, truth: &self.truth }
    }

    pub fn follow_up(&self, late: bool) -> FollowUp<'_> {
        let entry = late.then_some(&self.entry[..]);
        FollowUp {
            sample: self.sample(),
            entry,
            exit: &self.exit,
            recorded: &self.recorded,
            causes: 3,
        }
    }

    pub fn hazards(&self, baseline: Baseline, late: bool) -> Hazards<'_> {
        Hazards {
            follow_up: self.follow_up(late),
            baseline,
            columns: self.columns(),
            intercept: true,
            shape_columns: vec![&[1.0]],
            search: Search::Fresh,
        }
    }

    pub fn classification(&self) -> Classification<'_> {
        let choices = Choices::new(vec![vec![2, 3, 1], vec![3, 2], vec![3]]);
        Classification { study: self.validation(), choices, columns: self.columns() }
    }

    pub fn predictive(&self) -> PredictiveValues<'_> {
        let choices = Choices::new(vec![vec![1], vec![1, 2], vec![1, 2, 3]]);
        PredictiveValues::fit(self.validation(), choices, &self.columns()).unwrap()
    }

    /// The derivative of `estimate` in a row's count, which is one subject's influence.
    pub fn influence(&self, row: usize, estimate: impl Fn(&Study) -> Vector) -> Vector {
        let [below, above] = [-1e-3, 1e-3].map(|step| {
            let mut changed = self.clone();
            changed.counts[row] += step;
            estimate(&changed)
        });
        (above - below) / 2e-3
    }
}

pub fn baselines() -> [Baseline; 3] {
    [Baseline::Exponential, Baseline::Weibull, Baseline::Spline(vec![-1.5, 0.0, 1.5])]
}
