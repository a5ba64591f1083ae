//! The chance of staying under follow-up: Kaplan and Meier's, within strata of a fitted hazard of censoring.
//!
//! The strata recalibrate the model. Under a rule with a step, a log-linear hazard would give chances that run to
//! zero, and it has one shape in time for everyone.

use super::follow_up::{CENSORED, FollowUp, Hazard, Periods, REACHED};
use crate::numeric::sample::Sample;

/// Log hazard ratios are rounded to cells, this many to a unit and this far from zero.
const FINENESS: f64 = 128.0;
const REACH: f64 = 8.0;

/// A stratum has this many subjects. The most censored grows until some reach the horizon, or it is plain that
/// none can.
const LEAST_SUBJECTS: f64 = 25.0;
const LEAST_REACHED: f64 = 5.0;
const AMPLE_SUBJECTS: f64 = 150.0;

/// Those with less chance than this of being followed to the horizon have nobody to stand for them.
const LEAST_CHANCE: f64 = 0.02;

/// The cells below `end` that are in no earlier pool.
#[derive(Clone, Copy, Default)]
struct Pool {
    end: usize,
    subjects: f64,
    reached: f64,
    censored: f64,
    expected: f64,
}

/// Joins the last two pools for as long as they are `unfit`.
fn settle(pools: &mut Vec<Pool>, unfit: impl Fn(&Pool, &Pool) -> bool) {
    while let [.., low, high] = &mut pools[..] {
        if !unfit(low, high) {
            break;
        }
        *low = Pool {
            end: high.end,
            subjects: low.subjects + high.subjects,
            reached: low.reached + high.reached,
            censored: low.censored + high.censored,
            expected: low.expected + high.expected,
        };
        pools.pop();
    }
}

/// Each row's block in the isotonic regression of the rate of censoring on its fitted hazard.
pub(super) fn hazard_strata(hazard: &Hazard, exits: &[i32], sample: &Sample) -> Vec<i32> {
    let cell = |score: f64| ((score.clamp(-REACH, REACH) + REACH) * FINENESS + 0.5) as usize;
    let mut cells = vec![Pool::default(); cell(REACH) + 1];
    for (row, &score) in hazard.scores.iter().enumerate() {
        let own = &mut cells[cell(score)];
        own.subjects += sample.unweighted_count(row);
        own.reached += sample.unweighted_count(row) * f64::from(exits[row] == REACHED);
        own.censored += sample.mass(row) * f64::from(exits[row] == CENSORED);
        own.expected += sample.mass(row) * hazard.offsets[row].exp();
    }
    let (mut bins, mut pools) = (Vec::new(), Vec::new());
    for (j, own) in cells.iter().enumerate() {
        bins.push(Pool { end: j + 1, ..*own });
        settle(&mut bins, |low, _| low.subjects < LEAST_SUBJECTS);
    }
    settle(&mut bins, |_, high| high.subjects < LEAST_SUBJECTS);
    for bin in bins {
        pools.push(bin);
        settle(&mut pools, |low, high| {
            low.censored * high.expected >= high.censored * low.expected
        });
    }
    settle(&mut pools, |_, high| high.reached < LEAST_REACHED && high.subjects < AMPLE_SUBJECTS);
    let strata: Vec<i32> =
        (0..cells.len()).map(|j| pools.partition_point(|pool| pool.end <= j) as i32).collect();
    hazard.scores.iter().map(|&score| strata[cell(score)]).collect()
}

#[derive(Default)]
pub(super) struct Survival {
    /// See [`super::Followed::chances`].
    pub chances: Vec<f64>,
    /// For each stratum and period, the odds against being followed until it starts.
    pub odds: Vec<f64>,
    /// See [`super::Followed::stranded`].
    pub stranded: f64,
}

/// The rows that left at one time, and for their strata the mass that stayed `beyond` it and was `censored` at it.
struct Moment<'m> {
    place: usize,
    rows: &'m [usize],
    beyond: &'m [f64],
    censored: &'m [f64],
}

fn stratum_totals(strata: &[i32], value: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut totals = vec![0.0; strata.iter().max().map_or(0, |&last| last as usize + 1)];
    strata.iter().enumerate().for_each(|(row, &own)| totals[own as usize] += value(row));
    totals
}

