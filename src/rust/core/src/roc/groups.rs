//! Any summary within one group of the subjects.

use super::gradient::{Gradient, Term};
use super::weights::ClassWeights;
use crate::Result;

/// The `terms` of the weights of the rows whose code is `group`. The working models stay everyone's.
pub(super) fn within<'a>(
    weights: &ClassWeights,
    (codes, group): (&'a [i32], i32),
    terms: impl FnOnce(&ClassWeights) -> Result<Vec<Term<'a>>>,
) -> Result<Vec<Term<'a>>> {
    let count = |(row, &code): (usize, &i32)| {
        f64::from(code == group) * weights.sample.unweighted_count(row)
    };
    let counts: Vec<f64> = codes.iter().enumerate().map(count).collect();
    let own = weights.with_counts(&counts)?;
    let restrict = |term: Term<'a>| {
        let (inner, totals) = (Box::new(term.gradient), own.totals.clone());
        Term { gradient: Gradient::Within { inner, codes, group, totals }, ..term }
    };
    Ok(terms(&own)?.into_iter().map(restrict).collect())
}
