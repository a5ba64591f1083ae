//! How far a subject or a cluster draws the model for the class towards itself.

use ndarray::ArrayViewMut1;

use super::weighting::{Fitted, Weighting};
use crate::Result;
use crate::likelihood::{Objective, Workspace};
use crate::numeric::lanes::Lane;
use crate::numeric::parallel;
use crate::numeric::sample::Block;
use crate::working::{Role, Working};

/// Up to this, the sum of its rows' leverages is a cautious stand-in for a cluster's own.
const SLIGHT: f64 = 0.2;

impl Weighting<'_> {
    /// Each row's leverage in the model for the class; empty if there is none.
    pub(super) fn model_leverages(&self, fitted: &Fitted) -> Result<Vec<f64>> {
        let working = self.working();
        let Some(working) = working.first().filter(|model| model.role != Role::Verification) else {
            return Ok(Vec::new());
        };
        let (maximum, count) = (&fitted.models[0].maximum, self.leveraged_predictors(working));
        working.on(&self.sample, |likelihood| {
            let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
                likelihood.evaluate_block(block, maximum.parameters.as_slice(), space);
                let inverse = &maximum.curvature.inverse;
                out[0] =
                    working.predictors.leverage(&space.loaded, &space.derivatives, inverse, count);
            };
            let own = &likelihood.sample;
            let mut leverages = vec![0.0; own.rows()];
            for (at, found) in
                own.tabulate(1, || Workspace::new(&working.predictors), fill)?.iter().enumerate()
            {
                leverages[own.row(at)] = found.max(0.0);
            }
            Ok(leverages)
        })
    }

    /// Turns the `sums` of each cluster's rows' `leverages` into the cluster's own.
    ///
    /// A sum is the trace of the cluster's share of the information, and passes one as soon as the parameters outnumber
    /// the clusters. But a score is hidden only by the share in its own direction, and it falls in each direction in
    /// proportion to that share. So this is the mean of the shares, weighted by themselves: 1 / G for one of G large
    /// clusters that are alike. It is no less than any of its subjects' own.
    pub(super) fn share_cluster_leverages(
        &self,
        fitted: &Fitted,
        leverages: &[f64],
        mut sums: ArrayViewMut1<f64>,
    ) -> Result<()> {
        let working = self.working();
        let working = working.first().filter(|model| model.role != Role::Verification);
        let Some((working, clusters)) = working.zip(self.sample.clusters()) else { return Ok(()) };
        let mut members = vec![Vec::new(); sums.len()];
        for (row, &cluster) in clusters.iter().enumerate() {
            if sums[cluster as usize - 1] > SLIGHT {
                members[cluster as usize - 1].push(row as u32);
            }
        }
        let (maximum, predictors) = (&fitted.models[0].maximum, &working.predictors);
        let size = predictors.parameters(self.leveraged_predictors(working) - 1).end;
        let (inverse, penalty) =
            (maximum.curvature.inverse.view((0, 0), (size, size)), predictors.penalty());
        let heavy: Vec<usize> =
            (0..sums.len()).filter(|&cluster| !members[cluster].is_empty()).collect();
        let shared = parallel::map(heavy.len(), |j| {
            let own = self.sample.with_subset(&members[heavy[j]]);
            let mut information =
                working.on(&own, |own| own.evaluate(&maximum.parameters))?.information;
            penalty.iter().for_each(|penalty| information -= penalty);
            let share = inverse * information.view((0, 0), (size, size));
            Result::Ok(share.dot(&share.transpose()) / share.trace())
        })?;
        for (cluster, shared) in heavy.into_iter().zip(shared) {
            let least =
                members[cluster].iter().map(|&row| leverages[row as usize]).fold(SLIGHT, f64::max);
            sums[cluster] = shared?.max(least).min(sums[cluster]);
        }
        Ok(())
    }

    /// How many of a model's predictors, from the first, are adjusted for leverage: those for the
    /// class. An estimated lambda makes the verification model inform the class too.
    pub(super) fn leveraged_predictors(&self, working: &Working) -> usize {
        match working.role {
            Role::Verification => 0,
            Role::Joint if self.fixed_lambda().is_none() => working.predictors.count(),
            Role::Truth | Role::Joint => self.class_count - 1,
        }
    }
}
