//! The likelihood of cause-specific hazards.
//!
//! The predictors are each cause's own with its shapes, then those of the classification model if
//! that is estimated alongside, then those of missing an event.

use super::baseline::Baseline;
use super::choices::Classify;
use super::missed::Missed;
use super::rows::{Terms, events};
use crate::likelihood::Derivatives;
use crate::numeric::lanes::{LANES, Lane, add_scaled, lane, weighted};
use crate::numeric::sample::Block;

pub struct HazardTerms<'a> {
    pub baseline: &'a Baseline,
    pub causes: usize,
    pub recorded: &'a [i32],
    /// The log of each row's last time, less `origin`.
    pub exit: &'a [f64],
    /// The same for the time of entry, which is minus infinity for entry at time zero.
    pub entry: Option<&'a [f64]>,
    pub origin: f64,
    pub classify: Option<Classify<'a>>,
    /// If a subject recorded as censored may have failed.
    pub missed: Option<Missed<'a>>,
}

impl Terms for HazardTerms<'_> {
    fn causes(&self) -> usize {
        self.causes
    }

    fn add_term(
        &self,
        block: &Block,
        linear: &[Lane],
        cause: usize,
        weight: &Lane,
        out: &mut Derivatives,
    ) {
        let (exit, weight) =
            (block.load(self.exit), weighted(&events(block, self.recorded), weight));
        self.baseline.at(linear, cause, &exit).add_log_rate(&weight, out);
        add_scaled(&mut out.value, -1.0, &lane(|i| weight[i] * (exit[i] + self.origin)));
        if let Some(classify) = &self.classify {
            let offset = self.causes * (1 + self.baseline.shapes());
            classify.add(block, (linear, offset), cause, &weight, out);
        }
        if let Some(missed) = &self.missed {
            missed.add_chance(linear, cause, false, &weight, out);
        }
    }

    fn add_common(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        let exit = block.load(self.exit);
        if let Some(missed) = &self.missed {
            return missed.add_follow_up(self.baseline, block, linear, &exit, out);
        }
        self.baseline.add_cumulative(linear, self.causes, &exit, &[-1.0; LANES], out);
        if let Some(entry) = self.entry.map(|entry| block.load(entry)) {
            let late = entry.map(|x| f64::from(x.is_finite()));
            self.baseline.add_cumulative(linear, self.causes, &weighted(&late, &entry), &late, out);
        }
    }
}
