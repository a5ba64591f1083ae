//! Reads the `weighting` list of R's `fit_working_models()`, and a summary's specification.
//!
//! Reading needs R's thread and building a design may need the workers, so it goes in two steps.

use veribias_core::Result;
use veribias_core::likelihood::{Design, Link};
use veribias_core::neighbours::{Distance, Imputation, Search, Ties};
use veribias_core::numeric::linear::PseudoInverse;
use veribias_core::numeric::ranking::Ranking;
use veribias_core::numeric::sample::Sample;
use veribias_core::roc::{
    Disease, Estimator, Fitted, Kept, Marker, Models, Reference, Rule, Summary, Weighting,
};
use veribias_core::working::{Selection, Source as Chance};

use super::horizon::HorizonPlan;
use crate::arguments::Arguments;
use crate::selection::SelectionPlan;
use crate::working::{LINKS, Recipe};

enum Source<'a> {
    Known(Vec<&'a [f64]>),
    Regression(Recipe<'a>, Link),
    Neighbours(Search<'a>, usize, Option<Recipe<'a>>),
}

/// A [`Weighting`] before its designs are built, with what R kept of its fit.
pub struct Plan<'a> {
    pub sample: Sample<'a>,
    classes: &'a [i32],
    class_count: usize,
    estimator: Estimator,
    disease: Option<Source<'a>>,
    verification: Option<SelectionPlan<'a>>,
    pub joint: bool,
    fixed: Option<&'a [f64]>,
    kept: Vec<Kept<'a>>,
    imputation: Option<Imputation<'a>>,
    reference: Option<Reference<'a>>,
    horizon: Option<HorizonPlan<'a>>,
}

pub fn search(model: &Arguments) -> Result<Search<'_>> {
    let distances = [
        ("euclidean", Distance::Euclidean),
        ("manhattan", Distance::Manhattan),
        ("canberra", Distance::Canberra),
        ("maximum", Distance::Maximum),
        ("mahalanobis", Distance::Mahalanobis),
    ];
    Ok(Search {
        columns: model.columns("columns")?,
        strata: model.optional("strata", Arguments::integers)?,
        distance: model.choice("distance", &distances)?,
        ties: model.choice("ties", &[("share", Ties::Share), ("first", Ties::First)])?,
    })
}

fn source<'a>(weighting: &'a Arguments, name: &str) -> Result<Source<'a>> {
    let model = weighting.list(name)?;
    Ok(match model.choice("type", &[("known", 0), ("glm", 1), ("knn", 2)])? {
        0 => Source::Known(model.columns("columns")?),
        1 => Source::Regression(Recipe::new(model)?, model.choice("link", &LINKS)?),
        _ => {
            let correction = model.optional("correction", Arguments::list)?.map(Recipe::new);
            Source::Neighbours(search(model)?, model.size("k")?, correction.transpose()?)
        }
    })
}

fn kept(weighting: &Arguments) -> Result<Vec<Kept<'_>>> {
    let coefficients = weighting.optional("coefficients", Arguments::columns)?.unwrap_or_default();
    let curvatures = weighting.optional("curvatures", Arguments::lists)?.unwrap_or_default();
    let each = |(j, coefficients)| {
        let curvature = curvatures.get(j).map(|kept: &&Arguments| {
            Ok(PseudoInverse {
                inverse: kept.small_matrix("inverse")?,
                flat: kept.small_matrix("flat")?,
            })
        });
        Ok(Kept { coefficients, curvature: curvature.transpose()? })
    };
    coefficients.into_iter().enumerate().map(each).collect()
}

fn imputation<'a>(weighting: &'a Arguments, name: &str) -> Result<Imputation<'a>> {
    let stored = weighting.list(name)?;
    Ok(Imputation {
        probabilities: stored.doubles("probabilities")?.into(),
        borrowers: stored.integers("borrowers")?.into(),
        lenders: stored.integers("lenders")?.into(),
        shares: stored.doubles("shares")?.into(),
        sets: stored.integers("sets")?.into(),
        residual_scales: stored.doubles("residual_scales")?.into(),
    })
}

