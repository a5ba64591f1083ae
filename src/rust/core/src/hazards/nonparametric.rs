//! The Aalen-Johansen cumulative incidence, corrected for misclassified causes (Mpofu 2.6).
//!
//! The recorded hazards are the true ones times the classification matrix. An event recorded as
//! cause j is therefore shared among the true causes by row j of the inverse of its own matrix.
//! With validation in the study itself, the shares are the doubly robust ones. They add to one, so
//! survival is Kaplan and Meier's, unless an event may be false.

use super::first_stage::transform;
use super::inversion;
use super::robust::Shares;
use super::stages::Borrowed;
use super::study::FollowUp;
use crate::inference::{spread, unseen_allowance, unseen_variance};
use crate::numeric::lanes::{Lane, ZERO, add_scaled};
use crate::numeric::linear::Matrix;
use crate::numeric::memory;
use crate::numeric::parallel;
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::Block;
use crate::{Cause, Result};

/// How the events are shared among the true causes.
#[derive(Clone, Copy)]
pub enum Sharing<'a> {
    AsRecorded,
    Inverted(&'a Borrowed<'a>),
    Robust(&'a Shares<'a>),
}

/// A sum of shares within this of a whole number is that number.
const ROUNDING: f64 = 1e-9;

/// One group's curves. Step 0 is time zero, and each later step is a time with an event.
#[derive(Clone, Debug, Default)]
pub struct Steps {
    pub times: Vec<f64>,
    /// Row-major, with a column for each cause.
    pub incidence: Vec<f64>,
    /// The last time at which anybody was at risk.
    pub end: f64,
    /// The time at which all who were at risk failed, if others entered later.
    pub emptied: Option<f64>,
    /// What one event adds to the incidence: S(t-) / Y(t).
    jump: Vec<f64>,
    /// What one event takes off the log of survival: 1 / (Y(t) - d(t)).
    loss: Vec<f64>,
    /// Running totals of what being at risk is expected to bring: for each cause the jumps and the
    /// losses times the incidence, and then the losses alone.
    expected: Vec<f64>,
}

impl Steps {
    fn at(&self, time: f64) -> usize {
        self.times[1..].partition_point(|&step| step <= time)
    }

    /// `rows` are in order of exit, and `entries` are the same rows in order of entry.
    fn new(data: &FollowUp, shares: &[f64], rows: &[usize], entries: &[usize]) -> Self {
        let causes = data.causes;
        let mut steps = Steps {
            times: vec![0.0],
            incidence: vec![0.0; causes],
            jump: vec![0.0],
            loss: vec![0.0],
            expected: vec![0.0; causes + 1],
            end: rows.last().map_or(0.0, |&row| data.exit[row]),
            emptied: None,
        };
        let (mut survival, mut at_risk, mut entries) = (1.0, 0.0, entries.iter().peekable());
        let mut shared = vec![0.0; causes];
        for tied in rows.chunk_by(|&a, &b| data.exit[a] == data.exit[b]) {
            let time = data.exit[tied[0]];
            while let Some(&row) =
                entries.next_if(|&&row| data.entry.map_or(true, |e| e[row] < time))
            {
                at_risk += data.sample.mass(row);
            }
            let mut recorded = 0.0;
            shared.fill(0.0);
            for &row in tied.iter().filter(|&&row| data.recorded[row] > 0) {
                let count = data.sample.mass(row);
                recorded += count;
                (0..causes).for_each(|k| shared[k] += count * shares[row * causes + k]);
            }
            if recorded > 0.0 {
                let real: f64 = shared.iter().sum();
                let whole = (real - recorded).abs() < ROUNDING * recorded;
                let events = if whole { recorded } else { real.min(at_risk) };
                let (last, jump) = (steps.times.len() - 1, survival / at_risk);
                let loss = if at_risk > events * (1.0 + ROUNDING) {
                    1.0 / (at_risk - events)
                } else {
                    0.0
                };
                for k in 0..causes {
                    let incidence = steps.incidence[last * causes + k] + jump * shared[k];
                    let expected = (jump * shared[k] + incidence * loss * events) / at_risk;
                    steps.incidence.push(incidence);
                    steps.expected.push(steps.expected[last * (causes + 1) + k] + expected);
                }
                let lost = steps.expected[last * (causes + 1) + causes] + loss * events / at_risk;
                steps.expected.push(lost);
                steps.times.push(time);
                steps.jump.push(jump);
                steps.loss.push(loss);
                survival *= 1.0 - events / at_risk;
                if loss == 0.0 && time < steps.end {
                    steps.emptied.get_or_insert(time);
                }
            }
            at_risk -= tied.iter().map(|&row| data.sample.mass(row)).sum::<f64>();
        }
        steps
    }
}

