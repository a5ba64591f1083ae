//! The linear score of several markers that has the largest volume (Pepe and Thompson 2000).
//!
//! The volume is a step function of the direction, so the search climbs its smoothed slope and keeps a
//! step only if the volume itself rises. It starts from the best of least squares and each marker alone.

use super::distribution::Marker;
use super::scores::{combination, moments, score};
use super::volume::Rule;
use super::weights::ClassWeights;
use crate::Result;
use crate::likelihood::Design;
use crate::numeric::linear::Vector;
use crate::numeric::parallel;

const MAX_STEPS: usize = 60;

pub struct Combination {
    /// Of the design's basis, with unit length and nothing for its first column, which is constant.
    direction: Vector,
    /// The marker that is best alone, counted from 0.
    pub best_alone: usize,
}

impl Combination {
    /// One for each of the design's kept columns.
    pub(super) fn coefficients(&self, design: &Design) -> Vector {
        &design.basis().transform * &self.direction
    }

    pub(super) fn scores(&self, design: &Design, rows: usize) -> Result<Vec<f64>> {
        combination(design, rows, &self.direction)
    }
}

fn unit(mut direction: Vector) -> Option<Vector> {
    direction[0] = 0.0;
    direction.try_normalize(1e-12)
}

/// A marker with its highest and lowest twentieth moved in to the rest, unless that leaves one value.
pub(super) fn trimmed(marker: &Marker) -> Vec<f64> {
    let last = marker.values.len() - 1;
    let [low, high] = [last / 20, last - last / 20].map(|at| marker.values[marker.ranking.row(at)]);
    marker
        .values
        .iter()
        .map(|&value| if low < high { value.clamp(low, high) } else { value })
        .collect()
}

/// `design` holds a constant and then the markers, in the basis of `tame`, which holds them
/// [`trimmed`]: a few wild values would otherwise set the scale of the search. `alone` has each marker's
/// own volume.
pub fn combine(
    weights: &ClassWeights,
    [design, tame]: [&Design; 2],
    alone: &[f64],
) -> Result<Combination> {
    let (sample, width) = (&weights.sample, weights.class_count());
    let evaluate = |direction: &Vector| {
        let found =
            score(weights, &combination(design, sample.rows(), direction)?, Rule::Exact, true)?;
        let slope = |row: usize| found.slopes[row * width..][..width].iter().sum();
        Ok((found.term.estimate, moments(design, sample, |_| 0.0, slope)?.1))
    };
    let best_alone =
        (0..alone.len()).rev().max_by(|&a, &b| alone[a].total_cmp(&alone[b])).unwrap_or(0);
    let single = unit(design.coordinates().column(best_alone + 1).into_owned());
    // The classes' positions regressed on the markers, with each class given the same weight.
    let shares =
        |row: usize| weights.of(row).iter().zip(&weights.totals).map(|(w, total)| w / total);
    let position = |row: usize| shares(row).enumerate().map(|(k, share)| k as f64 * share).sum();
    let (square, sums) = moments(tame, sample, |row| shares(row).sum(), position)?;
    let least_squares = square.lu().solve(&sums).and_then(unit);
    let mut best =
        (Vector::zeros(design.width()), f64::NEG_INFINITY, Vector::zeros(design.width()));
    for direction in [single, least_squares].into_iter().flatten() {
        let (volume, slope) = evaluate(&direction)?;
        if volume > best.1 {
            best = (direction, volume, slope);
        }
    }
    // A turn well within the direction's own standard error gains nothing but noise.
    let noise = 1.0 / weights.smallest_class().sqrt();
    let mut turn = (2.0 * noise).clamp(0.02, 0.4);
    for _ in 0..MAX_STEPS {
        parallel::checkpoint()?;
        let across = unit(&best.2 - &best.0 * best.0.dot(&best.2));
        let Some(across) = across.filter(|_| turn > 0.25 * noise) else { break };
        let direction = (&best.0 + across * turn).normalize();
        let (volume, slope) = evaluate(&direction)?;
        turn *= if volume > best.1 { 1.3 } else { 0.35 };
        if volume > best.1 {
            best = (direction, volume, slope);
        }
    }
    Ok(Combination { direction: best.0, best_alone })
}
