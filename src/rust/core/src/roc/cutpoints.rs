//! The cuts that maximise the weighted Youden index, for any number of classes in one sweep.

use super::distribution::Distribution;
use super::gradient::{Gradient, Kind, Steps, Term};

/// A later cut must do better by this much, so that rounding does not choose among equals.
const BETTER: f64 = 1e-12;

/// The K - 1 cuts, each the lowest marker value above it, and then the index
/// `sum_k costs_k TCF_k - 1`. Among equally good cuts the lowest win.
pub(super) fn cutpoints<'a>(
    distribution: &Distribution,
    marker: &'a [f64],
    costs: &[f64],
) -> Vec<Term<'a>> {
    let free = costs.len() - 1;
    // The index is a sum of one term for each cut, so `best[j]`, the best that the first j + 1 cuts can
    // do up to the current step, needs only `best[j - 1]`.
    let mut best = vec![(f64::NEG_INFINITY, [0; super::MAX_CLASSES]); free];
    let scales: Vec<f64> =
        (0..=free).map(|class| costs[class] / distribution.total(class)).collect();
    for step in 0..=distribution.last_step() {
        let gain = |class: usize| scales[class] * distribution.below(step, class);
        for j in 0..free {
            let value = gain(j) - gain(j + 1) + if j == 0 { 0.0 } else { best[j - 1].0 };
            if value > best[j].0 + BETTER {
                best[j] = (value, best[j.saturating_sub(1)].1);
                best[j].1[j] = step;
            }
        }
    }
    let (value, steps) = best[free - 1];
    let cuts: Vec<f64> = steps[..free].iter().map(|&step| distribution.cut_at(step)).collect();

    // To first order the index varies as it would at fixed cuts.
    let ends = [&[0], &steps[..free], &[distribution.last_step()]].concat();
    let slope = |at: usize| {
        let (cell, class) = (at / costs.len(), at % costs.len());
        let share = |end: usize| distribution.share_below(ends[end], class);
        costs[class] * (f64::from(cell == class) - (share(class + 1) - share(class)))
            / distribution.total(class)
    };
    let table = (0..costs.len() * costs.len()).map(slope).collect();
    let mut terms: Vec<Term> = cuts.iter().map(|&cut| Term::without_gradient(cut)).collect();
    let gradient = Gradient::Steps(Steps { marker, cuts, table });
    terms.push(Term { estimate: value + costs[free] - 1.0, gradient, kind: Kind::Other });
    terms
}
