//! The part of reading a file that grows with its rows. What the cells mean is decided in R.

mod column;
mod grid;
mod sheet;
mod split;

pub use column::{Column, Spelt};
pub use grid::{Grid, Request};
pub use sheet::Outline;