pub struct Incidence<'a> {
    data: FollowUp<'a>,
    /// Each row's group, counted from 1.
    groups: &'a [i32],
    borrowed: Option<&'a Borrowed<'a>>,
    /// Row-major: the share of each row's event that goes to each true cause.
    shares: Vec<f64>,
    /// The same for influence values, if they differ.
    varying: Option<Vec<f64>>,
    unseen: Option<&'a [&'a [f64]]>,
    /// The steps at which each row enters and leaves.
    spans: Vec<[u32; 2]>,
    pub steps: Vec<Steps>,
}

impl<'a> Incidence<'a> {
    pub fn new(data: FollowUp<'a>, groups: &'a [i32], sharing: Sharing<'a>) -> Result<Self> {
        let table = |columns: &[&[f64]]| {
            data.sample.tabulate(
                data.causes,
                || (),
                |block, (), out| {
                    out.iter_mut().zip(columns).for_each(|(out, column)| *out = block.load(column));
                },
            )
        };
        let (shares, varying, borrowed) = match sharing {
            Sharing::AsRecorded => (inversion::shares(&data, None)?, None, None),
            Sharing::Inverted(own) => (inversion::shares(&data, Some(own))?, None, Some(own)),
            Sharing::Robust(own) => (table(&own.values)?, Some(table(own.varying())?), None),
        };
        if shares.iter().any(|share| !share.is_finite()) {
            return Err(Cause::NotIdentified.error(
                "The classification matrix of some events is singular: what was recorded does not \
                 tell their causes apart. Merge those causes, or use `vb_hazards()`.",
            ));
        }
        let count = groups.iter().copied().max().unwrap_or(0) as usize;
        let in_order = |times: &[f64]| {
            let (order, mut rows) = (rank(times)?, vec![Vec::new(); count]);
            for row in (0..order.len()).map(|place| Ranking(&order).row(place)) {
                rows[groups[row] as usize - 1].push(row);
            }
            Ok(rows)
        };
        let (exits, entries) = (in_order(data.exit)?, data.entry.map(in_order).transpose()?);
        let entries = entries.as_ref().unwrap_or(&exits);
        let steps = parallel::map(count, |g| Steps::new(&data, &shares, &exits[g], &entries[g]))?;
        let mut spans = vec![[0; 2]; data.sample.rows()];
        parallel::fill_chunks(&mut spans, 1, |rows, piece| {
            for (span, row) in piece.iter_mut().zip(rows) {
                let own = &steps[groups[row] as usize - 1];
                let entry = data.entry.map_or(0, |entry| own.at(entry[row]));
                *span = [entry as u32, own.at(data.exit[row]) as u32];
            }
        })?;
        let unseen = if let Sharing::Robust(own) = sharing { own.unseen.as_deref() } else { None };
        Ok(Self { data, groups, borrowed, shares, varying, unseen, spans, steps })
    }

    /// The largest share of one event that goes to a cause, or is taken from it.
    pub fn largest_share(&self) -> f64 {
        self.shares.iter().fold(0.0, |largest, share| share.abs().max(largest))
    }

    /// The incidences at increasing `times`: the cause changes fastest, then the group.
    pub fn estimates(&self, times: &[f64]) -> Vec<f64> {
        let causes = self.data.causes;
        let at = |time| {
            self.steps.iter().flat_map(move |own| &own.incidence[own.at(time) * causes..][..causes])
        };
        times.iter().copied().flat_map(at).copied().collect()
    }

    /// The covariance of [`Incidence::estimates`].
    pub fn covariance(&self, times: &[f64]) -> Result<Matrix> {
        self.covariance_given(times, &self.gradient(times)?)
    }

    /// The diagonal of [`Incidence::covariance`], at far less cost for many times.
    pub fn variances(&self, times: &[f64]) -> Result<Vec<f64>> {
        let (gradient, width) = (self.gradient(times)?, self.steps.len() * self.data.causes);
        let mut variances = Vec::with_capacity(times.len() * width);
        for (at, time) in times.iter().enumerate() {
            let own = gradient.rows(at * width, width).clone_owned();
            variances.extend(self.covariance_given(&[*time], &own)?.diagonal().iter());
        }
        Ok(variances)
    }

    /// The estimates' derivatives in the borrowed coefficients, a row for each estimate.
    fn gradient(&self, times: &[f64]) -> Result<Matrix> {
        let width = self.steps.len() * self.data.causes;
        let Some(borrowed) = self.borrowed else {
            return Ok(Matrix::zeros(times.len() * width, 0));
        };
        memory::check_table(times.len() * width, borrowed.model.parameters.len())?;
        let mut gradient = Matrix::zeros(times.len() * width, borrowed.model.parameters.len());
        inversion::share_gradients(&self.data, borrowed, |row, slopes| {
            let first = times.partition_point(|&time| time < self.data.exit[row]);
            if first < times.len() {
                let group = self.groups[row] as usize - 1;
                let weight = self.data.sample.mass(row)
                    * self.steps[group].jump[self.spans[row][1] as usize];
                let mut own =
                    gradient.rows_mut(first * width + group * slopes.nrows(), slopes.nrows());
                own.zip_apply(slopes, |total, slope| *total += weight * slope);
            }
        })?;
        for mut column in gradient.column_iter_mut() {
            (width..column.len()).for_each(|at| column[at] += column[at - width]);
        }
        Ok(gradient)
    }

