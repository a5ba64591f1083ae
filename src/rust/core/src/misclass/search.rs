//! Finding the maximum of a likelihood that is flat towards perfect classification.

use crate::Result;
use crate::likelihood::{Maximum, Shrunk, Termination, maximise};
use crate::numeric::linear::Vector;

impl Shrunk<'_> {
    /// With a ridge too slight to move a deviance in its third decimal.
    pub(super) fn slightly(self) -> Self {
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
    pub(super) fn climb(self, start: &Vector) -> Result<Maximum> {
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
