//! An estimator on a data set: where its probabilities come from, before and after fitting.

use super::follow_up::{FollowUp, Followed};
use super::reference::Reference;
use crate::likelihood::{Design, Link, Maximum};
use crate::neighbours::{Imputation, Search};
use crate::numeric::sample::Sample;
use crate::working::{ChanceModel, Chances, Selection, Source};

/// With `D` the class indicators (zero if unverified), `V` verification, `rho` the class
/// probabilities and `pi` the probability of being verified.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimator {
    /// `D`: the full-data and naive estimators.
    Verified,
    /// `mix D + (1 - mix V) rho`: MSI and KNN at 1 (Alonzo 4.23).
    Imputation { mix: f64 },
    /// FI. It is a `mix` of zero, but that under the joint model it takes no account of who was verified.
    FullImputation,
    /// `D / pi`: IPW.
    InverseProbability,
    /// `D / pi + (1 - V / pi) rho`: SPE, and PDR under the joint model.
    DoublyRobust,
}

/// An estimator on a data set.
pub struct Weighting<'a> {
    /// All the rows; a row is left out by a count of zero.
    pub sample: Sample<'a>,
    /// Each row's class from 1, or less if it is not verified.
    pub classes: &'a [i32],
    pub class_count: usize,
    pub estimator: Estimator,
    pub models: Models<'a>,
    /// If `classes` are the labels of a reference that errs. The models are then of those labels.
    pub reference: Option<Reference<'a>>,
}

/// Where the class probabilities come from.
pub enum Disease<'a> {
    /// A column for each class.
    Known(Vec<&'a [f64]>),
    Regression(Design<'a>, Link),
    /// With a `correction`, a logit model on that design removes the matching bias.
    Neighbours {
        search: Search<'a>,
        k: usize,
        correction: Option<Design<'a>>,
    },
}

#[allow(clippy::large_enum_variant, reason = "there is one for each fit")]
pub enum Models<'a> {
    /// Verification is ignorable, so each model is fitted alone.
    Separate { disease: Option<Disease<'a>>, verification: Option<Selection<'a>> },
    /// To Duc's (5.1) and (5.2), with lambda fixed or estimated.
    Joint {
        disease: Design<'a>,
        verification: Design<'a>,
        /// [`Design::intercept`], the design of each lambda.
        constant: Design<'a>,
        fixed: Option<&'a [f64]>,
    },
    /// The class is an event by a horizon, and the unverified were censored before it.
    Censored(FollowUp<'a>),
}

impl<'a> Weighting<'a> {
    pub fn selection(&self) -> Option<&Selection<'a>> {
        if let Models::Separate { verification, .. } = &self.models {
            verification.as_ref()
        } else {
            None
        }
    }

    /// The model of verification, if influence values allow for its having been fitted. Otherwise its chances are
    /// taken as given: only IPW has a slope in them where the model of the class is right.
    pub(super) fn stacked_chances(&self) -> Option<&ChanceModel<'a>> {
        let model = self.selection().filter(|own| own.units.is_none())?.model()?;
        (!model.recalibrated || self.estimator == Estimator::InverseProbability).then_some(model)
    }
}

impl Models<'_> {
    /// The designs of the disease and the verification model, where they have one.
    pub fn designs(&self) -> [Option<&Design<'_>>; 2] {
        match self {
            Models::Joint { disease, verification, .. } => [Some(disease), Some(verification)],
            Models::Censored(_) => [None, None],
            Models::Separate { disease, verification } => [
                match disease {
                    Some(Disease::Regression(design, _)) => Some(design),
                    Some(Disease::Neighbours { correction, .. }) => correction.as_ref(),
                    _ => None,
                },
                verification.as_ref().and_then(Selection::model).map(|own| &own.flexible.design),
            ],
        }
    }
}

impl<'a> Models<'a> {
    /// The designs of separate models, in the order of their fits.
    pub(super) fn designs_mut(&mut self) -> Vec<&mut Design<'a>> {
        let Models::Separate { disease, verification } = self else { return Vec::new() };
        let disease = match disease {
            Some(Disease::Regression(design, _)) => Some(design),
            Some(Disease::Neighbours { correction, .. }) => correction.as_mut(),
            _ => None,
        };
        let verification = match verification {
            Some(Selection { source: Source::Model(model), .. }) => {
                Some(&mut model.flexible.design)
            }
            _ => None,
        };
        disease.into_iter().chain(verification).collect()
    }
}

pub struct FittedModel {
    pub maximum: Maximum,
    /// For the joint model with lambda estimated: the log-likelihood at lambda = 0, and how far
    /// below the best lies the next local maximum that was met.
    pub ignorable_log_likelihood: Option<f64>,
    pub rival_gap: Option<f64>,
}

impl From<Maximum> for FittedModel {
    fn from(maximum: Maximum) -> Self {
        Self { maximum, ignorable_log_likelihood: None, rival_gap: None }
    }
}

/// The working models after fitting: the disease model before the verification model.
pub struct Fitted<'a> {
    pub models: Vec<FittedModel>,
    pub imputation: Option<Imputation<'a>>,
    /// Unless they follow from one of the `models`.
    pub chances: Option<Chances<'a>>,
    /// Under [`Models::Censored`].
    pub followed: Option<Followed<'a>>,
}
