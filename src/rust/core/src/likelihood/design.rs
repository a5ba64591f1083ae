//! A model matrix, seen through an orthonormal basis.

use super::columns::{Column, Part, load_columns};
use super::groups::{Groups, LEAST_LEVELS};
use crate::numeric::lanes::{Lane, ZERO, clear_absent, cross_products, set_mix, set_three_mixes};
use crate::numeric::linear::{Matrix, independent_columns, triangular_factor};
use crate::numeric::sample::{Block, Sample};
use crate::{Cause, Error, Result};

/// A column is aliased if this share of its length, or less, lies outside the earlier columns.
const ALIAS_TOLERANCE: f64 = 1e-9;

/// Past this condition number, sums of products of the columns themselves lose too many digits.
const PLAIN_CONDITION: f64 = 1e4;
/// Past this one, so does a linear predictor.
const LINEAR_CONDITION: f64 = 1e7;

/// Up to this many columns are taken to the basis one at a time.
const FEW_COLUMNS: usize = 12;

/// Borrowed columns, of which one with a single value is constant.
///
/// Models see uncorrelated combinations of the columns, each with a mean square of one. Shifting or
/// scaling a covariate then changes nothing, and tolerances have one meaning for all data.
#[derive(Clone, Debug)]
pub struct Design<'a> {
    parts: Vec<Part<'a>>,
    basis: Basis,
    /// The kept columns but those of `groups`, and their part of the basis's `transform`.
    dense: Vec<Column<'a>>,
    dense_transform: Option<Matrix>,
    groups: Option<Groups<'a>>,
    /// The precision of the parameters' prior, if any part has a penalty.
    penalty: Option<Matrix>,
    /// See [`Design::plain`].
    plain: Option<Box<Design<'a>>>,
}

/// What building a design learns from the rows. With it the design is restored at no cost.
#[derive(Clone, Debug)]
pub struct Basis {
    /// Which of the columns are in use.
    pub kept: Vec<usize>,
    /// Takes coefficients of all the columns, aliased or not, to the basis. Its kept columns are upper
    /// triangular unless `grouped`.
    pub coordinates: Matrix,
    /// Basis columns = kept columns * `transform`.
    pub transform: Matrix,
    /// Whether the largest factor is handled by its codes.
    pub grouped: bool,
}

fn too_large() -> Error {
    Cause::BadArgument.error("A covariate is too large or too small to model. Rescale it.")
}

fn all_columns<'a>(parts: &[Part<'a>]) -> Vec<Column<'a>> {
    parts.iter().flat_map(|part| part.columns()).collect()
}

/// The factor with the most levels, if it has many, and the other columns.
fn split_groups<'a>(columns: &[Column<'a>]) -> Option<(Groups<'a>, Vec<Column<'a>>)> {
    let factors = columns.iter().enumerate().filter_map(|(first, column)| match column.part {
        Part::Levels { codes, count, .. } if column.place == 0 && count >= LEAST_LEVELS => {
            Some(Groups { codes, first, width: count - 1 })
        }
        _ => None,
    });
    let groups = factors.max_by_key(|groups| groups.width)?;
    Some((groups, (0..columns.len() - groups.width).map(|j| columns[groups.beside(j)]).collect()))
}

/// The [`triangular_factor`] of many rows from their sums of products, which cost less. `None` if
/// some column is so near the earlier ones that those sums would not give eight digits of it.
fn quick_factor(columns: &[Column], sample: &Sample) -> Result<Option<Matrix>> {
    let width = columns.len();
    if sample.visited() < 1000 {
        return Ok(None);
    }
    let add = |block: &Block, loaded: &mut Vec<Lane>, totals: &mut [f64]| {
        load_columns(columns, block, loaded);
        if sample.unweighted_counts().is_some() {
            loaded.iter_mut().for_each(|column| clear_absent(&block.counts, column));
        }
        cross_products(&block.counts, loaded, loaded, true, |a, b, sum| {
            totals[b * width + a] += sum
        });
    };
    let totals = sample.sum_blocks(width * width, || vec![ZERO; width], add)?;
    let Some(factor) = Matrix::from_column_slice(width, width, &totals).cholesky() else {
        return Ok(None);
    };
    let inverse = factor.inverse();
    let sound = (0..width).all(|j| inverse[(j, j)] * totals[j * width + j] < 1e7);
    Ok(sound.then(|| factor.l().transpose()))
}

impl Basis {
    fn condition(&self) -> f64 {
        self.transform.amax() * self.coordinates.amax()
    }

