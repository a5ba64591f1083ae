//! Generalised raking.
//!
//! A validated subject stands for itself and for 1 / pi - 1 others. Only that second part is raked, to
//! the totals of those who are not validated, so a stratum that was validated in full keeps weights of
//! one. A slight ridge gives an answer even where a small sample cannot reach those totals.

use crate::Result;
use crate::likelihood::{
    Derivatives, Design, Evaluation, Likelihood, Maximum, Objective, Part, Predictors, RowModel,
    Shrunk, Workspace, maximise,
};
use crate::numeric::lanes::{Lane, exp, weighted};
use crate::numeric::linear::Vector;
use crate::numeric::sample::{Block, Sample};

/// In validated subjects of average weight.
const RIDGE: f64 = 0.5;

/// The validated rows' part of the dual objective, given their weights before raking.
pub struct Others<'a>(&'a [f64]);

impl RowModel for Others<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        let others = block.convert(self.0, |weight| (1.0 - weight).min(0.0));
        out.value = weighted(&others, &exp(&linear[0]));
        out.first[0] = out.value;
        *out.second_mut(0, 0) = out.value;
    }
}

struct Dual<'a> {
    validated: &'a Likelihood<'a, Others<'a>>,
    totals: Vector,
}

impl Objective for Dual<'_> {
    fn size(&self) -> f64 {
        self.validated.size()
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let mut found = self.validated.evaluate(parameters)?;
        found.value += parameters.dot(&self.totals);
        found.score += &self.totals;
        Ok(found)
    }
}

pub struct Raking<'a> {
    pub validated: Likelihood<'a, Others<'a>>,
    pub maximum: Maximum,
    /// For each data row; zero if it is not validated.
    pub weights: Vec<f64>,
}

impl<'a> Raking<'a> {
    /// The design that reproduces the number of subjects, the sizes of any `strata` and the totals of `columns`.
    pub fn design(
        strata: Option<Part<'a>>,
        columns: &[&'a [f64]],
        everyone: &Sample,
    ) -> Result<Design<'a>> {
        let parts = [Part::from(&[1.0][..])].into_iter().chain(strata);
        Design::of_parts(
            parts.chain(columns.iter().map(|&own| Part::from(own))).collect(),
            everyone,
        )
    }

    /// The `given` weights are zero but in the `validated` rows of `everyone`.
    pub fn new(
        design: &'a Design,
        everyone: Sample<'a>,
        validated: &'a [u32],
        given: &'a [f64],
    ) -> Result<Self> {
        let predictors = Predictors::new(vec![design]);
        let (plain, to_plain) = predictors.plainest();
        let add = |block: &Block, loaded: &mut Vec<Lane>, totals: &mut [f64]| {
            plain.load(block, loaded);
            let others = block.convert(given, |weight| f64::from(weight == 0.0));
            plain.add_gradient(loaded, 0, &weighted(&block.counts, &others), totals);
        };
        let totals = everyone.sum_blocks(design.width(), || plain.column_space(), add)?;
        let totals = to_plain.tr_mul(&Vector::from_vec(totals));
        let (size, sample) = (everyone.unweighted_size(), everyone.with_subset(validated));
        let validated = Likelihood { model: Others(given), predictors, sample };
        let objective = &Dual { validated: &validated, totals };
        let dual = Shrunk { objective, ridge: RIDGE * size / sample.unweighted_size(), size };
        let maximum = maximise(&dual, Vector::zeros(design.width()))?;
        let (mut weights, mut space) =
            (vec![0.0; given.len()], Workspace::new(&validated.predictors));
        for block in sample.blocks(0..sample.visited()) {
            validated.evaluate_block(&block, maximum.parameters.as_slice(), &mut space);
            (0..block.positions.len())
                .for_each(|i| weights[block.row(i)] = 1.0 - space.derivatives.value[i]);
        }
        Ok(Self { validated, maximum, weights })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_reach_the_totals_and_a_certain_subject_keeps_one() {
        let sample = Sample::new(5).with_counts(&[100.0, 100.0, 10.0, 300.0, 700.0]);
        let design = Raking::design(None, &[&[0.0, 1.0, 1.0, 0.0, 1.0]], &sample).unwrap();
        let found =
            Raking::new(&design, sample, &[0, 1, 2], &[5.0, 5.0, 1.0, 0.0, 0.0]).unwrap().weights;
        assert!((found[0] - 4.0).abs() < 0.02 && (found[1] - 8.0).abs() < 0.02 && found[2] == 1.0);
    }
}
