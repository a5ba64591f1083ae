use super::*;
use crate::cox::{Baseline, Cox, RiskSets, Times};
use crate::likelihood::{Design, Family, maximise};
use crate::numeric::linear::Vector;

fn effect<'a>(columns: Vec<&'a [f64]>, times: &'a [f64]) -> Effect<'a> {
    let scenarios = vec![Scenario { columns, offset: None, strata: None }];
    Effect { scenarios, times, counted: None }
}

#[test]
fn a_linear_model_s_average_is_its_value_at_the_means() {
    let cohort = Cohort::everyone(Sample::new(2).with_counts(&[3.0, 1.0]));
    let effect = effect(vec![&[1.0], &[0.0, 4.0]], &[]);
    let (found, slopes) = means(&effect, &cohort, Family::Gaussian, &[1.0, 2.0]).unwrap();
    assert_eq!(found.values, [3.0]);
    assert_eq!(found.deviations, [[-0.5, 1.5]]);
    assert_eq!(slopes.as_slice(), [1.0, 1.0]);
}

#[test]
fn without_covariates_the_curve_is_nelson_and_aalen_s() {
    let sample = Sample::new(3);
    let times = Times { exit: &[1.0, 2.0, 3.0], entry: None, strata: None, events: &[1, 1, 0] };
    let sets = &RiskSets::new(times, &sample).unwrap();
    let design = &Design::new(vec![&[1.0]], &sample).unwrap();
    let cox = Cox { sets, design, offset: None, sample, risk_weights: None, event_weights: None };
    let maximum = &maximise(&cox, Vector::zeros(0)).unwrap();
    let baseline = &Baseline::new(cox, &maximum.parameters).unwrap();
    let (effect, models) = (effect(vec![&[1.0]], &[2.5]), [CauseModel { cox, baseline, maximum }]);
    let found = curves(&effect, &Cohort::everyone(sample), &models).unwrap().0.values;
    let (first, second) = ((-1.0f64 / 3.0).exp(), (-5.0f64 / 6.0).exp());
    assert!((found[0] - (1.0 - second)).abs() < 1e-14);
    assert!((found[1] - (1.0 - first + 2.0 * (first - second))).abs() < 1e-14);
}
