//! A likelihood on few rows, whose columns are computed once for a whole search.

use super::{
    Derivatives, Evaluation, Likelihood, Maximum, Objective, Precision, RowModel, maximise_concave,
};
use crate::Result;
use crate::numeric::lanes::{Lane, ZERO};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::parallel;
use crate::numeric::sample::Block;

/// Up to this many rows times parameters, the columns stay in the processor's cache.
const MOST_VALUES: usize = 1 << 16;

struct Loaded<'a, M> {
    likelihood: &'a Likelihood<'a, M>,
    blocks: Vec<(Block<'a>, Vec<Lane>)>,
    penalty: Option<Matrix>,
    size: f64,
}

impl<M: RowModel> Likelihood<'_, M> {
    /// Calls `search` with this likelihood, in the form that is quickest to evaluate many times.
    pub fn searched<T>(&self, search: impl FnOnce(&dyn Objective) -> T) -> T {
        let rows = self.sample.visited();
        if rows * self.predictors.dimension() > MOST_VALUES {
            return search(self);
        }
        let load = |block| {
            let mut loaded = self.predictors.column_space();
            self.predictors.load(&block, &mut loaded);
            (block, loaded)
        };
        let blocks = self.sample.blocks(0..rows).map(load).collect();
        search(&Loaded {
            likelihood: self,
            blocks,
            penalty: self.predictors.penalty(),
            size: self.size(),
        })
    }

    /// [`maximise_concave`], for a model that is so.
    pub fn maximum(&self, start: Vector, precision: Precision) -> Result<Maximum> {
        self.searched(|objective| maximise_concave(objective, start, precision))
    }
}

impl<M: RowModel> Objective for Loaded<'_, M> {
    fn size(&self) -> f64 {
        self.size
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        parallel::checkpoint()?;
        let (Likelihood { model, predictors, .. }, size) = (self.likelihood, parameters.len());
        let mut linear = vec![ZERO; predictors.count()];
        let mut derivatives = Derivatives::zeros(predictors.count());
        let mut totals = vec![0.0; 1 + size + size * size];
        for (block, loaded) in &self.blocks {
            for (j, own) in linear.iter_mut().enumerate() {
                predictors.evaluate_into(loaded, j, parameters.as_slice(), own);
            }
            model.evaluate(block, &linear, &mut derivatives);
            self.likelihood.add_block(block, loaded, &derivatives, &mut totals);
        }
        Ok(Evaluation::from_totals(&totals, size).penalised(self.penalty.as_ref(), parameters))
    }
}
