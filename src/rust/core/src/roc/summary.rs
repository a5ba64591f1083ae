//! What can be asked of the class weights, and the two ways to get its uncertainty.

use super::distribution::{Distribution, Marker};
use super::gradient::Term;
use super::unseen::{Unseen, unseen};
use super::variance::{Variance, term_spread, term_values};
use super::volume::{Rule, volume, volumes};
use super::weighting::{Fitted, Weighting};
use super::weights::ClassWeights;
use super::{
    adjusted, binormal, cutpoints, fractions, groups, performance, recalibration, roc_curve,
};
use crate::Result;
use crate::inference::{Spread, bootstrap_drawing};
use crate::likelihood::Design;
use crate::numeric::parallel;

/// Each gives one or more terms. Classes are counted from 0.
pub enum Summary<'a> {
    Prevalence,
    /// With more `classes` than there are, they are several orders, whose volumes are added.
    Volume {
        marker: Marker<'a>,
        classes: Vec<usize>,
        rule: Rule,
    },
    PartialArea {
        marker: Marker<'a>,
        pair: [usize; 2],
        range: [f64; 2],
    },
    /// `cuts` holds one or more sets of K - 1 cuts, one after another.
    Fractions {
        marker: Marker<'a>,
        cuts: &'a [f64],
    },
    Sensitivities {
        marker: Marker<'a>,
        specificities: &'a [f64],
    },
    Specificities {
        marker: Marker<'a>,
        sensitivities: &'a [f64],
    },
    Cutpoints {
        marker: Marker<'a>,
        costs: &'a [f64],
    },
    Binormal {
        marker: Marker<'a>,
    },
    NetBenefit {
        marker: Marker<'a>,
        cuts: &'a [f64],
        thresholds: &'a [f64],
    },
    Risks {
        marker: Marker<'a>,
        cuts: &'a [f64],
    },
    AveragePrecision {
        marker: Marker<'a>,
    },
    /// The Brier score, the scaled one, and observed over expected.
    Errors {
        risks: &'a [f64],
    },
    /// The intercept, the slope and the integrated index.
    Calibration {
        risks: &'a [f64],
        knots: &'a [f64],
    },
    CalibrationCurve {
        risks: &'a [f64],
        knots: &'a [f64],
    },
    /// How each of the `columns` changes each higher class's distance from the lowest.
    Separation {
        values: &'a [f64],
        columns: Vec<&'a [f64]>,
    },
    /// The volume adjusted for the `columns` or, given `points`, at each of those values of them.
    Adjusted {
        values: &'a [f64],
        columns: Vec<&'a [f64]>,
        points: Option<&'a [f64]>,
    },
    /// Some summaries among the rows whose code is `group`.
    Within {
        codes: &'a [i32],
        group: i32,
        summaries: Vec<Summary<'a>>,
    },
}

impl<'a> Summary<'a> {
    pub(super) fn terms(
        &self,
        weights: &ClassWeights,
        with_gradient: bool,
    ) -> Result<Vec<Term<'a>>> {
        let of = |marker| Distribution::new(weights, marker);
        let at = |marker, cuts| Distribution::at_cuts(weights, marker, cuts);
        Ok(match self {
            Summary::Prevalence => fractions::prevalence(&weights.totals),
            Summary::Volume { marker, classes, rule } if classes.len() > weights.class_count() => {
                vec![volumes(weights, marker.ranking, classes, *rule, with_gradient)?]
            }
            Summary::Volume { marker, classes, rule } => {
                vec![volume(weights, marker.ranking, classes, *rule, with_gradient)?]
            }
            Summary::PartialArea { marker, pair, range } => {
                vec![roc_curve::partial_area(
                    weights,
                    &of(marker),
                    marker,
                    *pair,
                    *range,
                    with_gradient,
                )]
            }
            Summary::Fractions { marker, cuts } => {
                let (distribution, sets) =
                    (at(marker, cuts)?, cuts.chunks(weights.class_count() - 1));
                sets.flat_map(|set| fractions::fractions(&distribution, marker.values, set))
                    .collect()
            }
            Summary::Sensitivities { marker, specificities } => {
                roc_curve::sensitivities(&of(marker), marker.values, specificities)
            }
            Summary::Specificities { marker, sensitivities } => {
                roc_curve::specificities(&of(marker), marker.values, sensitivities)
            }
            Summary::Cutpoints { marker, costs } => {
                cutpoints::cutpoints(&of(marker), marker.values, costs)
            }
            Summary::Binormal { marker } => binormal::binormal(&of(marker), marker.values)?,
            Summary::NetBenefit { marker, cuts, thresholds } => {
                let distribution = at(marker, cuts)?;
                let each =
                    |threshold| fractions::net_benefit(&distribution, marker.values, threshold);
                cuts.chunks(1).zip(thresholds.iter().copied()).flat_map(each).collect()
            }
            Summary::Risks { marker, cuts } => {
                fractions::risks(&at(marker, cuts)?, marker.values, cuts)
            }
            Summary::AveragePrecision { marker } => {
                vec![performance::average_precision(weights, marker, with_gradient)?]
            }
            Summary::Errors { risks } => performance::errors(weights, risks, with_gradient)?,
            Summary::Calibration { risks, knots } => {
                recalibration::calibration(weights, risks, knots, with_gradient)?
            }
            Summary::CalibrationCurve { risks, knots } => {
                recalibration::curve(weights, risks, knots, with_gradient)?
            }
            Summary::Separation { values, columns } => {
                let design = Design::new(columns.clone(), &weights.sample)?;
                adjusted::separation(weights, &design, values, with_gradient)?
            }
            Summary::Adjusted { values, columns, points } => {
                let design = Design::new(columns.clone(), &weights.sample)?;
                match points {
                    Some(points) => {
                        adjusted::specific(weights, &design, values, points, with_gradient)?
                    }
                    None => vec![adjusted::adjusted(weights, &design, values, with_gradient)?],
                }
            }
            Summary::Within { codes, group, summaries } => {
                groups::within(weights, (codes, *group), |own| {
                    all_terms(summaries, own, with_gradient)
                })?
            }
        })
    }
}