    fn dense(columns: &[Column], sample: &Sample) -> Result<Self> {
        let full = match quick_factor(columns, sample)? {
            Some(factor) => factor,
            None => triangular_factor(sample, columns.len(), |block, j| columns[j].load(block))?,
        } / sample.unweighted_size().max(f64::MIN_POSITIVE).sqrt();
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
        Ok(Self { kept, coordinates, transform, grouped: false })
    }

    /// For an automatic model of many rows, the basis of a few. Its columns are bounded, so that is nearly orthonormal
    /// on all. `None` if some column is aliased on those few.
    fn from_pilot(columns: &[Column], sample: &Sample) -> Result<Option<Self>> {
        let automatic =
            |column: &Column| matches!(column.part, Part::Bends { penalty, .. } if penalty > 0.0);
        let rows = sample
            .pilot()
            .filter(|_| sample.unweighted_counts().is_none() && columns.iter().any(automatic));
        let basis =
            rows.map(|rows| Self::dense(columns, &sample.with_subset(&rows))).transpose()?;
        Ok(basis.filter(|basis| basis.kept.len() == columns.len()))
    }

    /// `None` if some column is aliased: the dense way says which.
    fn grouped(groups: Groups, others: &[Column], sample: &Sample) -> Result<Option<Self>> {
        let coordinates = groups.factor(others, sample)?;
        let kept = independent_columns(&coordinates, ALIAS_TOLERANCE);
        let transform =
            coordinates.clone().try_inverse().filter(|_| kept.len() == coordinates.ncols());
        Ok(transform.map(|transform| Self { kept, coordinates, transform, grouped: true }))
    }
}

impl<'a> Design<'a> {
    /// Builds the basis on the rows of `sample`, leaving out the columns that are aliased there.
    pub fn new(columns: Vec<&'a [f64]>, sample: &Sample) -> Result<Self> {
        Self::of_parts(columns.into_iter().map(Part::from).collect(), sample)
    }

    /// [`Design::new`] for computed and penalised columns. If there is a factor of many levels, use the
    /// design only through [`super::Predictors`], whose `columns` leave that factor out.
    pub fn of_parts(parts: Vec<Part<'a>>, sample: &Sample) -> Result<Self> {
        if !parts.iter().all(|part| part.fits(sample.rows())) {
            return Err(Cause::Internal.error("A model column has the wrong length."));
        }
        let columns = all_columns(&parts);
        let basis = match split_groups(&columns) {
            Some((groups, others)) => Basis::grouped(groups, &others, sample)?,
            None => Basis::from_pilot(&columns, sample)?,
        };
        let basis = basis.map_or_else(|| Basis::dense(&columns, sample), Ok)?;
        Ok(Self::with_basis(parts, basis))
    }

    /// The design whose [`Design::basis`] that was.
    pub fn with_basis(parts: Vec<Part<'a>>, basis: Basis) -> Self {
        let columns = all_columns(&parts);
        let (groups, dense) = match split_groups(&columns).filter(|_| basis.grouped) {
            Some((groups, others)) => (Some(groups), others),
            None => (None, basis.kept.iter().map(|&j| columns[j]).collect()),
        };
        let dense_transform = Matrix::from_fn(dense.len(), dense.len(), |j, l| {
            basis.transform[(groups.map_or(j, |groups| groups.beside(j)), l)]
        });
        let penalty = penalty(&columns, &dense, &basis);
        let plain = (dense.len() >= 8 && groups.is_none() && basis.condition() < LINEAR_CONDITION)
            .then(|| {
                let transform = Matrix::identity(dense.len(), dense.len());
                let mut coordinates = Matrix::zeros(dense.len(), columns.len());
                basis
                    .kept
                    .iter()
                    .enumerate()
                    .for_each(|(j, &column)| coordinates[(j, column)] = 1.0);
                let basis =
                    Basis { kept: basis.kept.clone(), coordinates, transform, grouped: false };
                let (parts, dense) = (parts.clone(), dense.clone());
                Box::new(Self {
                    parts,
                    basis,
                    dense,
                    dense_transform: None,
                    groups,
                    penalty: None,
                    plain: None,
                })
            });
        Self { parts, basis, dense, dense_transform: Some(dense_transform), groups, penalty, plain }
    }

