//! One classifier's class weights, and their totals by label and truth.

use super::Cells;
use crate::Result;
use crate::inference::tables::leverages;
use crate::likelihood::{Design, Link, Workspace};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Sample;
use crate::working::Working;

/// No row's log odds of a wrong label go beyond this before its cell has had its say.
const MOST_LOGIT: f64 = 8.0;

/// What checking found, in a sample or in a replicate of it.
pub struct Labels<'a> {
    pub sample: Sample<'a>,
    /// Each row's class from 1, or less if it was not checked.
    pub truth: &'a [i32],
    pub classes: usize,
    /// Each row's chance of being checked; one if `None`.
    pub chances: Option<&'a [f64]>,
}

pub struct Classifier<'a> {
    /// Each row's label from 1. One past the last class is an abstention, which is always wrong.
    pub guesses: &'a [i32],
    pub cells: Cells,
    /// The columns of a logit for the label's being wrong.
    pub design: Option<Design<'a>>,
}

/// What a cell predicts: the factor on its rows' odds of being wrong, and the classes' shares if they are.
#[derive(Clone)]
pub(super) struct Prediction {
    pub tilt: f64,
    pub shares: Vec<f64>,
}

pub(super) struct Cell {
    pub label: usize,
    /// The total of its rows' counts and design weights.
    pub mass: f64,
    pub checked: Vec<u32>,
    /// What makes the weights of the checked add up to the `mass`.
    pub scale: f64,
    pub own: Prediction,
    /// From all cells together, for one that cannot speak for itself.
    pub pooled: Prediction,
}

pub struct Fitted<'a> {
    pub(super) labels: &'a Labels<'a>,
    pub(super) members: &'a [u32],
    pub(super) cells: Vec<Cell>,
    /// The logit's odds for each row, and its leverage in each checked one. Empty if there is no logit.
    odds: Vec<f64>,
    pub(super) leverages: Vec<f64>,
    /// A row for each label, abstention last, and a column for each class.
    pub table: Matrix,
}

impl Labels<'_> {
    pub(super) fn class(&self, row: usize) -> Option<usize> {
        (self.truth[row] >= 1).then(|| self.truth[row] as usize - 1)
    }

    pub(super) fn chance(&self, row: usize) -> f64 {
        self.chances.map_or(1.0, |own| own[row].min(1.0))
    }

    /// The mass that a checked row stands for.
    pub(super) fn stands(&self, row: usize) -> f64 {
        self.sample.mass(row) / self.chance(row)
    }
}

fn chance_of(odds: f64) -> f64 {
    1.0 / (1.0 + 1.0 / odds)
}

/// `totals` as shares of the classes other than `label`; equal ones if those have nothing.
fn other_shares(totals: &[f64], label: usize) -> Vec<f64> {
    let others = || totals.iter().enumerate().map(|(k, &own)| (f64::from(k != label), own));
    let (count, sum) = others().fold((0.0, 0.0), |all, (is, own)| (all.0 + is, all.1 + is * own));
    others().map(|(is, own)| if sum > 0.0 { is * own / sum } else { is / count }).collect()
}

impl Classifier<'_> {
    /// Each row's odds of a wrong label by the logit, and its leverage there.
    fn model(&self, labels: &Labels) -> Result<(Vec<f64>, Vec<f64>)> {
        let Some(design) = &self.design else { return Ok(Default::default()) };
        let code =
            |(&truth, &guess): (&i32, &i32)| match truth >= 1 && guess as usize <= labels.classes {
                true => 1 + i32::from(truth != guess),
                false => 0,
            };
        let codes: Vec<i32> = labels.truth.iter().zip(self.guesses).map(code).collect();
        let working = Working::classes(design, Link::Logit, &codes, 2);
        let (maximum, predictors) = (working.fit(&labels.sample, None)?, &working.predictors);
        let parameters = maximum.parameters.as_slice();
        let odds = labels.sample.tabulate(
            1,
            || Workspace::new(predictors),
            |block, space, out| {
                space.predict(predictors, block, parameters);
                out[0] = space.linear[0].map(|own| own.clamp(-MOST_LOGIT, MOST_LOGIT).exp());
            },
        )?;
        working.on(&labels.sample, |likelihood| {
            let mut by_row = vec![0.0; odds.len()];
            let found = leverages(likelihood, parameters, &maximum.curvature.inverse)?;
            (0..found.len()).for_each(|at| by_row[likelihood.sample.row(at)] = found[at].max(0.0));
            Ok((odds, by_row))
        })
    }

    /// Each cell's prediction is moved until its weighted residuals add to zero (van der Laan and Rubin 2006). The
    /// class weights then total what the predictions do, so no entry of the table is negative.
    pub fn fit<'a>(&'a self, labels: &'a Labels) -> Result<Fitted<'a>> {
        let (sample, classes, members) = (&labels.sample, labels.classes, &self.cells.members[..]);
        let (odds, leverages) = self.model(labels)?;
        let mut groups = vec![(0.0, Vec::new()); self.cells.labels.len()];
        let (mut overall, mut verdicts) = (vec![0.0; classes], [0.5; 2]);
        for row in (0..sample.rows()).filter(|&row| sample.unweighted_count(row) > 0.0) {
            let (group, guess) =
                (&mut groups[members[row] as usize], self.guesses[row] as usize - 1);
            group.0 += sample.mass(row);
            if let Some(class) = labels.class(row) {
                group.1.push(row as u32);
                overall[class] += labels.stands(row);
                verdicts[usize::from(class != guess)] +=
                    f64::from(guess < classes) * sample.unweighted_count(row);
            }
        }
        let usual = if odds.is_empty() { verdicts[1] / verdicts[0] } else { 1.0 };
        let cell = |((mass, checked), &label): ((f64, Vec<u32>), &usize)| {
            let tilt = if label < classes { usual } else { f64::INFINITY };
            let pooled = Prediction { tilt, shares: other_shares(&overall, label) };
            let mut found = vec![0.0; classes];
            for row in checked.iter().map(|&row| row as usize) {
                found[labels.truth[row] as usize - 1] += labels.stands(row);
            }
            let (total, right) = (found.iter().sum::<f64>(), *found.get(label).unwrap_or(&0.0));
            let own = match checked.is_empty() {
                true => pooled.clone(),
                false => Prediction {
                    tilt: solve_tilt(labels, &checked, &odds, (total - right) / total),
                    shares: other_shares(&found, label),
                },
            };
            Cell { label, mass, checked, scale: mass / total, own, pooled }
        };
        let cells = groups.into_iter().zip(&self.cells.labels).map(cell).collect();
        let table = Matrix::zeros(classes + 1, classes);
        let mut fitted = Fitted { labels, members, cells, odds, leverages, table };
        fitted.add_up();
        Ok(fitted)
    }
}

