//! The columns of a model matrix, most of which are computed a block at a time and never stored.

use multiversion::multiversion;

use crate::numeric::lanes::{LANES, Lane, ZERO};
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
    /// The same columns, with their penalty multiplied by `strength`.
    pub fn penalised(mut self, strength: f64) -> Self {
        match &mut self {
            Part::Values { penalty, .. }
            | Part::Levels { penalty, .. }
            | Part::Bends { penalty, .. } => *penalty *= strength,
            Part::Steps { .. } => (),
        }
        self
    }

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
    pub fn load(&self, block: &Block) -> Lane {
        let mut out = [ZERO];
        load_columns(&[*self], block, &mut out);
        out[0]
    }
}

/// Writes several columns. A spline's share its values and its last two knots.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn load_columns(columns: &[Column], block: &Block, out: &mut [Lane]) {
    let mut spline: Option<Spline> = None;
    for (out, column) in out.iter_mut().zip(columns) {
        match column.part {
            Part::Values { values: [constant], .. } => out.fill(*constant),
            Part::Values { values, .. } => block.load_into(values, out),
            Part::Bends { values, knots, .. } => {
                let spline = spline.get_or_insert_with(Spline::empty);
                if !std::ptr::eq(spline.knots, knots) {
                    spline.load(block, values, knots);
                }
                spline.bend(column.place, out);
            }
            Part::Steps { values, cuts } => {
                block.load_into(values, out);
                let cut = cuts[column.place];
                (0..LANES).for_each(|i| out[i] = if out[i] >= cut { 1.0 } else { 0.0 });
                out[block.positions.len()..].fill(0.0);
            }
            Part::Levels { codes, .. } => *out = block.indicator(codes, column.place as i32 + 2),
        }
    }
}

#[inline(always)]
fn cube_past(x: f64, knot: f64) -> f64 {
    let past = if x > knot { x - knot } else { 0.0 };
    past * past * past
}

/// Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, (5.4) and (5.5).
struct Spline<'a> {
    knots: &'a [f64],
    /// The values, their cube past the last knot, and the part of every column that the last two knots make.
    lanes: [Lane; 3],
}

impl<'a> Spline<'a> {
    fn empty() -> Self {
        Self { knots: &[], lanes: [ZERO; 3] }
    }

    #[inline(always)]
    fn load(&mut self, block: &Block, values: &[f64], knots: &'a [f64]) {
        let [x, end, tail] = &mut self.lanes;
        let (before, last) = (knots[knots.len() - 2], knots[knots.len() - 1]);
        let near = 1.0 / (last - before);
        block.load_into(values, x);
        for i in 0..LANES {
            end[i] = cube_past(x[i], last);
            tail[i] = near * (cube_past(x[i], before) - end[i]);
        }
        self.knots = knots;
    }

    #[inline(always)]
    fn bend(&self, place: usize, out: &mut Lane) {
        let ([x, end, tail], knots) = (&self.lanes, self.knots);
        let (own, far) = (knots[place], 1.0 / (knots[knots.len() - 1] - knots[place]));
        for i in 0..LANES {
            out[i] = far * (cube_past(x[i], own) - end[i]) - tail[i];
        }
    }
}
