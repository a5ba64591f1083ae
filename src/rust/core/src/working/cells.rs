//! Who was verified in the cells of a table.

use multiversion::multiversion;

use crate::Result;
use crate::numeric::lanes::{LANES, Lane, ZERO};
use crate::numeric::sample::{Block, Sample};

/// A way to put the rows into groups.
#[derive(Clone, Copy)]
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

/// The cells of a table of two variables in which nobody was verified.
pub struct Corner {
    /// The places of the two variables, and of the cells.
    pub pair: [usize; 2],
    pub cells: Vec<usize>,
    pub subjects: f64,
    /// The chance of so few verified in one of them, times the number of cells.
    pub p_value: f64,
}

/// A rule such as "a high marker or old age" leaves out a corner that neither variable shows alone. Each cell is
/// judged at the lower of its row's and its column's rate.
pub fn corners(axes: &[Axis], sample: &Sample, codes: &[i32]) -> Result<Vec<Corner>> {
    let mut found = Vec::new();
    for pair in (0..axes.len()).flat_map(|j| (j + 1..axes.len()).map(move |l| [j, l])) {
        let [height, width] = pair.map(|j| axes[j].count());
        if height * width > 10_000 {
            continue;
        }
        let Tally { subjects, verified, .. } = tally(&pair.map(|j| axes[j]), sample, codes, None)?;
        let filled = || (0..height * width).filter(|&cell| subjects[cell] > 5e-7);
        let cells: Vec<usize> = filled().filter(|&cell| verified[cell] < 5e-7).collect();
        let rate = |first: usize, step: usize, count: usize| {
            let total =
                |values: &[f64]| values[first..].iter().step_by(step).take(count).sum::<f64>();
            total(&verified) / total(&subjects)
        };
        let chance = |&cell: &usize| {
            let rate =
                rate(cell % height, height, width).min(rate(cell - cell % height, 1, height));
            (1.0 - rate).powf(subjects[cell])
        };
        if let Some(least) = cells.iter().map(chance).reduce(f64::min) {
            let (p_value, subjects) = (
                (filled().count() as f64 * least).min(1.0),
                cells.iter().map(|&cell| subjects[cell]).sum(),
            );
            found.push(Corner { pair, cells, subjects, p_value });
        }
    }
    Ok(found)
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
