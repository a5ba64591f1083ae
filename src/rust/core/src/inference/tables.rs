//! Tables of a few values for every row, held as columns.

use super::spread;
use crate::Result;
use crate::likelihood::{Likelihood, Predictors, RowModel, Workspace};
use crate::numeric::lanes::{Lane, ZERO, set_mix, set_three_mixes};
use crate::numeric::linear::Matrix;
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};

pub type Columns = Vec<Vec<f64>>;

/// `width` columns with a value for each visited row, which `fill` gives a block at a time.
pub fn by_position<S>(
    sample: &Sample,
    width: usize,
    scratch: impl Fn() -> S + Sync,
    fill: impl Fn(&Block, &mut S, &mut [Lane]) + Sync,
) -> Result<Columns> {
    let mut columns: Columns = (0..width).map(|_| vec![0.0; sample.visited()]).collect();
    let chunks = parallel::chunks(sample.visited());
    let mut shares: Vec<_> = chunks.into_iter().map(|positions| (positions, Vec::new())).collect();
    for column in &mut columns {
        for (share, (_, piece)) in shares.iter_mut().zip(parallel::pieces(column, 1)) {
            share.1.push(piece);
        }
    }
    parallel::map_items(shares, |(positions, mut pieces)| {
        let (mut lanes, mut scratch) = (vec![ZERO; width], scratch());
        for block in sample.blocks(positions.clone()) {
            fill(&block, &mut scratch, &mut lanes);
            let (start, rows) = (block.positions.start - positions.start, block.positions.len());
            for (piece, lane) in pieces.iter_mut().zip(&lanes) {
                piece[start..start + rows].copy_from_slice(&lane[..rows]);
            }
        }
    })?;
    Ok(columns)
}

/// A block's values in a column from [`by_position`].
pub fn at_positions(block: &Block, column: &[f64]) -> Lane {
    let mut out = ZERO;
    out[..block.positions.len()].copy_from_slice(&column[block.positions.clone()]);
    out
}

/// Writes `matrix' * lanes`, row by row.
pub fn transform(matrix: &Matrix, lanes: &[Lane], out: &mut [Lane]) {
    let (column, count) = (|j: usize| &matrix.as_slice()[j * matrix.nrows()..], lanes.len());
    let lanes = &lanes[..count.min(matrix.nrows())];
    for (first, out) in (0..).step_by(3).zip(out.chunks_mut(3)) {
        match <&mut [Lane; 3]>::try_from(&mut *out) {
            Ok(out) => set_three_mixes(out, lanes, [0, 1, 2].map(|k| column(first + k))),
            Err(_) => (first..).zip(out).for_each(|(j, out)| set_mix(out, 0.0, lanes, column(j))),
        }
    }
}

/// Writes the first of the `predictors` at each column of `parameters`.
pub fn evaluate_each(
    predictors: &Predictors,
    loaded: &[Lane],
    parameters: &Matrix,
    out: &mut [Lane],
) {
    transform(parameters, predictors.columns(loaded, 0), out);
    for (out, own) in out.iter_mut().zip(parameters.as_slice().chunks(parameters.nrows())) {
        predictors.add_levels(loaded, 0, own, out);
    }
}

/// [`evaluate_each`] for every visited row.
pub fn linear_columns(
    predictors: &Predictors,
    sample: &Sample,
    parameters: &Matrix,
) -> Result<Columns> {
    let (predictors, parameters) = predictors.quickest(parameters);
    let fill = |block: &Block, loaded: &mut Vec<Lane>, out: &mut [Lane]| {
        predictors.load(block, loaded);
        evaluate_each(&predictors, loaded, &parameters, out);
    };
    by_position(sample, parameters.ncols(), || predictors.column_space(), fill)
}

/// The covariance of estimates whose `influence` values have a column each.
pub fn covariance(sample: &Sample, influence: &[Vec<f64>]) -> Result<Matrix> {
    let load = |block: &Block, (): &mut (), out: &mut [Lane]| {
        out.iter_mut().zip(influence).for_each(|(out, column)| *out = block.load(column));
    };
    Ok(spread(sample, influence.len(), || (), load)?.covariance)
}

/// One subject's leverage for each visited row, given the `inverse` information.
pub fn leverages<M: RowModel>(
    likelihood: &Likelihood<M>,
    parameters: &[f64],
    inverse: &Matrix,
) -> Result<Vec<f64>> {
    let predictors = &likelihood.predictors;
    let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
        likelihood.evaluate_block(block, parameters, space);
        out[0] = predictors.leverage(&space.loaded, &space.derivatives, inverse, 1);
    };
    Ok(by_position(&likelihood.sample, 1, || Workspace::new(predictors), fill)?.remove(0))
}
