//! Cause-specific hazards on the scale of log time.
//!
//! With x the log of time, a cause's log cumulative hazard is `predictor + sum_m shape_m I_m(x)`.
//! The slopes `B_m = I_m'` are positive and add to one. With a single shape that is the Weibull
//! model, and with a shape fixed at one the exponential. With more it is a natural cubic spline,
//! which cannot turn downward because each shape is the exponential of a parameter.

use crate::likelihood::Derivatives;
use crate::numeric::lanes::{
    LANES, Lane, ONE, ZERO, add_product, add_scaled, exp, lane, ln, weighted,
};

#[derive(Clone, Debug)]
pub enum Baseline {
    Exponential,
    Weibull,
    /// At least three increasing knots, in log time.
    Spline(Vec<f64>),
}

impl Baseline {
    /// The number of free shapes of one cause. Their predictors follow the cause's own.
    pub fn shapes(&self) -> usize {
        match self {
            Baseline::Exponential => 0,
            Baseline::Weibull => 1,
            Baseline::Spline(knots) => knots.len() - 1,
        }
    }

    pub fn knots(&self) -> &[f64] {
        match self {
            Baseline::Spline(knots) => knots,
            _ => &[],
        }
    }

    /// The same baseline with log time counted from `origin`.
    pub(super) fn shifted(&self, origin: f64) -> Self {
        match self {
            Baseline::Spline(knots) => Baseline::Spline(knots.iter().map(|k| k - origin).collect()),
            other => other.clone(),
        }
    }

    /// The values of a cause's shapes, which are the same in every row.
    pub(super) fn shape_values(&self, linear: &[Lane], cause: usize) -> Vec<f64> {
        let first = cause * (1 + self.shapes()) + 1;
        match self {
            Baseline::Exponential => vec![1.0],
            _ => linear[first..first + self.shapes()].iter().map(|log| log[0].exp()).collect(),
        }
    }

    /// Adds `weight` times the sum of all the causes' cumulative hazards at the log times `x`.
    pub(super) fn add_cumulative(
        &self,
        linear: &[Lane],
        causes: usize,
        x: &Lane,
        weight: &Lane,
        out: &mut Derivatives,
    ) {
        (0..causes).for_each(|cause| self.at(linear, cause, x).add_cumulative(weight, out));
    }

    /// A cause's hazard at the log times `x`.
    pub(super) fn at(&self, linear: &[Lane], cause: usize, x: &Lane) -> Curve {
        // Each basis function is the difference between a ramp and the next one.
        let (mut parts, mut slopes) = (vec![*x], vec![ONE]);
        for (m, knots) in self.knots().windows(3).enumerate() {
            let ramps = x.map(|x| ramp(x, knots[0], knots[1], knots[2]));
            let (area, height) = (ramps.map(|ramp| ramp.0), ramps.map(|ramp| ramp.1));
            add_scaled(&mut parts[m], -1.0, &area);
            slopes[m] = lane(|i| (slopes[m][i] - height[i]).max(0.0));
            parts.push(area);
            slopes.push(height);
        }
        let first = cause * (1 + self.shapes());
        let mut log_cumulative = linear[first];
        for (m, shape) in self.shape_values(linear, cause).into_iter().enumerate() {
            parts[m] = parts[m].map(|part| shape * part);
            slopes[m] = slopes[m].map(|slope| shape * slope);
            add_scaled(&mut log_cumulative, 1.0, &parts[m]);
        }
        parts.truncate(self.shapes());
        Curve { first, log_cumulative, parts, slopes }
    }
}

/// For the triangular density on three knots: the integral of its distribution function, and that function.
fn ramp(x: f64, low: f64, peak: f64, high: f64) -> (f64, f64) {
    if x <= peak {
        let past = (x - low).max(0.0);
        let height = past * past / ((high - low) * (peak - low));
        (height * past / 3.0, height)
    } else {
        let short = (high - x).max(0.0);
        let gap = short * short / ((high - low) * (high - peak));
        (x - (low + peak + high) / 3.0 + gap * short / 3.0, 1.0 - gap)
    }
}

