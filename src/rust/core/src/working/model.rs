//! One working model, and its fitting.

use crate::Result;
use crate::inference::{Coefficients, sandwich};
use crate::likelihood::{
    Binary, Design, Likelihood, Link, Maximum, Multinomial, Objective, Precision, Predictors,
    RowModel, Shrunk, Termination, approach, maximise_concave, nearby_maximum,
};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Sample;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Predicts the truth, and is fitted on the verified rows alone.
    Truth,
    Verification,
    /// Both at once.
    Joint,
}

pub struct Working<'a> {
    pub role: Role,
    pub model: Box<dyn RowModel + 'a>,
    pub predictors: Predictors<'a>,
    pub codes: &'a [i32],
}

impl<'a> Working<'a> {
    /// For two classes the model is for the second. For more it is a multinomial logit against the last.
    pub fn classes(design: &'a Design, link: Link, codes: &'a [i32], class_count: usize) -> Self {
        let model: Box<dyn RowModel> = match class_count {
            2 => Box::new(Binary { link, codes, lowest_event: 2 }),
            _ => Box::new(Multinomial { classes: codes }),
        };
        let predictors = Predictors::new(vec![design; class_count - 1]);
        Self { role: Role::Truth, model, predictors, codes }
    }

    pub fn verification(design: &'a Design, link: Link, codes: &'a [i32]) -> Self {
        let model = Box::new(Binary { link, codes, lowest_event: 1 });
        Self { role: Role::Verification, model, predictors: Predictors::new(vec![design]), codes }
    }

    /// Calls `then` with the likelihood on the model's own rows of `sample`.
    pub fn on<T>(&self, sample: &Sample, then: impl FnOnce(&Likelihood<&dyn RowModel>) -> T) -> T {
        let all = self.role != Role::Truth;
        let rows = (!all || sample.unweighted_counts().is_some())
            .then(|| sample.select(|row| all | (self.codes[row] >= 1)));
        let sample = rows.as_deref().map_or(*sample, |rows| sample.with_subset(rows));
        then(&Likelihood { model: &*self.model, predictors: self.predictors.clone(), sample })
    }

    /// Maximises the likelihood. Given the `earlier` fit of which this is a bootstrap replicate, only the
    /// parameters are sure to be new.
    pub fn fit(&self, sample: &Sample, earlier: Option<&Maximum>) -> Result<Maximum> {
        self.on(sample, |likelihood| {
            let Some(earlier) = earlier.filter(is_good_start) else {
                let Some((start, inverse)) = pilot(likelihood)? else {
                    return likelihood.maximum(zeros(likelihood), Precision::Full);
                };
                return finish(likelihood, start, &inverse);
            };
            match likelihood.searched(|own| nearby_maximum(own, earlier.parameters.clone()))? {
                Some(parameters) => Ok(Maximum { parameters, ..earlier.clone() }),
                None => likelihood.maximum(earlier.parameters.clone(), Precision::Full),
            }
        })
    }

    /// A fit that only leads to another, by [`Working::fit_from`]. Its information is that of this very sample.
    pub fn first_fit(&self, sample: &Sample, earlier: Option<&Maximum>) -> Result<Maximum> {
        self.on(sample, |likelihood| {
            let start = match earlier.filter(is_good_start) {
                Some(earlier) => Some(earlier.parameters.clone()),
                None => pilot(likelihood)?.map(|found| found.0),
            };
            match start {
                Some(start) => likelihood.maximum(start, Precision::Rough),
                None => likelihood.maximum(zeros(likelihood), Precision::Thrifty),
            }
        })
    }

    /// Maximises the likelihood from a good `start`, at which it has about that `inverse` information.
    pub fn fit_from(&self, sample: &Sample, start: Vector, inverse: &Matrix) -> Result<Maximum> {
        self.on(sample, |likelihood| finish(likelihood, start, inverse))
    }

    /// The fit's coefficients, with a covariance that is robust if there are clusters.
    pub fn coefficients(&self, sample: &Sample, maximum: &Maximum) -> Result<Coefficients> {
        let covariance = match sample.clusters() {
            Some(_) => self.on(sample, |own| sandwich(own, maximum))?,
            None => maximum.curvature.inverse.clone(),
        };
        Ok(Coefficients::new(&self.predictors.to_natural(), maximum, &covariance))
    }
}

/// A fit that ran to a boundary is not: the likelihood is flat there.
fn is_good_start(fit: &&Maximum) -> bool {
    fit.termination == Termination::Converged
}

fn zeros(likelihood: &Likelihood<&dyn RowModel>) -> Vector {
    Vector::zeros(likelihood.predictors.dimension())
}

/// For many rows, the fit to some and its guess at the inverse information of all. A slight pull towards zero keeps
/// it finite.
fn pilot(likelihood: &Likelihood<&dyn RowModel>) -> Result<Option<(Vector, Matrix)>> {
    let Some(rows) = likelihood.sample.pilot() else { return Ok(None) };
    let some = Likelihood {
        model: likelihood.model,
        predictors: likelihood.predictors.clone(),
        sample: likelihood.sample.with_subset(&rows),
    };
    let found = maximise_concave(
        &Shrunk { objective: &some, ridge: 0.1, size: some.size() },
        zeros(likelihood),
        Precision::Rough,
    )?;
    Ok(Some((found.parameters, found.curvature.inverse * (some.size() / likelihood.size()))))
}

fn finish(
    likelihood: &Likelihood<&dyn RowModel>,
    start: Vector,
    inverse: &Matrix,
) -> Result<Maximum> {
    // With few columns the information costs little more than the score.
    let wide = likelihood.predictors.dimension() >= 12;
    let start = if wide { approach(likelihood, start, inverse)? } else { start };
    likelihood.maximum(start, Precision::Thrifty)
}
