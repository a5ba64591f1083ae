//! The linear predictors of a model, and where their parameters lie in one vector.

use std::ops::{Mul, Range};

use super::groups::Members;
use super::{Derivatives, Design};
use crate::numeric::lanes::{
    Lane, ZERO, add_product, add_scaled, cross_products, dot, lane, set_mix, weighted,
};
use crate::numeric::linear::{Matrix, block_diagonal};
use crate::numeric::sample::Block;

/// One design for each predictor. Parameters are stacked in the predictors' order.
#[derive(Clone, Debug)]
pub struct Predictors<'a> {
    designs: Vec<&'a Design<'a>>,
    parameters: Vec<Range<usize>>,
    /// Where each predictor's columns lie among those loaded. Predictors that are given the same
    /// design share them.
    columns: Vec<Range<usize>>,
}

impl<'a> Predictors<'a> {
    pub fn new(designs: Vec<&'a Design<'a>>) -> Self {
        let (mut parameters, mut columns) = (Vec::new(), Vec::<Range<usize>>::new());
        let (mut parameter, mut column) = (0, 0);
        for (j, &design) in designs.iter().enumerate() {
            parameters.push(parameter..parameter + design.width());
            parameter += design.width();
            match designs[..j].iter().position(|&earlier| std::ptr::eq(earlier, design)) {
                Some(earlier) => columns.push(columns[earlier].clone()),
                None => {
                    columns.push(column..column + design.lanes());
                    column += design.lanes();
                }
            }
        }
        Self { designs, parameters, columns }
    }

    /// The same predictors on their [`Design::plain`] columns, if all have them. Their parameters are the
    /// natural coefficients.
    pub(super) fn plain(&self) -> Option<Self> {
        self.designs.iter().map(|design| design.plain()).collect::<Option<_>>().map(Self::new)
    }

    /// Those or else these, and the matrix that takes parameters there.
    pub fn plainest(&self) -> (Self, Matrix) {
        match self.plain() {
            Some(plain) => (plain, self.to_natural()),
            None => (self.clone(), Matrix::identity(self.dimension(), self.dimension())),
        }
    }

    /// The form of these predictors that is quickest to evaluate, and `parameters` in that form.
    pub fn quickest<P: Clone>(&self, parameters: &P) -> (Self, P)
    where
        Matrix: for<'p> Mul<&'p P, Output = P>,
    {
        match self.designs.iter().map(|design| design.plain_to_evaluate()).collect() {
            Some(plain) => (Self::new(plain), self.to_natural() * parameters),
            None => (self.clone(), parameters.clone()),
        }
    }

    /// The number of predictors.
    pub fn count(&self) -> usize {
        self.designs.len()
    }

    /// The number of parameters.
    pub fn dimension(&self) -> usize {
        self.parameters.last().map_or(0, |range| range.end)
    }

    /// The places of a predictor's parameters.
    pub fn parameters(&self, predictor: usize) -> Range<usize> {
        self.parameters[predictor].clone()
    }

    /// The matrix that takes parameters to the coefficients of the designs' kept columns.
    pub fn to_natural(&self) -> Matrix {
        block_diagonal(self.designs.iter().map(|design| &design.basis().transform))
    }

    /// The inverse of [`Predictors::to_natural`].
    pub fn to_basis(&self) -> Matrix {
        let factor = |design: &&Design| design.coordinates().select_columns(design.kept());
        block_diagonal(&self.designs.iter().map(factor).collect::<Vec<_>>())
    }

    /// The precision of the parameters' prior, if a design has a penalty. Predictors that share a
    /// design are taken for classes' log odds against one more class, and are penalised for their
    /// deviations from the mean of all, so that it does not matter which class is that one.
    pub fn penalty(&self) -> Option<Matrix> {
        self.designs.iter().find_map(|design| design.penalty())?;
        let mut matrix = Matrix::zeros(self.dimension(), self.dimension());
        for (j, design) in self.designs.iter().enumerate() {
            let Some(own) = design.penalty() else { continue };
            let sharing = || (0..self.count()).filter(|&l| self.columns[l] == self.columns[j]);
            let classes = (sharing().count() + 1) as f64;
            for l in sharing() {
                let corner = (self.parameters[j].start, self.parameters[l].start);
                let factor = 2.0 * (f64::from(j == l) - 1.0 / classes);
                matrix.view_mut(corner, own.shape()).copy_from(&(own * factor));
            }
        }
        Some(matrix)
    }

