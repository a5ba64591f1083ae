//! The standardised cumulative incidence of a Cox model for each of one or more causes.
//!
//! Each subject's curve is followed step by step, by the rule of [`fall`]. At each time its quantities are every
//! cause's incidence and then the mean of `T 1(T <= t)`, from which the restricted mean follows.
//!
//! That takes as long as subjects times event times, so in a large cohort neighbouring event times share one step.
//! The risk of any event is still exact. Only the order of events within a step is lost, which moves a competing
//! cause's incidence or a restricted mean by about a hundredth of its standard error at most.

use std::ops::Range;

use multiversion::multiversion;

use super::{Averages, Cohort, Effect, Scenario, StepSlopes};
use crate::Result;
use crate::cox::{Baseline, Cox, Rows, fall};
use crate::likelihood::{Design, Maximum, Part};
use crate::numeric::lanes::{LANES, Lane, ONE, ZERO, dot, exp, lane, mix, weighted};
use crate::numeric::linear::Matrix;
use crate::numeric::parallel;
use crate::numeric::sample::Block;

/// Event times share steps if subjects times event times would pass the first of these, but a step holds at most
/// one part in the second. Competing causes lose more by it, and so have their own.
const ONE_CAUSE: (f64, f64) = (3e5, 64.0);
const SEVERAL_CAUSES: (f64, f64) = (4e6, 100.0);

/// One cause's fit. All the causes have the same rows, columns and risk sets.
#[derive(Clone, Copy)]
pub struct CauseModel<'a> {
    pub cox: Cox<'a>,
    pub baseline: &'a Baseline<'a>,
    pub maximum: &'a Maximum,
}

/// Some consecutive slots of one stratum.
struct Step {
    slots: Range<usize>,
    /// For each cause: the baseline before them, what they add to it, and that times their times.
    before: Vec<f64>,
    hazards: Vec<f64>,
    moments: Vec<f64>,
}

/// A stratum's steps, and how many of them are taken by each of the effect's times.
struct Path {
    steps: Vec<Step>,
    taken: Vec<usize>,
}

impl Path {
    /// A step ends once it holds one part in `parts` of the slots, or of the hazard.
    fn new(models: &[CauseModel], stratum: usize, times: &[f64], parts: f64) -> Self {
        let sets = models[0].cox.sets;
        let rise =
            |own: &CauseModel, slot| own.baseline.hazard(slot) - own.baseline.hazard(slot - 1);
        let size = |slot| models.iter().map(|own| rise(own, slot).abs()).sum::<f64>();
        let mut start = sets.slot_at(stratum, f64::NEG_INFINITY) + 1;
        let all = start..times.last().map_or(start, |&time| sets.slot_at(stratum, time) + 1);
        let (most_slots, most_hazard) =
            (all.len() as f64 / parts, all.map(size).sum::<f64>() / parts);
        let (mut steps, mut taken) = (Vec::new(), Vec::new());
        for end in times.iter().map(|&time| sets.slot_at(stratum, time) + 1) {
            let mut held = 0.0;
            for next in start + 1..=end {
                held += size(next - 1);
                let full = next == end
                    || (next - start) as f64 >= most_slots
                    || held + size(next) > most_hazard;
                if !full {
                    continue;
                }
                let total = |factor: &dyn Fn(usize) -> f64| -> Vec<f64> {
                    let sum = |own| (start..next).map(|slot| factor(slot) * rise(own, slot)).sum();
                    models.iter().map(sum).collect()
                };
                steps.push(Step {
                    slots: start..next,
                    before: models.iter().map(|own| own.baseline.hazard(start - 1)).collect(),
                    hazards: total(&|_| 1.0),
                    moments: total(&|slot| sets.times[slot]),
                });
                (start, held) = (next, 0.0);
            }
            taken.push(steps.len());
        }
        Self { steps, taken }
    }
}

/// A block of subjects on its way along a path.
struct Walk {
    /// For each cause: the relative risk, and that times the row's share of the cohort.
    risks: Vec<Lane>,
    masses: Vec<Lane>,
    survival: Lane,
    quantities: Vec<Lane>,
    /// Each quantity's slope in each cause's linear predictor.
    slopes: Vec<Lane>,
}

