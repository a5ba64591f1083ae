//! Accuracy of a diagnostic test under verification bias.
//!
//! An estimator is a table of class weights ([`Weighting`]). A [`Summary`] is a function of that
//! table and a sorted marker, and returns its gradient. [`analyse`] turns gradients into variances,
//! so every estimator works with every summary.

mod adjusted;
mod binormal;
mod censoring;
mod combine;
mod concordance;
mod cutpoints;
mod diagnostics;
mod distribution;
mod fitting;
mod follow_up;
mod fractions;
mod gradient;
mod groups;
mod horizon;
mod leverage;
mod matching;
mod nonignorable;
mod nuisance;
#[cfg(test)]
mod outcome_tests;
mod performance;
mod planning;
mod published;
mod recalibration;
mod reference;
mod roc_curve;
mod scores;
mod summary;
#[cfg(test)]
mod tests;
mod unseen;
mod validation;
mod variance;
mod volume;
mod weighting;
mod weights;

pub use adjusted::{Location, spread_test};
pub use concordance::Concordance;
pub use diagnostics::{Diagnostics, class_positions, diagnose, subject_weights};
pub use distribution::{Distribution, Marker};
pub use fitting::{Kept, lambda_intervals};
pub use follow_up::{FollowUp, Followed};
pub use planning::influence_moments;
pub use published::{neighbour_covariance, published_scale};
pub use reference::Reference;
pub use summary::{Analysis, Summary, analyse, influence, resample};
pub use unseen::Unseen;
pub use validation::cross_validate;
pub use variance::Variance;
pub use volume::{MAX_CLASSES, Rule};
pub use weighting::{Disease, Estimator, Fitted, FittedModel, Models, Weighting};
pub use weights::ClassWeights;
