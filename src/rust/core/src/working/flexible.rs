//! Shrinking the parts of a working model that the data do not call for.

use crate::likelihood::{Design, Maximum, Part, Predictors};
use crate::numeric::linear::{Vector, pseudo_inverse};

/// What the penalties of a design's optional parts may be multiplied by.
const STRENGTHS: [f64; 7] = [1.0, 4.0, 16.0, 64.0, 256.0, 1024.0, 4096.0];

/// A design whose `optional` parts are shrunk as far as the data allow.
pub struct Flexible<'a> {
    pub design: Design<'a>,
    pub optional: Vec<usize>,
}

impl<'a> Flexible<'a> {
    /// The design with those parts' penalties multiplied by `strength`.
    pub fn at(&self, strength: f64) -> Design<'a> {
        let mut parts = self.design.parts().to_vec();
        for &j in &self.optional {
            match &mut parts[j] {
                Part::Values { penalty, .. }
                | Part::Levels { penalty, .. }
                | Part::Bends { penalty, .. } => *penalty *= strength,
                Part::Steps { .. } => (),
            }
        }
        Design::with_basis(parts, self.design.basis().clone())
    }

    /// The strength with the least Akaike criterion, judged from the likelihood's quadratic form at the
    /// `first` fit, and its maximum by that form; `None` if that is the design as given.
    pub fn shrink(&self, first: &Maximum, dispersion: f64) -> Option<(f64, Vector)> {
        let penalty = |design: &Design| Predictors::new(vec![design]).penalty();
        let given = penalty(&self.design).filter(|_| !self.optional.is_empty())?;
        let information = &first.evaluation.information - &given;
        let (slope, target) =
            (&given * &first.parameters, &first.evaluation.information * &first.parameters);
        let candidates = STRENGTHS.iter().filter_map(|&strength| {
            let design = self.at(strength);
            let inverse = pseudo_inverse(&(&information + penalty(&design)?), 1e-7).inverse;
            let step =
                &inverse * (&target - (&information + penalty(&design)?) * &first.parameters);
            let loss = step.dot(&(&information * &step)) - 2.0 * step.dot(&slope);
            let criterion = loss / dispersion + 2.0 * inverse.dot(&information);
            Some((criterion, strength, step + &first.parameters))
        });
        let best = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (best.1 > 1.0).then_some((best.1, best.2))
    }
}