    /// Space for [`Predictors::load`].
    pub fn column_space(&self) -> Vec<Lane> {
        vec![ZERO; self.columns.iter().map(|range| range.end).max().unwrap_or(0)]
    }

    /// Writes the block's columns, which the methods below take as `loaded`.
    pub fn load(&self, block: &Block, loaded: &mut [Lane]) {
        for (j, range) in self.columns.iter().enumerate() {
            if !self.columns[..j].contains(range) {
                self.designs[j].load(block, &mut loaded[range.clone()]);
            }
        }
    }

    /// A predictor's columns, but for those of a large factor.
    pub fn columns<'l>(&self, loaded: &'l [Lane], predictor: usize) -> &'l [Lane] {
        &loaded[self.columns[predictor].start..][..self.designs[predictor].dense_width()]
    }

    /// A predictor's large factor, and the place of its first parameter.
    fn members<'l>(&self, loaded: &'l [Lane], predictor: usize) -> Option<(Members<'l>, usize)> {
        let dense = self.designs[predictor].dense_width();
        let [places, scales] = &loaded[self.columns[predictor].clone()][dense..] else {
            return None;
        };
        Some((Members { places, scales }, self.parameters[predictor].start + dense))
    }

    /// Writes `slope * x` for each of a predictor's parameters among all the lanes `out`.
    pub fn fill_scores(&self, loaded: &[Lane], predictor: usize, slope: &Lane, out: &mut [Lane]) {
        let (own, columns) = (self.parameters(predictor), self.columns(loaded, predictor));
        for (score, column) in out[own.clone()].iter_mut().zip(columns) {
            *score = lane(|i| slope[i] * column[i]);
        }
        if let Some((members, first)) = self.members(loaded, predictor) {
            out[first..own.end].fill(ZERO);
            members.scatter(slope, |i, level, value| out[first + level][i] = value);
        }
    }

    /// A predictor's values at the whole parameter vector `parameters`.
    pub fn evaluate(&self, loaded: &[Lane], predictor: usize, parameters: &[f64]) -> Lane {
        let mut out = ZERO;
        self.evaluate_into(loaded, predictor, parameters, &mut out);
        out
    }

    /// [`Predictors::evaluate`] without a copy of the lane.
    pub fn evaluate_into(
        &self,
        loaded: &[Lane],
        predictor: usize,
        parameters: &[f64],
        out: &mut Lane,
    ) {
        set_mix(out, 0.0, self.columns(loaded, predictor), &parameters[self.parameters(predictor)]);
        self.add_levels(loaded, predictor, parameters, out);
    }

    /// Adds a predictor's large factor to what its [`Predictors::columns`] make.
    pub fn add_levels(
        &self,
        loaded: &[Lane],
        predictor: usize,
        parameters: &[f64],
        out: &mut Lane,
    ) {
        if let Some((members, first)) = self.members(loaded, predictor) {
            add_scaled(out, 1.0, &members.gather(|level| parameters[first + level]));
        }
    }

    /// Adds the sum over rows of `slope * x` to a predictor's part of the whole vector `gradient`.
    pub fn add_gradient(
        &self,
        loaded: &[Lane],
        predictor: usize,
        slope: &Lane,
        gradient: &mut [f64],
    ) {
        let own = &mut gradient[self.parameters(predictor)];
        for (entry, column) in own.iter_mut().zip(self.columns(loaded, predictor)) {
            *entry += dot(slope, column);
        }
        if let Some((members, first)) = self.members(loaded, predictor) {
            members.scatter(slope, |_, level, value| gradient[first + level] += value);
        }
    }

    /// [`Predictors::add_gradient`] of the first predictor for each of the `slopes` times the `weights`. `gradients`
    /// holds one whole vector after another.
    pub fn add_gradients(
        &self,
        loaded: &[Lane],
        weights: &Lane,
        slopes: &[Lane],
        gradients: &mut [f64],
    ) {
        let size = self.dimension();
        cross_products(weights, slopes, self.columns(loaded, 0), false, |a, b, sum| {
            gradients[a * size + b] += sum
        });
        if let Some((members, first)) = self.members(loaded, 0) {
            for (slope, gradient) in slopes.iter().zip(gradients.chunks_mut(size)) {
                members.scatter(&weighted(weights, slope), |_, level, value| {
                    gradient[first + level] += value
                });
            }
        }
    }

    /// Adds the sum over rows of `curvature * x_j x_l'`, for predictors `j >= l`, to the lower
    /// triangle of a column-major square matrix.
    pub fn add_curvature(
        &self,
        loaded: &[Lane],
        (j, l): (usize, usize),
        curvature: &Lane,
        matrix: &mut [f64],
    ) {
        let size = self.dimension();
        let (rows, columns) = (self.parameters[j].start, self.parameters[l].start);
        let shared = self.columns[j] == self.columns[l];
        let (left, right) = (self.columns(loaded, j), self.columns(loaded, l));
        cross_products(curvature, left, right, shared, |a, b, entry| {
            matrix[(columns + b) * size + rows + a] += entry;
            if shared && j != l && a != b {
                matrix[(columns + a) * size + rows + b] += entry;
            }
        });
        let others = self.members(loaded, l);
        if let Some((members, first)) = self.members(loaded, j) {
            members.scatter(curvature, |i, level, value| {
                for (b, right) in right.iter().enumerate() {
                    matrix[(columns + b) * size + first + level] += value * right[i];
                }
                if let Some((others, start)) = others {
                    let column = start + others.places[i] as usize;
                    matrix[column * size + first + level] += value * others.scales[i];
                }
            });
        }
        if let Some((others, start)) = others.filter(|_| j != l) {
            others.scatter(curvature, |i, level, value| {
                for (a, left) in left.iter().enumerate() {
                    matrix[(start + level) * size + rows + a] += value * left[i];
                }
            });
        }
    }

    /// Each subject's leverage in the first `predictors`: the trace of its own information for them
    /// times their part of `inverse`, the inverse of the sample's.
    pub fn leverage(
        &self,
        loaded: &[Lane],
        derivatives: &Derivatives,
        inverse: &Matrix,
        predictors: usize,
    ) -> Lane {
        let mut leverage = ZERO;
        for j in 0..predictors {
            for l in 0..=j {
                let form = self.form(loaded, (j, l), inverse);
                let factor = if j == l { -1.0 } else { -2.0 };
                add_product(&mut leverage, &lane(|i| factor * form[i]), derivatives.second(j, l));
            }
        }
        leverage
    }

    /// Each row's `x_j' matrix x_l`, for a symmetric `matrix` over all the parameters.
    fn form(&self, loaded: &[Lane], (j, l): (usize, usize), matrix: &Matrix) -> Lane {
        let column = |place: usize| &matrix.as_slice()[place * matrix.nrows()..];
        let (mut form, mut inner) = (ZERO, ZERO);
        if j == l && self.members(loaded, j).is_none() {
            // A symmetric form needs only one triangle.
            let (own, first) = (self.columns(loaded, j), self.parameters[j].start);
            for (a, left) in own.iter().enumerate() {
                let entries = &column(first + a)[first..];
                set_mix(&mut inner, 0.0, &own[..a], entries);
                add_scaled(&mut inner, 0.5 * entries[a], left);
                add_product(&mut form, left, &inner);
            }
            return lane(|i| 2.0 * form[i]);
        }
        for (place, left) in self.parameters(j).zip(self.columns(loaded, j)) {
            self.evaluate_into(loaded, l, column(place), &mut inner);
            add_product(&mut form, left, &inner);
        }
        if let Some((members, first)) = self.members(loaded, j) {
            for (place, right) in self.parameters(l).zip(self.columns(loaded, l)) {
                let entries = members.gather(|level| column(place)[first + level]);
                add_product(&mut form, right, &entries);
            }
            if let Some((others, start)) = self.members(loaded, l) {
                members.scatter(others.scales, |i, level, value| {
                    form[i] += value * matrix[(first + level, start + others.places[i] as usize)];
                });
            }
        }
        form
    }
}
