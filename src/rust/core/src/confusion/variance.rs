//! Influence values, and what checking could have missed.

use std::collections::HashMap;

use super::weights::{Cell, Prediction};
use super::{Fitted, Term};
use crate::Result;
use crate::inference::{doubt, kept_by_cluster, kept_share, spread, unseen_variance};
use crate::numeric::lanes::{Lane, ZERO};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::{Block, Sample};

/// Unchecked rows of a cell whose chances of being wrong agree to one part in this many share an influence value.
const GRID: f64 = 1024.0;

/// A term's mean slope in a cell, among right labels and among wrong ones.
fn mean_slopes(term: &Term, cell: &Cell, prediction: &Prediction) -> [f64; 2] {
    let shares = prediction.shares.iter().enumerate();
    let right =
        if cell.label < prediction.shares.len() { term.slope(cell.label, cell.label) } else { 0.0 };
    [right, shares.map(|(class, share)| share * term.slope(cell.label, class)).sum()]
}

struct Influence<'a> {
    fitted: &'a Fitted<'a>,
    terms: &'a [Term],
    /// What each cell's residuals are measured from, and each term's [`mean_slopes`] under that.
    cells: Vec<(&'a Prediction, Vec<[f64; 2]>)>,
    /// What multiplies each row's residual.
    factors: Vec<f64>,
}

impl<'a> Influence<'a> {
    /// A cell that one subject or cluster decides has no residuals of its own, and takes them from the pooled
    /// prediction. The others' are `adjusted` for leverage, but for the part that a census would also have.
    fn new(fitted: &'a Fitted, terms: &'a [Term], adjusted: bool) -> Self {
        let (labels, sample) = (fitted.labels, &fitted.labels.sample);
        let mut factors = vec![0.0; sample.rows()];
        let mut read = |cell: &'a Cell| {
            let rows = || cell.checked.iter().map(|&row| row as usize);
            let share = |row: usize| labels.stands(row) * cell.scale / cell.mass;
            let mut by_cluster = HashMap::<i32, f64>::new();
            if let Some(clusters) = sample.clusters() {
                rows().for_each(|row| *by_cluster.entry(clusters[row]).or_default() += share(row));
            }
            let leverage = |row: usize| match sample.clusters() {
                Some(clusters) => by_cluster[&clusters[row]],
                None => share(row) / sample.unweighted_count(row),
            };
            let kept = if sample.clusters().is_some() { kept_by_cluster } else { kept_share };
            let alone = rows().any(|row| kept(leverage(row)) <= kept(1.0));
            for row in rows() {
                let (own, modelled) =
                    (fitted.inverse_chance(row), fitted.leverages.get(row).unwrap_or(&0.0));
                let left = if adjusted && !alone {
                    kept(leverage(row)) * kept_share(*modelled)
                } else {
                    1.0
                };
                factors[row] = own + (own - 1.0).max(0.0) * (1.0 / left.sqrt() - 1.0);
            }
            let prediction = if alone { &cell.pooled } else { &cell.own };
            (prediction, terms.iter().map(|term| mean_slopes(term, cell, prediction)).collect())
        };
        let cells = fitted.cells.iter().map(&mut read).collect();
        Self { fitted, terms, cells, factors }
    }

    fn fill(&self, block: &Block, out: &mut [Lane]) {
        let fitted = self.fitted;
        out.fill(ZERO);
        for i in 0..block.positions.len() {
            let row = block.row(i);
            let (prediction, slopes) = &self.cells[fitted.members[row] as usize];
            let (wrong, weight) = (fitted.wrong(row, prediction), fitted.labels.sample.weight(row));
            let (label, class) = (fitted.cell(row).label, fitted.labels.class(row).unwrap_or(0));
            for ((out, term), [if_right, if_wrong]) in out.iter_mut().zip(self.terms).zip(slopes) {
                let expected = if_right + wrong * (if_wrong - if_right);
                out[i] =
                    weight * (expected + self.factors[row] * (term.slope(label, class) - expected));
            }
        }
    }
}

/// Counts that hand each set of like unchecked rows to its first, so that the cost of a covariance grows with the
/// checked rows alone.
fn merged_counts(influences: &[Influence]) -> Vec<f64> {
    let labels = influences[0].fitted.labels;
    let sample = &labels.sample;
    let unchecked = sample.select(|row| labels.class(row).is_none());
    let mut leaders = vec![0; unchecked.len()];
    for Influence { fitted, cells, .. } in influences {
        let mut first = HashMap::new();
        for (leader, &row) in leaders.iter_mut().zip(&unchecked) {
            let cell = fitted.members[row as usize];
            let step = (GRID * fitted.wrong(row as usize, cells[cell as usize].0)) as u128;
            *leader = *first
                .entry(u128::from(*leader) << 64 | u128::from(cell) << 32 | step)
                .or_insert(row);
        }
    }
    let own = |row: usize| labels.class(row).map_or(0.0, |_| sample.unweighted_count(row));
    let mut counts: Vec<f64> = (0..sample.rows()).map(own).collect();
    for (leader, row) in leaders.into_iter().zip(unchecked).map(|(a, b)| (a as usize, b as usize)) {
        counts[leader] +=
            sample.unweighted_count(row) * (sample.weight(row) / sample.weight(leader)).powi(2);
    }
    counts
}

