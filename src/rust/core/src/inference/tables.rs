//! Tables of a few values for every row, held as columns.

use super::spread;
use crate::Result;
use crate::likelihood::{Likelihood, RowModel, Workspace};
use crate::numeric::lanes::{Lane, ZERO, mix};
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
    for (j, out) in out.iter_mut().enumerate() {
        *out = mix(lanes, &matrix.as_slice()[j * matrix.nrows()..][..matrix.nrows()]);
    }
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
