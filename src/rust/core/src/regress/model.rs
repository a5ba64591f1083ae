//! The model of interest, fitted to weighted rows on which everything is known.

use super::standard::{Slopes, Standard, Standardised};
use crate::Result;
use crate::cox::{Baseline, Cox, RiskSets, Rows, Times};
use crate::effect::{CauseModel, Cohort};
use crate::inference::tables::{Columns, by_position, leverages, transform};
use crate::likelihood::{
    Design, Family, Glm, Likelihood, Maximum, Part, Predictors, Workspace, maximise,
};
use crate::numeric::lanes::{Lane, ONE, ZERO, add_product, add_scaled, lane};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};

#[derive(Clone, Copy, Debug)]
pub enum Kind<'a> {
    Glm(Family),
    /// Its `events` are 1 where the outcome is, and 0 elsewhere.
    Cox(Times<'a>),
}

/// What is partly known holds some valid value in the rows that are not validated.
#[derive(Clone, Debug)]
pub struct Data<'a> {
    pub kind: Kind<'a>,
    /// For Cox's model the first is a constant.
    pub columns: Vec<&'a [f64]>,
    pub outcome: &'a [f64],
    pub offset: Option<&'a [f64]>,
}

/// Something in [`Data`] that is partly known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Outcome,
    Exit,
    Entry,
    Column(usize),
}

impl<'a> Data<'a> {
    pub(super) fn values(&self, place: Place) -> &'a [f64] {
        match (place, self.kind) {
            (Place::Column(j), _) => self.columns[j],
            (Place::Exit, Kind::Cox(times)) => times.exit,
            (Place::Entry, Kind::Cox(times)) => times.entry.unwrap_or(times.exit),
            _ => self.outcome,
        }
    }
}

pub struct Model<'a> {
    pub data: Data<'a>,
    /// Its basis is that of the validated rows.
    pub design: Design<'a>,
    pub sets: Option<RiskSets<'a>>,
    /// The slots whose cumulative hazards are estimated, after the coefficients.
    pub slots: Vec<(usize, usize)>,
}

/// A fit to the validated rows.
pub struct Fitted<'a> {
    model: &'a Model<'a>,
    pub sample: Sample<'a>,
    pub weights: Option<&'a [f64]>,
    pub maximum: Maximum,
    pub standardised: Option<Standardised>,
    /// Whether those are averages over its own rows.
    pub own_averages: bool,
}

impl<'a> Model<'a> {
    /// `hazards_at` holds pairs of a stratum, from 0, and a time.
    pub fn new(data: Data<'a>, validated: &Sample, hazards_at: &[(usize, f64)]) -> Result<Self> {
        let design = Design::new(data.columns.clone(), validated)?;
        let sets = match data.kind {
            Kind::Cox(times) => Some(RiskSets::new(times, validated)?),
            Kind::Glm(_) => None,
        };
        let slot = |&(own, time): &(usize, f64)| Some((own, sets.as_ref()?.slot_at(own, time)));
        let slots = hazards_at.iter().filter_map(slot).collect();
        Ok(Self { data, design, sets, slots })
    }

    /// The columns that have a coefficient.
    pub fn kept(&self) -> &[usize] {
        &self.design.kept()[usize::from(self.sets.is_some())..]
    }

    /// Takes parameters to those coefficients.
    pub fn to_natural(&self) -> Matrix {
        let (size, first) = (self.kept().len(), usize::from(self.sets.is_some()));
        self.design.basis().transform.view((first, first), (size, size)).clone_owned()
    }

