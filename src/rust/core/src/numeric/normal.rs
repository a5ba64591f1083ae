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
    lower_quantile(probability, -(-2.0 * probability.ln()).sqrt())
}

/// [`quantile`] up to a half, by Newton's method from `x`.
fn lower_quantile(probability: f64, mut x: f64) -> f64 {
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
        let [near, x, slope] = self.anchor.unwrap_or([f64::INFINITY, 0.0, 1.0]);
        let t = (probability - near) * slope;
        let (third, fourth) = ((1.0 + 2.0 * x * x) / 6.0, x * (7.0 + 6.0 * x * x) / 24.0);
        let series = x + t * (1.0 + t * (x / 2.0 + t * (third + t * fourth)));
        let x = match t.abs() * (1.0 + x.abs()) {
            ..4e-3 => return series,
            ..0.3 if probability > 0.5 => -lower_quantile(1.0 - probability, -series),
            ..0.3 => lower_quantile(probability, series),
            _ => quantile(probability),
        };
        self.anchor = Some([probability, x, 1.0 / density(x)]);
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_in_order_invert_the_cdf() {
        for count in [7, 300, 20_000] {
            let mut quantiles = Quantiles::default();
            for probability in (0..count).map(|j| (f64::from(j) + 0.5) / f64::from(count)) {
                assert!((cdf(quantiles.at(probability)) - probability).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn values_match_r() {
        assert!((quantile(0.975) - 1.959_963_984_540_054).abs() < 1e-13);
        assert!(quantile(0.5).abs() < 1e-13);
        // pnorm(-40, log.p = TRUE)
        assert!((log_cdf_and_slope(-40.0).0 + 804.608_442_013_753_8).abs() < 1e-10);
    }
}
