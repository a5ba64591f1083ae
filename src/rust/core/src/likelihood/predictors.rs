//! The linear predictors of a model, and where their parameters lie in one vector.

use std::ops::Range;

use super::{Derivatives, Design};
use crate::numeric::lanes::{Lane, ZERO, add_product, combine, cross_products, dot};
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
                    columns.push(column..column + design.width());
                    column += design.width();
                }
            }
        }
        Self { designs, parameters, columns }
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
        block_diagonal(self.designs.iter().map(|design| design.transform()))
    }

    /// The inverse of [`Predictors::to_natural`].
    pub fn to_basis(&self) -> Matrix {
        block_diagonal(self.designs.iter().map(|design| design.factor()))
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

    /// A predictor's columns.
    pub fn columns<'l>(&self, loaded: &'l [Lane], predictor: usize) -> &'l [Lane] {
        &loaded[self.columns[predictor].clone()]
    }

    /// A predictor's values at the whole parameter vector `parameters`.
    pub fn evaluate(&self, loaded: &[Lane], predictor: usize, parameters: &[f64]) -> Lane {
        let own = &parameters[self.parameters(predictor)];
        combine(self.columns(loaded, predictor), own.iter().copied())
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
                let factor = if j == l { -1.0 } else { -2.0 };
                let mut form = ZERO;
                for (row, left) in self.parameters(j).zip(self.columns(loaded, j)) {
                    let entries = self.parameters(l).map(|column| factor * inverse[(row, column)]);
                    add_product(&mut form, left, &combine(self.columns(loaded, l), entries));
                }
                add_product(&mut leverage, &form, derivatives.second(j, l));
            }
        }
        leverage
    }
}
