//! The cumulative incidence of parametric hazards, by Gauss-Legendre quadrature over log time.

use super::baseline::Baseline;
use super::rows::mix;
use crate::likelihood::Derivatives;
use crate::numeric::lanes::{LANES, Lane, ZERO, add_scaled, lane, ln};

/// The positive nodes of the ten-point rule on (-1, 1), with their weights.
const RULE: [(f64, f64); 5] = [
    (0.148_874_338_981_631_2, 0.295_524_224_714_752_9),
    (0.433_395_394_129_247_2, 0.269_266_719_309_996_3),
    (0.679_409_568_299_024_4, 0.219_086_362_515_982),
    (0.865_063_366_688_984_5, 0.149_451_349_150_580_6),
    (0.973_906_528_517_171_7, 0.066_671_344_308_688_1),
];
/// Past this log cumulative hazard, survival is below rounding error.
const LOG_EXHAUSTED: f64 = 3.6;
/// The integral starts where the log cumulative hazards have fallen by this much.
const DEPTH: f64 = 34.0;
const GROWTH: f64 = 1.6;
/// Enough for shapes that differ by a factor of a million.
const MAX_PANELS: usize = 40;

/// The log cumulative incidence at the log times `x`, of the cause whose lane in `chosen` is one.
/// A row with no cause chosen gets minus infinity.
///
/// Panels end at the knots and widen toward early times, where the integrand is a plain
/// exponential. The relative error is about 1e-10.
pub fn log_incidence(
    baseline: &Baseline,
    linear: &[Lane],
    chosen: &[Lane],
    x: &Lane,
) -> Derivatives {
    let causes = chosen.len();
    let count = causes * (1 + baseline.shapes());
    let shapes: Vec<Vec<f64>> = (0..causes).map(|k| baseline.shape_values(linear, k)).collect();
    let steepest = shapes.iter().flatten().copied().fold(0.0, f64::max);
    let flattest_start = shapes.iter().map(|shapes| shapes[0]).fold(f64::INFINITY, f64::min);
    let active: [bool; LANES] = std::array::from_fn(|i| chosen.iter().any(|c| c[i] != 0.0));
    let end = last_survivor(baseline, linear, causes, x);

    let node = |at: &Lane, log_weight: &Lane| {
        let mut node = Derivatives::zeros(count);
        for (cause, chosen) in chosen.iter().enumerate() {
            let curve = baseline.at(linear, cause, at);
            if *chosen != ZERO {
                curve.add_log_rate(chosen, &mut node);
            }
            curve.add_cumulative(&[-1.0; LANES], &mut node);
        }
        add_scaled(&mut node.value, 1.0, log_weight);
        node
    };
    let mut total = Derivatives::zeros(count);
    total.value = [f64::NEG_INFINITY; LANES];
    let knots = baseline.knots();
    for piece in 0..=knots.len() {
        let mut right = end.map(|end| knots.get(piece).map_or(end, |knot| knot.min(end)));
        let start = lane(|i| match piece {
            _ if !active[i] => right[i],
            0 => right[i] - DEPTH / flattest_start,
            _ => knots[piece - 1].min(right[i]),
        });
        let mut width = 0.9 / steepest;
        for _ in 0..MAX_PANELS {
            if !(0..LANES).any(|i| start[i] < right[i]) {
                break;
            }
            let left = lane(|i| start[i].max(right[i] - width));
            let half = lane(|i| (right[i] - left[i]) / 2.0);
            let mut parts = vec![total.clone()];
            for (place, weight) in RULE {
                let log_weight = ln(&half.map(|half| half * weight));
                for side in [1.0 - place, 1.0 + place] {
                    parts.push(node(&lane(|i| left[i] + side * half[i]), &log_weight));
                }
            }
            mix(&mut total, &parts);
            (right, width) = (left, width * GROWTH);
        }
    }
    total
}

/// `x`, or the earlier log time at which nobody is left, by bisection.
fn last_survivor(baseline: &Baseline, linear: &[Lane], causes: usize, x: &Lane) -> Lane {
    let mut end = *x;
    let exhausted =
        |cause| baseline.at(linear, cause, x).log_cumulative.iter().any(|&log| log > LOG_EXHAUSTED);
    if !(0..causes).any(exhausted) {
        return end;
    }
    for halving in 0..20 {
        let earlier = end.map(|end| end - 256.0 / f64::from(1 << halving));
        for cause in 0..causes {
            let log_cumulative = baseline.at(linear, cause, &earlier).log_cumulative;
            end = lane(|i| if log_cumulative[i] > LOG_EXHAUSTED { earlier[i] } else { end[i] });
        }
    }
    end
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::lanes::ONE;

    #[test]
    fn incidences_and_survival_add_to_one_for_very_different_shapes() {
        let x = lane(|i| i as f64 / 8.0 - 8.0);
        let spline = Baseline::Spline(vec![-2.0, 0.0, 1.0]);
        let cases = [
            (Baseline::Exponential, vec![0.5, -1.0]),
            (Baseline::Weibull, vec![0.5, -1.5, -6.0, 1.8]),
            (spline, vec![0.5, 1.0, -2.0, -1.0, -1.0, 1.5]),
        ];
        for (baseline, values) in cases {
            let linear: Vec<Lane> = values.iter().map(|&value| [value; LANES]).collect();
            let [first, second] = [[ONE, ZERO], [ZERO, ONE]]
                .map(|chosen| log_incidence(&baseline, &linear, &chosen, &x));
            let curves = [0, 1].map(|cause| baseline.at(&linear, cause, &x).log_cumulative);
            for i in 0..LANES {
                let failed = -(-curves[0][i].exp() - curves[1][i].exp()).exp_m1();
                let found = first.value[i].exp() + second.value[i].exp();
                assert!((found / failed - 1.0).abs() < 1e-9, "{baseline:?} at {}", x[i]);
            }
        }
    }
}