/// One cause's hazard at one time for each row.
pub(super) struct Curve {
    /// The place of the cause's first predictor.
    first: usize,
    pub log_cumulative: Lane,
    /// `shape_m I_m`, for the free shapes.
    parts: Vec<Lane>,
    /// `shape_m B_m`.
    slopes: Vec<Lane>,
}

impl Curve {
    /// Adds `weight` times the log of the hazard per unit of log time.
    pub fn add_log_rate(&self, weight: &Lane, out: &mut Derivatives) {
        let mut slope = ZERO;
        self.slopes.iter().for_each(|part| add_scaled(&mut slope, 1.0, part));
        let spline = self.slopes.len() > 1;
        let mut value = if spline { ln(&slope) } else { [slope[0].ln(); LANES] };
        add_scaled(&mut value, 1.0, &self.log_cumulative);
        add_scaled(&mut out.value, 1.0, &weighted(weight, &value));
        add_scaled(&mut out.first[self.first], 1.0, weight);
        let share = |m: usize| if spline { lane(|i| self.slopes[m][i] / slope[i]) } else { ONE };
        for (m, part) in self.parts.iter().enumerate() {
            let (j, own) = (self.first + 1 + m, share(m));
            let gradient = weighted(weight, &lane(|i| part[i] + own[i]));
            add_scaled(&mut out.first[j], 1.0, &gradient);
            add_scaled(out.second_mut(j, j), 1.0, &gradient);
            let against = weighted(weight, &own.map(|own| -own));
            for l in 0..=m {
                add_product(out.second_mut(j, self.first + 1 + l), &against, &share(l));
            }
        }
    }

    /// Adds `weight` times the cumulative hazard.
    pub fn add_cumulative(&self, weight: &Lane, out: &mut Derivatives) {
        let value = weighted(weight, &exp(&self.log_cumulative));
        add_scaled(&mut out.value, 1.0, &value);
        add_scaled(&mut out.first[self.first], 1.0, &value);
        add_scaled(out.second_mut(self.first, self.first), 1.0, &value);
        for (m, part) in self.parts.iter().enumerate() {
            let (j, gradient) = (self.first + 1 + m, weighted(&value, part));
            add_scaled(&mut out.first[j], 1.0, &gradient);
            add_scaled(out.second_mut(j, self.first), 1.0, &gradient);
            add_scaled(out.second_mut(j, j), 1.0, &gradient);
            for l in 0..=m {
                add_product(out.second_mut(j, self.first + 1 + l), &gradient, &self.parts[l]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spline_with_equal_shapes_is_a_weibull_and_its_slope_is_its_derivative() {
        let spline = Baseline::Spline(vec![-1.0, -0.2, 0.1, 1.5]);
        let x = lane(|i| i as f64 / 32.0 - 2.0);
        let equal = [0.3, 0.5, 0.5, 0.5].map(|value| lane(|_| value));
        let (ours, weibull) = (spline.at(&equal, 0, &x), Baseline::Weibull.at(&equal, 0, &x));
        assert!(
            ours.log_cumulative
                .iter()
                .zip(weibull.log_cumulative)
                .all(|(a, b)| (a - b).abs() < 1e-14)
        );

        let unequal = [0.3, 0.5, -1.0, 1.0].map(|value| lane(|_| value));
        let [below, here, above] =
            [-1e-6, 0.0, 1e-6].map(|h| spline.at(&unequal, 0, &x.map(|x| x + h)));
        for i in 0..x.len() {
            let slope: f64 = here.slopes.iter().map(|slope| slope[i]).sum();
            assert!(
                ((above.log_cumulative[i] - below.log_cumulative[i]) / 2e-6 - slope).abs() < 1e-8
            );
        }
    }
}
