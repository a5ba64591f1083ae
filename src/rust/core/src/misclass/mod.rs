//! A binary outcome that is recorded with error and validated in a sample.
//!
//! The truth is logistic in covariates, and the record is logistic in covariates and the truth.
//! Reference: Gravel (2015), Chapters 2 to 4, whose two-by-two table is the saturated case.

mod information;
mod layout;
mod measures;
mod model;
mod rates;
mod search;
mod study;
#[cfg(test)]
mod tests;

pub use information::{Planning, plan};
pub use layout::{Columns, ErrorColumns, Layout};
pub use measures::Measure;
pub use model::Outcomes;
pub use rates::Records;
pub use study::{Fit, Study};