/// The joint covariance of each classifier's terms, one classifier after another.
pub fn covariance(fits: &[Fitted], terms: &[Vec<Term>], adjusted: bool) -> Result<Matrix> {
    let influences: Vec<_> =
        fits.iter().zip(terms).map(|(fit, own)| Influence::new(fit, own, adjusted)).collect();
    let (sample, width) = (fits[0].labels.sample, terms[0].len());
    let counts = sample.clusters().is_none().then(|| merged_counts(&influences));
    let sample = sample.with_any_counts(counts.as_deref());
    let rows = sample.select(|_| true);
    let fill = |block: &Block, (): &mut (), out: &mut [Lane]| {
        influences.iter().zip(out.chunks_mut(width)).for_each(|(own, out)| own.fill(block, out));
    };
    let mut found = spread(&sample.with_subset(&rows), width * fits.len(), || (), fill)?.covariance;
    for (j, (fitted, terms)) in fits.iter().zip(terms).enumerate() {
        let mut own = found.view_mut((j * width, j * width), (width, width));
        own += unchecked_variance(fitted, terms)?;
    }
    Ok(found)
}

/// A label that nobody checked is as uncertain as if one unseen subject stood for all its rows.
fn unchecked_variance(fitted: &Fitted, terms: &[Term]) -> Result<Matrix> {
    let classes = fitted.labels.classes;
    let cells: Vec<_> =
        fitted.cells.iter().filter(|cell| cell.mass > 0.0 && cell.checked.is_empty()).collect();
    let fill = |block: &Block, (): &mut (), shifts: &mut [Lane]| {
        let place = |row: usize| (cells[row / classes], row % classes);
        let chance = |cell: &Cell, k: usize| {
            fitted.table[(cell.label, k)] / fitted.table.row(cell.label).sum()
        };
        let means = |term: &Term, cell: &Cell| {
            let row = fitted.table.row(cell.label);
            (0..classes).map(|k| row[k] * term.slope(cell.label, k)).sum::<f64>() / row.sum()
        };
        for (shift, term) in shifts.iter_mut().zip(terms) {
            *shift = block.map(|row| {
                let (cell, class) = place(row);
                cell.mass * (term.slope(cell.label, class) - means(term, cell))
            });
        }
        block.map(|row| chance(place(row).0, place(row).1))
    };
    match cells.is_empty() {
        true => Ok(Matrix::zeros(terms.len(), terms.len())),
        false => unseen_variance(&Sample::new(cells.len() * classes), terms.len(), || (), fill),
    }
}

/// How far a term would move, had one more subject been checked and found in the most telling class.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unseen {
    /// The largest fall, which is negative, and the largest rise.
    pub effects: [f64; 2],
    /// The same, with each subject weighed by the [`doubt`] that its cell leaves of such a one.
    pub doubted: [f64; 2],
    /// The largest effect of a subject who stands for nobody else.
    pub own_effect: f64,
}

pub fn unseen(fitted: &Fitted, terms: &[Term]) -> Vec<Unseen> {
    let (labels, sample) = (fitted.labels, &fitted.labels.sample);
    let checked = fitted.cells.iter().flat_map(|cell| &cell.checked);
    let least = checked.fold(1.0, |least, &row| labels.chance(row as usize).min(least));
    // In each cell, the unchecked row that would stand for most.
    let mut heaviest = vec![(0.0, 0); fitted.cells.len()];
    for row in sample.select(|row| labels.class(row).is_none()).into_iter().map(|row| row as usize)
    {
        let (stands, own) =
            (sample.weight(row) / labels.chance(row).max(least), fitted.members[row] as usize);
        if stands > heaviest[own].0 {
            heaviest[own] = (stands, row);
        }
    }
    let lightest = sample.weights().map_or(1.0, |own| own.iter().copied().fold(f64::MAX, f64::min));
    let mut found = vec![Unseen::default(); terms.len()];
    for (cell, (stands, row)) in fitted.cells.iter().zip(heaviest).filter(|own| own.0.mass > 0.0) {
        // It would share the cell with those who were checked.
        let stands =
            if stands > 0.0 { cell.mass / (1.0 + cell.mass / (cell.scale * stands)) } else { 0.0 };
        let predicted = |class| if stands > 0.0 { fitted.predicted(row, class) } else { 0.0 };
        let chances: Vec<f64> = (0..labels.classes).map(predicted).collect();
        let expected = |chance: f64| chance * cell.mass / stands.max(1e-300);
        for (term, found) in terms.iter().zip(&mut found) {
            let slope = |class: usize| term.slope(cell.label, class);
            let mean: f64 = chances.iter().enumerate().map(|(k, chance)| chance * slope(k)).sum();
            for (class, &chance) in chances.iter().enumerate() {
                let effect = stands * (slope(class) - mean);
                let doubted = effect * doubt(1.0, expected(chance).min(0.5)).sqrt();
                found.effects = [found.effects[0].min(effect), found.effects[1].max(effect)];
                found.doubted = [found.doubted[0].min(doubted), found.doubted[1].max(doubted)];
                found.own_effect = found.own_effect.max(lightest * slope(class).abs());
            }
        }
    }
    found
}
