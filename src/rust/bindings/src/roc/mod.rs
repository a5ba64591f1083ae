//! Routines for the accuracy of a diagnostic test.

mod fit;
mod horizon;
mod read;
mod scores;
mod summaries;

use crate::Routines;

pub const ROUTINES: Routines = &[
    ("roc_fit", fit::fit),
    ("roc_rank", fit::rank),
    ("roc_neighbours", fit::neighbours),
    ("roc_cross_validate", fit::cross_validate),
    ("roc_lambda_intervals", fit::lambda_intervals),
    ("roc_weights", summaries::weights),
    ("roc_analyse", summaries::analyse),
    ("roc_influence", summaries::influence),
    ("roc_at_lambdas", summaries::at_lambdas),
    ("roc_distribution", summaries::distribution),
    ("roc_concordance", horizon::concordance),
    ("roc_residuals", scores::residuals),
    ("roc_spread_test", scores::spread_test),
    ("roc_combine", scores::combine),
    ("roc_influence_moments", scores::influence_moments),
    ("roc_published_scale", summaries::published_scale),
    ("roc_published_covariance", summaries::published_covariance),
];
