//! From the two models' columns to the driver's predictors.
//!
//! One coefficient of the error model may act in both of its predictors, whereas the driver gives
//! each predictor parameters of its own. The model is therefore a plane among the driver's
//! parameters. For a formula that keeps to marginality, the plane is the whole space.

use crate::likelihood::{Design, Predictors};
use crate::numeric::linear::{Matrix, independent_columns};
use crate::numeric::sample::Sample;
use crate::{Cause, Result};

/// The error model's columns at a true non-event, and what a true event adds to each.
#[derive(Clone, Debug)]
pub struct ErrorColumns<'a> {
    pub base: Vec<&'a [f64]>,
    pub shift: Vec<&'a [f64]>,
}

#[derive(Clone, Debug)]
pub struct Columns<'a> {
    pub truth: Vec<&'a [f64]>,
    /// `None` for plain logistic regression.
    pub error: Option<ErrorColumns<'a>>,
}

/// Coefficients are those of the truth's columns, then those of the error model's. Parameters are
/// coordinates on the plane, the truth's coming first.
#[derive(Clone, Debug)]
pub struct Layout<'a> {
    designs: Vec<Design<'a>>,
    /// The coefficients that are not aliased.
    pub kept: Vec<usize>,
    /// Orthonormal columns that span the plane.
    pub(super) directions: Matrix,
    /// Takes all the coefficients to parameters.
    pub(super) to_parameters: Matrix,
    /// Takes parameters to all the coefficients, of which the aliased are zero.
    pub to_coefficients: Matrix,
}

impl<'a> Layout<'a> {
    pub fn new(columns: Columns<'a>, sample: &Sample) -> Result<Self> {
        let first_error = columns.truth.len();
        let mut width = first_error;
        let mut designs = vec![Design::new(columns.truth, sample)?];
        if let Some(ErrorColumns { base, shift }) = columns.error {
            width += base.len();
            designs.extend([Design::new(base, sample)?, Design::new(shift, sample)?]);
        }
        let mut coordinates = Matrix::zeros(designs.iter().map(Design::width).sum(), width);
        let mut row = 0;
        for (design, column) in designs.iter().zip([0, first_error, first_error]) {
            let own = design.coordinates();
            coordinates.view_mut((row, column), own.shape()).copy_from(own);
            row += design.width();
        }
        let kept = independent_columns(&coordinates, 1e-9);
        let (directions, factor) = match kept.len() {
            0 => (Matrix::zeros(0, 0), Matrix::zeros(0, 0)),
            _ => coordinates.select_columns(&kept).qr().unpack(),
        };
        let inverse = factor
            .solve_upper_triangular(&Matrix::identity(kept.len(), kept.len()))
            .ok_or_else(|| Cause::Internal.error("The kept columns are not independent."))?;
        let to_coefficients = Matrix::identity(width, width).select_columns(&kept) * inverse;
        let to_parameters = directions.tr_mul(&coordinates);
        Ok(Self { designs, kept, directions, to_parameters, to_coefficients })
    }

    pub(super) fn predictors(&self) -> Predictors<'_> {
        Predictors::new(self.designs.iter().collect())
    }

    pub(super) fn has_error_model(&self) -> bool {
        self.designs.len() > 1
    }

    /// The truth's coefficients that are not aliased.
    pub(super) fn truth_kept(&self) -> &[usize] {
        &self.kept[..self.designs[0].width()]
    }
}
