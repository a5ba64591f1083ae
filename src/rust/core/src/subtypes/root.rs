//! Solving the pseudo-conditional equations. They are not the gradient of any one function, so this
//! is Newton's method for a root, from the maximum of the full likelihood.
//!
//! Steps are damped by the natural monotonicity test: Deuflhard, Newton Methods for Nonlinear
//! Problems, Section 3.3.

use super::conditional::{Conditional, State};
use crate::likelihood::{Evaluation, Maximum, Termination};
use crate::numeric::linear::{Matrix, PseudoInverse, eigen};
use crate::{Cause, Result};

/// The last step is one whose length times that of the equations is below this, per case.
const TOLERANCE: f64 = 1e-14;
/// After a last step this short, the equations are not evaluated again.
const NEGLIGIBLE_STEP: f64 = 1e-8;
/// Per case, the slope below which a direction is no longer followed, and below which it is flat.
const STEP_FLOOR: f64 = 1e-12;
const FLAT_FLOOR: f64 = 1e-9;
/// The most that one step may change a subtype's coefficient of a basis column.
const MAX_STEP: f64 = 2.0;
const MAX_ITERATIONS: usize = 100;

/// The inverse of `matrix` within the directions `free`, less those where it is flatter than `floor`.
fn invert(matrix: &Matrix, free: &Matrix, floor: f64) -> PseudoInverse {
    let within = free.transpose() * matrix * free;
    let size = within.nrows();
    let (inverse, flat) = match within.clone().try_inverse() {
        Some(inverse) if inverse.norm() * floor < 1.0 => (inverse, Matrix::zeros(size, 0)),
        _ => truncated_inverse(within, floor)
            .unwrap_or_else(|| (Matrix::zeros(size, size), Matrix::identity(size, size))),
    };
    PseudoInverse { inverse: free * inverse * free.transpose(), flat: free * flat }
}

fn truncated_inverse(matrix: Matrix, floor: f64) -> Option<(Matrix, Matrix)> {
    let size = matrix.nrows();
    let parts = matrix.try_svd(true, true, f64::EPSILON, 200 * size)?;
    let flat: Vec<usize> = (0..size).filter(|&j| parts.singular_values[j] <= floor).collect();
    let directions = parts.v_t.as_ref()?.select_rows(&flat).transpose();
    Some((parts.pseudo_inverse(floor).ok()?, directions))
}

/// The Jacobian with any negative curvature in the intercepts reflected, if it has some. Their
/// equations are a gradient, and a rare subtype would otherwise be drawn to the false root at zero.
fn reflected(jacobian: &Matrix, intercepts: usize, floor: f64) -> Option<Matrix> {
    let own = jacobian.view((0, 0), (intercepts, intercepts)).symmetric_part();
    if (&own + Matrix::identity(intercepts, intercepts) * floor).cholesky().is_some() {
        return None;
    }
    let (values, vectors) = eigen(&own);
    let mut jacobian = jacobian.clone();
    let upright = &vectors * Matrix::from_diagonal(&values.abs()) * vectors.transpose();
    jacobian.view_mut((0, 0), (intercepts, intercepts)).copy_from(&upright);
    Some(jacobian)
}

fn is_finite(state: &State) -> bool {
    (state.equations.sum() + state.jacobian.sum()).is_finite()
}

/// What the likelihood cannot determine, these equations cannot either, so the flat directions of
/// `start` stay as they are. The result has no log-likelihood, and its inverse is not symmetric.
pub fn solve(equations: &Conditional, start: &Maximum) -> Result<(Maximum, State)> {
    let (layout, size) = (equations.layout, equations.subjects.cases().unweighted_size());
    let frozen = &start.curvature.flat;
    let (lengths, directions) = eigen(&(frozen * frozen.transpose()));
    let free: Vec<usize> = (0..lengths.len()).filter(|&j| lengths[j] < 0.5).collect();
    let free = directions.select_columns(&free);
    let mut parameters = start.parameters.clone();
    let mut state = equations.evaluate(&parameters)?;
    if !is_finite(&state) || free.is_empty() {
        return Err(Cause::NoConvergence.error(
            "The pseudo-conditional equations cannot be started. Check the covariates for extreme \
             values, or for one that separates cases from controls.",
        ));
    }
    let (mut termination, mut iterations) = (Termination::IterationLimit, 0);
    while iterations < MAX_ITERATIONS && termination == Termination::IterationLimit {
        iterations += 1;
        let upright = reflected(&state.jacobian, layout.intercepts, FLAT_FLOOR * size);
        let jacobian = upright.as_ref().unwrap_or(&state.jacobian);
        let inverse = invert(jacobian, &free, STEP_FLOOR * size).inverse;
        let step = &inverse * &state.equations;
        let last = step.norm() * free.tr_mul(&state.equations).norm() < TOLERANCE * size;
        if last && step.amax() < NEGLIGIBLE_STEP {
            (parameters, termination) = (parameters + step, Termination::Converged);
            break;
        }
        let mut length = (MAX_STEP / layout.slopes(&step).amax()).min(1.0);
        termination = if last { Termination::Converged } else { Termination::Stalled };
        for _ in 0..20 {
            let next = &parameters + &step * length;
            let there = equations.evaluate(&next)?;
            // On the way out of a trough the equations grow before they shrink.
            let allowed = if upright.is_some() { 4.0 } else { 1.0 } * step.norm();
            if is_finite(&there) && (last || (&inverse * &there.equations).norm() < allowed) {
                (parameters, state) = (next, there);
                termination = if last { termination } else { Termination::IterationLimit };
                break;
            }
            length *= 0.4;
        }
    }
    let PseudoInverse { inverse, flat } = invert(&state.jacobian, &free, FLAT_FLOOR * size);
    let entries = frozen.iter().chain(&flat).copied();
    let flat = Matrix::from_iterator(parameters.len(), frozen.ncols() + flat.ncols(), entries);
    if termination == Termination::Converged && flat.ncols() > 0 {
        termination = Termination::Boundary;
    }
    let (score, information) = (state.equations.clone(), state.jacobian.clone());
    let evaluation = Evaluation { value: f64::NAN, score, information };
    let curvature = PseudoInverse { inverse, flat };
    Ok((Maximum { parameters, evaluation, curvature, termination, iterations }, state))
}