    pub fn glm<'s>(&'s self, outcome: &'s [f64], sample: Sample<'s>) -> Likelihood<'s, Glm<'s>> {
        let family = if let Kind::Glm(family) = self.data.kind { family } else { Family::Poisson };
        let model = Glm { family, outcome, offset: self.data.offset };
        Likelihood { model, predictors: Predictors::new(vec![&self.design]), sample }
    }

    pub fn cox<'s>(
        &'s self,
        sample: Sample<'s>,
        risk_weights: Option<&'s [f64]>,
    ) -> Option<Cox<'s>> {
        let (design, offset, sets) = (&self.design, self.data.offset, self.sets.as_ref()?);
        Some(Cox { sets, design, offset, sample, risk_weights, event_weights: None })
    }

    /// `weights` has a value for each data row.
    pub fn fit<'s>(
        &'s self,
        sample: Sample<'s>,
        weights: Option<&'s [f64]>,
        start: Option<&Vector>,
    ) -> Result<Fitted<'s>> {
        let maximum = match self.cox(sample, weights) {
            Some(cox) => maximise(&cox, start.cloned().unwrap_or(Vector::zeros(cox.dimension())))?,
            None => {
                let counts = weights.map(|weights| sample.counts_times(weights));
                let sample = sample.with_any_counts(counts.as_deref());
                self.glm(self.data.outcome, sample).fit(start)?
            }
        };
        Ok(Fitted {
            model: self,
            sample,
            weights,
            maximum,
            standardised: None,
            own_averages: false,
        })
    }
}

impl<'a> Fitted<'a> {
    /// For Cox's model, if it is `wanted`.
    pub fn baseline_if(&self, wanted: bool) -> Result<Option<(Cox<'a>, Baseline<'a>)>> {
        let cox = self.model.cox(self.sample, self.weights).filter(|_| wanted);
        cox.map(|cox| Ok((cox, Baseline::new(cox, &self.maximum.parameters)?))).transpose()
    }

    /// The fit with any `standard` averages, which are over its own rows or over `everyone`.
    pub fn with_averages(self, standard: Option<&Standard>, everyone: Sample) -> Result<Self> {
        let Some(standard) = standard else { return Ok(self) };
        let own_averages = standard.over_validated;
        let own = Cohort { sample: self.sample, weights: self.weights };
        let cohort = if own_averages { own } else { Cohort::everyone(everyone) };
        let (maximum, cox) = (&self.maximum, self.baseline_if(true)?);
        let cause = cox.as_ref().map(|(cox, baseline)| CauseModel { cox: *cox, baseline, maximum });
        let standardised = Some(standard.at(self.model, maximum, cause, &cohort)?);
        Ok(Self { standardised, own_averages, ..self })
    }

    /// The influence of one subject of each validated row, had it a weight of one, on the coefficients,
    /// the hazards at the model's slots, and any averages.
    pub fn influence(&self) -> Result<Columns> {
        self.influence_at(&self.model.design, self.model.data.outcome)
    }

    /// The same, were the value at `place` the other of its two. `None` for a status or a time.
    pub fn flipped_influence(
        &self,
        place: Place,
        [low, high]: [f64; 2],
    ) -> Result<Option<Columns>> {
        let Model { data, design, sets, .. } = self.model;
        let mut flipped = vec![0.0; self.sample.rows()];
        let rows = (0..self.sample.visited()).map(|position| self.sample.row(position));
        rows.for_each(|row| flipped[row] = low + high - data.values(place)[row]);
        match place {
            Place::Column(j) => {
                let mut parts = design.parts().to_vec();
                parts[j] = Part::from(&flipped[..]);
                self.influence_at(&Design::with_basis(parts, design.basis().clone()), data.outcome)
                    .map(Some)
            }
            Place::Outcome if sets.is_none() => self.influence_at(design, &flipped).map(Some),
            _ => Ok(None),
        }
    }

    pub fn is_cox(&self) -> bool {
        self.model.sets.is_some()
    }

