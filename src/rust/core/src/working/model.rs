//! One working model, and its fitting.

use crate::Result;
use crate::inference::{Coefficients, sandwich};
use crate::likelihood::{
    Binary, Design, Likelihood, Link, Maximum, Multinomial, Objective, Predictors, RowModel,
    Termination, maximise_concave, nearby_maximum,
};
use crate::numeric::linear::Vector;
use crate::numeric::sample::Sample;

/// A large sample's search starts from a fit to about this many of its rows.
const PILOT_ROWS: usize = 30_000;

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
        let rows = (!all || sample.counts.is_some())
            .then(|| sample.select(|row| all | (self.codes[row] >= 1)));
        let sample = Sample { subset: rows.as_deref().or(sample.subset), ..*sample };
        then(&Likelihood { model: &*self.model, predictors: self.predictors.clone(), sample })
    }

    /// Maximises the likelihood. Given the `earlier` fit of which this is a bootstrap replicate, only the
    /// parameters are sure to be new.
    pub fn fit(&self, sample: &Sample, earlier: Option<&Maximum>) -> Result<Maximum> {
        self.on(sample, |likelihood| {
            // A fit that ran to a boundary is a poor start: the likelihood is flat there.
            let Some(earlier) = earlier.filter(|fit| fit.termination == Termination::Converged)
            else {
                return fit_afresh(likelihood);
            };
            match nearby_maximum(likelihood, earlier.parameters.clone())? {
                Some(parameters) => Ok(Maximum { parameters, ..earlier.clone() }),
                None => maximise_concave(likelihood, earlier.parameters.clone(), false),
            }
        })
    }

    /// Maximises the likelihood from a good `start`.
    pub fn fit_from(&self, sample: &Sample, start: Vector) -> Result<Maximum> {
        self.on(sample, |likelihood| maximise_concave(likelihood, start, true))
    }

    /// The fit's coefficients, with a covariance that is robust if there are clusters.
    pub fn coefficients(&self, sample: &Sample, maximum: &Maximum) -> Result<Coefficients> {
        let covariance = match sample.clusters {
            Some(_) => self.on(sample, |own| sandwich(own, maximum))?,
            None => maximum.curvature.inverse.clone(),
        };
        Ok(Coefficients::new(&self.predictors.to_natural(), maximum, &covariance))
    }
}

/// Starts from zero, or for many rows from the fit to some. A slight pull towards zero keeps that finite.
fn fit_afresh(likelihood: &Likelihood<&dyn RowModel>) -> Result<Maximum> {
    let zeros = Vector::zeros(likelihood.predictors.dimension());
    let Some(rows) = likelihood.sample.thinned(PILOT_ROWS, 3) else {
        return maximise_concave(likelihood, zeros, false);
    };
    let pilot = Likelihood {
        model: likelihood.model,
        predictors: likelihood.predictors.clone(),
        sample: likelihood.sample.with_subset(&rows),
    };
    maximise_concave(likelihood, maximise_concave(&Shrunk(&pilot), zeros, true)?.parameters, true)
}

struct Shrunk<'a>(&'a dyn Objective);

impl Objective for Shrunk<'_> {
    fn size(&self) -> f64 {
        self.0.size()
    }

    fn evaluate(&self, parameters: &Vector) -> Result<crate::likelihood::Evaluation> {
        const PULL: f64 = 0.1;
        let mut found = self.0.evaluate(parameters)?;
        found.value -= 0.5 * PULL * parameters.norm_squared();
        found.score -= PULL * parameters;
        (0..parameters.len()).for_each(|j| found.information[(j, j)] += PULL);
        Ok(found)
    }
}
