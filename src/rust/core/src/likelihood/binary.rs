//! Logit, probit and linear-probability regression.

use multiversion::multiversion;

use super::{Derivatives, RowModel};
use crate::numeric::lanes::{LANES, Lane, ONE, lane, logistic};
use crate::numeric::normal;
use crate::numeric::sample::Block;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Logit,
    Probit,
    /// Fitted by least squares, and given the least-squares score.
    Identity,
}

impl Link {
    /// The probability at a linear predictor, and its slope there.
    #[inline(always)]
    pub fn probability_and_slope(self, linear: &Lane) -> (Lane, Lane) {
        match self {
            Link::Logit => {
                let found = logistic(linear);
                (found.probability, lane(|i| found.probability[i] * found.complement[i]))
            }
            Link::Probit => (linear.map(normal::cdf), linear.map(normal::density)),
            Link::Identity => (*linear, ONE),
        }
    }
}

/// A model with one predictor for the event `codes[row] >= lowest_event`.
#[derive(Clone, Copy, Debug)]
pub struct Binary<'a> {
    pub link: Link,
    pub codes: &'a [i32],
    pub lowest_event: i32,
}

impl RowModel for Binary<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        let event = block.convert(self.codes, |code| f64::from(code >= self.lowest_event));
        let linear = &linear[0];
        match self.link {
            Link::Logit => logit(&event, linear, out),
            Link::Probit => {
                for i in 0..block.positions.len() {
                    let sign = 2.0 * event[i] - 1.0;
                    let (value, slope) = normal::log_cdf_and_slope(sign * linear[i]);
                    out.value[i] = value;
                    out.first[0][i] = sign * slope;
                    out.second_mut(0, 0)[i] = -slope * (slope + sign * linear[i]);
                }
            }
            Link::Identity => {
                let residual = lane(|i| event[i] - linear[i]);
                out.value = lane(|i| -0.5 * residual[i] * residual[i]);
                out.first[0] = residual;
                *out.second_mut(0, 0) = [-1.0; LANES];
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn logit(event: &Lane, linear: &Lane, out: &mut Derivatives) {
    let found = logistic(linear);
    let (p, q) = (&found.probability, &found.complement);
    out.value = found.log_likelihood(linear, event);
    out.first[0] = lane(|i| if event[i] == 1.0 { q[i] } else { -p[i] });
    *out.second_mut(0, 0) = lane(|i| -p[i] * q[i]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::likelihood::testing::{assert_derivatives, random_codes, random_column};
    use crate::likelihood::{
        Design, Likelihood, Precision, Predictors, Termination, maximise, maximise_concave,
    };
    use crate::numeric::linear::Vector;
    use crate::numeric::sample::Sample;

    #[test]
    fn scores_and_information_match_numerical_derivatives() {
        let (x, codes) = (random_column(1, 300), random_codes(2, 300, 0..2));
        let sample = Sample::new(300);
        let design = Design::new(vec![&[1.0], &x], &sample).unwrap();
        for link in [Link::Logit, Link::Probit, Link::Identity] {
            let model = Binary { link, codes: &codes, lowest_event: 1 };
            let predictors = Predictors::new(vec![&design]);
            assert_derivatives(&Likelihood { model, predictors, sample }, 2);
        }
    }

    #[test]
    fn the_concave_search_ends_where_the_plain_one_does_and_sooner_at_a_boundary() {
        for unverified in [0.0, 1.0, 5e4] {
            let counts = [3e5, 1e5, unverified, 2e5];
            let sample = Sample::new(4).with_counts(&counts);
            let design = Design::new(vec![&[1.0], &[0.0, 0.0, 1.0, 1.0]], &sample).unwrap();
            let model = Binary { link: Link::Logit, codes: &[0, 1, 0, 1], lowest_event: 1 };
            let likelihood =
                Likelihood { model, predictors: Predictors::new(vec![&design]), sample };
            let plain = maximise(&likelihood, Vector::zeros(2)).unwrap();
            for precision in [Precision::Full, Precision::Thrifty] {
                let found = maximise_concave(&likelihood, Vector::zeros(2), precision).unwrap();
                let coefficients = likelihood.predictors.to_natural() * found.parameters;
                assert_eq!(found.termination, plain.termination);
                assert!((coefficients[0] + 3f64.ln()).abs() < 1e-7);
                if unverified == 0.0 {
                    assert!(3 * found.iterations < 2 * plain.iterations);
                } else {
                    assert!((coefficients[1] - (6e5 / unverified).ln()).abs() < 1e-7);
                }
            }
        }
    }

    #[test]
    fn a_two_by_two_table_gives_its_log_odds_ratio_or_a_boundary() {
        let fit = |counts: [f64; 4]| {
            let sample = Sample::new(4).with_counts(&counts);
            let design = Design::new(vec![&[1.0], &[0.0, 0.0, 1.0, 1.0]], &sample).unwrap();
            let model = Binary { link: Link::Logit, codes: &[0, 1, 0, 1], lowest_event: 1 };
            let likelihood =
                Likelihood { model, predictors: Predictors::new(vec![&design]), sample };
            let found = maximise(&likelihood, Vector::zeros(2)).unwrap();
            (likelihood.predictors.to_natural() * found.parameters, found.termination)
        };
        let (coefficients, termination) = fit([30.0, 10.0, 5.0, 20.0]);
        assert!((coefficients[1] - 12f64.ln()).abs() < 1e-12);
        assert_eq!(termination, Termination::Converged);
        for scale in [1.0, 1e5] {
            let (coefficients, termination) = fit([30.0 * scale, 10.0 * scale, 0.0, 20.0]);
            assert!((coefficients[0] + 3f64.ln()).abs() < 1e-9 && coefficients[1] > 14.0);
            assert_eq!(termination, Termination::Boundary);
        }
    }
}