    /// The leverage of one subject of each validated row, had it a weight of one.
    pub fn leverages(&self) -> Result<Vec<f64>> {
        let (parameters, inverse) =
            (self.maximum.parameters.as_slice(), &self.maximum.curvature.inverse);
        let Some((cox, baseline)) = self.baseline_if(true)? else {
            return leverages(
                &self.model.glm(self.model.data.outcome, self.sample),
                parameters,
                inverse,
            );
        };
        // The risk sets' part of a residual is the events expected, times the row's distance from their means.
        let scratch = || (cox.rows(), vec![ZERO; parameters.len()], vec![ZERO; parameters.len()]);
        let mut found =
            by_position(&self.sample, 1, scratch, |block, (rows, solved, risk), out| {
                cox.load(block, parameters, rows);
                baseline.residuals(block, rows, solved, risk);
                transform(inverse, risk, solved);
                let (mut form, expected) = (ZERO, baseline.exposure(block, rows));
                risk.iter()
                    .zip(solved)
                    .for_each(|(risk, solved)| add_product(&mut form, risk, solved));
                out[0] = lane(|i| if expected[i] > 0.0 { form[i] / expected[i] } else { 0.0 });
            })?;
        Ok(found.remove(0))
    }

    fn influence_at(&self, design: &Design, outcome: &[f64]) -> Result<Columns> {
        let mut columns = self.model_influence(design, outcome)?;
        if let Some(own) = &self.standardised {
            own.add_means(&mut columns);
            if self.own_averages {
                own.add_deviations(&mut columns, |position| (self.sample.row(position), 1.0));
            }
        }
        Ok(columns)
    }

    fn model_influence(&self, design: &Design, outcome: &[f64]) -> Result<Columns> {
        let (parameters, inverse) =
            (self.maximum.parameters.as_slice(), &self.maximum.curvature.inverse);
        let (size, bread) = (parameters.len(), inverse * self.model.to_natural().transpose());
        let Some((cox, baseline)) = self.baseline_if(true)? else {
            let glm = Likelihood {
                predictors: Predictors::new(vec![design]),
                ..self.model.glm(outcome, self.sample)
            };
            let scratch = || (Workspace::new(&glm.predictors), vec![ZERO; size]);
            return by_position(&self.sample, size, scratch, |block, (space, scores), out| {
                glm.scores(block, parameters, space, scores);
                transform(&bread, scores, out);
            });
        };
        let (slots, cox) = (&self.model.slots, Cox { design, ..cox });
        let slopes =
            Matrix::from_fn(size, slots.len(), |j, l| -baseline.hazard_slopes(slots[l].1)[j]);
        let through = inverse * slopes;
        let curves = self.standardised.as_ref();
        let cause = CauseModel { cox, baseline: &baseline, maximum: &self.maximum };
        let scratch = || (cox.rows(), vec![ZERO; size], vec![ZERO; size]);
        let fill = |block: &Block, space: &mut (Rows, Vec<Lane>, Vec<Lane>), out: &mut [Lane]| {
            let (rows, event, scores) = space;
            cox.load(block, parameters, rows);
            baseline.residuals(block, rows, event, scores);
            scores.iter_mut().zip(event).for_each(|(score, event)| add_scaled(score, 1.0, event));
            let (out, averages) = out.split_at_mut(size + slots.len());
            if let Some(Slopes::Steps(own)) = curves.map(|own| &own.slopes) {
                averages.fill(ZERO);
                own.add_influence(&cause, (block, rows), scores, [&ONE, &ONE], averages);
            }
            transform(&bread, scores, &mut out[..size]);
            transform(&through, scores, &mut out[size..]);
            for (out, &(stratum, slot)) in out[size..].iter_mut().zip(slots) {
                let direct = |i: usize| {
                    if i >= block.positions.len() || cox.sets.stratum(block.row(i)) != stratum {
                        return 0.0;
                    }
                    let parts = baseline.hazard_parts(block, rows, i, slot);
                    parts.event + parts.risk
                };
                add_scaled(out, 1.0, &lane(direct));
            }
        };
        let averages = curves.map_or(0, |own| own.averages.values.len());
        by_position(&self.sample, size + slots.len() + averages, scratch, fill)
    }
}
