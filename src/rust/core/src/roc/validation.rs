//! Cross-validation of a combination of markers.
//!
//! Each subject is scored by a combination that was found without its fold, and the score is turned into
//! its rank among everyone's. Those ranks are comparable between folds, so they can be analysed like any
//! other marker.

use super::combine::{combine, trimmed};
use super::distribution::Marker;
use super::volume::{Rule, volume};
use super::weights::ClassWeights;
use crate::Result;
use crate::likelihood::{Design, Part};
use crate::numeric::parallel;
use crate::numeric::ranking::{Ranking, rank};
use crate::working::Ordered;

pub struct Validated {
    /// On all the subjects: the coefficients of the `kept` among a constant and the markers, and the marker
    /// that is best alone.
    pub coefficients: Vec<f64>,
    pub kept: Vec<usize>,
    pub best_alone: usize,
    /// Each row's rank, from 0 to 1, by the combination and by the best single marker of the other folds.
    pub ranks: [Vec<f64>; 2],
}

/// `folds` numbers each row's fold from 1.
pub fn cross_validate(
    weights: &ClassWeights,
    markers: &[Marker],
    folds: &[i32],
) -> Result<Validated> {
    let (sample, classes) = (&weights.sample, (0..weights.class_count()).collect::<Vec<_>>());
    let tame: Vec<Vec<f64>> = markers.iter().map(trimmed).collect();
    let one = || std::iter::once(&[1.0][..]);
    let tame = Design::new(one().chain(tame.iter().map(Vec::as_slice)).collect(), sample)?;
    let parts = one().chain(markers.iter().map(|marker| marker.values)).map(Part::from);
    let design = &Design::with_basis(parts.collect(), tame.basis().clone());
    let search = |weights: &ClassWeights| {
        let own = |marker: &Marker| {
            Ok(volume(weights, marker.ranking, &classes, Rule::Exact, false)?.estimate)
        };
        combine(weights, [design, &tame], &markers.iter().map(own).collect::<Result<Vec<_>>>()?)
    };
    let shares =
        |ranking: Ranking| Ordered::new(ranking, sample, folds, &[]).map(|own| own.shares());
    let mut ranks = [vec![0.0; sample.rows()], vec![0.0; sample.rows()]];
    for fold in 1..=folds.iter().copied().max().unwrap_or(0) {
        parallel::checkpoint()?;
        let kept = |row: usize| f64::from(folds[row] != fold) * sample.unweighted_count(row);
        let counts: Vec<f64> = (0..sample.rows()).map(kept).collect();
        let found = search(&weights.with_counts(&counts)?)?;
        let entries = rank(&found.scores(design, sample.rows())?)?;
        let (combined, alone) = parallel::join(
            || shares(Ranking(&entries)),
            || shares(markers[found.best_alone].ranking),
        );
        let own = [combined?, alone?];
        for row in (0..sample.rows()).filter(|&row| folds[row] == fold) {
            (ranks[0][row], ranks[1][row]) = (own[0][row], own[1][row]);
        }
    }
    let found = search(weights)?;
    let coefficients = found.coefficients(design).as_slice().to_vec();
    Ok(Validated {
        coefficients,
        kept: design.kept().to_vec(),
        best_alone: found.best_alone,
        ranks,
    })
}
