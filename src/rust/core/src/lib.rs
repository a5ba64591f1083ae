//! The computations of veribias. Nothing here knows about R.
//!
//! Imports run downward: the topics use `working`, `effect`, `cox`, `inference` and `neighbours`, which
//! use `likelihood`, which uses `numeric`. Topics do not import each other.

pub mod cox;
pub mod effect;
mod error;
pub mod inference;
pub mod likelihood;
pub mod neighbours;
pub mod numeric;
pub mod working;

pub mod roc;

pub mod confusion;

pub mod hazards;

pub mod misclass;

pub mod read;

pub mod regress;

pub mod subtypes;

pub use error::{Cause, Error, Result};
