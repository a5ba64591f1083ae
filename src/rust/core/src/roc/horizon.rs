//! An event by a horizon, where being censored before it is being unverified.
//!
//! Follow-up is cut into periods. With `Q_j` the risk of the event by the horizon for a subject who enters period
//! `j`, and `G_j` its chance of being followed until then, the weight as a case of one who leaves in period `J` is
//!
//! `Q_1 + sum_{1 < j <= J} (Q_j - Q_{j-1}) / G_j + V (D - Q_J) / pi`.
//!
//! Each step has mean zero if `Q` is right, and they telescope to `D` in the mean if `G` is (after Robins and
//! Rotnitzky 1992). It is SPE's weight with `Q_J` imputed, and what is `carried` from the earlier periods. Only
//! `Q` is coarsened: `G` is Kaplan and Meier's at the exact times.

use multiversion::multiversion;

use super::censoring::{Survival, hazard_strata};
use super::follow_up::{CASE, CENSORED, COMPETING, FollowUp, Followed, Hazard, Periods, REACHED};
use crate::Result;
use crate::likelihood::{
    Family, Glm, Likelihood, Objective, Precision, Predictors, maximise_concave, predictions,
};
use crate::numeric::lanes::{LANES, Lane, ZERO, exp, lane};
use crate::numeric::linear::Vector;
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};
use crate::working::Flexible;

const PERIODS: f64 = 24.0;

/// A hazard's baseline and coefficients are fitted in turn this often, on a pilot but for the last.
const ROUNDS: usize = 4;

impl FollowUp<'_> {
    pub(super) fn fit(&self, sample: &Sample) -> Result<Followed<'static>> {
        // Rows may have been sampled by their outcomes, so these models do take the design weights.
        let masses = sample.weights().map(|weights| {
            let masses = sample.counts_times(weights);
            let scale = sample.unweighted_size() / masses.iter().sum::<f64>();
            masses.into_iter().map(|mass| mass * scale).collect::<Vec<_>>()
        });
        let weighted = masses.as_ref().map_or(*sample, |masses| sample.with_counts(masses));
        let periods = self.periods(sample);
        let hazard = |model: &Option<Flexible>, exit: i32| {
            let occurs = (0..sample.rows())
                .any(|row| self.exits[row] == exit && sample.unweighted_count(row) > 0.0);
            let model = model.as_ref().filter(|_| occurs);
            model.map(|own| self.hazard(own, exit, &weighted, &periods)).transpose()
        };
        let (censoring, events) = parallel::join(
            || hazard(&self.censoring, CENSORED),
            || [CASE, COMPETING].map(|exit| hazard(&self.outcome, exit)),
        );
        let (censoring, [case, competing]) = (censoring?, events);
        let mut found = Followed {
            gain: censoring.as_ref().map_or(0.0, |own| own.gain),
            ..Followed::default()
        };
        let strata = match censoring {
            Some(hazard) => hazard_strata(&hazard, self.exits, sample),
            None => vec![0; sample.rows()],
        };
        let survival = match self.known {
            Some(chances) => Survival { chances: chances.to_vec(), ..Survival::default() },
            None => self.kaplan_meier(sample, &strata, &periods),
        };
        if let Some(case) = case? {
            let (competing, known) = (competing?, self.known.is_some());
            let fill = |block: &Block, risks: &mut Vec<Lane>, out: &mut [Lane]| {
                fill_risks(&case, competing.as_ref(), block, risks);
                for i in 0..block.positions.len() {
                    let row = block.row(i);
                    // Known chances say nothing of the periods between.
                    let last = if known { 0 } else { usize::from(periods.last[row]) };
                    let odds = |j| survival.odds[strata[row] as usize * periods.count + j];
                    out[0][i] = risks[last][i];
                    out[1][i] = (1..=last).map(|j| (risks[j][i] - risks[j - 1][i]) * odds(j)).sum();
                }
            };
            let table = sample.tabulate(2, || vec![ZERO; periods.count], fill)?;
            [found.risks, found.carried] =
                [0, 1].map(|k| table.iter().skip(k).step_by(2).copied().collect());
        }
        let strata = if self.known.is_some() { Vec::new() } else { strata }.into();
        Ok(Followed {
            chances: survival.chances.into(),
            strata,
            stranded: survival.stranded,
            ..found
        })
    }

    /// Periods with about as many exits each. One who is censored at the end of a period has outlived it.
    fn periods(&self, sample: &Sample) -> Periods {
        let early =
            |row: usize| sample.unweighted_count(row) * f64::from(self.exits[row] != REACHED);
        let total: f64 = (0..sample.rows()).map(early).sum();
        let (mut last, mut ends, mut seen) = (vec![0; sample.rows()], Vec::new(), 0.0);
        for group in self.ranking.groups() {
            let rows = || group.clone().map(|place| self.ranking.row(place));
            let step = |seen: f64| (seen * PERIODS / total).floor().min(PERIODS - 1.0);
            let (period, before) = (ends.len() as u8, step(seen));
            seen += rows().map(early).sum::<f64>();
            let ending = step(seen) > before && group.end < sample.rows();
            rows().for_each(|row| {
                last[row] = period + u8::from(ending && self.exits[row] == CENSORED)
            });
            if ending {
                ends.push(group.start);
            }
        }
        Periods { last, count: ends.len() + 1, ends }
    }

    /// Given the baseline this is a Poisson regression, and given the coefficients the baseline is each period's
    /// rate. A subject is at risk for half of the period in which it leaves.
    fn hazard(
        &self,
        model: &Flexible,
        exit: i32,
        sample: &Sample,
        periods: &Periods,
    ) -> Result<Hazard> {
        let outcome: Vec<f64> = self.exits.iter().map(|&own| f64::from(own == exit)).collect();
        let thinned = sample.pilot();
        let pilot = thinned.as_ref().map_or(*sample, |rows| sample.with_subset(rows));
        let (mut design, mut parameters) =
            (model.design.clone(), Vector::zeros(model.design.width()));
        let mut offsets = vec![0.0; sample.rows()];
        let rebase = |own: &Sample, scores: &[f64], offsets: &mut [f64]| {
            self.rebase(exit, own, periods, scores, offsets)
        };
        let plain = rebase(sample, &vec![0.0; sample.rows()], &mut offsets).1;
        for round in 1..=ROUNDS {
            let own = if round < ROUNDS { &pilot } else { sample };
            if round > 1 {
                rebase(
                    own,
                    &predictions(&design, own, &parameters, |linear| *linear)?,
                    &mut offsets,
                );
            }
            let glm = Glm { family: Family::Poisson, outcome: &outcome, offset: Some(&offsets) };
            let likelihood =
                Likelihood { model: glm, predictors: Predictors::new(vec![&design]), sample: *own };
            if round == ROUNDS && thinned.is_some() {
                // One Newton step from a pilot is as good as the maximum, unless the pilot was misled.
                let at = likelihood.evaluate(&parameters)?;
                let step = at.inverse_information(likelihood.size()).inverse * &at.score;
                if step.norm() < 0.3 {
                    parameters += step;
                    break;
                }
            }
            let maximum = maximise_concave(&likelihood, parameters, Precision::Thrifty)?;
            let shrunk = (round == 2).then(|| model.shrink(&maximum, 1.0));
            parameters = maximum.parameters;
            if let Some(shrunk) = shrunk {
                (design, parameters) = (model.at(shrunk.strength), shrunk.parameters);
            }
        }
        let scores = predictions(&design, sample, &parameters, |linear| *linear)?;
        let (baseline, likelihood) = rebase(sample, &scores, &mut offsets);
        Ok(Hazard { baseline, scores, offsets, gain: likelihood - plain })
    }

    /// The baseline and the log-likelihood at the visited rows' `scores`. It writes their `offsets`.
    fn rebase(
        &self,
        exit: i32,
        sample: &Sample,
        periods: &Periods,
        scores: &[f64],
        offsets: &mut [f64],
    ) -> (Vec<f64>, f64) {
        let slot = |row: usize| {
            if self.exits[row] == REACHED { periods.count } else { usize::from(periods.last[row]) }
        };
        let (mut sums, mut likelihood) = (vec![[0.0; 2]; periods.count + 1], 0.0);
        for (block, scores) in sample.blocks(0..scores.len()).zip(scores.chunks(LANES)) {
            let ratios =
                exp(&lane(|i| scores.get(i).map_or(0.0, |score| score.clamp(-100.0, 30.0))));
            for (i, score) in scores.iter().enumerate() {
                let (row, count) = (block.row(i), block.counts[i]);
                let left = count * f64::from(self.exits[row] == exit);
                sums[slot(row)][0] += left;
                sums[slot(row)][1] += count * ratios[i];
                likelihood += left * score;
            }
        }
        let (rates, logs) = baseline(&sums);
        (0..scores.len()).map(|at| sample.row(at)).for_each(|row| offsets[row] = logs[slot(row)]);
        likelihood +=
            sums.iter().zip(&rates).map(|(own, rate)| own[0] * rate.max(1e-300).ln()).sum::<f64>();
        (rates, likelihood)
    }
}

