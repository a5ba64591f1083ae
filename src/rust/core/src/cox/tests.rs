//! The figures are survival's: `coxph()`, its score residuals, and `survfit()`.

use super::*;
use crate::likelihood::testing::assert_derivatives;
use crate::likelihood::{Design, Objective, maximise};
use crate::numeric::lanes::ZERO;
use crate::numeric::linear::Vector;
use crate::numeric::sample::Sample;

const X: [f64; 12] = [1.0, 0.0, 2.0, 1.0, 3.0, 0.0, 1.0, 2.0, 0.0, 1.0, 1.0, 3.0];
const Z: [f64; 12] = [0.5, -1.0, 0.0, 2.0, 1.0, 0.3, -0.4, 1.5, 0.2, -0.7, 0.0, 1.0];
const OFFSET: [f64; 12] = [0.0, 0.1, 0.2, 0.0, -0.3, 0.0, 0.4, 0.0, 0.2, -0.1, 0.0, 0.0];
const WEIGHTS: [f64; 12] = [1.0, 2.0, 0.5, 3.0, 1.0, 1.5, 2.0, 1.0, 2.5, 1.0, 1.0, 2.0];
const SIGNED: [f64; 12] = [0.4, -0.6, 9.0, 3.5, 1.0, 0.2, 9.0, -0.3, 2.0, 0.7, 9.0, 9.0];
const TIMES: Times = Times {
    exit: &[2.0, 2.0, 2.0, 3.0, 5.0, 5.0, 6.0, 4.0, 4.0, 7.0, 1.0, 7.0],
    entry: Some(&[0.0, 0.0, 1.0, 0.0, 2.0, 0.0, 0.0, 1.0, 0.0, 3.0, 0.0, 0.0]),
    strata: Some(&[1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2]),
    events: &[1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 0, 0],
};

fn with_model(times: Times, then: impl FnOnce(Cox)) {
    let sample = Sample::new(12);
    let sets = &RiskSets::new(times, &sample).unwrap();
    let design = &Design::new(vec![&[1.0], &X, &Z], &sample).unwrap();
    then(Cox { sets, design, offset: None, sample, risk_weights: None, event_weights: None })
}

fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-7, "{found} is not {expected}");
}

#[test]
fn weights_ties_strata_entry_and_an_offset_match_coxph() {
    with_model(TIMES, |cox| {
        let cox = Cox { offset: Some(&OFFSET), risk_weights: Some(&WEIGHTS), ..cox };
        let (fit, natural) = (maximise(&cox, Vector::zeros(2)).unwrap(), cox.to_natural());
        assert_near((&natural * &fit.parameters)[0], -0.754147965710);
        assert_near(fit.evaluation.value, -21.8754961192);
        assert_near((&natural * &fit.curvature.inverse * natural.transpose())[1], -0.0627032354324);
        let (block, mut rows) = (cox.sample.blocks(0..12).next().unwrap(), cox.rows());
        let (mut event, mut risk) = ([ZERO; 2], [ZERO; 2]);
        cox.load(&block, fit.parameters.as_slice(), &mut rows);
        Baseline::new(cox, &fit.parameters)
            .unwrap()
            .residuals(&block, &rows, &mut event, &mut risk);
        let expected =
            [(0, 0.2633695834), (2, -0.1292735923), (4, 2.0815130426), (9, -0.6836233565)];
        for (i, expected) in expected {
            assert_near((event[0][i] + risk[0][i]) / natural[0], expected);
        }
    });
}

#[test]
fn an_exit_at_zero_counts_and_the_hazard_matches_survfit() {
    let exit = [0.0, 0.0, 0.0, 1.0, 3.0, 3.0, 4.0, 2.0, 2.0, 5.0, 0.0, 5.0];
    with_model(Times { exit: &exit, entry: None, strata: None, ..TIMES }, |cox| {
        let fit = maximise(&cox, Vector::zeros(2)).unwrap();
        assert_near((cox.to_natural() * &fit.parameters)[1], 0.809441470222);
        assert_near(cox.centre()[0], 1.25);
        let baseline = Baseline::new(cox, &fit.parameters).unwrap();
        for (time, hazard, error) in
            [(0.0, 0.127139813, 0.099613895), (4.5, 1.032799086, 0.482888871)]
        {
            let slot = cox.sets.slot_at(0, time);
            let slopes = Vector::from_column_slice(baseline.hazard_slopes(slot));
            let spread = slopes.dot(&(&fit.curvature.inverse * &slopes));
            assert_near(baseline.hazard(slot), hazard);
            assert_near((baseline.hazard_variance(slot) + spread).sqrt(), error);
        }
    });
}

