//! Small dense algebra, and the triangular factor of a tall matrix.

use nalgebra::{DMatrix, DVector};

use super::lanes::{LANES, Lane, add_scaled, dot, lane};
use super::parallel;
use super::sample::{Block, Sample};
use crate::Result;

pub type Vector = DVector<f64>;
pub type Matrix = DMatrix<f64>;

/// The upper triangle `R` with `R'R = X' diag(counts) X`, where `load` gives the `width` columns of
/// `X` for a block. Householder reflections keep the digits that forming `X'X` would lose.
pub fn triangular_factor(
    sample: &Sample,
    width: usize,
    load: impl Fn(&Block, usize) -> Lane + Sync,
) -> Result<Matrix> {
    let parts = parallel::map_chunks(sample.visited(), |positions| {
        let mut factor = Matrix::zeros(width, width);
        let mut columns = Vec::with_capacity(width);
        for block in sample.blocks(positions) {
            let root = if sample.unweighted_counts().is_some() {
                block.counts.map(f64::sqrt)
            } else {
                block.counts
            };
            columns.clear();
            columns.extend((0..width).map(|j| super::lanes::weighted(&root, &load(&block, j))));
            absorb(&mut factor, &mut columns);
        }
        factor
    })?;
    let mut parts = parts.into_iter();
    let mut factor = parts.next().unwrap_or_else(|| Matrix::zeros(width, width));
    for part in parts {
        for first in (0..width).step_by(LANES) {
            let entry = |row, j| if row < width { part[(row, j)] } else { 0.0 };
            let mut columns: Vec<Lane> =
                (0..width).map(|j| lane(|i| entry(first + i, j))).collect();
            absorb(&mut factor, &mut columns);
        }
    }
    Ok(factor)
}

/// Updates a triangular factor with a block of further rows, which it overwrites.
fn absorb(factor: &mut Matrix, columns: &mut [Lane]) {
    for j in 0..columns.len() {
        let (head, later) = columns.split_at_mut(j + 1);
        let column = &head[j];
        let below = dot(column, column);
        if below == 0.0 {
            continue;
        }
        let diagonal = factor[(j, j)];
        let norm = (diagonal * diagonal + below).sqrt();
        let lead = diagonal + norm;
        for (offset, other) in later.iter_mut().enumerate() {
            let entry = &mut factor[(j, j + 1 + offset)];
            let projection = (lead * *entry + dot(column, other)) / (norm * lead);
            *entry = projection * lead - *entry;
            add_scaled(other, -projection, column);
        }
        factor[(j, j)] = norm;
    }
}

/// The columns of `matrix` that are not combinations of earlier ones, to a relative `tolerance`.
pub fn independent_columns(matrix: &Matrix, tolerance: f64) -> Vec<usize> {
    let mut directions: Vec<Vector> = Vec::new();
    let mut kept = Vec::new();
    for (j, column) in matrix.column_iter().enumerate() {
        let mut residual = column.clone_owned();
        // The second sweep removes what rounding left of the first.
        for direction in directions.iter().chain(&directions) {
            residual.axpy(-direction.dot(&residual), direction, 1.0);
        }
        if residual.norm() > tolerance * column.norm() {
            directions.push(residual.normalize());
            kept.push(j);
        }
    }
    kept
}

/// The place of an entry in a symmetric matrix whose lower triangle is stored row by row.
#[inline(always)]
pub fn packed(j: usize, l: usize) -> usize {
    j.max(l) * (j.max(l) + 1) / 2 + j.min(l)
}

/// Places matrices along a diagonal.
pub fn block_diagonal<'a>(blocks: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let blocks: Vec<&Matrix> = blocks.into_iter().collect();
    let rows = blocks.iter().map(|block| block.nrows()).sum();
    let mut out = Matrix::zeros(rows, blocks.iter().map(|block| block.ncols()).sum());
    let mut at = (0, 0);
    for block in blocks {
        out.view_mut(at, block.shape()).copy_from(block);
        at = (at.0 + block.nrows(), at.1 + block.ncols());
    }
    out
}

/// A symmetric matrix inverted in the directions where it is not flat.
#[derive(Clone, Debug)]
pub struct PseudoInverse {
    pub inverse: Matrix,
    /// Orthonormal columns that span the directions left out.
    pub flat: Matrix,
}

/// Inverts a symmetric matrix in the directions whose eigenvalue is above `floor`.
pub fn pseudo_inverse(matrix: &Matrix, floor: f64) -> PseudoInverse {
    let size = matrix.nrows();
    if let Some(inverse) = matrix.clone().cholesky().map(|factor| factor.inverse()) {
        // The trace bounds the largest eigenvalue of the inverse.
        if inverse.trace() * floor < 1.0 {
            return PseudoInverse { inverse, flat: Matrix::zeros(size, 0) };
        }
    }
    let (values, vectors) = eigen(matrix);
    let flat: Vec<usize> = (0..size).filter(|&j| values[j] <= floor).collect();
    let reciprocal = values.map(|value| if value > floor { 1.0 / value } else { 0.0 });
    PseudoInverse {
        inverse: &vectors * Matrix::from_diagonal(&reciprocal) * vectors.transpose(),
        flat: vectors.select_columns(&flat),
    }
}

/// Eigenvalues and eigenvectors of a symmetric matrix; all values are zero if it is not finite.
pub fn eigen(matrix: &Matrix) -> (Vector, Matrix) {
    let size = matrix.nrows();
    let usable = size > 0 && matrix.iter().all(|entry| entry.is_finite());
    match usable.then(|| matrix.clone().try_symmetric_eigen(f64::EPSILON, 200 * size)).flatten() {
        Some(found) => (found.eigenvalues, found.eigenvectors),
        None => (Vector::zeros(size), Matrix::identity(size, size)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factor_reproduces_the_weighted_cross_product() {
        let x = Matrix::from_fn(9000, 3, |i, j| ((i * (j + 2)) as f64).sin() + j as f64);
        let counts: Vec<f64> = (0..9000).map(|i| f64::from(i % 4)).collect();
        let sample = Sample::new(9000).with_counts(&counts);
        let factor = triangular_factor(&sample, 3, |block, j| block.map(|i| x[(i, j)])).unwrap();
        let expected = x.transpose() * Matrix::from_fn(9000, 3, |i, j| counts[i] * x[(i, j)]);
        assert!((factor.transpose() * &factor - expected).amax() < 1e-8);
    }

    #[test]
    fn a_flat_direction_is_left_out_of_the_inverse() {
        let found = pseudo_inverse(&Matrix::from_row_slice(2, 2, &[1.0, 1.0, 1.0, 1.0]), 1e-9);
        assert!((found.inverse - Matrix::from_element(2, 2, 0.25)).amax() < 1e-12);
        assert!((found.flat[(0, 0)] + found.flat[(1, 0)]).abs() < 1e-12);
    }
}
