//! How a subject moves estimates that are made from a Cox model's parameters and baseline.

use super::CauseModel;
use crate::cox::Rows;
use crate::inference::tables::transform;
use crate::numeric::lanes::{Lane, ZERO, add_scaled};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Block;

/// Tables have a row for each slot, and a column for each estimate.
pub struct StepSlopes {
    /// Takes a subject's scores to its influence.
    through: Matrix,
    /// The slopes in each step of the baseline.
    steps: Vec<f64>,
    /// Their running total against the steps' variances.
    accrued: Vec<f64>,
}

impl StepSlopes {
    /// From the slopes in the `steps`, and in the `parameters` at a fixed baseline.
    pub(super) fn new(model: &CauseModel, mut parameters: Matrix, steps: Vec<f64>) -> Self {
        let (baseline, width) = (model.baseline, parameters.ncols());
        let mut accrued = vec![0.0; steps.len()];
        for slot in model.cox.sets.strata().flat_map(|slots| slots.skip(1)) {
            let variance = baseline.hazard_variance(slot) - baseline.hazard_variance(slot - 1);
            let (now, before) = (baseline.hazard_slopes(slot), baseline.hazard_slopes(slot - 1));
            for (j, slope) in steps[slot * width..][..width].iter().enumerate() {
                accrued[slot * width + j] = accrued[(slot - 1) * width + j] + slope * variance;
                (0..now.len()).for_each(|l| parameters[(l, j)] -= slope * (now[l] - before[l]));
            }
        }
        Self { through: &model.maximum.curvature.inverse * parameters, steps, accrued }
    }

    /// Adds the influence of one subject of each row that has these `scores`, and these weights on its event and in
    /// the risk sets.
    pub fn add_influence(
        &self,
        model: &CauseModel,
        (block, rows): (&Block, &Rows),
        scores: &[Lane],
        [event, risk]: [&Lane; 2],
        out: &mut [Lane],
    ) {
        let width = out.len();
        let mut moved = vec![ZERO; width];
        transform(&self.through, scores, &mut moved);
        out.iter_mut().zip(&moved).for_each(|(out, own)| add_scaled(out, 1.0, own));
        for i in 0..block.positions.len() {
            let (before, last) = model.cox.sets.span(block.row(i));
            let parts = model.baseline.exit_parts(block, rows, i);
            let (exit, at_risk) =
                (event[i] * parts.event + risk[i] * parts.risk, risk[i] * rows.relative_risk[i]);
            for (j, out) in out.iter_mut().enumerate() {
                let accrued = self.accrued[last * width + j] - self.accrued[before * width + j];
                out[i] += exit * self.steps[last * width + j] - at_risk * accrued;
            }
        }
    }
}
