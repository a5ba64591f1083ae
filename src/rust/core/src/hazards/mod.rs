//! Competing risks with misclassified causes and missed events.
//!
//! Sources: Mpofu (2020), Chapters 2 to 4, and Gravel (2015), Chapter 5. Every likelihood here has
//! one term for each cause that may be the true one. The estimators differ in how they combine
//! those terms ([`rows`]) and in what was estimated beforehand ([`stages`]). The Cox models and the
//! cumulative incidence need no likelihood: they count each event by its [`robust`] shares.
//!
//! Causes are coded from 1 and indexed from 0. The code 0 is censoring, and a negative true cause
//! is one that was not validated.

mod baseline;
mod choices;
mod classification;
mod cox_effect;
mod cox_fit;
mod cox_predict;
mod first_stage;
mod fit;
mod incidence;
mod inversion;
mod missed;
mod model;
mod nonparametric;
mod predict;
mod residuals;
mod robust;
mod rows;
mod stages;
mod study;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod variance;

pub use baseline::Baseline;
pub use choices::{ChoiceModel, Choices};
pub use classification::Classification;
pub use cox_fit::CoxHazards;
pub use cox_predict::{Profiles, Risks};
pub use fit::{Correction, Hazards, Misses, Search};
pub use nonparametric::{Incidence, Sharing, Steps};
pub use predict::{Predictions, Quantity, predict_classification, predict_hazards};
pub use residuals::{ResidualTest, residual_tests};
pub use robust::{Shares, robust_shares};
pub use stages::{Borrowed, PredictiveValues};
pub use study::{FollowUp, Validation};
pub use variance::Fit;
