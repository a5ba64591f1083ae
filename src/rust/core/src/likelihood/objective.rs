//! What a search needs of the function that it maximises.

use crate::Result;
use crate::numeric::linear::{Matrix, PseudoInverse, Vector, pseudo_inverse};

/// A direction with less information than this per subject is flat.
const FLAT_TOLERANCE: f64 = 1e-9;

/// A log-likelihood at one point.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub value: f64,
    pub score: Vector,
    /// Minus the matrix of second derivatives.
    pub information: Matrix,
}

impl Evaluation {
    /// From the value, the score, and the lower triangle of the second derivatives, one after another.
    pub(super) fn from_totals(totals: &[f64], size: usize) -> Self {
        let mut information = -Matrix::from_column_slice(size, size, &totals[1 + size..]);
        information.fill_upper_triangle_with_lower_triangle();
        Self { value: totals[0], score: Vector::from_column_slice(&totals[1..=size]), information }
    }

    /// Less a normal prior with the precision `penalty`.
    pub(super) fn penalised(mut self, penalty: Option<&Matrix>, parameters: &Vector) -> Self {
        if let Some(penalty) = penalty {
            let pull = penalty * parameters;
            self.value -= 0.5 * pull.dot(parameters);
            self.score -= pull;
            self.information += penalty;
        }
        self
    }

    pub(super) fn is_finite(&self) -> bool {
        (self.value + self.score.sum() + self.information.sum()).is_finite()
    }

    /// The inverse information of a sample of `size` subjects, leaving out its flat directions.
    /// That is the limit of the inverse wherever a probability has run to 0 or 1.
    pub fn inverse_information(&self, size: f64) -> PseudoInverse {
        pseudo_inverse(&self.information, FLAT_TOLERANCE * size)
    }
}

/// A function to maximise. It gives a value that is not finite outside its domain.
pub trait Objective: Sync {
    /// The number of subjects, which scales the tolerances.
    fn size(&self) -> f64;
    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation>;

    /// The score alone, which may cost much less.
    fn score(&self, parameters: &Vector) -> Result<Vector> {
        Ok(self.evaluate(parameters)?.score)
    }
}

/// An objective less `ridge * |parameters|^2 / 2`, which keeps its maximum finite.
///
/// A search that stands where a probability is 0 or 1 sees no slope, and stays there even if the
/// likelihood is higher inside. A slight ridge leaves it a slope to come back on.
#[derive(Clone, Copy)]
pub struct Shrunk<'a> {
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
