//! Who was verified in the cells of a table.

use multiversion::multiversion;

use crate::Result;
use crate::numeric::lanes::{LANES, Lane, ZERO};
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

    #[inline(always)]
    fn groups(&self, block: &Block) -> Lane {
        match self {
            Axis::Levels { codes, .. } => block.convert(codes, |code| f64::from(code - 1)),
            Axis::Cuts { values, cuts } => {
                let (values, mut groups) = (block.load(values), ZERO);
                for &cut in *cuts {
                    (0..LANES).for_each(|i| groups[i] += if values[i] >= cut { 1.0 } else { 0.0 });
                }
                groups
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn cells(axes: &[Axis], block: &Block) -> [i32; LANES] {
    let mut cells = ZERO;
    for axis in axes.iter().rev() {
        let (groups, count) = (axis.groups(block), axis.count() as f64);
        (0..LANES).for_each(|i| cells[i] = cells[i] * count + groups[i]);
    }
    cells.map(|cell| cell as i32)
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
        let cells = cells(axes, block);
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
