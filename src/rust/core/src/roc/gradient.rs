//! An estimate with its gradient in one subject's class weights.

use multiversion::multiversion;

use crate::numeric::lanes::{LANES, Lane, ZERO, weighted};
use crate::numeric::sample::Block;

pub(super) struct Term<'a> {
    pub estimate: f64,
    pub gradient: Gradient<'a>,
    pub kind: Kind,
}

pub(super) enum Kind {
    /// A mean over tuples of subjects, one from each class.
    Area,
    /// Weight on hits over weight on hits and misses. For each cell and class of the term's [`Steps`]:
    /// hit, miss, or neither.
    Proportion(Vec<Option<bool>>),
    Other,
}

pub(super) enum Gradient<'a> {
    /// Not asked for, or the estimate is not smooth in the weights.
    None,
    /// A row-major table for some of the classes; it is zero for the others.
    Rows {
        table: Vec<f64>,
        classes: Vec<usize>,
    },
    Steps(Steps<'a>),
    /// Zero but for the rows whose code is `group`, whose classes have these `totals`.
    Within {
        inner: Box<Gradient<'a>>,
        codes: &'a [i32],
        group: i32,
        totals: Vec<f64>,
    },
}

/// A gradient that is constant between cuts of a marker.
#[derive(Clone)]
pub(super) struct Steps<'a> {
    pub marker: &'a [f64],
    /// Increasing. A row's cell is the number of cuts at or below its marker.
    pub cuts: Vec<f64>,
    /// A row for each cell and a column for each class.
    pub table: Vec<f64>,
}

impl Steps<'_> {
    pub fn cell(&self, row: usize) -> usize {
        self.cuts.partition_point(|&cut| cut <= self.marker[row])
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn fill_steps(steps: &Steps, block: &Block, out: &mut [Lane]) {
    let marker = if steps.cuts.is_empty() { ZERO } else { block.load(steps.marker) };
    let class_count = out.len();
    for (k, out) in out.iter_mut().enumerate() {
        out.fill(steps.table[k]);
        for (cell, &cut) in steps.cuts.iter().enumerate() {
            let [below, above] = [cell, cell + 1].map(|own| steps.table[own * class_count + k]);
            if above != below {
                (0..LANES).for_each(|i| out[i] = if marker[i] >= cut { above } else { out[i] });
            }
        }
    }
}

impl<'a> Term<'a> {
    pub fn without_gradient(estimate: f64) -> Self {
        Self { estimate, gradient: Gradient::None, kind: Kind::Other }
    }
}

impl Gradient<'_> {
    /// The gradient on the rows that it is for, and their classes' totals if those are not all rows.
    #[inline(always)]
    pub fn own(&self) -> (&Self, Option<&[f64]>) {
        match self {
            Gradient::Within { inner, totals, .. } => (inner, Some(totals)),
            _ => (self, None),
        }
    }

    #[inline(always)]
    pub fn covers(&self, row: usize) -> bool {
        !matches!(self, Gradient::Within { codes, group, .. } if codes[row] != *group)
    }

    /// Writes a lane for each class.
    #[inline(always)]
    pub fn fill(&self, block: &Block, out: &mut [Lane]) {
        self.own().0.fill_all(block, out);
        if let Gradient::Within { codes, group, .. } = self {
            let member = block.indicator(codes, *group);
            out.iter_mut().for_each(|slopes| *slopes = weighted(&member, slopes));
        }
    }

    #[inline(always)]
    fn fill_all(&self, block: &Block, out: &mut [Lane]) {
        match self {
            Gradient::None | Gradient::Within { .. } => out.fill(ZERO),
            Gradient::Rows { table, classes } => {
                if classes.len() < out.len() {
                    out.fill(ZERO);
                }
                for (j, &class) in classes.iter().enumerate() {
                    out[class] = block.map(|row| table[row * classes.len() + j]);
                }
            }
            Gradient::Steps(steps) => fill_steps(steps, block, out),
        }
    }

    /// Adds `factor` times one row's gradient to `out`.
    #[inline(always)]
    pub fn add_row(&self, row: usize, factor: f64, out: &mut [f64]) {
        match self.own().0 {
            _ if !self.covers(row) => (),
            Gradient::None | Gradient::Within { .. } => (),
            Gradient::Rows { table, classes } => {
                let own = &table[row * classes.len()..];
                classes.iter().zip(own).for_each(|(&class, value)| out[class] += factor * value);
            }
            Gradient::Steps(steps) => {
                let own = &steps.table[steps.cell(row) * out.len()..];
                out.iter_mut().zip(own).for_each(|(out, value)| *out += factor * value);
            }
        }
    }
}
