//! Reading what `vb_effect()` asks for, and its routine for a model that was fitted already.

use veribias_core::Result;
use veribias_core::effect::{Cohort, Effect, Scenario, means};
use veribias_core::inference::spread;
use veribias_core::likelihood::Family;

use crate::Routines;
use crate::arguments::Arguments;
use crate::record::Record;
use crate::runtime::run;

pub const ROUTINES: Routines = &[("effect_risks", risks)];

pub fn effect<'a>(holder: &'a Arguments, name: &str) -> Result<Effect<'a>> {
    let own = holder.list(name)?;
    let scenario = |one: &'a Arguments| {
        Ok(Scenario {
            columns: one.columns("columns")?,
            offset: one.optional("offset", Arguments::doubles)?,
            strata: one.optional("strata", Arguments::integers)?,
        })
    };
    Ok(Effect {
        scenarios: own.lists("scenarios")?.into_iter().map(scenario).collect::<Result<_>>()?,
        times: own.optional("times", Arguments::doubles)?.unwrap_or_default(),
        counted: own.optional("counted", Arguments::doubles)?,
    })
}

/// A logistic model's average risks, their covariance at fixed coefficients, and their slopes in those.
fn risks(arguments: &Arguments) -> Result<Record> {
    let (effect, cohort) = (effect(arguments, "effect")?, Cohort::everyone(arguments.sample()?));
    let coefficients = arguments.doubles("coefficients")?;
    run(cohort.sample.rows(), || {
        let (averages, slopes) = means(&effect, &cohort, Family::Binomial, coefficients)?;
        let count = averages.values.len();
        let found = spread(
            &cohort.sample,
            count,
            || (),
            |block, (), out| averages.load(&cohort, block, out),
        )?;
        Ok(Record::new()
            .with("estimates", averages.values)
            .with("covariance", found.covariance)
            .with("slopes", slopes))
    })
}
