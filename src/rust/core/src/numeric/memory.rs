//! Refusing a table that is too large, where a failed allocation would end R's process.

use crate::{Cause, Result};

/// Tables of fewer numbers than this are not worth a check.
const SMALL: usize = 1 << 20;

/// Fails unless a table of `rows` by `columns` numbers can be had now. `remedy` ends the message.
pub fn check_room(rows: usize, columns: usize, remedy: &str) -> Result<()> {
    let size = rows.saturating_mul(columns);
    // Without `black_box` the compiler may take an unused allocation to have succeeded.
    if size < SMALL || std::hint::black_box(&mut Vec::<f64>::new()).try_reserve_exact(size).is_ok()
    {
        return Ok(());
    }
    let gigabytes = rows as f64 * columns as f64 * 8e-9;
    Err(Cause::Limit
        .error(format!("This needs {gigabytes:.2} GB of memory, which is not free. {remedy}")))
}

/// [`check_room`] for a table with a row for each subject or cluster, and a column for each estimate.
pub fn check_table(rows: usize, columns: usize) -> Result<()> {
    check_room(rows, columns, "Ask for fewer estimates at once, or use a smaller model.")
}

/// [`check_room`] for `width` numbers from each replicate, which are copied twice on their way to R.
pub fn check_replicates(replicates: usize, width: usize) -> Result<()> {
    check_room(replicates.saturating_mul(3), width, "Ask for fewer `replicates`.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_past_any_memory_are_refused_even_if_their_product_overflows() {
        for side in [1 << 29, 1 << 32, usize::MAX] {
            assert_eq!(check_table(side, side).unwrap_err().cause, Cause::Limit);
            assert_eq!(check_replicates(side, side).unwrap_err().cause, Cause::Limit);
        }
        assert!(check_table(SMALL, 2).is_ok());
    }
}
