//! The one variance mechanism: per-subject influence values, summed within clusters. And the
//! bootstrap, in which a replicate is a vector of counts.

mod bootstrap;
mod influence;
mod regression;

pub use bootstrap::bootstrap;
pub use influence::{Spread, cluster_totals, spread};
pub use regression::{Coefficients, sandwich, subject_scores};
