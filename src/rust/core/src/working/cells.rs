//! Who was verified in the cells of a table.

use crate::Result;
use crate::numeric::lanes::{LANES, Lane, ZERO, lane};
use crate::numeric::sample::{Block, Sample};

/// A way to put the rows into groups.
pub enum Axis<'a> {
    /// Codes from 1 to `count`.
    Levels { codes: &'a [i32], count: usize },
    /// A row's group is the number of cuts at or below its value.
    Cuts { values: &'a [f64], cuts: &'a [f64] },
}

impl Axis<'_> {
    fn count(&self) -> usize {
        match self {
            Axis::Levels { count, .. } => *count,
            Axis::Cuts { cuts, .. } => cuts.len() + 1,
        }
    }

    fn groups(&self, block: &Block) -> Lane {
        match self {
            Axis::Levels { codes, .. } => block.convert(codes, |code| f64::from(code - 1)),
            Axis::Cuts { values, cuts } => {
                let values = block.load(values);
                let pass =
                    |groups: Lane, &cut: &f64| lane(|i| groups[i] + f64::from(values[i] >= cut));
                cuts.iter().fold(ZERO, pass)
            }
        }
    }
}

/// Totals for each cell, with the first axis varying fastest.
pub struct Tally {
    pub subjects: Vec<f64>,
    pub verified: Vec<f64>,
    /// Of the `values` that were given, or zero.
    pub sums: Vec<f64>,
}

pub fn tally(
    axes: &[Axis],
    sample: &Sample,
    codes: &[i32],
    values: Option<&[f64]>,
) -> Result<Tally> {
    let size: usize = axes.iter().map(Axis::count).product();
    let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
        let cells = axes.iter().rev().fold(ZERO, |cells, axis| {
            let (groups, count) = (axis.groups(block), axis.count() as f64);
            lane(|i| cells[i] * count + groups[i])
        });
        let verified = block.convert(codes, |code| f64::from(code >= 1));
        let values = values.map_or(ZERO, |values| block.load(values));
        for i in 0..LANES {
            let (own, count) = (&mut totals[3 * cells[i] as usize..][..3], block.counts[i]);
            own[0] += count;
            own[1] += count * verified[i];
            own[2] += count * values[i];
        }
    };
    let totals = sample.sum_blocks(3 * size, || (), add)?;
    let column = |j: usize| totals.iter().skip(j).step_by(3).copied().collect();
    Ok(Tally { subjects: column(0), verified: column(1), sums: column(2) })
}
