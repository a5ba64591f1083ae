//! Arithmetic on a block of rows at a time, written so that the compiler vectorises it.
//!
//! Kernels are compiled for AVX2 and for the baseline, and chosen at run time. The busiest fuse their
//! multiplications and additions where the processor can, so two machines may differ in the last place.

use multiversion::multiversion;

/// `a * b + c` inside a kernel. Where it is not one instruction, `mul_add` is a slow call.
macro_rules! fused {
    ($a:expr, $b:expr, $c:expr) => {
        multiply_add(multiversion::target::target_cfg_f!(target_feature = "fma"), $a, $b, $c)
    };
}

#[inline(always)]
fn multiply_add(fuse: bool, a: f64, b: f64, c: f64) -> f64 {
    if fuse { a.mul_add(b, c) } else { a * b + c }
}

/// Rows in a block.
pub const LANES: usize = 128;

/// One value for each row of a block.
pub type Lane = [f64; LANES];

pub const ZERO: Lane = [0.0; LANES];
pub const ONE: Lane = [1.0; LANES];

/// The lane whose `i`th value is `value(i)`.
#[inline(always)]
pub fn lane(value: impl Fn(usize) -> f64) -> Lane {
    let mut out = ZERO;
    for i in 0..LANES {
        out[i] = value(i);
    }
    out
}

#[multiversion(targets("x86_64+avx2"))]
pub fn dot(a: &Lane, b: &Lane) -> f64 {
    sum_of(|i| a[i] * b[i])
}

/// The sum of a block's terms, for use inside a kernel.
#[inline(always)]
fn sum_of(term: impl Fn(usize) -> f64) -> f64 {
    // Sixteen running sums hide the latency of addition.
    let mut sums = [0.0; 16];
    for start in (0..LANES).step_by(16) {
        for i in 0..16 {
            sums[i] += term(start + i);
        }
    }
    let four: [f64; 4] =
        std::array::from_fn(|i| (sums[i] + sums[i + 4]) + (sums[i + 8] + sums[i + 12]));
    (four[0] + four[2]) + (four[1] + four[3])
}

/// `target += factor * source`.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_scaled(target: &mut Lane, factor: f64, source: &Lane) {
    for i in 0..LANES {
        target[i] += factor * source[i];
    }
}

/// `target += a * b`, row by row.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_product(target: &mut Lane, a: &Lane, b: &Lane) {
    for i in 0..LANES {
        target[i] += a[i] * b[i];
    }
}

/// `weights * values`, and zero where the weight is zero even if the value is not finite.
#[multiversion(targets("x86_64+avx2"))]
pub fn weighted(weights: &Lane, values: &Lane) -> Lane {
    lane(|i| if weights[i] == 0.0 { 0.0 } else { weights[i] * values[i] })
}

/// [`weighted`] into an existing lane, which spares the innermost loops clearing and copying one.
#[multiversion(targets("x86_64+avx2"))]
pub fn set_weighted(target: &mut Lane, weights: &Lane, values: &Lane) {
    for i in 0..LANES {
        target[i] = if weights[i] == 0.0 { 0.0 } else { weights[i] * values[i] };
    }
}

/// The sum of `weights * values` over the rows whose weight is not zero.
#[multiversion(targets("x86_64+avx2"))]
pub fn weighted_sum(weights: &Lane, values: &Lane) -> f64 {
    sum_of(|i| if weights[i] == 0.0 { 0.0 } else { weights[i] * values[i] })
}

/// The sum of `weights * values^4`.
#[multiversion(targets("x86_64+avx2"))]
pub fn fourth_powers(weights: &Lane, values: &Lane) -> f64 {
    sum_of(|i| weights[i] * (values[i] * values[i]) * (values[i] * values[i]))
}

/// Sets to zero the values, which may not be finite, of rows with a count of zero.
#[multiversion(targets("x86_64+avx2"))]
pub fn clear_absent(counts: &Lane, values: &mut Lane) {
    for i in 0..LANES {
        values[i] = if counts[i] == 0.0 { 0.0 } else { values[i] };
    }
}