#[test]
fn signed_event_weights_have_exact_derivatives() {
    with_model(TIMES, |cox| {
        let cox = Cox { risk_weights: Some(&WEIGHTS), event_weights: Some(&SIGNED), ..cox };
        assert_derivatives(&cox, 2);
    });
}

#[test]
fn residuals_and_hazard_parts_are_the_slopes_in_a_row_s_weights() {
    let exit = [2.0, 2.5, 2.0, 3.0, 5.0, 5.5, 6.0, 4.0, 4.5, 7.0, 1.0, 7.0];
    with_model(Times { exit: &exit, ..TIMES }, |cox| {
        let (at, slot) = (Vector::from_vec(vec![0.3, -0.5]), cox.sets.slot_at(0, 5.2));
        let both = |weights: [[f64; 12]; 2]| {
            let cox =
                Cox { event_weights: Some(&weights[0]), risk_weights: Some(&weights[1]), ..cox };
            [cox.evaluate(&at).unwrap().score[1], Baseline::new(cox, &at).unwrap().hazard(slot)]
        };
        let cox = Cox { risk_weights: Some(&WEIGHTS), event_weights: Some(&SIGNED), ..cox };
        let (block, mut rows) = (cox.sample.blocks(0..12).next().unwrap(), cox.rows());
        let (mut event, mut risk, baseline) =
            ([ZERO; 2], [ZERO; 2], Baseline::new(cox, &at).unwrap());
        cox.load(&block, at.as_slice(), &mut rows);
        baseline.residuals(&block, &rows, &mut event, &mut risk);
        for i in 0..7 {
            let parts = baseline.hazard_parts(&block, &rows, i, slot);
            for (kind, exact) in
                [[event[1][i], parts.event], [risk[1][i], parts.risk]].iter().enumerate()
            {
                let [above, below] = [1e-5, -1e-5].map(|step| {
                    let mut weights = [SIGNED, WEIGHTS];
                    weights[kind][i] += step;
                    both(weights)
                });
                (0..2).for_each(|j| assert_near((above[j] - below[j]) / 2e-5, exact[j]));
            }
        }
    });
}

#[test]
fn counts_equal_replication() {
    let copies: Vec<u32> = (0..12).flat_map(|row| vec![row; row as usize % 3]).collect();
    let counts: Vec<f64> = (0..12).map(|row| f64::from(row % 3)).collect();
    with_model(TIMES, |cox| {
        let at = Vector::from_vec(vec![0.3, -0.5]);
        let [counted, copied] = [cox.sample.with_counts(&counts), cox.sample.with_subset(&copies)]
            .map(|sample| Cox { sample, ..cox }.evaluate(&at).unwrap());
        assert_near(counted.value, copied.value);
        assert!((counted.information - copied.information).amax() < 1e-10);
    });
}

#[test]
fn a_group_whose_events_weigh_less_than_nothing_has_no_maximum() {
    let (sample, exit) = (Sample::new(5), &[1.0, 2.0, 3.0, 4.0, 5.0]);
    let times = Times { exit, entry: None, strata: None, events: &[1, 1, 1, 1, 0] };
    let sets = &RiskSets::new(times, &sample).unwrap();
    let design = &Design::new(vec![&[1.0], &[1.0, 0.0, 0.0, 1.0, 1.0]], &sample).unwrap();
    let event_weights = Some(&[-0.2, 1.0, 1.0, 0.5, 0.0][..]);
    let cox = Cox { sets, design, offset: None, sample, risk_weights: None, event_weights };
    assert!(!maximise(&cox, Vector::zeros(1)).unwrap().termination.reached_maximum());
}
