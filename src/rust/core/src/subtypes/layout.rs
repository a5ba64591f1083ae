//! The two-stage model's parameters, and sums over subjects and subtypes in their terms.
//!
//! A *feature* is a basis column of the covariates times a contrast of the subtypes. Derivatives are
//! summed in features, where they are sparse, and the parameters span a subspace of those. They are
//! orthonormal in their effect on the log-odds, so a covariate's origin and unit do not matter.

use super::sparse::{Sparse, combine_sparse, scale_each, sparse};
use crate::likelihood::Design;
use crate::numeric::lanes::{Lane, ONE, ZERO, add_scaled, cross_products, dot, weighted};
use crate::numeric::linear::{Matrix, Vector, independent_columns, packed};
use crate::numeric::sample::{Block, Sample};
use crate::{Cause, Result};

/// The most numbers that one table of sums may hold.
const MAX_TOTALS: usize = 10_000_000;

/// The model as the user states it.
#[derive(Clone)]
pub struct Model<'a> {
    /// The covariates. The first is the intercept.
    pub columns: Vec<&'a [f64]>,
    /// A row for each subtype and a column for each contrast. The first is all ones.
    pub contrasts: Matrix,
    /// The covariate and contrast of each coefficient, covariate by covariate. A covariate's
    /// contrasts are linearly independent, and begin with the first. Those from
    /// [`Model::extend`] come last.
    pub coefficients: Vec<(usize, usize)>,
}

impl<'a> Model<'a> {
    /// Gives a covariate those of the `further` contrasts that its own do not span.
    pub fn extend(&mut self, covariate: usize, further: &Matrix) {
        let own = self.coefficients.iter().filter(|own| own.0 == covariate);
        let own: Vec<_> = own.map(|own| self.contrasts.column(own.1)).collect();
        let (before, all) = (own.len(), own.into_iter().chain(further.column_iter()));
        let all = Matrix::from_columns(&all.collect::<Vec<_>>());
        for j in independent_columns(&all, 1e-9).into_iter().filter(|&j| j >= before) {
            let count = self.contrasts.ncols();
            let known = self.contrasts.column_iter().position(|known| known == all.column(j));
            if known.is_none() {
                self.contrasts.extend(all.column(j).iter().copied());
            }
            self.coefficients.push((covariate, known.unwrap_or(count)));
        }
    }

    /// With more `columns`, and with the `contrasts` for every covariate.
    pub fn widened(mut self, columns: Vec<&'a [f64]>, contrasts: &Matrix) -> Self {
        self.columns.extend(columns);
        (1..self.columns.len()).for_each(|covariate| self.extend(covariate, contrasts));
        self
    }
}

pub struct Layout<'a> {
    design: Design<'a>,
    /// Each feature's basis column and contrast, in that order.
    features: Vec<(usize, usize)>,
    constant_features: usize,
    /// For each contrast, the subtypes where it is not zero, with its value there.
    marked: Vec<Sparse>,
    /// For each subtype, the features that are not zero, with their contrast's value.
    active: Vec<Sparse>,
    /// The coefficients whose covariate is not aliased.
    pub kept: Vec<usize>,
    /// How many parameters, the leading ones, belong to the intercepts.
    pub intercepts: usize,
    /// Takes parameters to the features' coefficients.
    pub span: Matrix,
    /// What `span` would be if the covariates had been centred at their means.
    pub centred_span: Matrix,
    /// Takes parameters to the kept coefficients.
    pub to_natural: Matrix,
}

pub fn check_totals(size: usize) -> Result<()> {
    if size > MAX_TOTALS {
        return Err(Cause::Limit.error(format!(
            "The model needs {size} running sums, past the limit of {MAX_TOTALS}. Use fewer \
             covariates, traits or levels."
        )));
    }
    Ok(())
}