fn reference<'a>(weighting: &'a Arguments, name: &str) -> Result<Reference<'a>> {
    let rates = weighting.list(name)?;
    Ok(Reference {
        codes: rates.integers("codes")?,
        sensitivities: rates.integers("sensitivity")?,
        specificities: rates.integers("specificity")?,
        values: rates.doubles("values")?,
        sizes: rates.doubles("sizes")?,
        variances: rates.doubles("variances")?,
        pooled: rates.optional("pooled", Arguments::doubles)?.map(|own| [own[0], own[1]]),
    })
}

impl<'a> Plan<'a> {
    pub fn new(arguments: &'a Arguments) -> Result<Self> {
        let weighting = arguments.list("weighting")?;
        let estimators = [
            ("full", Estimator::Verified),
            ("naive", Estimator::Verified),
            ("fi", Estimator::FullImputation),
            ("msi", Estimator::Imputation { mix: weighting.number("mix")? }),
            ("knn", Estimator::Imputation { mix: 1.0 }),
            ("ipw", Estimator::InverseProbability),
            ("spe", Estimator::DoublyRobust),
        ];
        Ok(Self {
            sample: weighting.sample()?,
            classes: weighting.integers("classes")?,
            class_count: weighting.size("class_count")?,
            estimator: weighting.choice("method", &estimators)?,
            disease: weighting.optional("disease", source)?,
            verification: weighting.optional("verification", SelectionPlan::new)?,
            joint: weighting.optional("joint", Arguments::flag)?.unwrap_or(false),
            fixed: weighting.optional("fixed_lambda", Arguments::doubles)?,
            kept: kept(weighting)?,
            imputation: weighting.optional("imputation", imputation)?,
            reference: weighting.optional("reference", reference)?,
            horizon: weighting.optional("horizon", HorizonPlan::new)?,
        })
    }

    /// The neighbours that R kept.
    pub fn take_imputation(&mut self) -> Option<Imputation<'a>> {
        self.imputation.take()
    }

    /// [`Plan::restore_to_refit`], in the form that is quickest to summarise.
    pub fn restore(self) -> Result<(Weighting<'a>, Fitted<'a>)> {
        let (mut weighting, mut fitted) = self.restore_to_refit()?;
        weighting.flatten(&mut fitted);
        Ok((weighting, fitted))
    }

    /// Builds the designs, and restores the fit if R gave one.
    pub fn restore_to_refit(mut self) -> Result<(Weighting<'a>, Fitted<'a>)> {
        let (kept, imputation) = (std::mem::take(&mut self.kept), self.imputation.take());
        let chances = self.verification.as_ref().and_then(|own| own.chances);
        let followed = self.horizon.as_mut().and_then(|own| own.followed.take());
        let weighting = self.build()?;
        let fitted = Fitted { followed, ..weighting.restore(&kept, imputation, chances)? };
        Ok((weighting, fitted))
    }

    pub fn build(self) -> Result<Weighting<'a>> {
        let Plan { sample, classes, class_count, estimator, .. } = self;
        let design = |recipe: Recipe<'a>| recipe.design(&sample);
        let verification = self.verification.map(|plan| plan.build(&sample)).transpose()?;
        let follow_up = self.horizon.map(|plan| plan.build(&sample)).transpose()?;
        let models = match (self.disease, verification, follow_up) {
            (_, _, Some(follow_up)) => Models::Censored(follow_up),
            (
                Some(Source::Regression(disease, _)),
                Some(Selection { source: Chance::Model(model), .. }),
                _,
            ) if self.joint => Models::Joint {
                disease: design(disease)?,
                verification: model.flexible.design,
                constant: Design::intercept(),
                fixed: self.fixed,
            },
            (disease, verification, _) => Models::Separate {
                disease: match disease {
                    Some(Source::Known(columns)) => Some(Disease::Known(columns)),
                    Some(Source::Regression(recipe, link)) => {
                        Some(Disease::Regression(design(recipe)?, link))
                    }
                    Some(Source::Neighbours(search, k, correction)) => {
                        let correction = correction.map(design).transpose()?;
                        Some(Disease::Neighbours { search, k, correction })
                    }
                    None => None,
                },
                verification,
            },
        };
        Ok(Weighting { sample, classes, class_count, estimator, models, reference: self.reference })
    }
}

