//! What is known of the subjects: their follow-up, and their validation.

use crate::Result;
use crate::likelihood::Design;
use crate::numeric::sample::Sample;

/// Each row is at risk after `entry` and up to `exit`, when it fails or is censored.
#[derive(Clone, Copy, Debug)]
pub struct FollowUp<'a> {
    pub sample: Sample<'a>,
    pub entry: Option<&'a [f64]>,
    pub exit: &'a [f64],
    pub recorded: &'a [i32],
    pub causes: usize,
}

/// Subjects with a recorded cause, and a true one where they were validated.
#[derive(Clone, Copy, Debug)]
pub struct Validation<'a> {
    pub sample: Sample<'a>,
    pub recorded: &'a [i32],
    pub truth: &'a [i32],
}

impl Validation<'_> {
    /// The rows of the recorded events that were validated.
    pub fn validated(&self) -> Vec<u32> {
        self.sample.select(|row| (self.recorded[row] > 0) & (self.truth[row] > 0))
    }

    /// The columns that vary among the subjects recorded as `code`, but not among the validated
    /// ones. They mark a stratum about which the validation says nothing.
    pub fn unsupported(&self, columns: &[&[f64]], code: i32) -> Result<Vec<usize>> {
        let all = self.sample.select(|row| self.recorded[row] == code);
        let all = self.sample.with_subset(&all);
        let validated = all.select(|row| self.truth[row] >= 0);
        let validated = self.sample.with_subset(&validated);
        if Design::new(columns.to_vec(), &validated)?.width() == columns.len() {
            return Ok(Vec::new());
        }
        Design::new(columns.to_vec(), &all)?.aliased_on(&validated)
    }
}
