//! Reads the `horizon` of R's `fit_horizon_models()`, and returns what R keeps of its fit.

use veribias_core::Result;
use veribias_core::numeric::ranking::Ranking;
use veribias_core::numeric::sample::Sample;
use veribias_core::roc::{FollowUp, Followed, Models, Weighting};

use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::runtime::run;
use crate::working::{Recipe, basis_record};

/// A [`FollowUp`] before its designs are built.
pub struct HorizonPlan<'a> {
    /// Without its models.
    follow_up: FollowUp<'a>,
    models: [Option<Recipe<'a>>; 2],
    pub followed: Option<Followed<'a>>,
}

fn followed<'a>(horizon: &'a Arguments, name: &str) -> Result<Followed<'a>> {
    let kept = horizon.list(name)?;
    Ok(Followed {
        chances: kept.doubles("chances")?.into(),
        risks: kept.doubles("risks")?.into(),
        carried: kept.doubles("carried")?.into(),
        strata: kept.integers("strata")?.into(),
        ..Followed::default()
    })
}

impl<'a> HorizonPlan<'a> {
    pub fn new(weighting: &'a Arguments, name: &str) -> Result<Self> {
        let horizon = weighting.list(name)?;
        let model = |name| horizon.optional(name, Arguments::list)?.map(Recipe::new).transpose();
        Ok(Self {
            follow_up: FollowUp {
                ranking: Ranking(horizon.integers("ranking")?),
                exits: horizon.integers("exits")?,
                known: horizon.optional("known", Arguments::doubles)?,
                censoring: None,
                outcome: None,
            },
            models: [model("censoring")?, model("outcome")?],
            followed: horizon.optional("followed", followed)?,
        })
    }

    pub fn build(self, sample: &Sample) -> Result<FollowUp<'a>> {
        let [censoring, outcome] =
            self.models.map(|model| model.map(|own| own.flexible(sample)).transpose());
        Ok(FollowUp { censoring: censoring?, outcome: outcome?, ..self.follow_up })
    }
}

/// The C of each of the `markers`, and a column of influence values for each.
pub fn concordance(arguments: &Arguments) -> Result<Record> {
    let (sample, strata) = (arguments.sample()?, arguments.integers("strata")?);
    let follow_up = HorizonPlan::new(arguments, "horizon")?.follow_up;
    let markers = arguments.lists("markers")?.into_iter().map(|own| own.integers("ranking"));
    let markers = markers.collect::<Result<Vec<_>>>()?;
    run(10 * strata.len(), || {
        let each = markers.iter().map(|own| follow_up.concordance(&sample, strata, Ranking(own)));
        let found = each.collect::<Result<Vec<_>>>()?;
        Ok(Record::new()
            .with("estimates", found.iter().map(|own| own.estimate).collect::<Vec<_>>())
            .with(
                "influence",
                Value::List(found.into_iter().map(|own| own.influence.into()).collect()),
            ))
    })
}

pub fn followed_record(weighting: &Weighting, found: Followed) -> Record {
    let mut bases = Record::new();
    if let Models::Censored(FollowUp { censoring, outcome, .. }) = &weighting.models {
        for (name, model) in [("censoring", censoring), ("outcome", outcome)] {
            bases = bases.with(name, model.as_ref().map(|own| basis_record(&own.design)));
        }
    }
    Record::new()
        .with("chances", found.chances.into_owned())
        .with("risks", found.risks.into_owned())
        .with("carried", found.carried.into_owned())
        .with("strata", found.strata.into_owned())
        .with("stranded", found.stranded)
        .with("gain", found.gain)
        .with("bases", bases)
}
