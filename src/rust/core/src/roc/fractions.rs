//! Proportions of the class weights between cuts: class fractions, predictive values, prevalence.

use super::distribution::Distribution;
use super::gradient::{Gradient, Kind, Steps, Term};

/// Each class's weight in each cell between cuts.
struct Cells<'a> {
    marker: &'a [f64],
    cuts: &'a [f64],
    totals: Vec<f64>,
    class_count: usize,
}

impl<'a> Cells<'a> {
    fn new(distribution: &Distribution, marker: &'a [f64], cuts: &'a [f64]) -> Self {
        let class_count = distribution.class_count();
        let mut steps = vec![0];
        steps.extend(cuts.iter().map(|&cut| distribution.step_at(cut)));
        steps.push(distribution.last_step());
        let between = |ends: &[usize], class| {
            distribution.below(ends[1], class) - distribution.below(ends[0], class)
        };
        let totals =
            steps.windows(2).flat_map(|ends| (0..class_count).map(move |k| between(ends, k)));
        Self { marker, cuts, totals: totals.collect(), class_count }
    }

    fn steps(&self, table: Vec<f64>) -> Gradient<'a> {
        Gradient::Steps(Steps { marker: self.marker, cuts: self.cuts.to_vec(), table })
    }

    /// `hit` says whether a cell and class is a hit, a miss or neither.
    fn proportion(&self, hit: impl Fn(usize, usize) -> Option<bool>) -> Term<'a> {
        let hits: Vec<Option<bool>> = (0..self.totals.len())
            .map(|at| hit(at / self.class_count, at % self.class_count))
            .collect();
        let weight = |side| -> f64 {
            hits.iter()
                .zip(&self.totals)
                .filter(|(hit, _)| **hit == Some(side))
                .map(|(_, w)| w)
                .sum()
        };
        let denominator = weight(true) + weight(false);
        let estimate = weight(true) / denominator;
        let slope =
            |hit: &Option<bool>| hit.map_or(0.0, |hit| (f64::from(hit) - estimate) / denominator);
        let gradient = self.steps(hits.iter().map(slope).collect());
        Term { estimate, gradient, kind: Kind::Proportion(hits) }
    }

    /// The share of the second class in a cell over that of the first.
    fn likelihood_ratio(&self, cell: usize) -> Term<'a> {
        let totals = [0, 1].map(|class| self.totals[class] + self.totals[2 + class]);
        let shares = [0, 1].map(|class| self.totals[2 * cell + class] / totals[class]);
        let estimate = shares[1] / shares[0];
        let slope = |at: usize| {
            let class = at % 2;
            let own = (f64::from(at / 2 == cell) - shares[class]) / totals[class];
            own * [-estimate, 1.0][class] / shares[0]
        };
        Term { estimate, gradient: self.steps((0..4).map(slope).collect()), kind: Kind::Other }
    }
}

/// Each class's true class fraction at K - 1 increasing cuts (To Duc 3.1). For two classes:
/// sensitivity, specificity, the two predictive values and the two likelihood ratios.
pub(super) fn fractions<'a>(
    distribution: &Distribution,
    marker: &'a [f64],
    cuts: &'a [f64],
) -> Vec<Term<'a>> {
    let (cells, class_count) = (Cells::new(distribution, marker, cuts), distribution.class_count());
    let fraction = |k| cells.proportion(|cell, class| (class == k).then_some(cell == k));
    if class_count > 2 {
        return (0..class_count).map(fraction).collect();
    }
    let predictive = |k| cells.proportion(|cell, class| (cell == k).then_some(class == k));
    let ratio = |cell| cells.likelihood_ratio(cell);
    vec![fraction(1), fraction(0), predictive(1), predictive(0), ratio(1), ratio(0)]
}

/// For two classes, the second's share of each cell between increasing cuts.
pub(super) fn risks<'a>(
    distribution: &Distribution,
    marker: &'a [f64],
    cuts: &'a [f64],
) -> Vec<Term<'a>> {
    let cells = Cells::new(distribution, marker, cuts);
    let risk = |own| cells.proportion(|cell, class| (cell == own).then_some(class == 1));
    (0..=cuts.len()).map(risk).collect()
}

/// The net benefit of treating those whose marker, a risk, is at least the one value of `cut`, and
/// of treating everyone, at a `threshold` (Vickers and Elkin 2006).
pub(super) fn net_benefit<'a>(
    distribution: &Distribution,
    marker: &'a [f64],
    (cut, threshold): (&'a [f64], f64),
) -> [Term<'a>; 2] {
    let cells = Cells::new(distribution, marker, cut);
    let (harm, total) = (-threshold / (1.0 - threshold), cells.totals.iter().sum::<f64>());
    [[0.0, 0.0, harm, 1.0], [harm, 1.0, harm, 1.0]].map(|gains| {
        let estimate = gains.iter().zip(&cells.totals).map(|(g, w)| g * w).sum::<f64>() / total;
        let gradient = cells.steps(gains.map(|gain| (gain - estimate) / total).to_vec());
        Term { estimate, gradient, kind: Kind::Other }
    })
}

/// Each class's share of the total weight.
pub(super) fn prevalence(totals: &[f64]) -> Vec<Term<'static>> {
    let cells =
        Cells { marker: &[], cuts: &[], totals: totals.to_vec(), class_count: totals.len() };
    (0..totals.len()).map(|k| cells.proportion(|_, class| Some(class == k))).collect()
}
