//! Sandwich covariances and influence values, from the subjects' terms in the equations.

use super::layout::Layout;
use crate::Result;
use crate::inference::spread;
use crate::numeric::lanes::{Lane, ZERO, add_product, combine, weighted};
use crate::numeric::linear::{Matrix, pseudo_inverse};
use crate::numeric::sample::{Block, Sample};

/// A subject who nearly decides one rare contrast should not swamp the variance of all the others.
const MAX_LEVERAGE: f64 = 0.5;

/// The most terms that are kept from one pass over the subjects for the next.
const MAX_REMEMBERED: usize = 2_000_000;

pub struct Sandwich<'a> {
    layout: &'a Layout<'a>,
    /// One subject's terms for each row of a block, a lane for each feature.
    terms: &'a (dyn Fn(&Block) -> Vec<Lane> + Sync),
    /// Takes those terms to the subject's influence on the parameters.
    bread: Matrix,
    /// The quadratic form in the terms that gives a subject's leverage, if it is allowed for.
    leverage: Option<Matrix>,
    /// The terms of every row of the data, row by row.
    remembered: Option<Vec<f64>>,
}

impl<'a> Sandwich<'a> {
    pub fn new(
        layout: &'a Layout<'a>,
        terms: &'a (dyn Fn(&Block) -> Vec<Lane> + Sync),
        bread: Matrix,
    ) -> Self {
        Self { layout, terms, bread, leverage: None, remembered: None }
    }

    /// Divides each subject's terms by one minus its leverage, as leaving it out would do.
    ///
    /// With `f` its influence on the slopes and `V` the sum of all `f f'`, the leverage is
    /// `f' V^-1 f` over the number of covariates. A case informs every covariate's slope for its
    /// subtype, and without that divisor it would count once for each.
    pub fn adjusted(mut self, sample: &Sample) -> Result<Self> {
        if sample.rows() * self.layout.features() <= MAX_REMEMBERED {
            self.remembered = Some(self.table(sample)?);
        }
        let slopes = self.bread.clone().remove_rows(0, self.layout.intercepts);
        let meat = self.meat(&sample.with_clusters(None))?;
        let covariance = &slopes * meat * slopes.transpose();
        let inverse = pseudo_inverse(&covariance, 1e-13 * covariance.trace()).inverse;
        let covariates = (self.layout.width() - 1).max(1) as f64;
        Ok(Self { leverage: Some(slopes.tr_mul(&inverse) * slopes / covariates), ..self })
    }

    fn table(&self, sample: &Sample) -> Result<Vec<f64>> {
        let width = self.layout.features();
        let write =
            |block: &Block, (): &mut (), out: &mut [Lane]| out.copy_from_slice(&self.at(block));
        let visited = sample.tabulate(width, || (), write)?;
        let mut table = vec![0.0; sample.rows() * width];
        for (position, terms) in visited.chunks_exact(width).enumerate() {
            table[sample.row(position) * width..][..width].copy_from_slice(terms);
        }
        Ok(table)
    }

    fn at(&self, block: &Block) -> Vec<Lane> {
        let width = self.layout.features();
        let terms = match &self.remembered {
            Some(table) => (0..width).map(|f| block.map(|row| table[row * width + f])).collect(),
            None => (self.terms)(block),
        };
        let Some(form) = &self.leverage else { return terms };
        let mut leverage = ZERO;
        for (term, column) in terms.iter().zip(form.column_iter()) {
            add_product(&mut leverage, term, &combine(&terms, column.iter().copied()));
        }
        let factor = leverage.map(|h| 1.0 / (1.0 - h.min(MAX_LEVERAGE)));
        terms.iter().map(|term| weighted(&factor, term)).collect()
    }

    fn meat(&self, sample: &Sample) -> Result<Matrix> {
        let write =
            |block: &Block, (): &mut (), out: &mut [Lane]| out.copy_from_slice(&self.at(block));
        Ok(spread(sample, self.layout.features(), || (), write)?.covariance)
    }

    /// The covariance of the parameters, robust to the sample's clusters.
    pub fn covariance(&self, sample: &Sample) -> Result<Matrix> {
        Ok(&self.bread * self.meat(sample)? * self.bread.transpose())
    }

    /// A row-major table of one subject's influence on each kept slope.
    pub fn influence(&self, sample: &Sample) -> Result<Vec<f64>> {
        let rows = (&self.layout.to_natural * &self.bread).remove_rows(0, self.layout.intercepts);
        let write = |block: &Block, (): &mut (), out: &mut [Lane]| {
            let terms = self.at(block);
            for (lane, row) in out.iter_mut().zip(rows.row_iter()) {
                *lane = combine(&terms, row.iter().copied());
            }
        };
        sample.tabulate(rows.nrows(), || (), write)
    }
}
