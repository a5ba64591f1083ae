//! Shrinking the parts of a working model that the data do not call for.

use crate::likelihood::{Design, Maximum, Predictors};
use crate::numeric::linear::{Matrix, Vector, pseudo_inverse};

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
            parts[j] = parts[j].penalised(strength);
        }
        Design::with_basis(parts, self.design.basis().clone())
    }

    /// The strength with the least Akaike criterion, judged from the likelihood's quadratic form at the `first` fit.
    pub fn shrink(&self, first: &Maximum, dispersion: f64) -> Shrinkage {
        let unshrunk = || Shrinkage {
            strength: 1.0,
            parameters: first.parameters.clone(),
            inverse: first.curvature.inverse.clone(),
        };
        let penalty = |design: &Design| Predictors::new(vec![design]).penalty();
        let given = penalty(&self.design).filter(|_| !self.optional.is_empty());
        let Some((given, doubled)) = given.and_then(|given| Some((given, penalty(&self.at(2.0))?)))
        else {
            return unshrunk();
        };
        let (information, optional) = (&first.evaluation.information - &given, doubled - &given);
        let (slope, pull) = (&given * &first.parameters, &optional * &first.parameters);
        let candidates = STRENGTHS.iter().map(|&strength| {
            let penalised = &first.evaluation.information + (strength - 1.0) * &optional;
            let inverse = pseudo_inverse(&penalised, 1e-7).inverse;
            let step = &inverse * &pull * (1.0 - strength);
            let loss = step.dot(&(&information * &step)) - 2.0 * step.dot(&slope);
            let criterion = loss / dispersion + 2.0 * inverse.dot(&information);
            (criterion, Shrinkage { strength, parameters: step + &first.parameters, inverse })
        });
        candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(unshrunk, |best| best.1)
    }
}

/// A strength, with the maximum and the inverse information that the quadratic form gives there.
pub struct Shrinkage {
    pub strength: f64,
    pub parameters: Vector,
    pub inverse: Matrix,
}