/// The factor on the `odds` of the `checked` at which their weighted mean chance is the share found `wrong`.
fn solve_tilt(labels: &Labels, checked: &[u32], odds: &[f64], wrong: f64) -> f64 {
    let mut tilt = wrong / (1.0 - wrong);
    if odds.is_empty() || wrong <= 0.0 || wrong >= 1.0 {
        return tilt;
    }
    for round in 0..200 {
        let (mut excess, mut slope) = (0.0, 0.0);
        for row in checked.iter().map(|&row| row as usize) {
            let (weight, chance) = (labels.stands(row), chance_of(tilt * odds[row]));
            excess += weight * (chance - wrong);
            slope += weight * chance * (1.0 - chance);
        }
        // Newton's steps, under a limit that falls so that they cannot cycle.
        let limit = 0.95_f64.powi(round);
        let step = (excess / slope).clamp(-limit, limit);
        tilt *= (-step).exp();
        if step.abs() < 1e-11 {
            break;
        }
    }
    tilt
}

impl Fitted<'_> {
    pub(super) fn cell(&self, row: usize) -> &Cell {
        &self.cells[self.members[row] as usize]
    }

    /// The chance that a row's label is wrong.
    pub(super) fn wrong(&self, row: usize, prediction: &Prediction) -> f64 {
        chance_of(prediction.tilt * self.odds.get(row).unwrap_or(&1.0))
    }

    /// The chance that a row is in a class.
    pub(super) fn predicted(&self, row: usize, class: usize) -> f64 {
        let cell = self.cell(row);
        let wrong = self.wrong(row, &cell.own);
        if class == cell.label { 1.0 - wrong } else { wrong * cell.own.shares[class] }
    }

    /// What multiplies a row's residual: zero unless it was checked.
    pub(super) fn inverse_chance(&self, row: usize) -> f64 {
        self.labels.class(row).map_or(0.0, |_| self.cell(row).scale / self.labels.chance(row))
    }

    fn add_up(&mut self) {
        let mut totals = vec![[0.0; 2]; self.cells.len()];
        for (row, &cell) in self.members.iter().enumerate() {
            let (mass, wrong) =
                (self.labels.sample.mass(row), self.wrong(row, &self.cell(row).own));
            totals[cell as usize][0] += mass * (1.0 - wrong);
            totals[cell as usize][1] += mass * wrong;
        }
        for (cell, [right, wrong]) in self.cells.iter().zip(totals) {
            for (class, share) in cell.own.shares.iter().enumerate() {
                self.table[(cell.label, class)] +=
                    if class == cell.label { right } else { wrong * share };
            }
        }
    }

    /// One subject's weight for a class, in each row.
    pub fn class_weights(&self, class: usize) -> Vec<f64> {
        let weight = |row: usize| {
            let predicted = self.predicted(row, class);
            let residual = f64::from(self.labels.class(row) == Some(class)) - predicted;
            self.labels.sample.weight(row) * (predicted + self.inverse_chance(row) * residual)
        };
        (0..self.members.len()).map(weight).collect()
    }

    /// How many checked subjects have each label, and then how many are in each class.
    fn checked(&self) -> (Vec<f64>, Vec<f64>) {
        let classes = self.labels.classes;
        let (mut by_label, mut by_class) = (vec![0.0; classes + 1], vec![0.0; classes]);
        for cell in &self.cells {
            for row in cell.checked.iter().map(|&row| row as usize) {
                by_label[cell.label] += self.labels.sample.unweighted_count(row);
                by_class[self.labels.truth[row] as usize - 1] +=
                    self.labels.sample.unweighted_count(row);
            }
        }
        (by_label, by_class)
    }

    /// The summaries of the table; see [`summarise`](super::summarise).
    pub fn terms(&self) -> Vec<super::Term> {
        let (by_label, by_class) = self.checked();
        super::summarise(&self.table, &by_label, &by_class)
    }
}
