//! The likelihood of cause-specific hazards.
//!
//! The predictors are each cause's own with its shapes, then those of the classification model if
//! that is estimated alongside, then the log-odds that an event is missed.

use super::baseline::Baseline;
use super::choices::Choices;
use super::classification::Classify;
use super::incidence::log_incidence;
use super::rows::{Terms, add_part, events, mix};
use crate::likelihood::Derivatives;
use crate::numeric::lanes::{LANES, Lane, ONE, ZERO, add_scaled, lane, weighted};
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
    /// The true causes, if a subject recorded as censored may have failed.
    pub missed: Option<&'a [i32]>,
}

impl HazardTerms<'_> {
    fn add_cumulative(&self, linear: &[Lane], x: &Lane, weight: &Lane, out: &mut Derivatives) {
        for cause in 0..self.causes {
            self.baseline.at(linear, cause, x).add_cumulative(weight, out);
        }
    }

    /// Gravel's (5.4) and (5.9), but for a recorded event's hazard. With S the survival, F the
    /// cumulative incidence and phi the chance that an event is recorded, a row has
    ///
    /// | recorded | validated as | likelihood        |
    /// |----------|--------------|-------------------|
    /// | event    | anything     | phi S             |
    /// | censored | censored     | S                 |
    /// | censored | cause k      | (1 - phi) F_k     |
    /// | censored | not at all   | phi S + (1 - phi) |
    fn add_missed(&self, block: &Block, linear: &[Lane], truth: &[i32], out: &mut Derivatives) {
        let (exit, event) = (block.load(self.exit), events(block, self.recorded));
        let truth = block.convert(truth, f64::from);
        let found = lane(|i| f64::from(event[i] == 0.0 && truth[i] > 0.0));
        let survivor = lane(|i| f64::from(event[i] == 0.0 && truth[i] == 0.0));
        let (missing, last) = (Choices::new(vec![vec![1, 0]]), (linear, linear.len() - 1));
        let [mut seen, mut unseen] = [(); 2].map(|()| Derivatives::zeros(linear.len()));

        missing.add(0, &ZERO, &survivor.map(|survivor| 1.0 - survivor), last, &mut seen);
        self.add_cumulative(linear, &exit, &found.map(|found| found - 1.0), &mut seen);
        missing.add(0, &ONE, &ONE, last, &mut unseen);
        if found != ZERO {
            let chosen: Vec<Lane> = (1..=self.causes)
                .map(|code| lane(|i| found[i] * f64::from(truth[i] == code as f64)))
                .collect();
            add_part(&mut unseen, &found, &log_incidence(self.baseline, linear, &chosen, &exit));
        }
        for i in 0..LANES {
            if found[i] == 1.0 {
                seen.value[i] = f64::NEG_INFINITY;
            } else if event[i] + survivor[i] > 0.0 {
                unseen.value[i] = f64::NEG_INFINITY;
            }
        }
        let mut either = Derivatives::zeros(linear.len());
        mix(&mut either, &[seen, unseen]);
        add_part(out, &ONE, &either);
    }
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
    }

    fn add_common(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        if let Some(truth) = self.missed {
            return self.add_missed(block, linear, truth, out);
        }
        self.add_cumulative(linear, &block.load(self.exit), &[-1.0; LANES], out);
        if let Some(entry) = self.entry.map(|entry| block.load(entry)) {
            let late = entry.map(|x| f64::from(x.is_finite()));
            self.add_cumulative(linear, &weighted(&late, &entry), &late, out);
        }
    }
}
