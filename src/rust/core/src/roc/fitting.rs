//! Fitting an estimator's working models, and restoring a fit from what R keeps of it.

use super::matching;
use super::nonignorable::{self, Joint};
use super::weighting::{Disease, Fitted, FittedModel, Models, Weighting};
use crate::inference::Coefficients;
use crate::likelihood::{
    Evaluation, Link, Maximum, Objective, Predictors, Termination, profile_interval,
};
use crate::neighbours::{Imputation, impute};
use crate::numeric::linear::{Matrix, PseudoInverse, Vector, block_diagonal};
use crate::numeric::parallel;
use crate::numeric::sample::Sample;
use crate::working::{Chances, Role, Working};
use crate::{Cause, Result};

/// What R keeps of a fitted model.
pub struct Kept<'a> {
    pub coefficients: &'a [f64],
    /// Its inverse information in the basis, which is computed again if it was not kept.
    pub curvature: Option<PseudoInverse>,
}

impl<'a> Weighting<'a> {
    pub(super) fn working(&self) -> Vec<Working<'_>> {
        let (codes, count) = (self.classes, self.class_count);
        match &self.models {
            Models::Separate { disease, .. } => {
                let link = match disease {
                    Some(Disease::Regression(_, link)) => *link,
                    _ => Link::Logit,
                };
                let design = self.models.designs()[0];
                let first = design.map(|design| Working::classes(design, link, codes, count));
                let second = (self.stacked_chances())
                    .map(|own| Working::verification(&own.flexible.design, own.link, codes));
                first.into_iter().chain(second).collect()
            }
            Models::Joint { disease, verification, constant, .. } => {
                let designs =
                    [vec![disease; count - 1], vec![verification], vec![constant; count - 1]];
                let (model, predictors) =
                    (Box::new(Joint { classes: codes }), Predictors::new(designs.concat()));
                vec![Working { role: Role::Joint, model, predictors, codes }]
            }
            Models::Censored(_) => Vec::new(),
        }
    }

    /// Those of the working models that the weights are computed from. Chances that were kept need none.
    pub(super) fn weighing(&self, fitted: &Fitted) -> Vec<Working<'_>> {
        let mut working = self.working();
        working.retain(|model| model.role != Role::Verification || fitted.chances.is_none());
        working
    }

    pub(super) fn fixed_lambda(&self) -> Option<&[f64]> {
        match self.models {
            Models::Joint { fixed, .. } => fixed,
            _ => None,
        }
    }

    /// Fits the working models to the whole sample.
    pub fn fit(&self) -> Result<Fitted<'a>> {
        self.fit_with(None)
    }

    /// [`Weighting::fit`], given any neighbours that were found without a correction.
    pub fn fit_with(&self, neighbours: Option<Imputation<'a>>) -> Result<Fitted<'a>> {
        self.fit_from(&self.sample, None, neighbours)
    }

    /// The joint model at another fixed `lambda`, and its fit, which starts from the `original` one.
    pub fn at_lambda(&self, lambda: &'a [f64], original: &Fitted) -> Result<(Self, Fitted<'a>)> {
        let Models::Joint { disease, verification, constant, .. } = &self.models else {
            return Err(Cause::Internal.error("Only a joint model has a lambda."));
        };
        let [disease, verification, constant] = [disease, verification, constant].map(Clone::clone);
        let models = Models::Joint { disease, verification, constant, fixed: Some(lambda) };
        let moved = Self { models, reference: None, ..*self };
        let first = &original.models[0].maximum;
        // Flat directions beyond the lambdas that were held are a boundary, which is no place to start from.
        let start = &first.parameters * f64::from(first.curvature.flat.ncols() <= lambda.len());
        let maximum = moved.working()[0]
            .on(&self.sample, |own| nonignorable::fit_fixed(own, lambda, &start))?;
        let models = vec![maximum.into()];
        Ok((moved, Fitted { models, imputation: None, chances: None, followed: None }))
    }

    /// Fits them again to a bootstrap replicate, starting from the `original` fit.
    pub(super) fn refit(&self, replicate: &Sample, original: &Fitted) -> Result<Fitted<'a>> {
        let mut seen = vec![false; self.class_count];
        for (row, &class) in self.classes.iter().enumerate() {
            if class >= 1 {
                seen[class as usize - 1] |= replicate.unweighted_count(row) > 0.0;
            }
        }
        if seen.contains(&false) {
            return Err(Cause::NotIdentified.error("A class has no verified subject."));
        }
        let fitted = self.fit_from(replicate, Some(original), None)?;
        if fitted.models.iter().any(|model| !model.maximum.termination.reached_maximum()) {
            return Err(Cause::NoConvergence.error("A working model did not converge."));
        }
        Ok(fitted)
    }

    fn fit_from(
        &self,
        sample: &Sample,
        original: Option<&Fitted>,
        neighbours: Option<Imputation<'a>>,
    ) -> Result<Fitted<'a>> {
        let (working, codes) = (self.working(), self.classes);
        let earlier = |j: usize| original.map(|fit| &fit.models[j].maximum);
        let own = |model: &Working| match model.role {
            Role::Joint => model.on(sample, |own| nonignorable::fit(own, self.fixed_lambda())),
            _ => Ok(model.fit(sample, earlier(0))?.into()),
        };
        let select = || match (self.stacked_chances(), self.selection()) {
            (Some(model), _) if !model.recalibrated => {
                Ok((Some(model.fit(sample, codes, earlier(working.len() - 1))?.0), None))
            }
            (stacked, Some(selection)) => {
                let earlier = stacked.and_then(|_| earlier(working.len() - 1));
                let found = selection.chances(sample, codes, earlier)?;
                Ok((stacked.and(found.fit.as_ref()).map(|fit| fit.0.clone()), Some(found)))
            }
            (_, None) => Result::Ok((None, None)),
        };
        let first = working.first().filter(|model| model.role != Role::Verification);
        let (first, selected) = parallel::join(|| first.map(own).transpose(), select);
        let (second, chances) = selected?;
        let models: Vec<FittedModel> = first?.into_iter().chain(second.map(Into::into)).collect();
        let imputation = match &self.models {
            Models::Separate {
                disease: Some(Disease::Neighbours { search, k, correction }),
                ..
            } => {
                let with_loans = original.is_none() || correction.is_some();
                let mut found = match neighbours {
                    Some(found) => found,
                    None => {
                        impute(search, sample, (self.classes, self.class_count), *k, with_loans)?
                    }
                };
                if correction.is_some() {
                    matching::correct(&mut found, &working[0], &models[0].maximum, sample)?;
                }
                Some(found)
            }
            _ => None,
        };
        let followed = match &self.models {
            Models::Censored(follow_up) => Some(follow_up.fit(sample)?),
            _ => None,
        };
        Ok(Fitted { models, imputation, chances, followed })
    }

    /// Moves each model that has them to its plain columns, on which summaries are quicker. It cannot be fitted
    /// again after that.
    pub fn flatten(&mut self, fitted: &mut Fitted) {
        for (design, model) in self.models.designs_mut().into_iter().zip(&mut fitted.models) {
            let Some(plain) = design.plain().cloned() else { continue };
            let Maximum { parameters, curvature, .. } = &mut model.maximum;
            let natural =
                block_diagonal(vec![&design.basis().transform; parameters.len() / design.width()]);
            *parameters = &natural * &*parameters;
            curvature.inverse = &natural * &curvature.inverse * natural.transpose();
            *design = plain;
        }
    }

    /// Each model's coefficients, with a covariance that is robust if there are clusters.
    pub fn coefficients(&self, fitted: &Fitted) -> Result<Vec<Coefficients>> {
        let each = |(working, model): (&Working, &FittedModel)| {
            working.coefficients(&self.sample, &model.maximum)
        };
        self.working().iter().zip(&fitted.models).map(each).collect()
    }

    /// Rebuilds a fit from what R keeps of it: each model's coefficients, and any `chances` that do not follow
    /// from those.
    pub fn restore(
        &self,
        kept: &[Kept],
        imputation: Option<Imputation<'a>>,
        chances: Option<&'a [f64]>,
    ) -> Result<Fitted<'a>> {
        let each = |(working, kept): (&Working, &Kept)| {
            let natural = Vector::from_column_slice(kept.coefficients);
            let parameters = working.predictors.to_basis() * natural;
            if let Some(curvature) = &kept.curvature {
                // Nothing that is asked of a separate model needs its likelihood again.
                let (score, information) = (Vector::zeros(0), Matrix::zeros(0, 0));
                let evaluation = Evaluation { value: f64::NAN, score, information };
                return Ok(restored(parameters, evaluation, curvature.clone()));
            }
            working.on(&self.sample, |likelihood| {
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
                Ok(restored(parameters, evaluation, curvature))
            })
        };
        let models = self.working().iter().zip(kept).map(each).collect::<Result<_>>()?;
        let chances = match (chances, self.selection().filter(|own| own.model().is_none())) {
            (Some(values), _) => Some(Chances { values: values.into(), ..Chances::default() }),
            (None, given) => {
                given.map(|own| own.chances(&self.sample, self.classes, None)).transpose()?
            }
        };
        Ok(Fitted { models, imputation, chances, followed: None })
    }
}

fn restored(parameters: Vector, evaluation: Evaluation, curvature: PseudoInverse) -> FittedModel {
    let regular = curvature.flat.ncols() == 0;
    let termination = if regular { Termination::Converged } else { Termination::Boundary };
    Maximum { parameters, evaluation, curvature, termination, iterations: 0 }.into()
}

/// The profile interval of each lambda; `critical` is the normal quantile.
pub fn lambda_intervals(
    weighting: &Weighting,
    fitted: &Fitted,
    critical: f64,
) -> Result<Vec<[f64; 2]>> {
    let (maximum, free) = (&fitted.models[0].maximum, weighting.class_count - 1);
    let size = maximum.parameters.len();
    weighting.working()[0].on(&weighting.sample, |likelihood| {
        let intervals = parallel::map(free, |j| {
            let pick = Vector::from_fn(size, |l, _| f64::from(l == size - free + j));
            profile_interval(likelihood, maximum, &pick, critical)
        });
        intervals?.into_iter().collect()
    })
}
