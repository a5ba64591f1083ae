//! Who was chosen for verification, and with what chance. Every family takes its chances from here.

use std::borrow::Cow;

use super::calibration::{Unreached, recalibrate};
use super::flexible::Shrinkage;
use super::{Axis, Flexible, Units, Working, tally};
use crate::inference::Coefficients;
use crate::likelihood::{Design, Link, Maximum, predictions};
use crate::numeric::lanes::Lane;
use crate::numeric::sample::Sample;
use crate::{Cause, Result};

pub struct Selection<'a> {
    pub source: Source<'a>,
    /// If there are any, the source's columns have a value for each of these, and not for each row.
    pub units: Option<Units<'a>>,
}

#[allow(clippy::large_enum_variant, reason = "there is one for each fit")]
pub enum Source<'a> {
    Known(&'a [f64]),
    /// The share verified in each of the codes from 1 to `count`.
    Strata {
        codes: &'a [i32],
        count: usize,
    },
    Model(ChanceModel<'a>),
}

pub struct ChanceModel<'a> {
    pub flexible: Flexible<'a>,
    pub link: Link,
    /// Whether its chances are recalibrated where they need it.
    pub recalibrated: bool,
    /// From [`thinning`], if it is fitted to only some of the unverified.
    pub thinning: Option<Vec<f64>>,
}

/// A model learns little more from further unverified rows than this many for each verified one, and this many in all.
const THINNED_RATIO: f64 = 4.0;
const THINNED_LEAST: usize = 20_000;

/// What each row's count is multiplied by so that a part of the unverified stand for all, if they are very many.
/// Chances that are fitted so are still better than the true ones, which is all that a variance takes them for.
pub fn thinning(sample: &Sample, codes: &[i32]) -> Option<Vec<f64>> {
    let rest = (sample.unweighted_counts().is_none() && sample.rows() > 2 * THINNED_LEAST)
        .then(|| sample.select(|row| codes[row] < 1))?;
    let wanted = THINNED_LEAST.max((THINNED_RATIO * (sample.rows() - rest.len()) as f64) as usize);
    let kept = sample.with_subset(&rest).thinned(wanted, 3)?;
    let mut factors: Vec<f64> = codes.iter().map(|&code| f64::from(code >= 1)).collect();
    kept.iter().for_each(|&row| factors[row as usize] = rest.len() as f64 / kept.len() as f64);
    Some(factors)
}

#[derive(Default)]
pub struct Chances<'a> {
    /// For each row.
    pub values: Cow<'a, [f64]>,
    /// A model's fit, and the strength to which it was shrunk.
    pub fit: Option<(Maximum, f64)>,
    /// Whether they are not the model's own.
    pub recalibrated: bool,
    /// Its `rows` are units, if there are any.
    pub unreached: Option<Unreached>,
}

impl<'a> From<Source<'a>> for Selection<'a> {
    fn from(source: Source<'a>) -> Self {
        Self { source, units: None }
    }
}

impl<'a> ChanceModel<'a> {
    /// A model that is fitted as it stands.
    pub fn typed(design: Design<'a>, link: Link) -> Self {
        Self {
            flexible: Flexible { design, optional: Vec::new() },
            link,
            recalibrated: false,
            thinning: None,
        }
    }

    /// The fit, and its strength. See [`Working::fit`] for `earlier`.
    pub fn fit(
        &self,
        sample: &Sample,
        codes: &[i32],
        earlier: Option<&Maximum>,
    ) -> Result<(Maximum, f64)> {
        let counts = self.thinning.as_ref().map(|factors| sample.counts_times(factors));
        let sample = &sample.with_any_counts(counts.as_deref());
        let given = Working::verification(&self.flexible.design, self.link, codes);
        if self.flexible.optional.is_empty() {
            return Ok((given.fit(sample, earlier)?, 1.0));
        }
        let first = given.first_fit(sample, earlier)?;
        let Shrinkage { strength, parameters, inverse } = self.flexible.shrink(&first, 1.0);
        let design = self.flexible.at(strength);
        let shrunk = Working::verification(&design, self.link, codes)
            .fit_from(sample, parameters, &inverse)?;
        Ok((shrunk, strength))
    }

    /// The chances that a result of [`ChanceModel::fit`] gives.
    pub fn chances(
        &self,
        sample: &Sample,
        codes: &[i32],
        (maximum, strength): (Maximum, f64),
    ) -> Result<Chances<'static>> {
        let convert = |linear: &Lane| match self.recalibrated {
            true => *linear,
            false => self.link.probability_and_slope(linear).0,
        };
        let mut values = predictions(&self.flexible.design, sample, &maximum.parameters, convert)?;
        let (recalibrated, unreached) = match self.recalibrated {
            true => recalibrate(&mut values, sample, codes, maximum.parameters.len() as f64)?,
            false => (false, None),
        };
        Ok(Chances {
            values: values.into(),
            fit: Some((maximum, strength)),
            recalibrated,
            unreached,
        })
    }
}

