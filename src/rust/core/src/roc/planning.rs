//! What each subject adds to the variance of a summary, for planning whom to verify.

use super::summary::Summary;
use super::weighting::{Fitted, Weighting};
use super::weights::{Local, fill_local};
use crate::Result;
use crate::numeric::lanes::{Lane, ZERO, add_product, lane};
use crate::numeric::sample::Block;

/// A row-major table with two values for each row, added over the summary's first `terms`: the square
/// of its expected influence under the disease model, and the variance of that influence. The first is
/// there whoever is verified; the second counts over the chance of being verified.
pub fn influence_moments(
    weighting: &Weighting,
    fitted: &Fitted,
    summary: &Summary,
    terms: usize,
) -> Result<Vec<f64>> {
    let found = summary.terms(&weighting.class_weights(&weighting.sample, fitted)?, true)?;
    let (working, width) = (weighting.weighing(fitted), weighting.class_count);
    let fill = |block: &Block, (local, gradient): &mut (Local, Vec<Lane>), out: &mut [Lane]| {
        fill_local(weighting, &working, fitted, block, local);
        out.fill(ZERO);
        for term in &found[..terms] {
            term.gradient.fill(block, gradient);
            let mut mean = ZERO;
            gradient.iter().zip(&local.imputed).for_each(|(g, p)| add_product(&mut mean, g, p));
            add_product(&mut out[0], &mean, &mean);
            for (g, p) in gradient.iter().zip(&local.imputed) {
                add_product(&mut out[1], p, &lane(|i| (g[i] - mean[i]).powi(2)));
            }
        }
    };
    weighting.sample.tabulate(2, || (Local::new(width, &working), vec![ZERO; width]), fill)
}