impl<'a> Layout<'a> {
    pub fn new(model: Model<'a>, sample: &Sample) -> Result<Self> {
        let Model { columns, contrasts, coefficients } = model;
        let design = Design::new(columns, sample)?;
        let place = |covariate| design.kept().iter().position(|&j| j == covariate);
        let kept: Vec<usize> =
            (0..coefficients.len()).filter(|&k| place(coefficients[k].0).is_some()).collect();
        // A covariate is a combination of the basis columns up to its own.
        let parts = |k: usize| {
            let (covariate, contrast) = coefficients[k];
            (0..=place(covariate).unwrap_or(0)).map(move |a| (a, contrast))
        };
        let mut features: Vec<_> = kept.iter().flat_map(|&k| parts(k)).collect();
        features.sort_unstable();
        features.dedup();
        check_totals(features.len().pow(2) + contrasts.nrows() * packed(design.width(), 0))?;

        let mut natural = Matrix::zeros(features.len(), kept.len());
        let mut centred = natural.clone();
        for (column, &k) in kept.iter().enumerate() {
            let covariate = coefficients[k].0;
            for part in parts(k) {
                let at = (features.partition_point(|&feature| feature < part), column);
                natural[at] = design.coordinates()[(part.0, covariate)];
                centred[at] = if part.0 == 0 && covariate > 0 { 0.0 } else { natural[at] };
            }
        }
        let mut layout = Self {
            marked: contrasts.column_iter().map(|c| sparse(c.iter().copied())).collect(),
            active: (contrasts.row_iter())
                .map(|row| sparse(features.iter().map(|&(_, c)| row[c])))
                .collect(),
            intercepts: kept.iter().filter(|&&k| coefficients[k].0 == 0).count(),
            span: Matrix::zeros(0, 0),
            centred_span: Matrix::zeros(0, 0),
            to_natural: Matrix::zeros(0, 0),
            constant_features: features.partition_point(|&(a, _)| a == 0),
            design,
            features,
            kept,
        };
        let metric = layout.sum_products(|_, a, b| f64::from(a == b));
        (layout.span, layout.to_natural) = orthonormalise(natural, &metric)?;
        layout.centred_span = orthonormalise(centred, &metric)?.0;
        Ok(layout)
    }

    pub fn subtypes(&self) -> usize {
        self.active.len()
    }

    /// The number of basis columns, of which the first is one.
    pub fn width(&self) -> usize {
        self.design.width()
    }

    pub fn features(&self) -> usize {
        self.features.len()
    }

    /// How many features, the leading ones, hold no covariate.
    pub fn constant_features(&self) -> usize {
        self.constant_features
    }

    pub fn contrasts(&self) -> &[Sparse] {
        &self.marked
    }

    /// The features that have a contrast, as their places and basis columns.
    pub fn features_of(&self, contrast: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let own = self.features.iter().enumerate().filter(move |(_, own)| own.1 == contrast);
        own.map(|(place, own)| (place, own.0))
    }

    /// The `parameters` of a `smaller` model, whose coefficients lead this one's, as this one's.
    pub fn embed(&self, smaller: &Layout, parameters: &Vector) -> Vector {
        let mut own = (&smaller.to_natural * parameters).resize_vertically(self.kept.len(), 0.0);
        self.to_natural.solve_upper_triangular_mut(&mut own);
        own
    }

    /// The basis columns' coefficients, with a column for each subtype.
    pub fn slopes(&self, parameters: &Vector) -> Matrix {
        let coefficients = &self.span * parameters;
        let mut slopes = Matrix::zeros(self.width(), self.subtypes());
        for (y, active) in self.active.iter().enumerate() {
            active
                .iter()
                .for_each(|&(f, z)| slopes[(self.features[f].0, y)] += z * coefficients[f]);
        }
        slopes
    }

    /// A block's basis columns, which are zero where there is no subject.
    pub fn basis(&self, block: &Block) -> Vec<Lane> {
        let mut basis = vec![ZERO; self.width()];
        self.design.load(block, &mut basis);
        let present = block.counts.map(|count| f64::from(count > 0.0));
        basis.iter_mut().for_each(|column| *column = weighted(&present, column));
        basis
    }

    /// A block's basis columns, and each subtype's log-odds.
    pub fn predict(&self, block: &Block, slopes: &Matrix) -> (Vec<Lane>, Vec<Lane>) {
        let basis = self.basis(block);
        // With room for the controls, whom the likelihood adds as one more class.
        let mut linear = Vec::with_capacity(self.subtypes() + 1);
        linear.resize(self.subtypes(), ZERO);
        for (linear, own) in linear.iter_mut().zip(slopes.as_slice().chunks_exact(basis.len())) {
            basis.iter().zip(own).for_each(|(column, &slope)| add_scaled(linear, slope, column));
        }
        (basis, linear)
    }

    /// Each row's sum over the subtypes of `weights` times the features.
    pub fn weigh_features(&self, basis: &[Lane], weights: &[Lane]) -> Vec<Lane> {
        let totals = combine_sparse(weights, &self.marked);
        self.features.iter().map(|&(a, c)| weighted(&basis[a], &totals[c])).collect()
    }

    /// The contrasts that covariates have, over the subtypes that have `weights`, and times those.
    pub fn slope_contrasts(&self, weights: &[(usize, f64)]) -> Vec<Sparse> {
        let mut contrasts = vec![Vec::new(); self.marked.len()];
        for &(y, weight) in weights {
            // Each covariate's contrast is also a feature of the second basis column.
            for &(f, z) in self.active[y].iter().filter(|&&(f, _)| self.features[f].0 == 1) {
                contrasts[self.features[f].1].push((y, weight * z));
            }
        }
        contrasts
    }