/// What a step's sums over the cohort hold for each quantity and cause. The quantity's slope in the cause's baseline
/// there is `OWN` times the rate at which the quantity counts such an event, plus `CURVED`, less the later `LOST`.
const OWN: usize = 0;
const CURVED: usize = 1;
const LOST: usize = 2;

#[multiversion(targets("x86_64+avx2+fma"))]
fn advance(walk: &mut Walk, step: &Step, sums: &mut [[f64; 3]]) {
    let (causes, total) = (walk.risks.len(), mix(&walk.risks, &step.hazards));
    let (kept, mut shares, mut bends) = (exp(&lane(|i| -total[i])), ZERO, ZERO);
    for i in 0..LANES {
        let (share, bend) = fall(total[i], kept[i]);
        (shares[i], bends[i]) = (walk.survival[i] * share, walk.survival[i] * bend);
        walk.survival[i] *= kept[i];
    }
    let (mut gain, mut curved, timed) = (ZERO, ZERO, mix(&walk.risks, &step.moments));
    for (quantity, values) in walk.quantities.iter_mut().enumerate() {
        let (rate, scale) = match walk.risks.get(quantity) {
            Some(risks) => (risks, step.hazards[quantity]),
            None => (&timed, 1.0),
        };
        for i in 0..LANES {
            (gain[i], curved[i]) = (scale * rate[i] * shares[i], scale * rate[i] * bends[i]);
            values[i] += gain[i];
        }
        for cause in 0..causes {
            let (at, masses) = (quantity * causes + cause, &walk.masses[cause]);
            let (before, hazard) = (step.before[cause], step.hazards[cause]);
            let own = if quantity == causes { step.moments[cause] } else { 0.0 };
            let own = if quantity == cause { hazard } else { own };
            let (slopes, risks) = (&mut walk.slopes[at], &walk.risks[cause]);
            for i in 0..LANES {
                slopes[i] += risks[i] * (own * shares[i] + hazard * curved[i] - before * gain[i]);
            }
            for (kind, values) in [(OWN, &shares), (CURVED, &curved), (LOST, &gain)] {
                sums[at][kind] += dot(masses, values);
            }
        }
    }
}

/// What some rows of one stratum add up to. Estimates go by time, and within that by quantity.
struct Totals {
    /// By step, quantity and cause.
    steps: Vec<[f64; 3]>,
    /// For each cause, each estimate's slopes in the parameters at a fixed baseline.
    parameters: Vec<Matrix>,
    /// Each block's predictions of each estimate.
    predictions: Vec<Lane>,
}

fn follow<'b>(
    models: &[CauseModel],
    cox: &Cox,
    path: &Path,
    shares: &[f64],
    blocks: impl Iterator<Item = Block<'b>>,
) -> Totals {
    let (causes, width) = (models.len(), models.len() * (models.len() + 1));
    let mut totals = Totals {
        steps: vec![[0.0; 3]; path.steps.len() * width],
        parameters: vec![Matrix::zeros(cox.dimension(), path.taken.len() * (causes + 1)); causes],
        predictions: Vec::new(),
    };
    let mut rows: Rows = cox.rows();
    for block in blocks {
        let (shares, present) = (block.load(shares), block.map(|_| 1.0));
        let risk = |own: &CauseModel| {
            cox.load(&block, own.maximum.parameters.as_slice(), &mut rows);
            exp(&weighted(&present, &rows.linear))
        };
        let risks: Vec<Lane> = models.iter().map(risk).collect();
        let masses = risks.iter().map(|risk| weighted(&shares, risk)).collect();
        let (quantities, slopes) = (vec![ZERO; causes + 1], vec![ZERO; width]);
        let (mut walk, mut done) = (Walk { risks, masses, survival: ONE, quantities, slopes }, 0);
        for (time, &taken) in path.taken.iter().enumerate() {
            for at in done..taken {
                advance(&mut walk, &path.steps[at], &mut totals.steps[at * width..][..width]);
            }
            done = taken;
            totals.predictions.extend(&walk.quantities);
            for (at, slopes) in walk.slopes.iter().enumerate() {
                let (slopes, estimate) =
                    (weighted(&shares, slopes), time * (causes + 1) + at / causes);
                for (j, column) in rows.columns().iter().enumerate() {
                    totals.parameters[at % causes][(j, estimate)] += dot(&slopes, column);
                }
            }
        }
    }
    totals
}