/// From the exits and the hazard ratios of those who left in each period, and last of those who never did: each
/// period's baseline, and the log of the cumulative baseline that each of them met.
fn baseline(sums: &[[f64; 2]]) -> (Vec<f64>, Vec<f64>) {
    let later = |j: usize| sums[j + 1..].iter().map(|own| own[1]).sum::<f64>();
    let rate = |j: usize| sums[j][0] / (later(j) + sums[j][1] / 2.0).max(1e-300);
    let rates: Vec<f64> = (0..sums.len() - 1).map(rate).collect();
    let met = |j: usize| rates[..j].iter().sum::<f64>() + rates.get(j).unwrap_or(&0.0) / 2.0;
    let logs = (0..sums.len()).map(|j| met(j).max(1e-12).ln()).collect();
    (rates, logs)
}

/// Writes the risk by the horizon of a subject who enters each period.
#[multiversion(targets("x86_64+avx2"))]
fn fill_risks(case: &Hazard, competing: Option<&Hazard>, block: &Block, risks: &mut [Lane]) {
    let ratio = |own: &Hazard| exp(&block.convert(&own.scores, |score| score.clamp(-100.0, 30.0)));
    let (own, other, mut later) = (ratio(case), competing.map_or(ZERO, ratio), ZERO);
    for (j, risk) in risks.iter_mut().enumerate().rev() {
        let (rate, rival) = (case.baseline[j], competing.map_or(0.0, |own| own.baseline[j]));
        let total = lane(|i| rate * own[i] + rival * other[i] + 1e-300);
        let stays = exp(&lane(|i| -total[i].min(100.0)));
        later = lane(|i| (1.0 - stays[i]) * rate * own[i] / total[i] + stays[i] * later[i]);
        *risk = later;
    }
}
