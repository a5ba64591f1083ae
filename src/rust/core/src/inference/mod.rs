//! The one variance mechanism: per-subject influence values, summed within clusters, with its allowances for
//! small samples. And the bootstrap, in which a replicate is a vector of counts.

mod allowances;
mod bootstrap;
mod influence;
mod regression;
pub mod tables;

pub use allowances::{
    doubt, kept_by_cluster, kept_share, unseen_allowance, unseen_share, unseen_variance,
};
pub use bootstrap::{bootstrap, bootstrap_drawing};
pub use influence::{Spread, cluster_totals, spread};
pub use regression::{Coefficients, sandwich, subject_scores};