/// Hands `take` the weighted sum of products of each left and each right column, or with `lower`
/// of each pair on or below the diagonal. Rows whose weight is zero do not count.
pub fn cross_products(
    weights: &Lane,
    left: &[Lane],
    right: &[Lane],
    lower: bool,
    mut take: impl FnMut(usize, usize, f64),
) {
    let mut scaled = [ZERO; 2];
    for (top, own) in (0..).step_by(2).zip(left.chunks(2)) {
        scaled.iter_mut().zip(own).for_each(|(scaled, left)| set_weighted(scaled, weights, left));
        let end = if lower { top + own.len() } else { right.len() };
        for first in (0..end).step_by(4) {
            let sums = tile(&scaled, std::array::from_fn(|b| &right[(first + b).min(end - 1)]));
            let sums =
                sums.map(|row| row.map(|parts| (parts[0] + parts[2]) + (parts[1] + parts[3])));
            // Most tiles of a wide table are whole, and then these loops unroll.
            if own.len() == 2 && first + 4 <= if lower { top } else { end } {
                (0..4).for_each(|b| (0..2).for_each(|a| take(top + a, first + b, sums[a][b])));
                continue;
            }
            for a in top..top + own.len() {
                for b in first..(first + 4).min(if lower { a + 1 } else { end }) {
                    take(a, b, sums[a - top][b - first]);
                }
            }
        }
    }
}

/// Eight sums of products at once, each in four parts, so that a value is loaded once for several.
#[multiversion(targets("x86_64+avx2+fma"))]
#[inline(never)]
fn tile(left: &[Lane; 2], right: [&Lane; 4]) -> [[[f64; 4]; 4]; 2] {
    let mut sums = [[[0.0; 4]; 4]; 2];
    for start in (0..LANES).step_by(4) {
        for b in 0..4 {
            for a in 0..2 {
                for i in 0..4 {
                    sums[a][b][i] = fused!(left[a][start + i], right[b][start + i], sums[a][b][i]);
                }
            }
        }
    }
    sums
}

/// [`combine`] for the innermost loops, which keeps its running sums in registers.
#[inline(always)]
pub fn mix(columns: &[Lane], coefficients: &[f64]) -> Lane {
    let mut out = ZERO;
    set_mix(&mut out, 0.0, columns, coefficients);
    out
}

/// Writes `own * out` plus the [`mix`] to `out`, which is not read if `own` is zero.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn set_mix(out: &mut Lane, own: f64, columns: &[Lane], coefficients: &[f64]) {
    let width = columns.len().min(coefficients.len());
    for part in 0..LANES / 32 {
        let mut sums = [0.0; 32];
        for j in 0..width {
            for i in 0..32 {
                sums[i] = fused!(coefficients[j], columns[j][part * 32 + i], sums[i]);
            }
        }
        if own != 0.0 {
            for i in 0..32 {
                sums[i] += own * out[part * 32 + i];
            }
        }
        for i in 0..32 {
            out[part * 32 + i] = sums[i];
        }
    }
}

/// Three of [`mix`] at once, so that a value is loaded once for all.
#[multiversion(targets("x86_64+avx2+fma"))]
#[inline(never)]
pub fn set_three_mixes(out: &mut [Lane; 3], columns: &[Lane], coefficients: [&[f64]; 3]) {
    let coefficients = coefficients.map(|own| &own[..columns.len()]);
    for start in (0..LANES).step_by(16) {
        let mut sums = [[0.0; 16]; 3];
        for (j, column) in columns.iter().enumerate() {
            for k in 0..3 {
                for i in 0..16 {
                    sums[k][i] = fused!(coefficients[k][j], column[start + i], sums[k][i]);
                }
            }
        }
        (0..3).for_each(|k| out[k][start..start + 16].copy_from_slice(&sums[k]));
    }
}

