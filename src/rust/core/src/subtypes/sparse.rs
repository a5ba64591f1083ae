//! Combinations of a few lanes among many. With many subtypes, most of the time goes here.

use multiversion::multiversion;

use crate::numeric::lanes::{LANES, Lane, ZERO};
use crate::numeric::linear::Matrix;

/// The places and values of the entries that are not zero.
pub type Sparse = Vec<(usize, f64)>;

pub fn sparse(values: impl Iterator<Item = f64>) -> Sparse {
    values.enumerate().filter(|&(_, value)| value != 0.0).collect()
}

pub fn sparse_rows(table: &Matrix) -> Vec<Sparse> {
    table.row_iter().map(|row| sparse(row.iter().copied())).collect()
}

#[multiversion(targets("x86_64+avx2"))]
fn write_sparse(total: &mut Lane, columns: &[Lane], coefficients: &[(usize, f64)]) {
    // A part of the lane this long stays in registers from one column to the next.
    const PART: usize = 32;
    for start in (0..LANES).step_by(PART) {
        let mut sums = [0.0; PART];
        for &(j, value) in coefficients {
            let column = &columns[j][start..start + PART];
            for i in 0..PART {
                sums[i] += value * column[i];
            }
        }
        total[start..start + PART].copy_from_slice(&sums);
    }
}

/// Linear combinations, each of some of the `columns`.
pub fn combine_sparse<'s>(
    columns: &[Lane],
    combinations: impl IntoIterator<Item = &'s Sparse, IntoIter: ExactSizeIterator>,
) -> Vec<Lane> {
    let combinations = combinations.into_iter();
    let mut totals = vec![ZERO; combinations.len()];
    totals.iter_mut().zip(combinations).for_each(|(total, own)| write_sparse(total, columns, own));
    totals
}

/// Multiplies each of `lanes` by its own of `factors`, and gives zero where that is zero.
#[multiversion(targets("x86_64+avx2"))]
pub fn scale_each<'f, F: IntoIterator<Item = &'f Lane>>(lanes: &mut [Lane], factors: F) {
    for (lane, factor) in lanes.iter_mut().zip(factors) {
        for i in 0..LANES {
            lane[i] = if factor[i] == 0.0 { 0.0 } else { factor[i] * lane[i] };
        }
    }
}
