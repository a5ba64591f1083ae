//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use multiversion::multiversion;

use super::lanes::LANES;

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

/// The coefficients of three ratios of polynomials, highest power first: for the centre, the tails, and the far
/// tails. Wichura (1988), Algorithm AS 241.
#[rustfmt::skip]
const RATIOS: [[[f64; 8]; 2]; 3] = [
    [
        [2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987, 13731.69376550946,
         1971.5909503065514, 133.14166789178438, 3.3871328727963665],
        [5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597, 5394.196021424751,
         687.1870074920579, 42.31333070160091, 1.0],
    ],
    [
        [7.745450142783414e-4, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
         3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835],
        [1.0507500716444169e-9, 5.475938084995345e-4, 0.015198666563616457, 0.14810397642748008,
         0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0],
    ],
    [
        [2.0103343992922881e-7, 2.7115555687434876e-5, 0.0012426609473880784, 0.026532189526576124,
         0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103],
        [2.0442631033899397e-15, 1.421511758316446e-7, 1.8463183175100548e-5, 7.868691311456133e-4,
         0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0],
    ],
];

#[inline(always)]
fn ratio(part: usize, x: f64) -> f64 {
    let polynomial = |side: usize| RATIOS[part][side].iter().fold(0.0, |sum, term| sum * x + term);
    polynomial(0) / polynomial(1)
}

/// How far from a half the centre's ratio holds.
const CENTRE: f64 = 0.425;

#[inline(always)]
fn central_quantile(centred: f64) -> f64 {
    centred * ratio(0, 0.180625 - centred * centred)
}

/// The inverse of [`cdf`] on (0, 1).
#[inline]
pub fn quantile(probability: f64) -> f64 {
    let centred = probability - 0.5;
    if centred.abs() <= CENTRE {
        return central_quantile(centred);
    }
    let root = (-probability.min(1.0 - probability).ln()).sqrt();
    (if root <= 5.0 { ratio(1, root - 1.6) } else { ratio(2, root - 5.0) }).copysign(centred)
}

/// The [`quantile`] of many: the centre's a vector at a time, and then the tails'.
#[multiversion(targets("x86_64+avx2"))]
pub fn set_quantiles(out: &mut [f64], probabilities: &[f64]) {
    for (out, own) in out.chunks_mut(LANES).zip(probabilities.chunks(LANES)) {
        let (mut tails, mut count) = ([0; LANES], 0);
        for (out, probability) in out.iter_mut().zip(own) {
            *out = central_quantile(probability - 0.5);
        }
        for (i, probability) in own.iter().enumerate() {
            tails[count] = i;
            count += usize::from((probability - 0.5).abs() > CENTRE);
        }
        tails[..count].iter().for_each(|&i| out[i] = quantile(own[i]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_invert_the_cdf() {
        let even = (0..20_000).map(|j| (f64::from(j) + 0.5) / 20_000.0);
        for probability in even.chain((5..100).map(|power| 0.1f64.powi(power))) {
            assert!((cdf(quantile(probability)) / probability - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn many_quantiles_invert_the_cdf_too() {
        let shares: Vec<f64> =
            (0..1001).map(|j| (f64::from(j * 37 % 1001) + 0.5) / 1001.0).collect();
        let mut found = vec![0.0; shares.len()];
        set_quantiles(&mut found, &shares);
        assert!(found.iter().zip(shares).all(|(&x, share)| (cdf(x) / share - 1.0).abs() < 1e-12));
    }

    #[test]
    fn values_match_r() {
        assert!((quantile(0.975) - 1.959_963_984_540_054).abs() < 1e-13);
        assert!(quantile(0.5).abs() < 1e-13);
        // pnorm(-40, log.p = TRUE)
        assert!((log_cdf_and_slope(-40.0).0 + 804.608_442_013_753_8).abs() < 1e-10);
    }
}