/// The linear combination of `columns` with these `coefficients`.
pub fn combine(columns: &[Lane], coefficients: impl IntoIterator<Item = f64>) -> Lane {
    let mut out = ZERO;
    for (column, coefficient) in columns.iter().zip(coefficients) {
        if coefficient != 0.0 {
            add_scaled(&mut out, coefficient, column);
        }
    }
    out
}

// ln 2 in two parts; the first times a small integer is exact.
const LN_2_HIGH: f64 = 6.931_471_803_691_238e-1;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding this rounds to an integer and leaves that integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// The exponential, to a few units in the last place. It is 0 below -708 and infinite above 709.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn exp(x: &Lane) -> Lane {
    let mut out = ZERO;
    for i in 0..LANES {
        let shifted = x[i] * std::f64::consts::LOG2_E + ROUNDER;
        let power = shifted - ROUNDER;
        let r = (x[i] - power * LN_2_HIGH) - power * LN_2_LOW;
        // Taylor's series to r^13 for |r| <= ln(2) / 2, in pairs to shorten the dependency chain.
        let (r2, r4) = (r * r, (r * r) * (r * r));
        let pair = |a: f64, b: f64| fused!(r, 1.0 / b, 1.0 / a);
        let low = fused!(r2, pair(24.0, 120.0), pair(2.0, 6.0));
        let middle = fused!(r2, pair(40_320.0, 362_880.0), pair(720.0, 5040.0));
        let high =
            fused!(r2, pair(479_001_600.0, 6_227_020_800.0), pair(3_628_800.0, 39_916_800.0));
        let series = 1.0 + fused!(r2, fused!(r4, fused!(r4, high, middle), low), r);
        let value = series * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
        let value = if x[i] < -708.0 { 0.0 } else { value };
        out[i] = if x[i] > 709.0 { f64::INFINITY } else { value };
    }
    out
}

/// The natural logarithm, to a few units in the last place. Subnormal numbers count as zero.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn ln(x: &Lane) -> Lane {
    let offset = 1.0f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let mut out = ZERO;
    for i in 0..LANES {
        // x = mantissa * 2^power, with the mantissa between sqrt(1/2) and sqrt(2).
        let bits = x[i].to_bits().wrapping_add(offset);
        let power = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - (ROUNDER + 1023.0);
        let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) + (1.0f64.to_bits() - offset));
        // ln(mantissa) = 2 atanh(s), by its series to s^21.
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        let (s2, s4) = (s * s, (s * s) * (s * s));
        let s8 = s4 * s4;
        let pair = |odd: f64| fused!(s2, 2.0 / (odd + 2.0), 2.0 / odd);
        let (low, middle) = (fused!(s4, pair(7.0), pair(3.0)), fused!(s4, pair(15.0), pair(11.0)));
        let series = fused!(s8, fused!(s8, pair(19.0), middle), low);
        let value = power * LN_2_HIGH + (2.0 * s + (s * s2 * series + power * LN_2_LOW));
        let value = if x[i] < f64::MIN_POSITIVE { f64::NEG_INFINITY } else { value };
        let value = if x[i] >= 0.0 { value } else { f64::NAN };
        out[i] = if x[i] == f64::INFINITY { f64::INFINITY } else { value };
    }
    out
}

/// The logistic function and its complement, each accurate in its own tail.
pub struct Logistic {
    pub probability: Lane,
    pub complement: Lane,
}

#[multiversion(targets("x86_64+avx2"))]
pub fn logistic(x: &Lane) -> Logistic {
    let odds = exp(&lane(|i| -x[i].abs()));
    let large = lane(|i| 1.0 / (1.0 + odds[i]));
    Logistic {
        probability: lane(|i| if x[i] >= 0.0 { large[i] } else { odds[i] * large[i] }),
        complement: lane(|i| if x[i] >= 0.0 { odds[i] * large[i] } else { large[i] }),
    }
}

impl Logistic {
    /// The log of `probability` where `outcome` is 1 and of `complement` where it is 0, for the
    /// `x` that this was made from. It stays finite where the probability underflows.
    #[inline(always)]
    pub fn log_likelihood(&self, x: &Lane, outcome: &Lane) -> Lane {
        let (p, q) = (&self.probability, &self.complement);
        let log_large = ln(&lane(|i| if x[i] >= 0.0 { p[i] } else { q[i] }));
        lane(|i| log_large[i] + outcome[i] * x[i] - if x[i] >= 0.0 { x[i] } else { 0.0 })
    }
}

