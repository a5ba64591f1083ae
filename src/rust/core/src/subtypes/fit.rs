//! Fitting by either method, with the variance that belongs to it.

use super::cases::{Subjects, Traits};
use super::conditional::Conditional;
use super::contributions::Contributions;
use super::layout::{Layout, Model};
use super::likelihood::FullLikelihood;
use super::missingness::{Missingness, TraitModel};
use super::root;
use crate::Result;
use crate::inference::spread;
use crate::likelihood::{Maximum, maximise};
use crate::numeric::lanes::{Lane, combine};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::{Block, Sample};

pub enum Method<'a> {
    /// With a count of zero for the incomplete cases, this is the complete-case analysis.
    Likelihood,
    /// `missingness` are the columns on which a trait's being missing depends. With none, this is
    /// the estimator as published.
    Conditional { missingness: Vec<&'a [f64]> },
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
    /// If asked for, a row-major table of one subject's influence on each kept slope.
    pub influence: Option<Vec<f64>>,
}

pub fn fit(
    model: Model,
    traits: Traits,
    method: Method,
    sample: Sample,
    with_influence: bool,
) -> Result<Fit> {
    let (layout, subjects) = (Layout::new(model, &sample)?, Subjects::new(traits, sample));
    let (layout, subjects) = (&layout, &subjects);
    let likelihood = FullLikelihood { layout, subjects };
    let maximum = maximise(&likelihood, likelihood.start())?;

    // `values` gives the subjects' terms in the features' equations, which `span` combines.
    let finish = |maximum: Maximum,
                  span: &Matrix,
                  robust,
                  values: &(dyn Fn(&Block) -> Vec<Lane> + Sync)| {
        let bread = &maximum.curvature.inverse * span.transpose();
        let covariance = if robust {
            let write =
                |block: &Block, (): &mut (), out: &mut [Lane]| out.copy_from_slice(&values(block));
            let meat = spread(&subjects.everyone(), layout.features(), || (), write)?.covariance;
            &bread * meat * bread.transpose()
        } else {
            maximum.curvature.inverse.clone()
        };
        let rows = (&layout.to_natural * bread).remove_rows(0, layout.intercepts);
        let write = |block: &Block, (): &mut (), out: &mut [Lane]| {
            let values = values(block);
            for (lane, row) in out.iter_mut().zip(rows.row_iter()) {
                *lane = combine(&values, row.iter().copied());
            }
        };
        let influence = with_influence.then(|| sample.tabulate(rows.nrows(), || (), write));
        Ok(Fit {
            kept: layout.kept.clone(),
            to_natural: layout.to_natural.clone(),
            maximum,
            covariance,
            missingness: Vec::new(),
            influence: influence.transpose()?,
        })
    };

    let Method::Conditional { missingness } = method else {
        let slopes = layout.slopes(&maximum.parameters);
        let robust = sample.clusters.is_some();
        return finish(maximum, &layout.span, robust, &|block| likelihood.scores(block, &slopes));
    };
    let missingness = Missingness::fit(missingness, subjects)?;
    let equations = Conditional { layout, subjects, missingness: &missingness };
    let (root, state) = root::solve(&equations, &maximum)?;
    let contributions = Contributions::new(&equations, &state)?;
    let found = finish(root, &layout.centred_span, true, &|block| contributions.at(block))?;
    Ok(Fit { missingness: missingness.models, ..found })
}
