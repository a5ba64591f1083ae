//! Finding the maximum of a likelihood that is flat towards perfect classification.

use crate::Result;
use crate::likelihood::{Evaluation, Maximum, Objective, Termination, maximise};
use crate::numeric::linear::Vector;

/// An objective less `ridge * |parameters|^2 / 2`, which keeps its maximum finite.
///
/// A search that stands where a probability is 0 or 1 sees no slope, and stays there even if the
/// likelihood is higher inside. A slight ridge leaves it a slope to come back on.
#[derive(Clone, Copy)]
pub(super) struct Shrunk<'a> {
    pub objective: &'a dyn Objective,
    pub ridge: f64,
    /// Replaces the objective's own size in the search's tolerances.
    pub size: f64,
}

impl Objective for Shrunk<'_> {
    fn size(&self) -> f64 {
        self.size
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let mut found = self.objective.evaluate(parameters)?;
        found.value -= 0.5 * self.ridge * parameters.norm_squared();
        found.score -= parameters * self.ridge;
        for j in 0..parameters.len() {
            found.information[(j, j)] += self.ridge;
        }
        Ok(found)
    }
}

impl Shrunk<'_> {
    /// With a ridge too slight to move a deviance in its third decimal.
    pub fn slightly(self) -> Self {
        Self { ridge: (1e-13 * self.size).max(1e-6), ..self }
    }

    /// A large cohort pins the recorded rates, so the last steps follow a narrow, curved ridge. They
    /// gain steadily, as on the way to a boundary, but leave no direction flat.
    fn settle(self, start: Vector) -> Result<Maximum> {
        let mut found = maximise(&self, start)?;
        if found.termination == Termination::Boundary && found.curvature.flat.ncols() == 0 {
            found = maximise(&self, found.parameters)?;
            if found.termination == Termination::Boundary && found.curvature.flat.ncols() == 0 {
                found.termination = Termination::Converged;
            }
        }
        Ok(found)
    }

    /// Climbs from `start`. Unless that ends at an inner maximum, it also follows ever slighter
    /// ridges outwards, which cannot overshoot to a boundary, and keeps the better end.
    pub fn climb(self, start: &Vector) -> Result<Maximum> {
        let direct = self.settle(start.clone())?;
        if direct.termination == Termination::Converged {
            return Ok(direct);
        }
        let mut near = start.clone();
        for ridge in [1e-2, 1e-4] {
            near = maximise(&Self { ridge, ..self }, near)?.parameters;
        }
        let gradual = self.settle(near)?;
        let margin = if direct.termination.reached_maximum() { 1e-6 } else { -1e-6 };
        Ok(if gradual.evaluation.value > direct.evaluation.value + margin {
            gradual
        } else {
            direct
        })
    }
}
