//! Confusion matrices of unordered classes, when only some labels were checked.
//!
//! A row's class weights are `m + V (y - m) / pi`. The prediction `m` has only two parts: a chance that the
//! row's label is wrong, and its cell's shares of the classes that it would then be in. So no table of rows by
//! classes is held. Every summary is a function of the matrix.

mod cells;
mod summaries;
#[cfg(test)]
mod tests;
mod variance;
mod weights;

pub use cells::Cells;
pub use summaries::{Term, summarise, weighted_kappa};
pub use variance::{Unseen, covariance, unseen};
pub use weights::{Classifier, Fitted, Labels};
