//! What verification could have missed.
//!
//! A sandwich cannot see an event that nobody happened to verify. For each term this finds how far it
//! would move, each way, had one more subject been verified and found in the most telling class. The
//! intervals add a fraction of that subject, after Fay and Feuer (1997).

use multiversion::multiversion;

use super::gradient::{Gradient, Kind, Steps, Term};
use super::weighting::Weighting;
use super::weights::ClassWeights;
use crate::Result;
use crate::numeric::lanes::{LANES, Lane, ZERO, add_product, lane};
use crate::numeric::parallel;
use crate::numeric::sample::Block;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Unseen {
    /// The largest fall, which is negative, and the largest rise.
    pub effects: [f64; 2],
    /// The largest effect of a subject who stands for nobody else.
    pub own_effect: f64,
    /// For a proportion, whether no verified subject counts towards its rarer side.
    pub empty: bool,
}

/// How many subjects one more verified subject would stand for.
enum Stands<'a> {
    /// One over its chance, which is taken to be no less than any verified subject's.
    Chances(&'a [f64], f64),
    /// Without chances, as many as the verified do in its cell.
    Cells(Steps<'a>),
    Evenly(f64),
}

impl Stands<'_> {
    fn load(&self, block: &Block) -> Lane {
        match self {
            Stands::Chances(chances, least) => block.convert(chances, |p| 1.0 / p.max(*least)),
            Stands::Cells(steps) => block.map(|row| steps.table[steps.cell(row)]),
            Stands::Evenly(ratio) => [*ratio; LANES],
        }
    }
}

/// For each term, and then each of the `differences` between two of them.
pub(super) fn unseen(
    weighting: &Weighting,
    weights: &ClassWeights,
    terms: &[Term],
    differences: &[[usize; 2]],
) -> Result<Vec<Unseen>> {
    let (sample, classes, width) = (&weighting.sample, weighting.classes, weighting.class_count);
    let verified = sample.select(|row| classes[row] >= 1);
    let ratio = sample.size() / sample.with_subset(&verified).size();
    let least = |chances: &[f64]| verified.iter().fold(1.0, |p, &row| chances[row as usize].min(p));
    let chances = weights.chances.as_deref().map(|chances| (chances, least(chances)));
    let singles = (0..terms.len()).map(|t| (t, None));
    let wanted = singles.chain(differences.iter().map(|&[first, second]| (first, Some(second))));
    let found = parallel::map_items(wanted.collect(), |(t, second)| {
        let cells = second.is_none().then(|| count_cells(weighting, &terms[t])).flatten();
        let empty = cells.as_ref().is_some_and(|cells| cells.1);
        let stands = match (chances, cells) {
            (Some((chances, least)), _) => Stands::Chances(chances, least),
            (None, Some((steps, _))) => Stands::Cells(steps),
            (None, None) => Stands::Evenly(ratio),
        };
        let parts = parallel::map_chunks(sample.rows, |rows| {
            let (mut gradient, mut other) = (vec![ZERO; width], vec![ZERO; width]);
            let mut extremes = [ZERO; 3];
            for block in sample.blocks(rows) {
                terms[t].gradient.fill(&block, &mut gradient);
                if let Some(second) = second {
                    terms[second].gradient.fill(&block, &mut other);
                    gradient.iter_mut().zip(&other).for_each(|(g, o)| *g = lane(|i| g[i] - o[i]));
                }
                widen(&mut extremes, &block, weights, classes, &gradient, &stands.load(&block));
            }
            extremes.map(|values| values.into_iter().fold(0.0, f64::max))
        })?;
        let largest = |j: usize| parts.iter().fold(0.0, |most, part| part[j].max(most));
        // A cut beyond all the data leaves a cell without rows, in which a subject could still fall.
        let possible = match (terms[t].gradient.own().0, second) {
            (Gradient::Steps(steps), None) => {
                steps.table.iter().fold(0.0, |most, g| g.abs().max(most))
            }
            _ => 0.0,
        };
        Ok(Unseen {
            effects: [-largest(0), largest(1)],
            own_effect: largest(2).max(possible),
            empty,
        })
    });
    found?.into_iter().collect()
}

/// Raises each place's largest fall, rise and own effect. An unverified subject's weights are what
/// was imputed to it.
#[multiversion(targets("x86_64+avx2"))]
fn widen(
    [fall, rise, own]: &mut [Lane; 3],
    block: &Block,
    weights: &ClassWeights,
    classes: &[i32],
    gradient: &[Lane],
    stands: &Lane,
) {
    let unverified = block.convert(classes, |class| f64::from(class < 1));
    let mut imputed = ZERO;
    for (k, gradient) in gradient.iter().enumerate() {
        add_product(&mut imputed, gradient, &block.map(|row| weights.of(row)[k]));
    }
    let larger = |old: f64, new: f64, counted: bool| if counted && new > old { new } else { old };
    for gradient in gradient {
        for i in 0..LANES {
            let effect = unverified[i] * stands[i] * (gradient[i] - imputed[i]);
            let counted = block.counts[i] > 0.0;
            fall[i] = larger(fall[i], -effect, counted);
            rise[i] = larger(rise[i], effect, counted);
            own[i] = larger(own[i], gradient[i].abs(), counted);
        }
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
        counts[steps.cell(row) * slots + class.max(0) as usize] += weighting.sample.count(row);
    }
    let seen = counts.chunks(slots).flat_map(|cell| &cell[1..]);
    let empty = seen.zip(hits).all(|(&n, hit)| n == 0.0 || *hit != Some(term.estimate < 0.5));
    let ratio = |cell: &[f64]| cell.iter().sum::<f64>() / cell[1..].iter().sum::<f64>().max(1.0);
    Some((Steps { table: counts.chunks(slots).map(ratio).collect(), ..steps.clone() }, empty))
}