    /// The kept columns as their own basis, with no penalty, if they are many and well conditioned. Forming
    /// the orthonormal basis for every block would then be most of the work, and sums over the plain columns
    /// can be taken to it afterwards.
    pub fn plain(&self) -> Option<&Design<'a>> {
        self.plain.as_deref().filter(|_| self.basis.condition() < PLAIN_CONDITION)
    }

    /// The same for linear predictors alone, which need less of the columns.
    pub(super) fn plain_to_evaluate(&self) -> Option<&Design<'a>> {
        self.plain.as_deref()
    }

    /// The design of a predictor that is one free parameter.
    pub fn intercept() -> Self {
        Self::unchanged(vec![&[1.0]])
    }

    /// The columns as they are, for coefficients that were estimated on other rows.
    pub fn unchanged(columns: Vec<&'a [f64]>) -> Self {
        let transform = Matrix::identity(columns.len(), columns.len());
        let (kept, coordinates) = ((0..columns.len()).collect(), transform.clone());
        let basis = Basis { kept, coordinates, transform, grouped: false };
        Self::with_basis(columns.into_iter().map(Part::from).collect(), basis)
    }

    pub fn width(&self) -> usize {
        self.basis.kept.len()
    }

    pub fn parts(&self) -> &[Part<'a>] {
        &self.parts
    }

    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// Which of the given columns are in use.
    pub fn kept(&self) -> &[usize] {
        &self.basis.kept
    }

    /// The given columns that are in use here but aliased on the rows of `sample`.
    pub fn aliased_on(&self, sample: &Sample) -> Result<Vec<usize>> {
        let there = Design::of_parts(self.parts.clone(), sample)?;
        Ok(self.kept().iter().copied().filter(|j| !there.kept().contains(j)).collect())
    }

    /// The matrix that takes coefficients of all the given columns, aliased or not, to the basis.
    pub fn coordinates(&self) -> &Matrix {
        &self.basis.coordinates
    }

    pub(super) fn penalty(&self) -> Option<&Matrix> {
        self.penalty.as_ref()
    }

    /// The number of basis columns that [`Design::load`] writes out. A large factor's follow them.
    pub(super) fn dense_width(&self) -> usize {
        self.dense.len()
    }

    /// The number of lanes that [`Design::load`] writes.
    pub(super) fn lanes(&self) -> usize {
        self.dense.len() + if self.groups.is_some() { 2 } else { 0 }
    }

    /// Writes the block's basis columns.
    pub fn load(&self, block: &Block, out: &mut [Lane]) {
        let width = self.dense.len();
        load_columns(&self.dense, block, out);
        // The transform is upper triangular, so going backwards overwrites nothing still needed.
        if let Some(transform) = &self.dense_transform {
            let (column, mut left) = (|j: usize| &transform.as_slice()[j * width..], width);
            if width > FEW_COLUMNS {
                let mut three = [ZERO; 3];
                while left > FEW_COLUMNS {
                    set_three_mixes(&mut three, &out[..left], [3, 2, 1].map(|k| column(left - k)));
                    out[left - 3..left].copy_from_slice(&three);
                    left -= 3;
                }
            }
            for j in (0..left).rev() {
                let (earlier, rest) = out.split_at_mut(j);
                set_mix(&mut rest[0], transform[(j, j)], earlier, column(j));
            }
        }
        if let Some(groups) = &self.groups {
            groups.load(block, &self.basis.transform, out);
        }
    }
}

/// The parts' penalties as one matrix in the basis.
fn penalty(columns: &[Column], dense: &[Column], basis: &Basis) -> Option<Matrix> {
    let strength = |column: &Column| match column.part {
        Part::Values { penalty, .. }
        | Part::Levels { penalty, .. }
        | Part::Bends { penalty, .. } => penalty,
        Part::Steps { .. } => 0.0,
    };
    if columns.iter().all(|column| strength(column) == 0.0) {
        return None;
    }
    let width = basis.kept.len();
    let natural = Matrix::from_fn(width, width, |j, l| {
        let (j, l) = (basis.kept[j], basis.kept[l]);
        let same_part = j - columns[j].place == l - columns[l].place;
        match columns[j].part {
            Part::Values { penalty, .. } if same_part => penalty,
            Part::Levels { count, penalty, .. } if same_part => {
                penalty * (f64::from(j == l) - 1.0 / count as f64)
            }
            _ => 0.0,
        }
    });
    let mut matrix = basis.transform.tr_mul(&natural) * &basis.transform;
    for (j, column) in dense.iter().enumerate() {
        if let Part::Bends { penalty, .. } = column.part {
            matrix[(j, j)] += penalty;
        }
    }
    Some(matrix)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_products_give_the_factor_unless_they_would_lose_its_digits() {
        let sample = Sample::new(3000);
        for (origin, quick) in [(3.0, true), (1e6, false)] {
            let x: Vec<f64> = (0..3000).map(|i| origin + f64::from(i).sin()).collect();
            let columns = all_columns(&[Part::from(&[1.0][..]), Part::from(&x[..])]);
            let slow = triangular_factor(&sample, 2, |block, j| columns[j].load(block)).unwrap();
            let found = quick_factor(&columns, &sample).unwrap();
            assert_eq!(found.is_some_and(|found| (found - slow).amax() < 1e-9), quick);
        }
    }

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
