//! What is known of each case's subtype.

use crate::Result;
use crate::likelihood::Design;
use crate::numeric::lanes::{Lane, ZERO};
use crate::numeric::sample::{Block, Sample};

/// The traits of the cases, in groups that agree on every trait, missing or not.
#[derive(Clone, Copy, Debug)]
pub struct Traits<'a> {
    /// How many levels each trait has. Subtypes are numbered with the first trait running fastest.
    pub levels: &'a [i32],
    /// Group by group, each trait's level from 1, or 0 where it is missing.
    pub observed: &'a [i32],
    /// Each row's group from 1, or 0 for a control.
    pub groups: &'a [i32],
}

impl Traits<'_> {
    pub(super) fn each_group(&self) -> impl Iterator<Item = &[i32]> {
        self.observed.chunks_exact(self.levels.len())
    }

    pub(super) fn group(&self, row: usize) -> Option<usize> {
        (self.groups[row] as usize).checked_sub(1)
    }

    /// For each trait, the columns that are not aliased among the cases in whom it is known.
    pub fn varying_columns(&self, columns: &[&[f64]], sample: &Sample) -> Result<Vec<Vec<usize>>> {
        let (traits, cases) = (self.levels.len(), sample.select(|row| self.groups[row] > 0));
        let among_typed = |position: usize| {
            let known = |group: usize| self.observed[group * traits + position] > 0;
            let rows = sample.with_subset(&cases).select(|row| self.group(row).is_some_and(known));
            Ok(Design::new(columns.to_vec(), &sample.with_subset(&rows))?.kept().to_vec())
        };
        (0..traits).map(among_typed).collect()
    }

    fn compatible_subtypes(&self, observed: &[i32]) -> Vec<usize> {
        let (mut subtypes, mut stride) = (vec![0], 1);
        for (&levels, &seen) in self.levels.iter().zip(observed) {
            let options = if seen == 0 { 0..levels } else { seen - 1..seen };
            let steps = options.map(|level| level as usize * stride);
            subtypes = steps.flat_map(|step| subtypes.iter().map(move |y| y + step)).collect();
            stride *= levels as usize;
        }
        subtypes
    }
}

/// A sample, sorted into cases and controls.
pub struct Subjects<'a> {
    pub traits: Traits<'a>,
    /// The subtypes that each group's cases may have.
    pub members: Vec<Vec<usize>>,
    pub sample: Sample<'a>,
    /// The rows that hold a subject, cases first, so that most blocks are of one kind.
    order: Vec<u32>,
    case_rows: usize,
}

/// The subtypes of a block's cases, given their traits. All is zero for a control.
pub struct Posterior {
    /// The paper's omega, a lane for each subtype.
    pub shares: Vec<Lane>,
    /// The log of the total odds of the compatible subtypes.
    pub log_odds: Lane,
}

impl<'a> Subjects<'a> {
    pub fn new(traits: Traits<'a>, sample: Sample<'a>) -> Self {
        let mut order = sample.select(|row| traits.groups[row] > 0);
        let case_rows = order.len();
        order.extend(sample.select(|row| traits.groups[row] == 0));
        let members = traits.each_group().map(|seen| traits.compatible_subtypes(seen)).collect();
        Self { traits, members, sample, order, case_rows }
    }

    pub fn everyone(&self) -> Sample<'_> {
        self.sample.with_subset(&self.order)
    }

    pub fn cases(&self) -> Sample<'_> {
        self.sample.with_subset(&self.order[..self.case_rows])
    }

    pub fn controls(&self) -> Sample<'_> {
        self.sample.with_subset(&self.order[self.case_rows..])
    }

    /// The block's cases, as their places and groups.
    pub fn cases_in<'b>(&'b self, block: &'b Block) -> impl Iterator<Item = (usize, usize)> + 'b {
        (0..block.positions.len()).filter_map(|i| Some((i, self.traits.group(block.row(i))?)))
    }

    /// A lane from a function of the case's group, with zero for a control.
    pub fn by_group(&self, block: &Block, value: impl Fn(usize) -> f64) -> Lane {
        block.map(|row| self.traits.group(row).map_or(0.0, &value))
    }

    /// `linear` holds the subtypes' log-odds. A block with no case gives `None`.
    pub fn posterior(&self, block: &Block, linear: &[Lane]) -> Option<Posterior> {
        self.cases_in(block).next()?;
        let (mut shares, mut log_odds) = (vec![ZERO; linear.len()], ZERO);
        // A case may have only a few of the subtypes, so it is quicker to take one case at a time.
        for (i, group) in self.cases_in(block) {
            let members = &self.members[group];
            if let [y] = members[..] {
                (shares[y][i], log_odds[i]) = (1.0, linear[y][i]);
                continue;
            }
            let largest = members.iter().fold(f64::MIN, |largest, &y| largest.max(linear[y][i]));
            let mut total = 0.0;
            for &y in members {
                shares[y][i] = libm::exp(linear[y][i] - largest);
                total += shares[y][i];
            }
            members.iter().for_each(|&y| shares[y][i] /= total);
            log_odds[i] = largest + libm::log(total);
        }
        Some(Posterior { shares, log_odds })
    }
}
