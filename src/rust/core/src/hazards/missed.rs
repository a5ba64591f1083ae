//! Events that were recorded as censoring: Gravel's (5.4) and (5.9), with a rate for each cause.

use super::baseline::Baseline;
use super::incidence::log_incidence;
use super::rows::{add_part, mix};
use super::study::Validation;
use crate::likelihood::Derivatives;
use crate::numeric::lanes::{
    Lane, ONE, ZERO, add_scaled, combine, exp, lane, ln, logistic, weighted,
};
use crate::numeric::sample::Block;

/// Its predictors come last: the log-odds of a miss, and then the contrasts.
#[derive(Clone, Copy)]
pub struct Missed<'a> {
    pub study: Validation<'a>,
    /// For each cause: 0 if it is never missed, 1 if it has the first log-odds, and from 2 the
    /// contrast that is added to that.
    pub rates: &'a [i32],
}

impl Missed<'_> {
    pub(super) fn contrasts(&self) -> usize {
        self.rates.iter().filter(|&&rate| rate > 1).count()
    }

    /// With one rate for all, only the events that were found need a quadrature.
    pub(super) fn is_common(&self) -> bool {
        self.rates.iter().all(|&rate| rate == 1)
    }

    /// The rows in an order that gives blocks of their own to those that need a quadrature.
    pub(super) fn order(&self) -> Vec<u32> {
        let Validation { sample, recorded, truth } = self.study;
        let kind = |row: usize| if recorded[row] > 0 { 0 } else { truth[row].max(-1) };
        (-1..=self.rates.len() as i32)
            .flat_map(|own| sample.select(|row| kind(row) == own))
            .collect()
    }

    /// Adds `weight` times the log of the chance that an event of `cause` is `missed`, or is not.
    pub(super) fn add_chance(
        &self,
        linear: &[Lane],
        cause: usize,
        missed: bool,
        weight: &Lane,
        out: &mut Derivatives,
    ) {
        let (first, rate) = (linear.len() - 1 - self.contrasts(), self.rates[cause] as usize);
        if rate == 0 {
            return;
        }
        let places = &[first, first + rate - 1][..rate.min(2)];
        let log_odds = combine(
            &linear[first..],
            (first..linear.len()).map(|j| f64::from(places.contains(&j))),
        );
        let (found, outcome) = (logistic(&log_odds), if missed { ONE } else { ZERO });
        let (p, q) = (&found.probability, &found.complement);
        add_scaled(
            &mut out.value,
            1.0,
            &weighted(weight, &found.log_likelihood(&log_odds, &outcome)),
        );
        let slope = weighted(weight, &lane(|i| if missed { q[i] } else { -p[i] }));
        let bend = weighted(weight, &lane(|i| p[i] * q[i]));
        for (a, &j) in places.iter().enumerate() {
            add_scaled(&mut out.first[j], 1.0, &slope);
            places[..=a].iter().for_each(|&l| add_scaled(out.second_mut(j, l), -1.0, &bend));
        }
    }

    /// Adds all but a recorded event's own term. With S the survival, F the cumulative incidence and
    /// q the chance of a miss, a row has
    ///
    /// | recorded | validated as | likelihood          |
    /// |----------|--------------|---------------------|
    /// | event    | anything     | S                   |
    /// | censored | censored     | S                   |
    /// | censored | cause k      | q_k F_k             |
    /// | censored | not at all   | S + sum of q_k F_k  |
    ///
    /// With q the first rate, the last is `(1 - q) S + q + sum of (q_k - q) F_k`, which spares a quadrature
    /// for each cause that has that rate.
    pub(super) fn add_follow_up(
        &self,
        baseline: &Baseline,
        block: &Block,
        linear: &[Lane],
        exit: &Lane,
        out: &mut Derivatives,
    ) {
        let (causes, censored) = (self.rates.len(), block.indicator(self.study.recorded, 0));
        let among = |keep: &dyn Fn(i32) -> bool| {
            weighted(&censored, &block.convert(self.study.truth, |code| f64::from(keep(code))))
        };
        let part = |possible: &Lane, add: &dyn Fn(&mut Derivatives)| {
            let mut part = Derivatives::zeros(linear.len());
            add(&mut part);
            part.value =
                lane(|i| if possible[i] > 0.0 { part.value[i] } else { f64::NEG_INFINITY });
            part
        };
        let (unknown, event_free) =
            (among(&|code| code < 0), among(&|code| code > 0).map(|found| 1.0 - found));
        let first = self.rates.iter().position(|&rate| rate == 1).unwrap_or(0);
        let mut gained = vec![part(&event_free, &|part| {
            baseline.add_cumulative(linear, causes, exit, &event_free.map(|own| -own), part);
            self.add_chance(linear, first, false, &unknown, part);
        })];
        gained.push(part(&unknown, &|part| self.add_chance(linear, first, true, &unknown, part)));
        let mut lost = Vec::new();
        for (cause, &rate) in self.rates.iter().enumerate() {
            let possible = among(&|code| code == cause as i32 + 1 || (code < 0 && rate != 1));
            if possible == ZERO {
                continue;
            }
            let mut chosen = vec![ZERO; causes];
            chosen[cause] = possible;
            let incidence = log_incidence(baseline, linear, &chosen, exit);
            let missed_as = |cause: usize, rows: &Lane| {
                part(rows, &|part| {
                    add_part(part, rows, &incidence);
                    self.add_chance(linear, cause, true, rows, part);
                })
            };
            gained.extend((rate > 0).then(|| missed_as(cause, &possible)));
            lost.extend((rate != 1).then(|| missed_as(first, &unknown)));
        }
        let [gained, lost] = [gained, lost].map(|parts| {
            let mut total = Derivatives::zeros(linear.len());
            (!parts.is_empty()).then(|| mix(&mut total, &parts)).map(|()| total)
        });
        gained.iter().for_each(|gained| add_part(out, &ONE, gained));
        if let Some((gained, lost)) = gained.zip(lost) {
            add_deduction(&gained, &lost, out);
        }
    }
}

/// Adds the log of `1 - exp(lost - gained)`.
fn add_deduction(gained: &Derivatives, lost: &Derivatives, out: &mut Derivatives) {
    let ratio = exp(&lane(|i| lost.value[i] - gained.value[i]));
    let odds = ratio.map(|ratio| ratio / (1.0 - ratio));
    let gap = |a: &Lane, b: &Lane| weighted(&odds, &lane(|i| a[i] - b[i]));
    add_scaled(&mut out.value, 1.0, &ln(&ratio.map(|ratio| 1.0 - ratio)));
    for j in 0..out.first.len() {
        let slope = gap(&gained.first[j], &lost.first[j]);
        add_scaled(&mut out.first[j], 1.0, &slope);
        for l in 0..=j {
            let other = lane(|i| (lost.first[l][i] - gained.first[l][i]) * (1.0 + odds[i]));
            add_scaled(out.second_mut(j, l), 1.0, &gap(gained.second(j, l), lost.second(j, l)));
            add_scaled(out.second_mut(j, l), 1.0, &weighted(&slope, &other));
        }
    }
}
