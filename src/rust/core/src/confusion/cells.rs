//! The groups within which checked rows stand for the rest.

use std::collections::BTreeMap;

use crate::numeric::sample::Sample;

/// A cell is divided only into parts with this many checked subjects.
const LEAST_CHECKED: f64 = 10.0;

/// Rows that have one label, and are alike in whatever else enough were checked to tell apart.
pub struct Cells {
    /// Each row's cell, from 0.
    pub members: Vec<u32>,
    /// Each cell's label, from 0.
    pub labels: Vec<usize>,
}

impl Cells {
    /// A cell for each of the `guesses` from 1 to `count`, divided by the codes of each of `axes` in turn. It
    /// matters who was checked, but not what was found.
    pub fn new(
        guesses: &[i32],
        count: usize,
        axes: &[&[i32]],
        sample: &Sample,
        truth: &[i32],
    ) -> Self {
        let members = guesses.iter().map(|&guess| guess as u32 - 1).collect();
        let mut cells = Self { members, labels: (0..count).collect() };
        axes.iter().for_each(|axis| cells.divide(axis, sample, truth));
        cells
    }

    /// The thin parts of a cell stay together. If they are thin even so, the least of the others stays with them.
    fn divide(&mut self, axis: &[i32], sample: &Sample, truth: &[i32]) {
        let mut parts = vec![BTreeMap::<i32, f64>::new(); self.labels.len()];
        for (row, &cell) in self.members.iter().enumerate() {
            let checked = if truth[row] >= 1 { sample.unweighted_count(row) } else { 0.0 };
            *parts[cell as usize].entry(axis[row]).or_default() += checked;
        }
        let mut moves = vec![BTreeMap::new(); parts.len()];
        for (cell, own) in parts.into_iter().enumerate() {
            let (mut thick, thin): (Vec<_>, Vec<_>) =
                own.into_iter().partition(|part| part.1 >= LEAST_CHECKED);
            thick.sort_by(|a, b| a.1.total_cmp(&b.1));
            let staying = thin.iter().map(|part| part.1).sum::<f64>() < LEAST_CHECKED;
            for (code, _) in thick.into_iter().skip(usize::from(staying)) {
                moves[cell].insert(code, self.labels.len() as u32);
                self.labels.push(self.labels[cell]);
            }
        }
        for (cell, code) in self.members.iter_mut().zip(axis) {
            *cell = *moves[*cell as usize].get(code).unwrap_or(cell);
        }
    }
}
