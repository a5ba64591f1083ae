//! Fitting by each method, with the variance that belongs to it.

use super::cases::{Subjects, Traits};
use super::checks::test_intercepts;
use super::conditional::Conditional;
use super::contributions::Contributions;
use super::layout::{Layout, Model};
use super::likelihood::FullLikelihood;
use super::mean_score::Imputation;
use super::missingness::{Missingness, TraitModel};
use super::root;
use super::variance::Sandwich;
use crate::Result;
use crate::likelihood::Maximum;
use crate::numeric::linear::Matrix;
use crate::numeric::sample::{Block, Sample};
use crate::working::ScoreTest;

pub enum Method<'a> {
    /// With a count of zero for the incomplete cases, this is the complete-case analysis.
    Likelihood,
    /// `missingness` are the columns on which a trait's being missing depends. With none, this is
    /// the estimator as published, whose sandwich is not adjusted for leverage.
    Conditional { missingness: Vec<&'a [f64]> },
    /// `imputation` is a model of the cases' traits that has all on which their being missing depends.
    MeanScore { imputation: Model<'a> },
}

pub struct Fit {
    /// The coefficients whose covariate is not aliased.
    pub kept: Vec<usize>,
    /// Takes the parameters to those coefficients.
    pub to_natural: Matrix,
    pub maximum: Maximum,
    /// Of the parameters. It is the sandwich, except for a likelihood without clusters.
    pub covariance: Matrix,
    pub missingness: Vec<TraitModel>,
    /// Of the intercepts' `further` contrasts, if there are any.
    pub association: Option<ScoreTest>,
    /// False if the imputation model leaves the subtypes of some cases open.
    pub determined: bool,
    /// If asked for, a row-major table of one subject's influence on each kept slope.
    pub influence: Option<Vec<f64>>,
}

/// `further` has a column for each contrast that the intercepts leave out and should be tested for.
pub fn fit(
    model: Model,
    further: Option<Matrix>,
    traits: Traits,
    method: Method,
    sample: Sample,
    with_influence: bool,
) -> Result<Fit> {
    let (layout, subjects) = (Layout::new(model.clone(), &sample)?, Subjects::new(traits, sample));
    let (layout, subjects) = (&layout, &subjects);
    let full = FullLikelihood::new(layout, subjects);
    // Every method starts from a likelihood that holds under its assumptions.
    let wide;
    let (model, likelihood) = if let Method::MeanScore { imputation } = &method {
        wide = Layout::new(imputation.clone(), &sample)?;
        (imputation.clone(), FullLikelihood::among_cases(&wide, subjects))
    } else {
        (model, full)
    };
    let maximum = likelihood.maximise()?;
    let association = further
        .map(|further| test_intercepts(model, &further, &likelihood, &maximum))
        .transpose()?;

    let finish = |maximum: Maximum, sandwich: Sandwich, robust: bool| {
        let covariance = if robust {
            sandwich.covariance(&subjects.everyone())?
        } else {
            maximum.curvature.inverse.clone()
        };
        Ok(Fit {
            kept: layout.kept.clone(),
            to_natural: layout.to_natural.clone(),
            maximum,
            covariance,
            missingness: Vec::new(),
            association,
            determined: true,
            influence: with_influence.then(|| sandwich.influence(&sample)).transpose()?,
        })
    };

    if let Method::MeanScore { .. } = method {
        let imputation = Imputation::new(layout, &likelihood, &maximum)?;
        let imputed = FullLikelihood { imputed: Some(&imputation.totals), ..full };
        let maximum = imputed.maximise()?;
        let slopes = layout.slopes(&maximum.parameters);
        let terms = |block: &Block| {
            let mut terms = imputed.scores(block, &slopes);
            imputation.add_cases(block, &mut terms);
            terms
        };
        let bread = &maximum.curvature.inverse * layout.span.transpose();
        let sandwich = Sandwich::new(layout, &terms, bread).adjusted(&subjects.everyone())?;
        return Ok(Fit { determined: imputation.determined, ..finish(maximum, sandwich, true)? });
    }
    let Method::Conditional { missingness } = method else {
        let slopes = layout.slopes(&maximum.parameters);
        let scores = |block: &Block| likelihood.scores(block, &slopes);
        let bread = &maximum.curvature.inverse * layout.span.transpose();
        return finish(maximum, Sandwich::new(layout, &scores, bread), sample.clusters().is_some());
    };
    let as_published = missingness.is_empty();
    let missingness = Missingness::fit(missingness, subjects)?;
    let equations = Conditional { layout, subjects, missingness: &missingness };
    let (root, state) = root::solve(&equations, &maximum)?;
    let contributions = Contributions::new(&equations, &state)?;
    let terms = |block: &Block| contributions.at(block);
    let bread = &root.curvature.inverse * layout.centred_span.transpose();
    let plain = Sandwich::new(layout, &terms, bread);
    let sandwich = if as_published { plain } else { plain.adjusted(&subjects.everyone())? };
    let found = finish(root, sandwich, true)?;
    Ok(Fit { missingness: missingness.models, ..found })
}
