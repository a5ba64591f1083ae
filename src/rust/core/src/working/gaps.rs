//! Stretches of a variable that verification did not reach.

use super::Ordered;

/// A stretch is judged against the rate among this many of the nearest verified subjects.
pub(super) const NEIGHBOURS: f64 = 10.0;
/// At either end this many may have been verified after all, if that is under a fiftieth of the rate
/// next to them: exceptions to a rule say nothing of those who followed it.
const MAX_STRAYS: f64 = 4.0;
const STRAY_RATIO: f64 = 50.0;

/// The subjects between two edges of [`Ordered`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    pub low: usize,
    pub high: usize,
    pub subjects: f64,
    pub verified: f64,
    /// The chance of so few verified at the rate beside it, times the number of places searched.
    pub p_value: f64,
}

/// The stretches of at least `least` subjects with nobody verified, or at either end next to nobody,
/// the least likely first. They may overlap.
pub fn gaps(ordered: &Ordered, least: f64) -> Vec<Gap> {
    let (below, last) = (&ordered.verified, ordered.distinct());
    // The highest edge with at most `count` verified below it, and the lowest with at least that.
    let at_most = |count: f64| below.partition_point(|&found| found <= count) - 1;
    let at_least = |count: f64| below.partition_point(|&found| found < count).min(last);
    let judge = |low: usize, high: usize| {
        let [subjects, verified] = ordered.between(low, high);
        let sides = [
            ordered.between(at_most((below[low] - NEIGHBOURS).max(0.0)).min(low), low),
            ordered.between(high, at_least(below[high] + NEIGHBOURS).max(high)),
        ];
        let sides = || sides.iter().filter(|side| side[1] > 0.0);
        let thin = sides().all(|side| verified * STRAY_RATIO * side[0] <= subjects * side[1]);
        let chance =
            sides().map(|&side| chance_of_few(subjects, verified, side)).reduce(f64::max)?;
        let places = if low == 0 || high == last { 2.0 } else { below[last] };
        let p_value = (places * chance).min(1.0);
        (thin && subjects >= least).then_some(Gap { low, high, subjects, verified, p_value })
    };
    let mut found = Vec::new();
    let mut low = 0;
    for high in 0..=last {
        if high == last || below[high + 1] > below[high] {
            if low > 0 && high < last && ordered.between(low, high)[0] >= least {
                found.extend(judge(low, high));
            }
            low = high + 1;
        }
    }
    for strays in (0..=MAX_STRAYS as usize).map(|strays| strays as f64) {
        found.extend(judge(0, at_most(strays)));
        found.extend(judge(at_least(below[last] - strays), last));
    }
    found.sort_by(|a, b| a.p_value.total_cmp(&b.p_value));
    found.dedup();
    found
}

/// The beta-binomial chance of at most `verified` among `subjects`, given the count beside them.
pub(super) fn chance_of_few(subjects: f64, verified: f64, [beside, seen]: [f64; 2]) -> f64 {
    let log_beta = |a: f64, b: f64| libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b);
    let (a, b) = (seen, beside - seen + 1.0);
    let exactly = |count: f64| {
        let ways = -(subjects + 1.0).ln() - log_beta(count + 1.0, subjects - count + 1.0);
        (ways + log_beta(a + count, b + subjects - count) - log_beta(a, b)).exp()
    };
    (0..=verified as usize).map(|count| exactly(count as f64)).sum()
}
