//! Cox's partial likelihood with Efron's ties, strata, delayed entry and offsets.
//!
//! A row has one weight in the risk sets and another on its event, which may be fractional or
//! negative. That covers weighted samples, and events of which only a chance is known. The rows are
//! never copied or reordered: each is told its place among the event times once, by [`RiskSets`].
//! Reference: Therneau and Grambsch (2000), Modeling Survival Data, Sections 3.3, 4.5 and 7.3.

mod baseline;
mod likelihood;
mod risk_sets;
#[cfg(test)]
mod tests;

pub use baseline::{Baseline, Parts, fall};
pub use likelihood::{Cox, Rows};
pub use risk_sets::{RiskSets, Times};
