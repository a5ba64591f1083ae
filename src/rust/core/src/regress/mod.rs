//! Regression in which the outcome, some covariates or both are known for only a sample.
//!
//! The target is the fit to complete data, whether or not that model is true. If only a linear,
//! logistic or Poisson outcome is partly known, it is replaced by its doubly robust value (`augment`).
//! A binary outcome and exposure that were validated apart are each replaced so (`separate`). Otherwise the validated rows are fitted with weights that are raked to everyone's expected
//! influence (`expected`, `rake`). References: Robins, Rotnitzky and Zhao (1994); Breslow, Lumley,
//! Ballantyne, Chambless and Kulich (2009).

mod augment;
mod departure;
mod expected;
mod model;
mod phases;
mod prediction;
mod rake;
mod separate;
mod standard;
mod study;
#[cfg(test)]
mod tests;

pub use departure::Departure;
pub use model::{Data, Kind, Place};
pub use separate::{Review, Separate};
pub use standard::Standard;
pub use study::{Estimate, Method, Study, Weighted};
