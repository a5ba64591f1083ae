//! The likelihood driver.
//!
//! A [`RowModel`] gives each row's log-likelihood and its first two derivatives in a few linear
//! predictors. [`Likelihood`] assembles scores and information from them in parallel, and
//! [`maximise`] finds the maximum. Parameters live in the orthonormal basis of each [`Design`];
//! [`Predictors::to_natural`] converts them to the coefficients that users read.

mod binary;
mod columns;
mod derivatives;
mod design;
mod driver;
mod glm;
mod groups;
mod loaded;
mod multinomial;
mod objective;
mod optimise;
mod predictors;
mod profile;
#[cfg(test)]
pub(crate) mod testing;

pub use binary::{Binary, Link};
pub use columns::Part;
pub use derivatives::Derivatives;
pub use design::{Basis, Design};
pub use driver::{Likelihood, RowModel, Workspace, predictions};
pub use glm::{Family, Glm};
pub use multinomial::{Multinomial, class_probabilities};
pub use objective::{Evaluation, Objective, Shrunk};
pub use optimise::{
    Maximum, Precision, Termination, approach, maximise, maximise_beside, maximise_concave,
    nearby_maximum,
};
pub use predictors::Predictors;
pub use profile::{Restricted, profile_interval};
