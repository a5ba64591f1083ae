//! The sums over each risk set at given parameters: the baseline hazard, and each row's residuals.
//!
//! In a tie of m subjects, Efron's kth risk set has lost the share u = k / m of each of them.

use super::{Cox, Rows};
use crate::Result;
use crate::numeric::lanes::{Lane, ZERO, weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Block;
use crate::numeric::sum::Sum;
use crate::numeric::{memory, parallel};

/// A tie among counted rows is followed in at most this many steps.
const MOST_STEPS: f64 = 1e4;

/// The slopes of an estimate in one subject's two weights. Its influence is their sum, each times its
/// weight.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parts {
    pub event: f64,
    pub risk: f64,
}

/// Where the causes' cumulative hazards step by d in all, survival falls by the factor `kept`, which is `exp(-d)`, and
/// each cause takes its step's share of the fall. This is the fall over d, and its slope in d.
#[inline(always)]
pub fn fall(d: f64, kept: f64) -> (f64, f64) {
    let inverse = 1.0 / d;
    let share = (1.0 - kept) * inverse;
    if d.abs() < 1e-3 {
        (1.0 - d * (0.5 - d * (1.0 / 6.0 - d * (1.0 / 24.0))), d * (1.0 / 3.0 - d * 0.125) - 0.5)
    } else {
        (share, (kept - share) * inverse)
    }
}

/// Tables have a row for each slot of the [`super::RiskSets`].
pub struct Baseline<'a> {
    cox: Cox<'a>,
    /// The cumulative hazard at [`Cox::centre`] with no offset, then minus its slope in each parameter.
    cumulative: Vec<f64>,
    /// What a subject that leaves in the slot's tie is spared of those.
    spared: Vec<f64>,
    /// What one event adds to the hazard, then the risk set's mean of each column.
    means: Vec<f64>,
    /// The running sum of events over squared totals at risk, and what a leaver is spared of that.
    squares: Vec<[f64; 2]>,
    pub(super) log_totals: f64,
    /// The events' sum of the products of those means, in the lower triangle.
    pub(super) mean_squares: Matrix,
}

/// The events of one slot.
#[derive(Clone, Copy, Default)]
struct Tie {
    weight: f64,
    subjects: f64,
    rows: f64,
}

/// Averages over a tie's steps, with S the total at risk.
#[derive(Default)]
struct Steps {
    log: f64,
    /// Of 1 / S and u / S.
    first: [f64; 2],
    /// Of 1 / S^2, u / S^2 and u^2 / S^2.
    second: [f64; 3],
}

impl Steps {
    fn new(tie: Tie, at_risk: f64, leaving: f64) -> Self {
        let subjects = tie.subjects.round().max(1.0);
        let count = subjects.min(tie.rows.max(MOST_STEPS));
        let (mut steps, share) = (Self::default(), 1.0 / count);
        for k in 0..count as usize {
            let gone = (k as f64 + 0.5) * share - 0.5 / subjects;
            let total = at_risk - gone * leaving;
            let inverse = 1.0 / total;
            let (first, second) = (share * inverse, share * inverse * inverse);
            steps.log += share * total.ln();
            steps.first = [steps.first[0] + first, steps.first[1] + gone * first];
            steps.second[0] += second;
            steps.second[1] += gone * second;
            steps.second[2] += gone * gone * second;
        }
        steps
    }
}

impl<'a> Baseline<'a> {
    pub fn new(cox: Cox<'a>, parameters: &Vector) -> Result<Self> {
        let (size, width) = (cox.dimension(), cox.dimension() + 1);
        // Each table starts as the sums from which its slot's entries are made.
        let (mut cumulative, mut spared, ties) = gather(&cox, parameters)?;
        let (mut means, mut squares) = (vec![0.0; spared.len()], vec![[0.0; 2]; ties.len()]);
        let (mut log_totals, mut mean_squares) = (Sum::default(), Matrix::zeros(size, size));
        let mut running = vec![0.0; width];
        for slots in cox.sets.strata() {
            for at in (slots.start * width..(slots.end - 1) * width).rev() {
                cumulative[at] += cumulative[at + width];
            }
            cumulative[slots.start * width..][..width].fill(0.0);
            running.fill(0.0);
            for slot in slots.start + 1..slots.end {
                let (own, tie) = (slot * width..(slot + 1) * width, ties[slot]);
                let (all, left) = (&mut cumulative[own.clone()], &mut spared[own.clone()]);
                squares[slot][0] = squares[slot - 1][0];
                // A slot without weight on its events may have nobody at risk.
                if tie.rows == 0.0 && all[0] <= 0.0 {
                    all.copy_from_slice(&running);
                    continue;
                }
                let Steps { log, first, second } = Steps::new(tie, all[0], left[0]);
                let second = second.map(|value| tie.weight * value);
                log_totals.add(tie.weight * log);
                squares[slot] = [squares[slot][0] + second[0], second[1]];
                let mean = &mut means[own];
                (mean[0], left[0]) = (first[0], tie.weight * first[1]);
                running[0] += tie.weight * first[0];
                for j in (1..width).rev() {
                    let slope = second[0] * all[j] - second[1] * left[j];
                    let less = second[1] * all[j] - second[2] * left[j];
                    for l in 1..=j {
                        mean_squares[(j - 1, l - 1)] += slope * all[l] - less * left[l];
                    }
                    mean[j] = first[0] * all[j] - first[1] * left[j];
                    running[j] += slope;
                    left[j] = less;
                }
                all.copy_from_slice(&running);
            }
        }
        let log_totals = log_totals.value();
        Ok(Self { cox, cumulative, spared, means, squares, log_totals, mean_squares })
    }