    /// [`Layout::weigh_features`] for the features that hold a covariate, with their `contrasts` from
    /// [`Layout::slope_contrasts`].
    pub fn weigh_slopes(&self, basis: &[Lane], odds: &[Lane], contrasts: &[Sparse]) -> Vec<Lane> {
        let features = &self.features[self.constant_features()..];
        let leading = &features[..features.partition_point(|&(a, _)| a == 1)];
        let mut totals = combine_sparse(odds, leading.iter().map(|&(_, c)| &contrasts[c]));
        for &(_, c) in &features[leading.len()..] {
            totals.push(totals[leading.partition_point(|own| own.1 < c)]);
        }
        scale_each(&mut totals, features.iter().map(|&(a, _)| &basis[a]));
        totals
    }

    /// The length of a table of moments: for each subtype, the weighted products of the basis columns.
    pub fn moments(&self) -> usize {
        self.subtypes() * packed(self.width(), 0)
    }

    /// Adds to a table of moments, with the weights `scale * weights[subtype]`.
    pub fn add_moments(&self, basis: &[Lane], scale: &Lane, weights: &[Lane], table: &mut [f64]) {
        let stride = packed(self.width(), 0);
        for a in 0..basis.len() {
            let scaled = weighted(scale, &basis[a]);
            let products: Vec<Lane> = basis[..=a].iter().map(|b| weighted(&scaled, b)).collect();
            for (own, weight) in table.chunks_exact_mut(stride).zip(weights) {
                for (total, product) in own[packed(a, 0)..].iter_mut().zip(&products) {
                    *total += dot(weight, product);
                }
            }
        }
    }

    /// The weighted sums of the features and of their products, from a table of moments.
    pub fn expand_moments(&self, table: &[f64]) -> (Vector, Matrix) {
        let stride = packed(self.width(), 0);
        let products = self.sum_products(|y, a, b| table[y * stride + packed(a, b)]);
        // The first feature is one.
        (products.column(0).clone_owned(), products)
    }

    /// The sum of the features over some subtypes, given each one's `moments` of the basis columns.
    pub fn sum_features<'m>(
        &self,
        subtypes: &[usize],
        moments: impl Fn(usize) -> &'m [f64],
    ) -> Vector {
        let mut sums = vec![0.0; self.features()];
        for &y in subtypes {
            let moments = moments(y);
            self.active[y].iter().for_each(|&(f, z)| sums[f] += z * moments[self.features[f].0]);
        }
        sums.into()
    }

    /// The sum of the features' products over all subtypes, given their moments in two basis columns.
    pub fn sum_products(&self, moment: impl Fn(usize, usize, usize) -> f64) -> Matrix {
        let mut sums = Matrix::zeros(self.features(), self.features());
        for (y, active) in self.active.iter().enumerate() {
            for (at, &(g, left)) in active.iter().enumerate() {
                for &(f, right) in &active[at..] {
                    sums[(f, g)] +=
                        left * right * moment(y, self.features[f].0, self.features[g].0);
                }
            }
        }
        sums.fill_upper_triangle_with_lower_triangle();
        sums
    }
}

/// Combinations of the columns that are orthonormal in `metric`, each of one column and those
/// before it, and the matrix that makes them.
fn orthonormalise(columns: Matrix, metric: &Matrix) -> Result<(Matrix, Matrix)> {
    let dependent = || Cause::Internal.error("The contrasts are linearly dependent.");
    // The reflections take out a covariate's offset, whose square Cholesky's method could not bear.
    let (plain, first) = columns.qr().unpack();
    let second = plain.tr_mul(&(metric * &plain)).cholesky().ok_or_else(dependent)?.l().transpose();
    let identity = Matrix::identity(first.nrows(), first.nrows());
    let rescale = second.solve_upper_triangular(&identity).ok_or_else(dependent)?;
    let transform = first.solve_upper_triangular(&rescale).ok_or_else(dependent)?;
    Ok((plain * rescale, transform))
}

/// Adds the sum over rows of `weight * v v'` to the lower triangle of a column-major matrix.
pub fn add_outer(weight: &Lane, v: &[Lane], matrix: &mut [f64]) {
    cross_products(weight, v, v, true, |f, g, sum| matrix[g * v.len() + f] += sum);
}

/// The matrix that [`add_outer`] filled.
pub fn symmetric(size: usize, lower: &[f64]) -> Matrix {
    let mut matrix = Matrix::from_column_slice(size, size, lower);
    matrix.fill_upper_triangle_with_lower_triangle();
    matrix
}

/// The sum of a lane.
pub fn total(values: &Lane) -> f64 {
    dot(values, &ONE)
}
