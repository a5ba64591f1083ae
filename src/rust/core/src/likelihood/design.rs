//! A model matrix, seen through an orthonormal basis.

use crate::numeric::lanes::{LANES, Lane, ZERO, add_scaled};
use crate::numeric::linear::{Matrix, independent_columns, triangular_factor};
use crate::numeric::sample::{Block, Sample};
use crate::{Cause, Result};

/// A column is aliased if this share of its length, or less, lies outside the earlier columns.
const ALIAS_TOLERANCE: f64 = 1e-9;

/// Borrowed columns, of which one with a single value is constant.
///
/// Models see uncorrelated combinations of the columns, each with a mean square of one. Shifting or
/// scaling a covariate then changes nothing, and tolerances have one meaning for all data.
#[derive(Clone, Debug)]
pub struct Design<'a> {
    columns: Vec<&'a [f64]>,
    kept: Vec<usize>,
    /// Upper triangular: basis coefficients = `factor` * natural coefficients.
    factor: Matrix,
    /// The inverse of `factor`: basis columns = kept columns * `transform`.
    transform: Matrix,
    /// `factor`, with the aliased columns left in.
    coordinates: Matrix,
}

fn load_column(block: &Block, column: &[f64]) -> Lane {
    match column {
        [constant] => [*constant; LANES],
        _ => block.load(column),
    }
}

impl<'a> Design<'a> {
    /// Builds the basis on the rows of `sample`, leaving out the columns that are aliased there.
    pub fn new(columns: Vec<&'a [f64]>, sample: &Sample) -> Result<Self> {
        if columns.iter().any(|column| column.len() != 1 && column.len() != sample.rows) {
            return Err(Cause::Internal.error("A model column has the wrong length."));
        }
        let full = triangular_factor(sample, columns.len(), |b, j| load_column(b, columns[j]))?
            / sample.size().max(f64::MIN_POSITIVE).sqrt();
        let too_large = || {
            Cause::BadArgument.error("A covariate is too large or too small to model. Rescale it.")
        };
        if full.iter().any(|entry| !entry.is_finite()) {
            return Err(too_large());
        }
        let kept = independent_columns(&full, ALIAS_TOLERANCE);
        let (factor, coordinates) = match kept.len() {
            0 => (Matrix::zeros(0, 0), Matrix::zeros(0, columns.len())),
            width if width == columns.len() => (full.clone(), full),
            _ => {
                let (basis, factor) = full.select_columns(&kept).qr().unpack();
                (factor, basis.tr_mul(&full))
            }
        };
        let identity = Matrix::identity(kept.len(), kept.len());
        let transform = factor.solve_upper_triangular(&identity).ok_or_else(too_large)?;
        let columns = kept.iter().map(|&j| columns[j]).collect();
        Ok(Self { columns, kept, factor, transform, coordinates })
    }

    /// The design of a predictor that is one free parameter.
    pub fn intercept() -> Self {
        let one = Matrix::identity(1, 1);
        let (factor, transform) = (one.clone(), one.clone());
        Self { columns: vec![&[1.0]], kept: vec![0], factor, transform, coordinates: one }
    }

    /// The columns as they are, for coefficients that were estimated on other rows.
    pub fn unchanged(columns: Vec<&'a [f64]>) -> Self {
        let identity = Matrix::identity(columns.len(), columns.len());
        let kept = (0..columns.len()).collect();
        let (factor, transform) = (identity.clone(), identity.clone());
        Self { columns, kept, factor, transform, coordinates: identity }
    }

    pub fn width(&self) -> usize {
        self.kept.len()
    }

    /// Which of the given columns are in use.
    pub fn kept(&self) -> &[usize] {
        &self.kept
    }

    /// The given columns that are in use here but aliased on the rows of `sample`.
    pub fn aliased_on(&self, sample: &Sample) -> Result<Vec<usize>> {
        let there = Design::new(self.columns.clone(), sample)?;
        Ok((0..self.width()).filter(|j| !there.kept.contains(j)).map(|j| self.kept[j]).collect())
    }

    /// The matrix that takes coefficients of all the given columns, aliased or not, to the basis.
    pub fn coordinates(&self) -> &Matrix {
        &self.coordinates
    }

    pub(super) fn factor(&self) -> &Matrix {
        &self.factor
    }

    pub(super) fn transform(&self) -> &Matrix {
        &self.transform
    }

    /// Writes the block's basis columns.
    pub fn load(&self, block: &Block, out: &mut [Lane]) {
        out.fill(ZERO);
        for (j, column) in self.columns.iter().enumerate() {
            let values = load_column(block, column);
            for later in j..self.width() {
                add_scaled(&mut out[later], self.transform[(j, later)], &values);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn collinear_columns_go_and_a_shifted_one_stays() {
        let x: Vec<f64> = (0..500).map(|i| f64::from(i).sin()).collect();
        let twice: Vec<f64> = x.iter().map(|x| 2.0 * x + 1.0).collect();
        let shifted: Vec<f64> = x.iter().map(|x| x * x + 1e6).collect();
        let columns = vec![&[1.0][..], &x, &twice, &[0.0], &shifted];
        let design = Design::new(columns, &Sample::new(500)).unwrap();
        assert_eq!(design.kept(), [0, 1, 4]);
        let column = |j| design.coordinates().column(j).clone_owned();
        assert!((column(2) - column(1) * 2.0 - column(0)).amax() < 1e-12);
        assert_eq!(design.aliased_on(&Sample::new(500).with_subset(&[3, 9])).unwrap(), [4]);
    }
}
