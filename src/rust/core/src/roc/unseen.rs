//! What verification could have missed.
//!
//! A sandwich cannot see an event that nobody happened to verify. For each term this finds how far it
//! would move, each way, had one more subject been verified and found in the most telling class. The
//! intervals add a fraction of that subject, after Fay and Feuer (1997). Where a model of the class says how
//! plausible such a subject is, it also finds the effect of those that the shared rule places.

use multiversion::multiversion;

use super::gradient::{Gradient, Kind, Steps, Term};
use super::weighting::{Disease, Fitted, Models, Weighting};
use super::weights::{ClassWeights, Local, fill_local};
use crate::Result;
use crate::inference::doubt;
use crate::numeric::lanes::{
    LANES, Lane, ZERO, add_product, add_scaled, lane, weighted, weighted_sum,
};
use crate::numeric::parallel;
use crate::numeric::sample::Block;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Unseen {
    /// The largest fall, which is negative, and the largest rise.
    pub effects: [f64; 2],
    /// The same for the subjects that [`doubt`] places, if there is a model to place them.
    pub plausible: Option<[f64; 2]>,
    /// The largest effect of a subject who stands for nobody else.
    pub own_effect: f64,
    /// For a proportion, whether no verified subject counts towards its rarer side.
    pub empty: bool,
}

/// For each term, and then each of the `differences` between two of them.
pub(super) fn unseen(
    weighting: &Weighting,
    (fitted, leverages): (&Fitted, &[f64]),
    weights: &ClassWeights,
    terms: &[Term],
    differences: &[[usize; 2]],
) -> Result<Vec<Unseen>> {
    let (sample, classes, width) = (&weighting.sample, weighting.classes, weighting.class_count);
    // One more verified subject stands for one over its chance, which is taken to be no less than any
    // verified subject's. Without chances it stands for as many as the verified do, in its cell if it has one.
    let verified = sample.select(|row| classes[row] >= 1);
    let ratio = sample.unweighted_size() / sample.with_subset(&verified).unweighted_size();
    let least = |chances: &[f64]| verified.iter().fold(1.0, |p, &row| chances[row as usize].min(p));
    let chances = weights.chances.as_deref().map(|chances| (chances, least(chances)));
    let cells = parallel::map(terms.len(), |t| count_cells(weighting, &terms[t]))?;
    let singles = (0..terms.len()).map(|t| (t, None));
    let wanted: Vec<_> =
        singles.chain(differences.iter().map(|&[first, second]| (first, Some(second)))).collect();

    let parts = parallel::map_chunks(sample.rows(), |rows| {
        let [mut imputed, mut gradient, mut other] = [(); 3].map(|()| vec![ZERO; width]);
        let mut extremes = vec![[0.0; 3]; wanted.len()];
        for block in sample.blocks(rows) {
            // An unverified subject's weights are what was imputed to it.
            (0..width).for_each(|k| {
                imputed[k] = block.map(|row| weights.of(row)[k] / sample.weight(row))
            });
            let design = weighting.label_weights(&block);
            let unverified = block.convert(classes, |class| f64::from(class < 1));
            let stands = match chances {
                Some((chances, least)) => block.convert(chances, |p| 1.0 / p.max(least)),
                None => [ratio; LANES],
            };
            let stands = weighted(&unverified, &stands);
            for (&(t, second), extremes) in wanted.iter().zip(&mut extremes) {
                fill_gradient(terms, (t, second), &block, [&mut gradient, &mut other]);
                if sample.weights().is_some() || weighting.reference.is_some() {
                    gradient.iter_mut().for_each(|own| *own = weighted(&design, own));
                }
                let stands = match &cells[t] {
                    Some((steps, _)) if chances.is_none() && second.is_none() => {
                        &weighted(&unverified, &block.map(|row| steps.table[steps.cell(row)]))
                    }
                    _ => &stands,
                };
                widen(extremes, &block.counts, &imputed, &gradient, stands);
            }
        }
        extremes
    })?;
    let plausible = plausible_effects(weighting, (fitted, leverages), &verified, terms, &wanted)?;
    let lightest = sample.weights().map_or(1.0, |own| own.iter().copied().fold(f64::MAX, f64::min));
    let each = wanted.iter().enumerate().map(|(at, &(t, second))| {
        let largest = |j: usize| parts.iter().fold(0.0, |most, part| part[at][j].max(most));
        // A cut beyond all the data leaves a cell without rows, in which a subject could still fall.
        let possible = match (terms[t].gradient.own().0, second) {
            (Gradient::Steps(steps), None) => {
                steps.table.iter().fold(0.0, |most, g| g.abs().max(most))
            }
            _ => 0.0,
        };
        Unseen {
            effects: [-largest(0), largest(1)],
            plausible: plausible.as_ref().map(|own| own[at]),
            own_effect: largest(2).max(lightest * possible),
            empty: second.is_none() && cells[t].as_ref().is_some_and(|cells| cells.1),
        }
    });
    Ok(each.collect())
}

