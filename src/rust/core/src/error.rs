//! The one error type. It reaches R as a condition of class `veribias_<cause>`.

use std::fmt;

/// Why a computation could not be done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// An argument has the wrong shape or value.
    BadArgument,
    /// The data do not determine the quantity.
    NotIdentified,
    /// An iteration ended without a usable answer.
    NoConvergence,
    /// The request is past a documented limit.
    Limit,
    /// The user asked to stop.
    Interrupted,
    /// A fault of the package.
    Internal,
}

impl Cause {
    /// The name of the R condition class, without its prefix.
    pub fn name(self) -> &'static str {
        match self {
            Cause::BadArgument => "bad_argument",
            Cause::NotIdentified => "not_identified",
            Cause::NoConvergence => "no_convergence",
            Cause::Limit => "limit",
            Cause::Interrupted => "interrupted",
            Cause::Internal => "internal",
        }
    }

    /// An error with this cause. Users read the message as it stands.
    pub fn error(self, message: impl Into<String>) -> Error {
        Error { cause: self, message: message.into() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub cause: Cause,
    pub message: String,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

pub type Result<T> = std::result::Result<T, Error>;