pub fn marker(holder: &Arguments) -> Result<Marker<'_>> {
    let marker = holder.list("marker")?;
    Ok(Marker { values: marker.doubles("values")?, ranking: Ranking(marker.integers("ranking")?) })
}

pub fn summary(wanted: &Arguments) -> Result<Summary<'_>> {
    type Reader = for<'a> fn(&'a Arguments) -> Result<Summary<'a>>;
    fn classes(wanted: &Arguments) -> Result<Vec<usize>> {
        Ok(wanted.integers("classes")?.iter().map(|&class| class as usize - 1).collect())
    }
    let readers: [(&str, Reader); 17] = [
        ("prevalence", |_| Ok(Summary::Prevalence)),
        ("volume", |w| {
            let rule =
                w.choice("rule", &[("exact", Rule::Exact), ("trapezoid", Rule::Trapezoid)])?;
            Ok(Summary::Volume { marker: marker(w)?, classes: classes(w)?, rule })
        }),
        ("partial_area", |w| {
            let (pair, range) = (classes(w)?, w.doubles("range")?);
            Ok(Summary::PartialArea {
                marker: marker(w)?,
                pair: [pair[0], pair[1]],
                range: [range[0], range[1]],
            })
        }),
        ("fractions", |w| Ok(Summary::Fractions { marker: marker(w)?, cuts: w.doubles("cuts")? })),
        ("sensitivities", |w| {
            Ok(Summary::Sensitivities {
                marker: marker(w)?,
                specificities: w.doubles("specificities")?,
            })
        }),
        ("specificities", |w| {
            Ok(Summary::Specificities {
                marker: marker(w)?,
                sensitivities: w.doubles("sensitivities")?,
            })
        }),
        ("cutpoints", |w| {
            Ok(Summary::Cutpoints { marker: marker(w)?, costs: w.doubles("costs")? })
        }),
        ("binormal", |w| Ok(Summary::Binormal { marker: marker(w)? })),
        ("net_benefit", |w| {
            Ok(Summary::NetBenefit {
                marker: marker(w)?,
                cuts: w.doubles("cuts")?,
                thresholds: w.doubles("thresholds")?,
            })
        }),
        ("risks", |w| Ok(Summary::Risks { marker: marker(w)?, cuts: w.doubles("cuts")? })),
        ("average_precision", |w| Ok(Summary::AveragePrecision { marker: marker(w)? })),
        ("errors", |w| Ok(Summary::Errors { risks: w.doubles("risks")? })),
        ("calibration", |w| {
            Ok(Summary::Calibration { risks: w.doubles("risks")?, knots: w.doubles("knots")? })
        }),
        ("calibration_curve", |w| {
            Ok(Summary::CalibrationCurve { risks: w.doubles("risks")?, knots: w.doubles("knots")? })
        }),
        ("separation", |w| {
            Ok(Summary::Separation { values: w.doubles("values")?, columns: w.columns("columns")? })
        }),
        ("adjusted", |w| {
            let points = w.optional("points", Arguments::doubles)?;
            Ok(Summary::Adjusted {
                values: w.doubles("values")?,
                columns: w.columns("columns")?,
                points,
            })
        }),
        ("within", |w| {
            let summaries =
                w.lists("summaries")?.into_iter().map(summary).collect::<Result<_>>()?;
            Ok(Summary::Within {
                codes: w.integers("codes")?,
                group: w.size("group")? as i32,
                summaries,
            })
        }),
    ];
    wanted.choice("type", &readers)?(wanted)
}