impl<'a> Selection<'a> {
    pub fn model(&self) -> Option<&ChanceModel<'a>> {
        if let Source::Model(model) = &self.source { Some(model) } else { None }
    }

    /// Calls `then` with the sample and codes of the things that were chosen: the units, or else the rows.
    fn on<T>(&self, sample: &Sample, codes: &[i32], then: impl FnOnce(&Sample, &[i32]) -> T) -> T {
        let Some(units) = &self.units else { return then(sample, codes) };
        then(&Sample::new(units.count()).with_counts(&units.counts(sample)), &units.of_units(codes))
    }

    /// The chances in `sample`, which may be a replicate of that of the `earlier` fit.
    pub fn chances(
        &self,
        sample: &Sample,
        codes: &[i32],
        earlier: Option<&Maximum>,
    ) -> Result<Chances<'a>> {
        let mut found = self.on(sample, codes, |sample, verified| match &self.source {
            Source::Known(values) => Ok(Chances { values: (*values).into(), ..Chances::default() }),
            &Source::Strata { codes, count } => {
                let cells = tally(&[Axis::Levels { codes, count }], sample, verified, None)?;
                let share = |&code: &i32| {
                    cells.verified[code as usize - 1]
                        / cells.subjects[code as usize - 1].max(1e-300)
                };
                Ok(Chances { values: codes.iter().map(share).collect(), ..Chances::default() })
            }
            Source::Model(model) => {
                model.chances(sample, verified, model.fit(sample, verified, earlier)?)
            }
        })?;
        if let Some(units) = &self.units {
            found.values = units.of_rows(&found.values).into();
        }
        Ok(found)
    }

    /// A model's coefficients, with a covariance that is robust if there are clusters of the things chosen.
    pub fn coefficients(
        &self,
        sample: &Sample,
        codes: &[i32],
        maximum: &Maximum,
    ) -> Result<Option<Coefficients>> {
        let Some(model) = self.model() else { return Ok(None) };
        self.on(sample, codes, |sample, codes| {
            let working = Working::verification(&model.flexible.design, model.link, codes);
            working.coefficients(sample, maximum).map(Some)
        })
    }
}

impl Chances<'_> {
    /// One over the chance of each row that `verified` visits, and zero for any other.
    pub fn weights(&self, verified: &Sample) -> Result<Vec<f64>> {
        let mut weights = vec![0.0; verified.rows()];
        for row in (0..verified.visited()).map(|position| verified.row(position)) {
            if self.values[row] <= 0.0 {
                return Err(Cause::NotIdentified.error(
                    "`sampling` gives a validated subject no chance of being validated. Correct it.",
                ));
            }
            weights[row] = 1.0 / self.values[row].min(1.0);
        }
        Ok(weights)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_units_get_the_share_of_units_and_not_of_rows() {
        let (sample, members, codes) = (Sample::new(6), [1, 1, 1, 2, 3, 4], [1, 1, 1, 0, 0, 0]);
        let by_unit = |source| Selection { source, units: Some(Units::new(&members, &sample)) };
        let model = Source::Model(ChanceModel::typed(Design::intercept(), Link::Logit));
        for selection in [Source::Strata { codes: &[1; 4], count: 1 }, model].map(by_unit) {
            let chance =
                |sample: &Sample| selection.chances(sample, &codes, None).unwrap().values[0];
            assert!((chance(&sample) - 0.25).abs() < 1e-9);
            assert!(
                (chance(&sample.replicate(&[2.0, 2.0, 2.0, 0.0, 1.0, 1.0])) - 0.5).abs() < 1e-9
            );
        }
    }

    #[test]
    fn a_part_of_many_unverified_stand_for_all() {
        let codes: Vec<i32> = (0..100_000).map(|row| i32::from(row % 50 == 0)).collect();
        let sample = Sample::new(codes.len());
        let thinning = thinning(&sample, &codes);
        assert!(
            thinning
                .as_ref()
                .is_some_and(|own| own.iter().filter(|&&factor| factor > 0.0).count() < 25_000)
        );
        let model =
            ChanceModel { thinning, ..ChanceModel::typed(Design::intercept(), Link::Logit) };
        let found = Selection::from(Source::Model(model)).chances(&sample, &codes, None).unwrap();
        assert!((found.values[1] - 0.02).abs() < 1e-9);
    }

    #[test]
    fn a_verified_row_needs_a_chance() {
        let (sample, selection) =
            (Sample::new(3), Selection::from(Source::Known(&[0.25, 0.0, 0.5])));
        let found = selection.chances(&sample, &[1, 0, 1], None).unwrap();
        assert_eq!(found.weights(&sample.with_subset(&[0, 2])).unwrap(), [4.0, 0.0, 2.0]);
        assert_eq!(found.weights(&sample).unwrap_err().cause, Cause::NotIdentified);
    }
}