fn all_terms<'a>(
    summaries: &[Summary<'a>],
    weights: &ClassWeights,
    with_gradient: bool,
) -> Result<Vec<Term<'a>>> {
    let mut terms = Vec::new();
    for summary in summaries {
        terms.extend(summary.terms(weights, with_gradient)?);
    }
    Ok(terms)
}

pub struct Analysis {
    pub estimates: Vec<f64>,
    /// Of the terms, followed by the differences that were asked for.
    pub spread: Option<Spread>,
    /// For adjusted inference, in the same order.
    pub unseen: Option<Vec<Unseen>>,
}

/// The summaries' terms and, if a `variance` is given, their spread by influence values. Each of the
/// `differences` is a pair of terms, the second to be taken from the first.
pub fn analyse(
    weighting: &Weighting,
    fitted: &Fitted,
    summaries: &[Summary],
    differences: &[[usize; 2]],
    variance: Option<Variance>,
) -> Result<Analysis> {
    let adjusted = variance.is_some_and(|kind| kind != Variance::Sandwich);
    let summarise = || {
        let weights = weighting.class_weights(&weighting.sample, fitted)?;
        Result::Ok((all_terms(summaries, &weights, variance.is_some())?, weights))
    };
    let (summarised, leverages) = parallel::join(summarise, || {
        adjusted.then(|| weighting.model_leverages(fitted)).transpose()
    });
    let ((terms, weights), leverages) = (summarised?, leverages?);
    let (leverages, totals) = (leverages.as_deref(), &weights.totals);
    let spread =
        |kind| term_spread(weighting, fitted, totals, &terms, differences, (kind, leverages));
    let (spread, unseen) = parallel::join(
        || variance.map(spread),
        || leverages.map(|own| unseen(weighting, (fitted, own), &weights, &terms, differences)),
    );
    Ok(Analysis {
        estimates: terms.iter().map(|term| term.estimate).collect(),
        spread: spread.transpose()?,
        unseen: unseen.transpose()?,
    })
}

/// Each row's influence values for the summaries' terms, one row after another. They relate the terms of two
/// fits to the same rows.
pub fn influence(
    weighting: &Weighting,
    fitted: &Fitted,
    summaries: &[Summary],
) -> Result<Vec<f64>> {
    let weights = weighting.class_weights(&weighting.sample, fitted)?;
    term_values(weighting, fitted, &weights.totals, &all_terms(summaries, &weights, true)?)
}

/// The summaries' terms in each bootstrap replicate, with the working models fitted again if
/// `refit`.
pub fn resample(
    weighting: &Weighting,
    fitted: &Fitted,
    summaries: &[Summary],
    replicates: usize,
    seed: u64,
    refit: bool,
) -> Result<Vec<Option<Vec<f64>>>> {
    let counted = weighting.reference.as_ref().filter(|own| own.is_counted());
    let fixed = (!refit && counted.is_none())
        .then(|| weighting.class_weights(&weighting.sample, fitted))
        .transpose()?;
    bootstrap_drawing(&weighting.sample, replicates, seed, |replicate, stream| {
        let weights = match fixed.as_ref().zip(replicate.unweighted_counts()) {
            Some((fixed, counts)) => fixed.with_counts(counts)?,
            None => {
                let rates = counted.map(|own| own.draw(stream)).transpose()?;
                let again = refit.then(|| weighting.refit(replicate, fitted)).transpose()?;
                weighting.class_weights_at(
                    replicate,
                    again.as_ref().unwrap_or(fitted),
                    rates.as_deref(),
                )?
            }
        };
        Ok(all_terms(summaries, &weights, false)?.iter().map(|term| term.estimate).collect())
    })
}
