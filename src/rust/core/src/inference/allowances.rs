//! The two things that a sandwich misses in a small sample, and the one rule for each.
//!
//! *Leverage.* A subject draws a fit towards itself, and so hides a part of its own residual.
//!
//! *Unseen events.* No residual shows a kind of event that verification happened to miss. So each parameter of
//! the model of the truth stands for one more verified subject, of the kind that the model does not expect. That
//! subject is shared out by leverage, which is large where the model might be wrong, and small where it is sure.

use super::spread;
use crate::Result;
use crate::numeric::lanes::{Lane, lane};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::{Block, Sample};

/// The share of a residual that its own `leverage` leaves. A subject that decides its own fit says little of the
/// error, and so is not blown up without limit.
#[inline(always)]
pub fn kept_share(leverage: f64) -> f64 {
    1.0 - leverage.min(0.9)
}

/// The same for a cluster. One can truly hold nine tenths of a class, and is then all that a variance has to go on.
#[inline(always)]
pub fn kept_by_cluster(leverage: f64) -> f64 {
    1.0 - leverage.min(0.99)
}

/// A verified subject's share of the unseen ones, where the model gives an event this `chance`. At even odds one
/// more of each kind would cancel.
#[inline(always)]
pub fn doubt(leverage: f64, chance: f64) -> f64 {
    leverage.max(0.0) * (1.0 - 2.0 * chance).powi(2)
}

/// The variance of the unseen subjects in `terms` estimates. `fill` returns each row's [`doubt`], and writes how far
/// such a subject would move each estimate.
pub fn unseen_variance<S>(
    sample: &Sample,
    terms: usize,
    scratch: impl Fn() -> S + Sync,
    fill: impl Fn(&Block, &mut S, &mut [Lane]) -> Lane + Sync,
) -> Result<Matrix> {
    let scaled = |block: &Block, space: &mut S, shifts: &mut [Lane]| {
        let doubts = fill(block, space, shifts);
        shifts.iter_mut().for_each(|own| *own = lane(|i| doubts[i].sqrt() * own[i]));
    };
    Ok(spread(&sample.with_clusters(None), terms, scratch, scaled)?.covariance)
}

/// The part of the `unseen` variance that is added to the one that was `seen`.
///
/// A count's upper limit lies beyond Wald's by about one event, whatever the count. So the allowance should add
/// a fixed part of its own root to the standard error, and that takes more of it where more was seen.
pub fn unseen_allowance(seen: &Matrix, unseen: Matrix) -> Matrix {
    unseen_share(seen, &unseen) * unseen
}

/// That part, as a share.
pub fn unseen_share(seen: &Matrix, unseen: &Matrix) -> f64 {
    let (least, most) = (0.25, 1.0);
    let Some(seen) = seen.clone().cholesky() else { return least };
    let ratio = seen.solve(unseen).trace() / unseen.nrows() as f64;
    (0.35 / ratio.max(0.0).sqrt()).clamp(least, most)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_without_events_holds_one_unseen_subject() {
        let fill = |_: &Block, (): &mut (), shifts: &mut [Lane]| {
            shifts[0] = lane(|_| 3.0);
            lane(|_| doubt(1.0 / 40.0, 0.0))
        };
        let found = unseen_variance(&Sample::new(40), 1, || (), fill).unwrap();
        assert!((found[0] - 9.0).abs() < 1e-12);
        assert_eq!(doubt(0.3, 0.5), 0.0);
    }

    #[test]
    fn more_is_allowed_where_more_was_seen() {
        let one = |value: f64| Matrix::from_element(1, 1, value);
        let added = [0.0, 4.0, 100.0].map(|seen| unseen_allowance(&one(seen), one(1.0))[0]);
        assert!(added[0] == 0.25 && (added[1] - 0.7).abs() < 1e-12 && added[2] == 1.0);
    }
}