impl FollowUp<'_> {
    /// Visits the times in order. An event comes before any censoring at its time.
    fn walk(&self, sample: &Sample, strata: &[i32], mut visit: impl FnMut(Moment)) {
        let mut beyond = stratum_totals(strata, |row| sample.mass(row));
        let (mut censored, mut rows) = (vec![0.0; beyond.len()], Vec::new());
        for group in self.ranking.groups() {
            rows.clear();
            rows.extend(group.clone().map(|place| self.ranking.row(place)));
            for &row in &rows {
                let own = strata[row] as usize;
                beyond[own] = (beyond[own] - sample.mass(row)).max(0.0);
                censored[own] += sample.mass(row) * f64::from(self.exits[row] == CENSORED);
            }
            visit(Moment { place: group.start, rows: &rows, beyond: &beyond, censored: &censored });
            rows.iter().for_each(|&row| censored[strata[row] as usize] = 0.0);
        }
    }

    pub(super) fn kaplan_meier(
        &self,
        sample: &Sample,
        strata: &[i32],
        periods: &Periods,
    ) -> Survival {
        let (mut found, staying) = self.product_limit(sample, strata, periods);
        for row in (0..sample.rows()).filter(|&row| self.exits[row] == CENSORED) {
            found.chances[row] = staying[strata[row] as usize];
        }
        found
    }

    /// Each row's chance of being followed until its own time, even if it was then censored.
    pub(super) fn chances_before_exit(&self, sample: &Sample, strata: &[i32]) -> Vec<f64> {
        let whole = Periods { last: Vec::new(), count: 1, ends: Vec::new() };
        self.product_limit(sample, strata, &whole).0.chances
    }

    /// With the chances until each row's own time, and each stratum's until the horizon.
    fn product_limit(
        &self,
        sample: &Sample,
        strata: &[i32],
        periods: &Periods,
    ) -> (Survival, Vec<f64>) {
        let sizes = stratum_totals(strata, |row| sample.mass(row));
        let (mut staying, mut stranded) = (vec![1.0; sizes.len()], vec![0.0; sizes.len()]);
        let (mut chances, mut odds) =
            (vec![0.0; sample.rows()], vec![0.0; sizes.len() * periods.count]);
        let mut period = 0;
        self.walk(sample, strata, |Moment { place, rows, beyond, censored }| {
            if periods.ends.get(period) == Some(&place) {
                period += 1;
                for (own, chance) in staying.iter().enumerate() {
                    odds[own * periods.count + period] = 1.0 / chance - 1.0;
                }
            }
            rows.iter().for_each(|&row| chances[row] = staying[strata[row] as usize]);
            for &row in rows.iter().filter(|&&row| censored[strata[row] as usize] > 0.0) {
                let (own, before) = (strata[row] as usize, chances[row]);
                staying[own] = (before * beyond[own] / (beyond[own] + censored[own])).max(1e-12);
                if before >= LEAST_CHANCE && staying[own] < LEAST_CHANCE {
                    stranded[own] = (beyond[own] + censored[own]) / before;
                }
            }
        });
        let stranded = stranded.iter().sum::<f64>() / sizes.iter().sum::<f64>();
        (Survival { chances, odds, stranded }, staying)
    }

    /// Each row's influence on a weighted total through the weights, given each row's `parts` of that total. One
    /// who is censored is credited with the mean part of those who stayed, and all at risk share the cost.
    pub(super) fn credits(&self, sample: &Sample, strata: &[i32], parts: &[f64]) -> Vec<f64> {
        let mut later = stratum_totals(strata, |row| sample.unweighted_count(row) * parts[row]);
        let (mut costs, mut credits) = (vec![0.0; later.len()], vec![0.0; sample.rows()]);
        self.walk(sample, strata, |Moment { rows, beyond, censored, .. }| {
            for &row in rows {
                later[strata[row] as usize] -= sample.unweighted_count(row) * parts[row];
                credits[row] = -sample.weight(row) * costs[strata[row] as usize];
            }
            let mean = |own: usize| {
                if beyond[own] > 1e-9 * censored[own] { later[own] / beyond[own] } else { 0.0 }
            };
            let lost = || {
                rows.iter()
                    .filter(|&&row| self.exits[row] == CENSORED && sample.mass(row) > 0.0)
                    .map(|&row| (row, strata[row] as usize))
            };
            lost().for_each(|(row, own)| {
                costs[own] += mean(own) * sample.mass(row) / (beyond[own] + censored[own])
            });
            lost().for_each(|(row, own)| {
                credits[row] = sample.weight(row) * (mean(own) - costs[own])
            });
        });
        credits
    }
}

#[cfg(test)]
mod tests {
    use super::super::follow_up::CASE;
    use super::*;
    use crate::numeric::ranking::{Ranking, rank};

    #[test]
    fn credits_are_the_slopes_of_a_weighted_total_in_the_counts() {
        let entries = rank(&[1.0, 2.0, 2.0, 2.0, 3.0, 4.0, 5.0, 5.0]).unwrap();
        let exits = [CENSORED, CASE, CENSORED, CENSORED, CASE, CENSORED, REACHED, REACHED];
        let follow_up = FollowUp {
            ranking: Ranking(&entries),
            exits: &exits,
            known: None,
            censoring: None,
            outcome: None,
        };
        let values = [0.0, 3.0, 0.0, 0.0, -1.0, 0.0, 2.0, 5.0];
        let parts = |counts: &[f64]| -> Vec<f64> {
            let chances = follow_up.fit(&Sample::new(8).with_counts(counts)).unwrap().chances;
            values.iter().zip(chances.iter()).map(|(value, chance)| value / chance).collect()
        };
        assert!((parts(&[1.0; 8])[4] + 8.0 / 7.0 * 6.0 / 4.0).abs() < 1e-12);
        let credits = follow_up.credits(&Sample::new(8), &[0; 8], &parts(&[1.0; 8]));
        for (row, credit) in credits.iter().enumerate() {
            let total = |step: f64| -> f64 {
                let mut counts = [1.0; 8];
                counts[row] += step;
                parts(&counts).iter().sum()
            };
            assert!(((total(1e-5) - total(-1e-5)) / 2e-5 - credit).abs() < 1e-7);
        }
    }
}
