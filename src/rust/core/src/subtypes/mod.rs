//! Disease subtypes with missing traits: the two-stage polytomous model of Miao, Sinha, Wang, Diver
//! and Gapstur (2014).
//!
//! A subtype is a combination of the traits' levels. Each has its own log-odds against the controls,
//! linear in the covariates, and each covariate's slopes over the subtypes are a sum of contrasts.
//! Rows are visited a block at a time, so nothing holds subjects times subtypes.

mod added;
mod cases;
mod checks;
mod conditional;
mod contributions;
mod fit;
mod layout;
mod likelihood;
mod mean_score;
mod missingness;
mod root;
mod scan;
mod sparse;
#[cfg(test)]
mod tests;
mod variance;

pub use added::{Added, Exposures};
pub use cases::Traits;
pub use checks::{score_interactions, test_matching, test_missingness};
pub use fit::{Fit, Method, fit};
pub use layout::Model;
pub use missingness::TraitModel;
pub use scan::{Scan, scan};
