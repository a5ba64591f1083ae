//! The working models of a design-based correction: each subject's chance of being verified ([`Selection`]) and
//! a prediction of its truth, what the automatic ones learn from the data, and the checks of both.
//!
//! Throughout, `codes` holds each row's class from 1, or less if it is not verified.

mod calibration;
mod cells;
mod flexible;
mod gaps;
mod left_out;
mod misfit;
mod model;
mod ordered;
mod raking;
mod replicates;
mod selection;
mod steps;
#[cfg(test)]
mod tests;
mod units;

pub use calibration::Unreached;
pub use cells::{Axis, Corner, Tally, corners, tally};
pub use flexible::Flexible;
pub use gaps::{Gap, gaps};
pub use left_out::{Association, Column, Residuals};
pub use misfit::{ScoreTest, score_test};
pub use model::{Role, Working};
pub use ordered::Ordered;
pub use raking::Raking;
pub use replicates::{Group, replicate_weights};
pub use selection::{ChanceModel, Chances, Selection, Source, thinning};
pub use steps::{Steps, find_steps};
pub use units::{UnitSummary, Units};
