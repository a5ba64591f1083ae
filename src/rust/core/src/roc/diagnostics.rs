//! How far the weights can be trusted.

use super::distribution::Marker;
use super::weighting::{Fitted, Weighting};
use super::weights::{Local, fill_local};
use crate::Result;
use crate::numeric::lanes::{weighted, weighted_sum};
use crate::numeric::parallel;
use crate::numeric::sample::Sample;
use crate::numeric::sum::sum_vectors;

pub struct Diagnostics {
    /// For each class, the sum of its weights and of their squares.
    pub totals: Vec<f64>,
    pub squares: Vec<f64>,
    /// The range of everyone's probability of being verified.
    pub chances: [f64; 2],
    /// For each class, the smallest such probability among its verified subjects.
    pub smallest_verified_chances: Vec<f64>,
}

pub fn diagnose(weighting: &Weighting, fitted: &Fitted) -> Result<Diagnostics> {
    let (working, width) = (weighting.weighing(fitted), weighting.class_count);
    let parts = parallel::map_chunks(weighting.sample.rows(), |rows| {
        let (mut local, mut sums) = (Local::new(width, &working), vec![0.0; 2 * width]);
        // Slot 0 takes the unverified.
        let (mut smallest, mut largest) = (vec![f64::INFINITY; width + 1], f64::NEG_INFINITY);
        for block in weighting.sample.blocks(rows) {
            fill_local(weighting, &working, fitted, &block, &mut local);
            for (k, weights) in local.weights.iter().enumerate() {
                sums[k] += weighted_sum(&block.counts, weights);
                sums[width + k] += weighted_sum(&block.counts, &weighted(weights, weights));
            }
            let classes = block.convert(weighting.classes, f64::from);
            for (i, &chance) in local.verification.iter().enumerate() {
                let low = &mut smallest[classes[i] as usize];
                if (chance < *low || chance > largest) && block.counts[i] > 0.0 {
                    (*low, largest) = (low.min(chance), largest.max(chance));
                }
            }
        }
        (sums, smallest, largest)
    })?;
    let sums = sum_vectors(2 * width, &parts.iter().map(|part| &part.0).collect::<Vec<_>>());
    let smallest =
        |slot: usize| parts.iter().fold(f64::INFINITY, |low, part| low.min(part.1[slot]));
    Ok(Diagnostics {
        totals: sums[..width].to_vec(),
        squares: sums[width..].to_vec(),
        chances: [
            (0..=width).map(smallest).fold(f64::INFINITY, f64::min),
            parts.iter().fold(f64::NEG_INFINITY, |high, part| high.max(part.2)),
        ],
        smallest_verified_chances: (1..=width).map(smallest).collect(),
    })
}

/// A row-major table of each row's K weights, K imputed probabilities, and probability of being verified.
pub fn subject_weights(weighting: &Weighting, fitted: &Fitted) -> Result<Vec<f64>> {
    let (working, width) = (weighting.weighing(fitted), weighting.class_count);
    weighting.sample.tabulate(
        2 * width + 1,
        || Local::new(width, &working),
        |block, local, out| {
            fill_local(weighting, &working, fitted, block, local);
            out[..width].copy_from_slice(&local.weights);
            out[width..2 * width].copy_from_slice(&local.imputed);
            out[2 * width] = local.verification;
        },
    )
}

/// For each class, its verified subjects' median marker and mean rank. `verified` holds their numbers.
pub fn class_positions(
    marker: &Marker,
    sample: &Sample,
    classes: &[i32],
    verified: &[f64],
) -> Result<Vec<[f64; 2]>> {
    // Slot 0 takes the unverified, which saves a branch.
    let slots = marker.ranking.arrange(classes)?;
    let halves: Vec<f64> =
        std::iter::once(f64::INFINITY).chain(verified.iter().map(|n| n / 2.0)).collect();
    let mut seen = vec![0.0; halves.len()];
    let (mut middles, mut ranks) = (vec![[0.0; 2]; halves.len()], vec![0.0; halves.len()]);
    for group in marker.ranking.groups() {
        let rank = (group.start + group.end) as f64;
        for (place, row) in group.map(|place| (place, marker.ranking.row(place))) {
            let (slot, count) = (slots[place] as usize, sample.unweighted_count(row));
            let (before, after) = (seen[slot], seen[slot] + count);
            if (before <= halves[slot]) & (after >= halves[slot]) {
                for (middle, inside) in
                    middles[slot].iter_mut().zip([before < halves[slot], after > halves[slot]])
                {
                    *middle = if inside { marker.values[row] } else { *middle };
                }
            }
            seen[slot] = after;
            ranks[slot] += count * rank;
        }
    }
    let position = |k: usize| [middles[k][0] / 2.0 + middles[k][1] / 2.0, ranks[k] / seen[k]];
    Ok((1..halves.len()).map(position).collect())
}