    fn width(&self) -> usize {
        self.cox.dimension() + 1
    }

    /// The cumulative hazard up to and in a slot, at [`Cox::centre`] with no offset.
    pub fn hazard(&self, slot: usize) -> f64 {
        self.cumulative[slot * self.width()]
    }

    /// Minus its slope in each parameter.
    pub fn hazard_slopes(&self, slot: usize) -> &[f64] {
        &self.cumulative[slot * self.width()..][1..self.width()]
    }

    /// Its variance at known parameters, if the model is right and every weight is one.
    pub fn hazard_variance(&self, slot: usize) -> f64 {
        self.squares[slot][0]
    }

    /// Its slopes in the weights of one subject of the block's `i`th row, at fixed parameters. `slot`
    /// must be in that row's stratum: the others' hazards do not depend on it.
    pub fn hazard_parts(&self, block: &Block, rows: &Rows, i: usize, slot: usize) -> Parts {
        let (before, last) = self.cox.sets.span(block.row(i));
        let mut squares = self.squares[last.min(slot)][0] - self.squares[before.min(slot)][0];
        let mut event = 0.0;
        if last <= slot && self.cox.sets.events[block.row(i)] >= 1 {
            squares -= rows.leaving[i] * self.squares[last][1];
            event = self.means[last * self.width()];
        }
        Parts { event, risk: -rows.relative_risk[i] * squares }
    }

    /// What its exit adds to those slopes, in its last slot: its event, and what leaving a tie spares.
    pub fn exit_parts(&self, block: &Block, rows: &Rows, i: usize) -> Parts {
        if self.cox.sets.events[block.row(i)] < 1 {
            return Parts::default();
        }
        let last = self.cox.sets.span(block.row(i)).1;
        let risk = rows.relative_risk[i] * rows.leaving[i] * self.squares[last][1];
        Parts { event: self.means[last * self.width()], risk }
    }

    /// The `j`th column of the tables, summed over the time for which a row is at risk.
    #[inline(always)]
    fn accrued(&self, (before, last): (usize, usize), leaving: f64, j: usize) -> f64 {
        let width = self.width();
        let spared = if leaving > 0.0 { leaving * self.spared[last * width + j] } else { 0.0 };
        self.cumulative[last * width + j] - self.cumulative[before * width + j] - spared
    }

    /// The events expected of one subject of each row. `rows` come from [`Cox::load`].
    pub fn exposure(&self, block: &Block, rows: &Rows) -> Lane {
        let mut hazards = ZERO;
        for (i, hazard) in hazards[..block.positions.len()].iter_mut().enumerate() {
            *hazard = self.accrued(self.cox.sets.span(block.row(i)), rows.leaving[i], 0);
        }
        weighted(&hazards, &rows.relative_risk)
    }

    /// The slopes of the score in one subject's two weights, a lane for each parameter. Its score
    /// residual is `event_weight * event + risk_weight * risk`, and the inverse information times that
    /// is its influence. `event` is zero for a row that cannot have one.
    pub fn residuals(&self, block: &Block, rows: &Rows, event: &mut [Lane], risk: &mut [Lane]) {
        event.iter_mut().chain(risk.iter_mut()).for_each(|out| out.fill(0.0));
        for i in 0..block.positions.len() {
            let (row, leaving) = (block.row(i), rows.leaving[i]);
            let span = self.cox.sets.span(row);
            let hazard = self.accrued(span, leaving, 0);
            for (j, column) in rows.columns().iter().enumerate() {
                let centred = self.accrued(span, leaving, j + 1) - column[i] * hazard;
                risk[j][i] = rows.relative_risk[i] * centred;
                if self.cox.sets.events[row] >= 1 {
                    event[j][i] = column[i] - self.means[span.1 * self.width() + j + 1];
                }
            }
        }
    }
}

/// For each slot, the sums of `risk` and `risk * x` over those last at risk in it less those not yet
/// at risk in it; the same sums over its leavers; and its tie.
fn gather(cox: &Cox, parameters: &Vector) -> Result<(Vec<f64>, Vec<f64>, Vec<Tie>)> {
    let (width, slots) = (cox.dimension() + 1, cox.sets.times.len());
    memory::check_table(slots, 2 * width)?;
    let (mut changes, mut leavers) = (vec![0.0; slots * width], vec![0.0; slots * width]);
    let (mut ties, mut rows) = (vec![Tie::default(); slots], cox.rows());
    for positions in parallel::chunks(cox.sample.visited()) {
        parallel::checkpoint()?;
        for block in cox.sample.blocks(positions) {
            cox.load(&block, parameters.as_slice(), &mut rows);
            let risks = weighted(&weighted(&block.counts, &rows.risk_weight), &rows.relative_risk);
            for i in (0..block.positions.len()).filter(|&i| block.counts[i] > 0.0) {
                let add = |table: &mut [f64], slot: u32, risk: f64| {
                    let own = &mut table[slot as usize * width..][..width];
                    own[0] += risk;
                    own[1..]
                        .iter_mut()
                        .zip(rows.columns())
                        .for_each(|(sum, x)| *sum += risk * x[i]);
                };
                let last = cox.sets.exits[block.row(i)];
                add(&mut changes, last, risks[i]);
                if let Some(entries) = &cox.sets.entries {
                    add(&mut changes, entries[block.row(i)], -risks[i]);
                }
                if rows.event_weight[i] != 0.0 {
                    add(&mut leavers, last, rows.leaving[i] * risks[i]);
                    let tie = &mut ties[last as usize];
                    tie.weight += block.counts[i] * rows.event_weight[i];
                    tie.subjects += block.counts[i];
                    tie.rows += 1.0;
                }
            }
        }
    }
    Ok((changes, leavers, ties))
}
