//! The working models of a design-based correction: each subject's chance of being verified and a
//! prediction of its truth, what the automatic ones learn from the data, and the checks of both.
//!
//! Throughout, `codes` holds each row's class from 1, or less if it is not verified.

mod cells;
mod gaps;
mod misfit;
mod model;
mod ordered;
mod steps;
#[cfg(test)]
mod tests;

pub use cells::{Axis, Tally, tally};
pub use gaps::{Gap, gaps};
pub use misfit::{ScoreTest, score_test};
pub use model::{Role, Working};
pub use ordered::Ordered;
pub use steps::{Steps, find_steps};
