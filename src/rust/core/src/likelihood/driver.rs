//! Assembles a model's rows into a log-likelihood, its score and its information.

use super::{Derivatives, Design, Evaluation, Objective, Predictors};
use crate::Result;
use crate::numeric::lanes::{Lane, ONE, ZERO, lane, set_weighted, weighted, weighted_sum};
use crate::numeric::linear::Vector;
use crate::numeric::sample::{Block, Sample};

/// A model in which each row's log-likelihood depends on a few linear predictors.
pub trait RowModel: Sync {
    /// Writes the log-likelihood and its derivatives at `linear`, one lane for each predictor.
    ///
    /// `out` starts as zeros and is reused from block to block, so a derivative that is always zero
    /// need not be written. Rows with a count of zero may be given any value, NaN included.
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives);
}

impl<M: RowModel + ?Sized> RowModel for &M {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        (**self).evaluate(block, linear, out);
    }
}

/// What is known of the current block.
pub struct Workspace {
    pub loaded: Vec<Lane>,
    pub linear: Vec<Lane>,
    pub derivatives: Derivatives,
}

impl Workspace {
    pub fn new(predictors: &Predictors) -> Self {
        Self {
            loaded: predictors.column_space(),
            linear: vec![ZERO; predictors.count()],
            derivatives: Derivatives::zeros(predictors.count()),
        }
    }

    /// Loads a block's columns and evaluates the predictors.
    pub fn predict(&mut self, predictors: &Predictors, block: &Block, parameters: &[f64]) {
        predictors.load(block, &mut self.loaded);
        for (j, linear) in self.linear.iter_mut().enumerate() {
            predictors.evaluate_into(&self.loaded, j, parameters, linear);
        }
    }
}

/// A function of a design's linear predictor, for each visited row.
pub fn predictions(
    design: &Design,
    sample: &Sample,
    parameters: &Vector,
    convert: impl Fn(&Lane) -> Lane + Sync,
) -> Result<Vec<f64>> {
    let (predictors, parameters) = Predictors::new(vec![design]).quickest(parameters);
    let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
        space.predict(&predictors, block, parameters.as_slice());
        out[0] = convert(&space.linear[0]);
    };
    sample.tabulate(1, || Workspace::new(&predictors), fill)
}

/// A model on a sample. As an [`Objective`] it includes its designs' penalties.
pub struct Likelihood<'a, M> {
    pub model: M,
    pub predictors: Predictors<'a>,
    pub sample: Sample<'a>,
}

impl<M: RowModel> Likelihood<'_, M> {
    /// Fills `space` for a block.
    pub fn evaluate_block(&self, block: &Block, parameters: &[f64], space: &mut Workspace) {
        space.predict(&self.predictors, block, parameters);
        self.model.evaluate(block, &space.linear, &mut space.derivatives);
    }

    /// Writes one subject's score for each row of a block, a lane for each parameter.
    pub fn scores(
        &self,
        block: &Block,
        parameters: &[f64],
        space: &mut Workspace,
        out: &mut [Lane],
    ) {
        self.evaluate_block(block, parameters, space);
        for (j, slope) in space.derivatives.first.iter().enumerate() {
            let slope = lane(|i| if block.counts[i] == 0.0 { 0.0 } else { slope[i] });
            self.predictors.fill_scores(&space.loaded, j, &slope, out);
        }
    }
}

/// `values` times the counts, if there are any other than one.
fn counted<'a>(counts: Option<&Lane>, values: &'a Lane, spare: &'a mut Lane) -> &'a Lane {
    let Some(counts) = counts else { return values };
    set_weighted(spare, counts, values);
    spare
}

impl<M: RowModel> Objective for Likelihood<'_, M> {
    fn size(&self) -> f64 {
        self.sample.unweighted_size()
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let many_rows = self.sample.visited() > 20 * parameters.len();
        let found = match self.predictors.plain().filter(|_| many_rows) {
            Some(predictors) => {
                let natural = self.predictors.to_natural();
                let plain = Likelihood { model: &self.model, predictors, sample: self.sample };
                let Evaluation { value, score, information } =
                    plain.add_rows(&(&natural * parameters))?;
                let information = natural.tr_mul(&information) * &natural;
                Evaluation { value, score: natural.tr_mul(&score), information }
            }
            None => self.add_rows(parameters)?,
        };
        Ok(found.penalised(self.predictors.penalty().as_ref(), parameters))
    }

    fn score(&self, parameters: &Vector) -> Result<Vector> {
        let (predictors, to_plain) = self.predictors.plainest();
        let at = &to_plain * parameters;
        let add = |block: &Block, space: &mut Workspace, totals: &mut [f64]| {
            space.predict(&predictors, block, at.as_slice());
            self.model.evaluate(block, &space.linear, &mut space.derivatives);
            for (j, slope) in space.derivatives.first.iter().enumerate() {
                predictors.add_gradient(&space.loaded, j, &weighted(&block.counts, slope), totals);
            }
        };
        let score = Vector::from_vec(self.sample.sum_blocks(
            at.len(),
            || Workspace::new(&predictors),
            add,
        )?);
        let score = to_plain.tr_mul(&score);
        Ok(self.predictors.penalty().map_or(score.clone(), |penalty| score - penalty * parameters))
    }
}

impl<M: RowModel> Likelihood<'_, M> {
    fn add_rows(&self, parameters: &Vector) -> Result<Evaluation> {
        let size = self.predictors.dimension();
        let add = |block: &Block, space: &mut Workspace, totals: &mut [f64]| {
            self.evaluate_block(block, parameters.as_slice(), space);
            self.add_block(block, &space.loaded, &space.derivatives, totals);
        };
        let width = 1 + size + size * size;
        let totals = self.sample.sum_blocks(width, || Workspace::new(&self.predictors), add)?;
        Ok(Evaluation::from_totals(&totals, size))
    }

    /// Adds a block's part to the `totals` of [`Evaluation::from_totals`].
    pub(super) fn add_block(
        &self,
        block: &Block,
        loaded: &[Lane],
        derivatives: &Derivatives,
        totals: &mut [f64],
    ) {
        totals[0] += weighted_sum(&block.counts, &derivatives.value);
        let (score, hessian) = totals[1..].split_at_mut(self.predictors.dimension());
        let counts = (block.counts != ONE).then_some(&block.counts);
        let mut spare = ZERO;
        for j in 0..self.predictors.count() {
            let slope = counted(counts, &derivatives.first[j], &mut spare);
            self.predictors.add_gradient(loaded, j, slope, score);
            for l in (0..=j).filter(|&l| *derivatives.second(j, l) != ZERO) {
                let curvature = counted(counts, derivatives.second(j, l), &mut spare);
                self.predictors.add_curvature(loaded, (j, l), curvature, hessian);
            }
        }
    }
}