    /// The infinitesimal jackknife, with the borrowed uncertainty.
    fn covariance_given(&self, times: &[f64], gradient: &Matrix) -> Result<Matrix> {
        let places: Vec<Vec<usize>> =
            self.steps.iter().map(|own| times.iter().map(|&time| own.at(time)).collect()).collect();
        let stacked = self.borrowed.and_then(|borrowed| borrowed.influence.as_ref());
        let influence = |block: &Block, (): &mut (), out: &mut [Lane]| {
            out.fill(ZERO);
            (0..block.positions.len())
                .for_each(|i| self.own_influence(block.row(i), &places, i, out));
            if let Some(columns) = stacked {
                let values: Vec<Lane> = columns.iter().map(|column| block.load(column)).collect();
                for (out, through) in out.iter_mut().zip(&transform(gradient, &values)) {
                    add_scaled(out, 1.0, through);
                }
            }
        };
        let mut covariance =
            spread(&self.data.sample, gradient.nrows(), || (), influence)?.covariance;
        if let Some(outside) = self.borrowed.and_then(|borrowed| borrowed.outside.as_ref()) {
            let carried = gradient * outside;
            covariance += &carried * carried.transpose();
        }
        for (cause, unseen) in self.unseen.into_iter().flatten().enumerate() {
            self.allow_for_unseen(&mut covariance, &places, cause, unseen)?;
        }
        Ok(covariance)
    }

    /// Adds to the covariance of one cause's incidences. Each gets its own allowance, whatever other times are
    /// asked for, and they keep the correlation of the unseen errors.
    fn allow_for_unseen(
        &self,
        covariance: &mut Matrix,
        places: &[Vec<usize>],
        cause: usize,
        unseen: &[f64],
    ) -> Result<()> {
        let (sample, groups, causes) = (&self.data.sample, self.steps.len(), self.data.causes);
        let fill = |block: &Block, (): &mut (), out: &mut [Lane]| {
            out.fill(ZERO);
            for i in 0..block.positions.len() {
                let row = block.row(i);
                let (group, exit) = (self.groups[row] as usize - 1, self.spans[row][1] as usize);
                for (at, _) in places[group].iter().enumerate().filter(|own| exit <= *own.1) {
                    out[at * groups + group][i] = sample.weight(row) * self.steps[group].jump[exit];
                }
            }
            block.load(unseen)
        };
        let (rows, size) = (sample.select(|row| unseen[row] > 0.0), covariance.nrows() / causes);
        let found = unseen_variance(&sample.with_subset(&rows), size, || (), fill)?;
        let (place, one) =
            (|j: usize| j * causes + cause, |value| Matrix::from_element(1, 1, value));
        let scale = |j: usize| {
            let added =
                unseen_allowance(&one(covariance[(place(j), place(j))]), one(found[(j, j)]))[0];
            if added > 0.0 { (added / found[(j, j)]).sqrt() } else { 0.0 }
        };
        let scales: Vec<f64> = (0..size).map(scale).collect();
        for (j, l) in (0..size * size).map(|at| (at % size, at / size)) {
            covariance[(place(j), place(l))] += scales[j] * scales[l] * found[(j, l)];
        }
        Ok(())
    }

    /// Writes, at place `i` of `out`, a subject's influence on its group's incidences at the steps
    /// `places`: what its event did to them, less what its time at risk was expected to do.
    fn own_influence(&self, row: usize, places: &[Vec<usize>], i: usize, out: &mut [Lane]) {
        let (causes, group) = (self.data.causes, self.groups[row] as usize - 1);
        let (own, [entry, exit]) = (&self.steps[group], self.spans[row].map(|step| step as usize));
        let shares = &self.varying.as_ref().unwrap_or(&self.shares)[row * causes..][..causes];
        let real: f64 = shares.iter().sum();
        for (at, &step) in places[group].iter().enumerate() {
            let [from, to] =
                [entry, exit].map(|edge| &own.expected[edge.min(step) * (causes + 1)..]);
            for k in 0..causes {
                let incidence = own.incidence[step * causes + k];
                let mut value = incidence * (to[causes] - from[causes]) - (to[k] - from[k]);
                if self.data.recorded[row] > 0 && exit <= step {
                    let later = incidence - own.incidence[exit * causes + k];
                    value += own.jump[exit] * shares[k] - real * later * own.loss[exit];
                }
                out[(at * self.steps.len() + group) * causes + k][i] =
                    self.data.sample.weight(row) * value;
            }
        }
    }
}