/// Turns log-weights into shares that add to one in each row, and returns the log of their total.
#[multiversion(targets("x86_64+avx2"))]
pub fn softmax(terms: &mut [Lane]) -> Lane {
    let mut largest = [f64::MIN; LANES];
    for term in terms.iter() {
        largest = lane(|i| if term[i] > largest[i] { term[i] } else { largest[i] });
    }
    let mut total = ZERO;
    for term in terms.iter_mut() {
        *term = exp(&lane(|i| term[i] - largest[i]));
        add_scaled(&mut total, 1.0, term);
    }
    let scale = lane(|i| 1.0 / total[i]);
    for term in terms.iter_mut() {
        *term = lane(|i| term[i] * scale[i]);
    }
    let log_total = ln(&total);
    lane(|i| largest[i] + log_total[i])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        for step in 0..200 {
            let x = lane(|i| -707.0 + (step * LANES + i) as f64 * 0.0553);
            let (fast, positive) = (exp(&x), x.map(f64::exp));
            let logs = ln(&positive);
            for i in 0..LANES {
                assert!((fast[i] / positive[i] - 1.0).abs() < 1e-15, "exp({})", x[i]);
                assert!((logs[i] / positive[i].ln() - 1.0).abs() < 1e-15, "ln({})", positive[i]);
            }
        }
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn the_wide_kernels_run_only_with_dispatch() {
        #[multiversion::multiversion(targets("x86_64+avx2"))]
        fn is_wide() -> bool {
            multiversion::target::target_cfg_f!(target_feature = "avx2")
        }
        let chosen = cfg!(feature = "dispatch") && is_x86_feature_detected!("avx2");
        assert_eq!(is_wide(), chosen || cfg!(target_feature = "avx2"));
    }

    #[test]
    fn cross_products_give_each_pair_once_for_any_number_of_columns() {
        let columns: Vec<Lane> = (1..=9).map(|j| lane(|i| ((i * j) as f64).sin())).collect();
        let weights = lane(|i| (i % 3) as f64);
        for (rows, width) in (0..=9).flat_map(|rows| (0..=9).map(move |width| (rows, width))) {
            let (lower, mut pairs) = (rows == width, Vec::new());
            cross_products(&weights, &columns[..rows], &columns[..width], lower, |a, b, sum| {
                let slow: f64 =
                    (0..LANES).map(|i| weights[i] * columns[a][i] * columns[b][i]).sum();
                assert!((sum - slow).abs() < 1e-12);
                pairs.push((a, b));
            });
            pairs.sort_unstable();
            let all = (0..rows).flat_map(|a| (0..width).map(move |b| (a, b)));
            assert!(all.filter(|(a, b)| !lower || b <= a).eq(pairs));
        }
    }

    #[test]
    fn exp_and_ln_keep_their_limits() {
        let mut x = ZERO;
        x[..5].copy_from_slice(&[f64::NEG_INFINITY, f64::INFINITY, f64::NAN, -1e300, 1.0]);
        let (e, l) = (exp(&x), ln(&x));
        assert_eq!([e[0], e[1], e[3], e[5]], [0.0, f64::INFINITY, 0.0, 1.0]);
        assert_eq!([l[1], l[4], l[5]], [f64::INFINITY, 0.0, f64::NEG_INFINITY]);
        assert!(e[2].is_nan() && l[0].is_nan() && l[2].is_nan() && l[3].is_nan());
    }

    #[test]
    fn the_logistic_likelihood_is_finite_in_the_far_tail() {
        let x = [-900.0; LANES];
        assert_eq!(logistic(&x).log_likelihood(&x, &ONE)[0], -900.0);
        assert_eq!(logistic(&x).log_likelihood(&x, &ZERO)[0], 0.0);
    }
}
