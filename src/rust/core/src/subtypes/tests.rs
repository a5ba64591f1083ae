use super::cases::Subjects;
use super::conditional::Conditional;
use super::layout::Layout;
use super::likelihood::FullLikelihood;
use super::missingness::Missingness;
use super::*;
use crate::likelihood::Termination;
use crate::likelihood::testing::{assert_derivatives, random_codes, random_column};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Sample;

const ROWS: usize = 700;

/// Two binary traits in every pattern, and a richer second stage for the later covariate.
struct Study {
    x: Vec<f64>,
    z: Vec<f64>,
    groups: Vec<i32>,
    counts: Vec<f64>,
}

impl Study {
    fn new() -> Self {
        Self {
            x: random_column(1, ROWS).iter().map(|x| x + 2.0).collect(),
            z: random_column(2, ROWS),
            groups: random_codes(3, ROWS, -9..10).into_iter().map(|g| g.max(0)).collect(),
            counts: random_codes(4, ROWS, 0..3).into_iter().map(f64::from).collect(),
        }
    }

    fn sample(&self) -> Sample<'_> {
        Sample::new(ROWS).with_counts(&self.counts)
    }

    fn parts(&self) -> (Layout<'_>, Subjects<'_>) {
        let model = Model {
            columns: vec![&[1.0], &self.x, &self.z],
            contrasts: Matrix::from_fn(4, 4, |y, c| f64::from(y & c == c)),
            coefficients: vec![(0, 0), (0, 1), (0, 2), (1, 0), (2, 0), (2, 1), (2, 2), (2, 3)],
        };
        let observed = &[1, 1, 2, 1, 1, 2, 2, 2, 0, 1, 0, 2, 1, 0, 2, 0, 0, 0];
        let traits = Traits { levels: &[2, 2], observed, groups: &self.groups };
        (Layout::new(model, &self.sample()).unwrap(), Subjects::new(traits, self.sample()))
    }
}

#[test]
fn a_case_may_have_any_level_of_a_missing_trait() {
    let traits = Traits { levels: &[2, 3], observed: &[2, 3, 0, 2, 1, 0], groups: &[1, 2, 3] };
    let members = Subjects::new(traits, Sample::new(3)).members;
    assert_eq!(members, [vec![5], vec![2, 3], vec![0, 2, 4]]);
}

#[test]
fn the_likelihood_s_derivatives_match_numerical_ones() {
    let study = Study::new();
    let (layout, subjects) = study.parts();
    assert_derivatives(&FullLikelihood::new(&layout, &subjects), 8);
}

#[test]
fn the_jacobian_matches_numerical_derivatives_and_is_not_symmetric() {
    let study = Study::new();
    let (layout, subjects) = study.parts();
    for columns in [vec![], vec![&[1.0][..], &study.x]] {
        let missingness = Missingness::fit(columns, &subjects).unwrap();
        let equations =
            Conditional { layout: &layout, subjects: &subjects, missingness: &missingness };
        // The common intercept's equation is linearised at its root, so go there first.
        let mut point = Vector::from_vec(random_column(5, 8)) * 0.4;
        let state = equations.evaluate(&point).unwrap();
        point[0] += state.equations[0] / state.jacobian[(0, 0)];
        let exact = equations.evaluate(&point).unwrap().jacobian;
        for j in 0..8 {
            let at = |step: f64| {
                let mut moved = point.clone();
                moved[j] += step;
                equations.evaluate(&moved).unwrap().equations
            };
            let numerical = (at(-1e-5) - at(1e-5)) / 2e-5;
            assert!((numerical - exact.column(j)).amax() < 1e-7 * exact.amax(), "column {j}");
        }
        assert!((exact.transpose() - &exact).amax() > 1e-3 * exact.amax());
    }
}

#[test]
fn a_table_of_counts_gives_each_subtype_s_log_odds_ratio() {
    let counts = [900.0, 300.0, 40.0, 30.0, 20.0, 35.0].map(|count| count * 1e6);
    let methods = [Method::Likelihood, Method::Conditional { missingness: vec![&[1.0]] }];
    for method in methods {
        let model = Model {
            columns: vec![&[1.0], &[0.0, 1.0, 0.0, 1.0, 0.0, 1.0]],
            contrasts: Matrix::from_row_slice(2, 2, &[1.0, 0.0, 1.0, 1.0]),
            coefficients: vec![(0, 0), (0, 1), (1, 0), (1, 1)],
        };
        let traits = Traits { levels: &[2], observed: &[1, 2], groups: &[0, 0, 1, 1, 2, 2] };
        let found =
            fit(model, None, traits, method, Sample::new(6).with_counts(&counts), false).unwrap();
        assert_eq!(found.maximum.termination, Termination::Converged);
        let estimates = &found.to_natural * &found.maximum.parameters;
        assert!((estimates[2] - 2.25f64.ln()).abs() < 1e-8);
        assert!((estimates[3] - (7.0f64 / 3.0).ln()).abs() < 1e-8);
        let covariance = &found.to_natural * found.covariance * found.to_natural.transpose();
        let woolf: f64 = counts[..4].iter().map(|count| 1.0 / count).sum();
        assert!((covariance[(2, 2)] / woolf - 1.0).abs() < 1e-7);
    }
}
