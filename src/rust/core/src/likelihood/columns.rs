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
                let mut out = [0.0; LANES];
                bend(&shared_terms(block.load(values), knots), knots, self.place, &mut out);
                out
            }
        }
    }
}

/// Writes several columns. A spline's share its values and its last two knots.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn load_columns(columns: &[Column], block: &Block, out: &mut [Lane]) {
    let mut spline: Option<(&[f64], [Lane; 3])> = None;
    for (out, column) in out.iter_mut().zip(columns) {
        let Part::Bends { values, knots, .. } = column.part else {
            match column.part {
                Part::Values { values, .. } if values.len() > 1 => block.load_into(values, out),
                _ => *out = column.load(block),
            }
            continue;
        };
        if !spline.as_ref().is_some_and(|(known, _)| std::ptr::eq(*known, knots)) {
            spline = Some((knots, shared_terms(block.load(values), knots)));
        }
        if let Some((_, shared)) = &spline {
            bend(shared, knots, column.place, out);
        }
    }
}

#[inline(always)]
fn cube_past(x: f64, knot: f64) -> f64 {
    let past = if x > knot { x - knot } else { 0.0 };
    past * past * past
}

/// The values, their cube past the last knot, and the part of every column that the last two knots make.
#[inline(always)]
fn shared_terms(x: Lane, knots: &[f64]) -> [Lane; 3] {
    let (before, last) = (knots[knots.len() - 2], knots[knots.len() - 1]);
    let (end, near) = (lane(|i| cube_past(x[i], last)), 1.0 / (last - before));
    let tail = lane(|i| near * (cube_past(x[i], before) - end[i]));
    [x, end, tail]
}

/// Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, (5.4) and (5.5).
#[inline(always)]
fn bend([x, end, tail]: &[Lane; 3], knots: &[f64], place: usize, out: &mut Lane) {
    let (own, far) = (knots[place], 1.0 / (knots[knots.len() - 1] - knots[place]));
    for i in 0..LANES {
        out[i] = far * (cube_past(x[i], own) - end[i]) - tail[i];
    }
}
