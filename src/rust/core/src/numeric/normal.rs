//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

pub fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

pub fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// The log of [`cdf`] and its slope, both accurate in the far lower tail.
pub fn log_cdf_and_slope(x: f64) -> (f64, f64) {
    if x > -30.0 {
        let probability = cdf(x);
        return (probability.ln(), density(x) / probability);
    }
    // Laplace's continued fraction for density / cdf.
    let slope = (1..=12).rev().fold(-x, |tail, level| -x + f64::from(level) / tail);
    (-0.5 * (x * x + TAU.ln()) - slope.ln(), slope)
}

/// The inverse of [`cdf`] on (0, 1).
pub fn quantile(probability: f64) -> f64 {
    if probability > 0.5 {
        return -quantile(1.0 - probability);
    }
    // The log of the cdf is concave, so Newton's method rises to the root from the left.
    let mut x = -(-2.0 * probability.ln()).sqrt();
    for _ in 0..8 {
        let (value, slope) = log_cdf_and_slope(x);
        let step = (value - probability.ln()) / slope;
        x -= step;
        if step.abs() < 1e-9 {
            break;
        }
    }
    x
}

/// [`quantile`] for many probabilities in order, each by Taylor's series about a recent one.
#[derive(Default)]
pub struct Quantiles {
    /// A probability, its quantile, and the quantile's slope there.
    anchor: Option<[f64; 3]>,
}

impl Quantiles {
    #[inline(always)]
    pub fn at(&mut self, probability: f64) -> f64 {
        if let Some([near, x, slope]) = self.anchor {
            let t = (probability - near) * slope;
            if t.abs() * (1.0 + x.abs()) < 4e-3 {
                let (third, fourth) = ((1.0 + 2.0 * x * x) / 6.0, x * (7.0 + 6.0 * x * x) / 24.0);
                return x + t * (1.0 + t * (x / 2.0 + t * (third + t * fourth)));
            }
        }
        let x = quantile(probability);
        self.anchor = Some([probability, x, 1.0 / density(x)]);
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_match_r() {
        assert!((quantile(0.975) - 1.959_963_984_540_054).abs() < 1e-13);
        assert!(quantile(0.5).abs() < 1e-13);
        // pnorm(-40, log.p = TRUE)
        assert!((log_cdf_and_slope(-40.0).0 + 804.608_442_013_753_8).abs() < 1e-10);
    }
}
