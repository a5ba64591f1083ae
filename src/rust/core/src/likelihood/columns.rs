//! The columns of a model matrix, most of which are computed a block at a time and never stored.

use multiversion::multiversion;

use crate::numeric::lanes::{LANES, Lane, lane};
use crate::numeric::sample::Block;

/// One or more columns. A `penalty` is the precision of a normal prior that shrinks them.
#[derive(Clone, Copy, Debug)]
pub enum Part<'a> {
    /// One column, which is constant if it has a single value.
    Values { values: &'a [f64], penalty: f64 },
    /// For each cut, whether the value is at least that.
    Steps { values: &'a [f64], cuts: &'a [f64] },
    /// An indicator for each of the codes from 2 to `count`. The penalty is on the levels'
    /// deviations from their mean, so it does not matter which comes first.
    Levels { codes: &'a [i32], count: usize, penalty: f64 },
    /// What a natural cubic spline adds to a straight line: a column for each knot but two. The
    /// penalty is on the mean square of what they add to the earlier columns.
    Bends { values: &'a [f64], knots: &'a [f64], penalty: f64 },
}

impl<'a> From<&'a [f64]> for Part<'a> {
    fn from(values: &'a [f64]) -> Self {
        Part::Values { values, penalty: 0.0 }
    }
}

impl<'a> Part<'a> {
    pub(super) fn width(&self) -> usize {
        match self {
            Part::Values { .. } => 1,
            Part::Steps { cuts, .. } => cuts.len(),
            Part::Levels { count, .. } => count.saturating_sub(1),
            Part::Bends { knots, .. } => knots.len().saturating_sub(2),
        }
    }

    pub(super) fn fits(&self, rows: usize) -> bool {
        match self {
            Part::Values { values, .. } => values.len() == 1 || values.len() == rows,
            Part::Steps { values, .. } | Part::Bends { values, .. } => values.len() == rows,
            Part::Levels { codes, .. } => codes.len() == rows,
        }
    }

    pub(super) fn columns(self) -> impl Iterator<Item = Column<'a>> {
        (0..self.width()).map(move |place| Column { part: self, place })
    }
}

/// One of a part's columns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Column<'a> {
    pub part: Part<'a>,
    pub place: usize,
}

impl Column<'_> {
    #[inline(always)]
    pub fn load(&self, block: &Block) -> Lane {
        match self.part {
            Part::Values { values: [constant], .. } => [*constant; LANES],
            Part::Values { values, .. } => block.load(values),
            Part::Steps { values, cuts } => {
                let cut = cuts[self.place];
                block.convert(values, |value| f64::from(value >= cut))
            }
            Part::Levels { codes, .. } => block.indicator(codes, self.place as i32 + 2),
            Part::Bends { values, knots, .. } => {
                let last = knots.len() - 1;
                bend(&block.load(values), [knots[self.place], knots[last - 1], knots[last]])
            }
        }
    }
}

/// Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, (5.4) and (5.5).
#[multiversion(targets("x86_64+avx2"))]
fn bend(x: &Lane, [own, before, last]: [f64; 3]) -> Lane {
    let (near, far) = (1.0 / (last - before), 1.0 / (last - own));
    lane(|i| {
        let cube = |knot: f64| {
            let past = if x[i] > knot { x[i] - knot } else { 0.0 };
            past * past * past
        };
        far * cube(own) - near * cube(before) + (near - far) * cube(last)
    })
}
