//! Nearest-neighbour imputation of a class from the verified subjects (To Duc 3.2).

mod candidates;
mod distance;
mod impute;
mod index;
mod tree;
mod tuning;

pub use distance::Distance;
pub use impute::{Imputation, impute};
pub use tuning::{cross_validate, verification_by_runs};

/// What happens to neighbours that are equally far away when not all of them are needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ties {
    /// They share the remaining weight, so the order of the rows does not matter.
    Share,
    /// The earlier rows win.
    First,
}

/// Where and how neighbours are sought.
#[derive(Clone, Debug)]
pub struct Search<'a> {
    pub columns: Vec<&'a [f64]>,
    /// Each row's stratum, numbered from 1. Neighbours come from a row's own.
    pub strata: Option<&'a [i32]>,
    pub distance: Distance,
    pub ties: Ties,
}