/// Writes a term's gradient, less that of any second, in the first of the two spaces.
#[inline(always)]
fn fill_gradient(
    terms: &[Term],
    (first, second): (usize, Option<usize>),
    block: &Block,
    [gradient, other]: [&mut [Lane]; 2],
) {
    terms[first].gradient.fill(block, gradient);
    if let Some(second) = second {
        terms[second].gradient.fill(block, other);
        gradient.iter_mut().zip(other).for_each(|(g, o)| add_scaled(g, -1.0, o));
    }
}

/// The fall and the rise of each of the `wanted`, as of one subject with the variance of all the unseen ones. A
/// model that has run to a boundary has no leverage there, and cannot place them.
fn plausible_effects(
    weighting: &Weighting,
    (fitted, leverages): (&Fitted, &[f64]),
    verified: &[u32],
    terms: &[Term],
    wanted: &[(usize, Option<usize>)],
) -> Result<Option<Vec<[f64; 2]>>> {
    let modelled =
        matches!(weighting.models, Models::Separate { disease: Some(Disease::Regression(..)), .. });
    if !modelled || fitted.models[0].maximum.curvature.flat.ncols() > 0 {
        return Ok(None);
    }
    let (working, width) = (weighting.weighing(fitted), weighting.class_count);
    let add = |block: &Block, space: &mut (Local, [Vec<Lane>; 2]), totals: &mut [f64]| {
        let (local, [gradient, other]) = space;
        fill_local(weighting, &working, fitted, block, local);
        let (leverage, design) = (block.load(leverages), weighting.label_weights(block));
        let stands = lane(|i| design[i] / local.verification[i].max(1e-6));
        for (&own, totals) in wanted.iter().zip(totals.chunks_mut(2)) {
            fill_gradient(terms, own, block, [gradient, other]);
            let mut mean = ZERO;
            gradient.iter().zip(&local.imputed).for_each(|(g, p)| add_product(&mut mean, g, p));
            for (gradient, chance) in gradient.iter().zip(&local.imputed) {
                let doubts = lane(|i| block.counts[i] * doubt(leverage[i], chance[i].min(0.5)));
                let effect = lane(|i| stands[i] * (gradient[i] - mean[i]));
                totals[0] += weighted_sum(&doubts, &lane(|i| effect[i].min(0.0).powi(2)));
                totals[1] += weighted_sum(&doubts, &lane(|i| effect[i].max(0.0).powi(2)));
            }
        }
    };
    let scratch = || (Local::new(width, &working), [(); 2].map(|()| vec![ZERO; width]));
    let totals =
        weighting.sample.with_subset(verified).sum_blocks(2 * wanted.len(), scratch, add)?;
    Ok(Some(totals.chunks(2).map(|own| [-own[0].sqrt(), own[1].sqrt()]).collect()))
}

/// Raises the largest fall, rise and own effect to the block's.
#[multiversion(targets("x86_64+avx2"))]
fn widen(
    extremes: &mut [f64; 3],
    counts: &Lane,
    imputed: &[Lane],
    gradient: &[Lane],
    stands: &Lane,
) {
    const PART: usize = 8;
    let mut mean = ZERO;
    gradient.iter().zip(imputed).for_each(|(g, share)| add_product(&mut mean, g, share));
    let larger = |old: f64, new: f64| if new > old { new } else { old };
    let [mut fall, mut rise, mut own] = [[0.0; PART]; 3];
    for gradient in gradient {
        for start in (0..LANES).step_by(PART) {
            for (j, i) in (start..start + PART).enumerate() {
                let present = if counts[i] > 0.0 { 1.0 } else { 0.0 };
                let effect = present * stands[i] * (gradient[i] - mean[i]);
                fall[j] = larger(fall[j], -effect);
                rise[j] = larger(rise[j], effect);
                own[j] = larger(own[j], present * gradient[i].abs());
            }
        }
    }
    for (extreme, parts) in extremes.iter_mut().zip([fall, rise, own]) {
        *extreme = parts.into_iter().fold(*extreme, larger);
    }
}

/// For a proportion, the subjects for each verified one in each cell, and whether its rarer side is empty.
fn count_cells<'a>(weighting: &Weighting, term: &Term<'a>) -> Option<(Steps<'a>, bool)> {
    let (Kind::Proportion(hits), Gradient::Steps(steps)) = (&term.kind, term.gradient.own().0)
    else {
        return None;
    };
    // Slot 0 of a cell takes the unverified.
    let slots = weighting.class_count + 1;
    let mut counts = vec![0.0; (steps.cuts.len() + 1) * slots];
    for (row, &class) in
        weighting.classes.iter().enumerate().filter(|row| term.gradient.covers(row.0))
    {
        counts[steps.cell(row) * slots + class.max(0) as usize] +=
            weighting.sample.unweighted_count(row);
    }
    let seen = counts.chunks(slots).flat_map(|cell| &cell[1..]);
    let empty = seen.zip(hits).all(|(&n, hit)| n == 0.0 || *hit != Some(term.estimate < 0.5));
    let ratio = |cell: &[f64]| cell.iter().sum::<f64>() / cell[1..].iter().sum::<f64>().max(1.0);
    Some((Steps { table: counts.chunks(slots).map(ratio).collect(), ..steps.clone() }, empty))
}
