//! The partial likelihood as an objective.

use super::{Baseline, RiskSets};
use crate::Result;
use crate::likelihood::{Design, Evaluation, Objective};
use crate::numeric::lanes::{LANES, Lane, ZERO, cross_products, dot, exp, lane, mix, weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};

/// Events of negative weight can make the likelihood rise without limit, until underflow feigns a peak. So it has no
/// value where such an event's linear predictor is below this.
const RUNAWAY: f64 = -50.0;

/// The parameters are those of the design's basis but its first. A sample's counts act as copies of a
/// row, and the weights as `coxph()`'s do.
#[derive(Clone, Copy)]
pub struct Cox<'a> {
    /// Built on the rows of `sample`, or on more.
    pub sets: &'a RiskSets<'a>,
    /// From [`Design::new`], with a constant for its first column, which serves only to centre the rest.
    pub design: &'a Design<'a>,
    /// Centre it, or its exponential may overflow.
    pub offset: Option<&'a [f64]>,
    pub sample: Sample<'a>,
    /// A subject's weight in the risk sets, at least zero; one if `None`.
    pub risk_weights: Option<&'a [f64]>,
    /// The weight of its event, read only where it may have one; its risk weight if `None`.
    pub event_weights: Option<&'a [f64]>,
}

/// What is known of the current block, for one subject of each row.
pub struct Rows {
    loaded: Vec<Lane>,
    pub linear: Lane,
    pub relative_risk: Lane,
    pub risk_weight: Lane,
    /// Zero for a row that cannot have an event.
    pub event_weight: Lane,
    /// How far the row leaves the risk set in the course of a tie: the ratio of its two weights, held
    /// between 0 and 1 so that what stays is positive.
    pub leaving: Lane,
}

impl Rows {
    /// A lane for each parameter.
    pub fn columns(&self) -> &[Lane] {
        &self.loaded[1..]
    }
}

impl Cox<'_> {
    pub fn dimension(&self) -> usize {
        self.design.width() - 1
    }

    /// Takes parameters to the coefficients of the design's kept columns but the first.
    pub fn to_natural(&self) -> Matrix {
        let size = self.dimension();
        self.design.basis().transform.view((1, 1), (size, size)).clone_owned()
    }

    /// The values of those columns at which the linear predictor is zero, and so the baseline's.
    pub fn centre(&self) -> Vector {
        let (coordinates, kept) = (self.design.coordinates(), self.design.kept());
        Vector::from_fn(self.dimension(), |j, _| coordinates[(0, kept[j + 1])] / coordinates[0])
    }

    /// Space for [`Cox::load`].
    pub fn rows(&self) -> Rows {
        Rows {
            loaded: vec![ZERO; self.design.width()],
            linear: ZERO,
            relative_risk: ZERO,
            risk_weight: ZERO,
            event_weight: ZERO,
            leaving: ZERO,
        }
    }

    pub fn load(&self, block: &Block, parameters: &[f64], rows: &mut Rows) {
        self.design.load(block, &mut rows.loaded);
        rows.linear = mix(&rows.loaded[1..], parameters);
        if let Some(offset) = self.offset.map(|offset| block.load(offset)) {
            rows.linear = lane(|i| rows.linear[i] + offset[i]);
        }
        rows.relative_risk = exp(&rows.linear);
        let risk = self.risk_weights.map_or_else(|| block.map(|_| 1.0), |own| block.load(own));
        let possible = block.convert(self.sets.events, |code| f64::from(code >= 1));
        let event = weighted(&possible, &self.event_weights.map_or(risk, |own| block.load(own)));
        rows.leaving = lane(|i| if event[i] > 0.0 { (event[i] / risk[i]).min(1.0) } else { 0.0 });
        (rows.risk_weight, rows.event_weight) = (risk, event);
    }
}

impl Objective for Cox<'_> {
    /// The events, which are what carries the information.
    fn size(&self) -> f64 {
        let rows = (0..self.sample.visited()).map(|position| self.sample.row(position));
        let weights = self.event_weights.or(self.risk_weights);
        let weight = |row: usize| {
            self.sample.unweighted_count(row) * weights.map_or(1.0, |own| own[row].abs())
        };
        rows.map(|row| if self.sets.events[row] >= 1 { weight(row) } else { 0.0 }).sum()
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let size = self.dimension();
        let baseline = Baseline::new(*self, parameters)?;
        let add = |block: &Block, rows: &mut Rows, totals: &mut [f64]| {
            self.load(block, parameters.as_slice(), rows);
            let events = weighted(&block.counts, &rows.event_weight);
            let exposure = baseline.exposure(block, rows);
            let expected = weighted(&weighted(&block.counts, &rows.risk_weight), &exposure);
            totals[0] += dot(&events, &rows.linear);
            if (0..LANES).any(|i| (events[i] < 0.0) & (rows.linear[i] < RUNAWAY)) {
                totals[0] = f64::NAN;
            }
            let residual = lane(|i| events[i] - expected[i]);
            for (total, column) in totals[1..].iter_mut().zip(rows.columns()) {
                *total += dot(&residual, column);
            }
            cross_products(&expected, rows.columns(), rows.columns(), true, |j, l, entry| {
                totals[1 + size + l * size + j] += entry;
            });
        };
        let totals = self.sample.sum_blocks(1 + size + size * size, || self.rows(), add)?;
        let mut information =
            Matrix::from_column_slice(size, size, &totals[1 + size..]) - &baseline.mean_squares;
        information.fill_upper_triangle_with_lower_triangle();
        let score = Vector::from_column_slice(&totals[1..=size]);
        Ok(Evaluation { value: totals[0] - baseline.log_totals, score, information })
    }
}
