//! The working models for the class and for being verified, and their fitting.

use super::nonignorable::{self, Joint};
use super::weights::Weighting;
use crate::inference::{Coefficients, sandwich};
use crate::likelihood::{
    Binary, Design, Likelihood, Link, Maximum, Multinomial, Objective, Predictors, RowModel,
    Termination, maximise,
};
use crate::neighbours::{Imputation, Search, impute};
use crate::numeric::linear::Vector;
use crate::numeric::sample::Sample;
use crate::{Cause, Result};

/// Where the class probabilities come from.
pub enum Disease<'a> {
    /// A column for each class.
    Known(Vec<&'a [f64]>),
    /// For two classes the model is for the second. For more it is a multinomial logit against the last.
    Regression(Design<'a>, Link),
    Neighbours(Search<'a>, usize),
}

/// Where the probabilities of being verified come from.
pub enum Verification<'a> {
    Known(&'a [f64]),
    Regression(Design<'a>, Link),
}

pub enum Models<'a> {
    /// Verification is ignorable, so each model is fitted alone.
    Separate { disease: Option<Disease<'a>>, verification: Option<Verification<'a>> },
    /// To Duc's (5.1) and (5.2), with lambda fixed or estimated.
    Joint {
        disease: Design<'a>,
        verification: Design<'a>,
        /// [`Design::intercept`], the design of each lambda.
        constant: Design<'a>,
        fixed: Option<&'a [f64]>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Fitted on the verified rows alone.
    Disease,
    Verification,
    Joint,
}

/// One likelihood among the working models.
pub(super) struct Working<'a> {
    pub role: Role,
    pub model: Box<dyn RowModel + 'a>,
    pub predictors: Predictors<'a>,
}

impl<'a> Working<'a> {
    /// Calls `then` with the likelihood on the model's own rows of `sample`.
    pub fn on<T>(
        &self,
        classes: &[i32],
        sample: &Sample,
        then: impl FnOnce(&Likelihood<&dyn RowModel>) -> T,
    ) -> T {
        let all = self.role != Role::Disease;
        let rows =
            (!all || sample.counts.is_some()).then(|| sample.select(|r| all | (classes[r] >= 1)));
        let sample = Sample { subset: rows.as_deref(), ..*sample };
        then(&Likelihood { model: &*self.model, predictors: self.predictors.clone(), sample })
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
}

impl<'a> Weighting<'a> {
    pub(super) fn working(&self) -> Vec<Working<'_>> {
        let (classes, free) = (self.classes, self.class_count - 1);
        let binary = |link, lowest_event| Box::new(Binary { link, codes: classes, lowest_event });
        let mut working = Vec::new();
        let mut add = |role, model, designs| {
            working.push(Working { role, model, predictors: Predictors::new(designs) });
        };
        match &self.models {
            Models::Separate { disease, verification } => {
                if let Some(Disease::Regression(design, link)) = disease {
                    let model: Box<dyn RowModel> = if free == 1 {
                        binary(*link, 2)
                    } else {
                        Box::new(Multinomial { classes })
                    };
                    add(Role::Disease, model, vec![design; free]);
                }
                if let Some(Verification::Regression(design, link)) = verification {
                    add(Role::Verification, binary(*link, 1), vec![design]);
                }
            }
            Models::Joint { disease, verification, constant, .. } => {
                let designs = [vec![disease; free], vec![verification], vec![constant; free]];
                add(Role::Joint, Box::new(Joint { classes }), designs.concat());
            }
        }
        working
    }

    pub(super) fn fixed_lambda(&self) -> Option<&[f64]> {
        match self.models {
            Models::Joint { fixed, .. } => fixed,
            Models::Separate { .. } => None,
        }
    }

    /// Fits the working models to the whole sample.
    pub fn fit(&self) -> Result<Fitted<'static>> {
        self.fit_from(&self.sample, None)
    }

    /// Fits them again to a bootstrap replicate, starting from the `original` fit.
    pub(super) fn refit(&self, replicate: &Sample, original: &Fitted) -> Result<Fitted<'static>> {
        let mut seen = vec![false; self.class_count];
        for (row, &class) in self.classes.iter().enumerate() {
            if class >= 1 {
                seen[class as usize - 1] |= replicate.count(row) > 0.0;
            }
        }
        if seen.contains(&false) {
            return Err(Cause::NotIdentified.error("A class has no verified subject."));
        }
        let fitted = self.fit_from(replicate, Some(original))?;
        if fitted.models.iter().any(|model| !model.maximum.termination.reached_maximum()) {
            return Err(Cause::NoConvergence.error("A working model did not converge."));
        }
        Ok(fitted)
    }

    fn fit_from(&self, sample: &Sample, original: Option<&Fitted>) -> Result<Fitted<'static>> {
        let mut models = Vec::new();
        for (j, working) in self.working().iter().enumerate() {
            // A fit that ran to a boundary is a poor start: the likelihood is flat there.
            let start = (original.map(|fit| &fit.models[j].maximum))
                .filter(|maximum| maximum.termination == Termination::Converged)
                .map(|maximum| maximum.parameters.clone());
            models.push(working.on(self.classes, sample, |likelihood| match working.role {
                Role::Joint => nonignorable::fit(likelihood, self.fixed_lambda()),
                _ => {
                    let zeros = || Vector::zeros(likelihood.predictors.dimension());
                    maximise(likelihood, start.unwrap_or_else(zeros)).map(FittedModel::from)
                }
            })?);
        }
        let imputation = match &self.models {
            Models::Separate { disease: Some(Disease::Neighbours(search, k)), .. } => {
                let classes = (self.classes, self.class_count);
                Some(impute(search, sample, classes, *k, original.is_none())?)
            }
            _ => None,
        };
        Ok(Fitted { models, imputation })
    }

    /// Each model's coefficients, with a covariance that is robust if there are clusters.
    pub fn coefficients(&self, fitted: &Fitted) -> Result<Vec<Coefficients>> {
        let each = |(working, FittedModel { maximum, .. }): (&Working, &FittedModel)| {
            let covariance = match self.sample.clusters {
                Some(_) => working.on(self.classes, &self.sample, |own| sandwich(own, maximum))?,
                None => maximum.curvature.inverse.clone(),
            };
            Ok(Coefficients::new(&working.predictors.to_natural(), maximum, &covariance))
        };
        self.working().iter().zip(&fitted.models).map(each).collect()
    }

    /// Rebuilds a fit from each model's coefficients, which are all that R keeps of it.
    pub fn restore<'i>(
        &self,
        coefficients: &[&[f64]],
        imputation: Option<Imputation<'i>>,
    ) -> Result<Fitted<'i>> {
        let each = |(working, &natural): (&Working, &&[f64])| {
            let parameters = working.predictors.to_basis() * Vector::from_column_slice(natural);
            working.on(self.classes, &self.sample, |likelihood| {
                let evaluation = likelihood.evaluate(&parameters)?;
                let mut free = evaluation.clone();
                for j in
                    parameters.len() - self.fixed_lambda().map_or(0, <[f64]>::len)..parameters.len()
                {
                    // A parameter with no information is left out of the inverse.
                    free.information.row_mut(j).fill(0.0);
                    free.information.column_mut(j).fill(0.0);
                }
                let curvature = free.inverse_information(likelihood.size());
                let regular = curvature.flat.ncols() == 0;
                let termination =
                    if regular { Termination::Converged } else { Termination::Boundary };
                Ok(Maximum { parameters, evaluation, curvature, termination, iterations: 0 }.into())
            })
        };
        let models = self.working().iter().zip(coefficients).map(each).collect::<Result<_>>()?;
        Ok(Fitted { models, imputation })
    }
}