/// Adds the `sums` over a path's steps to a cause's table of slopes in its baseline, from the column `first` on.
fn add_step_slopes(
    (models, cause): (&[CauseModel], usize),
    (path, sums): (&Path, &[[f64; 3]]),
    table: &mut [f64],
    first: usize,
) {
    let (causes, times) = (models.len(), &models[0].cox.sets.times);
    let width = table.len() / times.len();
    for (time, &taken) in path.taken.iter().enumerate() {
        for quantity in 0..=causes {
            let (column, mut later) = (first + time * (causes + 1) + quantity, 0.0);
            for (at, step) in path.steps[..taken].iter().enumerate().rev() {
                let own = sums[(at * (causes + 1) + quantity) * causes + cause];
                for slot in step.slots.clone() {
                    let rate =
                        if quantity == causes { times[slot] } else { f64::from(quantity == cause) };
                    table[slot * width + column] += rate * own[OWN] + own[CURVED] - later;
                }
                later += own[LOST];
            }
        }
    }
}

/// Which of the `rows` the `scenario` puts in each of `count` strata.
fn by_stratum(rows: &[u32], scenario: &Scenario, count: usize) -> Vec<Vec<u32>> {
    let mut members = vec![Vec::new(); count];
    for &row in rows {
        members[scenario.strata.map_or(0, |own| own[row as usize] as usize - 1)].push(row);
    }
    members
}

/// The averages go by scenario, then by time, then by quantity. Each cause has their slopes.
pub fn curves(
    effect: &Effect,
    cohort: &Cohort,
    models: &[CauseModel],
) -> Result<(Averages, Vec<StepSlopes>)> {
    let (fitted, shares) = (models[0].cox, cohort.shares(effect));
    let each = effect.times.len() * (models.len() + 1);
    let count = effect.scenarios.len() * each;
    let mut predictions = Averages::table(cohort, count)?;
    let mut parameters = vec![Matrix::zeros(fitted.dimension(), count); models.len()];
    let mut steps = vec![vec![0.0; fitted.sets.times.len() * count]; models.len()];
    let (work, least) = if models.len() == 1 { ONE_CAUSE } else { SEVERAL_CAUSES };
    let parts = (work / cohort.sample.unweighted_size()).max(least);
    let paths: Vec<_> = (0..fitted.sets.strata().count())
        .map(|stratum| Path::new(models, stratum, effect.times, parts))
        .collect();
    let counted = cohort.sample.select(|row| shares.unit[row] > 0.0);
    for (first, scenario) in (0..count).step_by(each).zip(&effect.scenarios) {
        let columns = scenario.columns.iter().map(|&own| Part::from(own)).collect();
        let design = &Design::with_basis(columns, fitted.design.basis().clone());
        let cox = Cox { design, offset: scenario.offset, ..fitted };
        for (path, rows) in paths.iter().zip(by_stratum(&counted, scenario, paths.len())) {
            let sample = cohort.sample.with_subset(&rows);
            let found =
                parallel::map_items(parallel::wide_chunks(rows.len(), path.steps.len()), |own| {
                    (follow(models, &cox, path, &shares.whole, sample.blocks(own.clone())), own)
                })?;
            let mut sums = vec![[0.0; 3]; path.steps.len() * models.len() * (models.len() + 1)];
            for (totals, positions) in found {
                let parts = totals.steps.iter().flatten();
                sums.iter_mut().flatten().zip(parts).for_each(|(sum, part)| *sum += part);
                for (all, own) in parameters.iter_mut().zip(totals.parameters) {
                    let mut block = all.columns_mut(first, each);
                    block += own;
                }
                for (rows, lanes) in
                    rows[positions].chunks(LANES).zip(totals.predictions.chunks(each))
                {
                    for (column, lane) in predictions[first..].iter_mut().zip(lanes) {
                        rows.iter().zip(lane).for_each(|(&row, own)| column[row as usize] = *own);
                    }
                }
            }
            for (cause, table) in steps.iter_mut().enumerate() {
                add_step_slopes((models, cause), (path, &sums), table, first);
            }
        }
    }
    let slopes = models.iter().zip(parameters).zip(steps);
    let slopes = slopes.map(|((model, own), steps)| StepSlopes::new(model, own, steps));
    Ok((Averages::new(predictions, &shares), slopes.collect()))
}
