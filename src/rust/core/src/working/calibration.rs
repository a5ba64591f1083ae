//! Recalibrating fitted chances of being verified.
//!
//! Clinics refer by a ratio, a score or a threshold for each site, and verify a few of the rest. An additive logit
//! ranks such subjects well, but cannot fit a step with a floor, so its tail runs to zero and its weights to the
//! thousands. The share verified is therefore regressed on the linear predictor, with no shape but that it rises,
//! and that replaces the logit unless the logit does as well. Bins of the predictor spare a sort.

use super::gaps::{NEIGHBOURS, chance_of_few};
use crate::Result;
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};

const BINS: usize = 1024;
const BINS_PER_LOGIT: f64 = 32.0;
/// The place of a logit of zero. A round logit, as of a cell that is half verified, must not lie on an edge.
const ORIGIN: f64 = BINS as f64 / 2.0 + 0.37;
/// The lowest block has the largest weight, which must rest on at least this many verified.
const LEAST_VERIFIED: f64 = 5.0;
/// What each block must take off the deviance: that of its neighbour, and that of the logit.
const BLOCK_COST: f64 = 2.0;
/// The logit is kept only if none of its weights is more than this multiple of the lowest block's.
const MOST_WEIGHT: f64 = 2.0;
/// The subjects below the lowest verified one were never reached if chance would leave out so many less often than
/// this. A model seeks out the unverified, so the level falls by a factor for each of its parameters.
const UNREACHED_LEVEL: f64 = 2e-4;
const FACTOR_PER_PARAMETER: f64 = 1.5;

/// The subjects whom the score never reached.
pub struct Unreached {
    /// Counted from 0.
    pub rows: Vec<usize>,
    pub subjects: f64,
    pub p_value: f64,
}

/// Some bins, up to but not in `end`.
#[derive(Clone, Copy, Debug)]
struct Pool {
    end: usize,
    subjects: f64,
    verified: f64,
}

impl Pool {
    fn rate(&self) -> f64 {
        self.verified / self.subjects
    }

    fn join(&self, next: &Pool) -> Pool {
        let (subjects, verified) = (self.subjects + next.subjects, self.verified + next.verified);
        Pool { end: next.end, subjects, verified }
    }

    /// The logit's chance in the middle of a single bin.
    fn modelled(&self) -> f64 {
        logistic((self.end as f64 - 0.5 - ORIGIN) / BINS_PER_LOGIT)
    }

    fn modelled_deviance(&self) -> f64 {
        let chance = self.modelled();
        -2.0 * (self.verified * chance.ln() + (self.subjects - self.verified) * (1.0 - chance).ln())
    }

    fn deviance(&self) -> f64 {
        let part =
            |count: f64| if count > 0.0 { count * (count / self.subjects).ln() } else { 0.0 };
        -2.0 * (part(self.verified) + part(self.subjects - self.verified))
    }
}

#[inline(always)]
fn bin(linear: f64) -> usize {
    ((linear * BINS_PER_LOGIT + ORIGIN) as usize).min(BINS - 1)
}

fn logistic(linear: f64) -> f64 {
    1.0 / (1.0 + (-linear).exp())
}

/// Replaces each row's `linear` predictor by its chance. Returns whether those are not the model's, and any rows
/// that were never reached, which keep the model's.
pub(super) fn recalibrate(
    linear: &mut [f64],
    sample: &Sample,
    codes: &[i32],
    parameters: f64,
) -> Result<(bool, Option<Unreached>)> {
    let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
        for i in 0..block.positions.len() {
            let (row, count) = (block.row(i), block.counts[i]);
            let own = &mut totals[2 * bin(linear[row])..];
            own[0] += count;
            own[1] += count * f64::from(codes[row] >= 1);
        }
    };
    let totals = sample.sum_blocks(2 * BINS, || (), add)?;
    let pool = |j: usize| Pool { end: j + 1, subjects: totals[2 * j], verified: totals[2 * j + 1] };
    let bins: Vec<Pool> = (0..BINS).map(pool).filter(|own| own.subjects > 0.0).collect();
    let empty = never_reached(&bins, parameters);
    let first = empty.map_or(0, |(pool, _)| pool.end);
    let reached = &bins[bins.partition_point(|own| own.end <= first)..];
    let pools = rising_pools(reached);
    let kept = logit_will_do(reached, &pools);
    let pools = distinct_pools(pools);
    let rate = |j: usize| {
        let own = pools.get(pools.partition_point(|own| own.end <= j)).or(pools.last());
        own.map_or(0.0, Pool::rate)
    };
    let rates: Vec<f64> = (0..BINS).map(rate).collect();
    let unreached = empty.map(|(pool, p_value)| {
        let rows = (0..linear.len()).filter(|&row| bin(linear[row]) < first).collect();
        Unreached { rows, subjects: pool.subjects, p_value }
    });
    let modelled = if kept { BINS } else { first };
    parallel::fill_chunks(linear, 1, |_, values| {
        for value in values {
            *value = if bin(*value) < modelled { logistic(*value) } else { rates[bin(*value)] };
        }
    })?;
    Ok((!kept, unreached))
}

fn logit_will_do(bins: &[Pool], pools: &[Pool]) -> bool {
    let gain = bins.iter().map(Pool::modelled_deviance).sum::<f64>()
        - pools.iter().map(Pool::deviance).sum::<f64>();
    let least = bins.iter().find(|own| own.verified > 0.0).zip(pools.first());
    gain <= BLOCK_COST * pools.len() as f64
        && least.is_some_and(|(own, lowest)| MOST_WEIGHT * own.modelled() >= lowest.rate())
}

/// The lowest bins and their p-value, if chance cannot explain that nobody in them was verified.
fn never_reached(bins: &[Pool], parameters: f64) -> Option<(Pool, f64)> {
    let (below, above) = bins.split_at(bins.iter().position(|own| own.verified > 0.0)?);
    let empty = below.iter().copied().reduce(|all, next| all.join(&next))?;
    let gather =
        |all: Pool, next: Pool| if all.verified < NEIGHBOURS { all.join(&next) } else { all };
    let beside = above.iter().copied().reduce(gather)?;
    let chance = chance_of_few(empty.subjects, 0.0, [beside.subjects, beside.verified]);
    let p_value = chance * FACTOR_PER_PARAMETER.powf(parameters);
    (p_value < UNREACHED_LEVEL).then_some((empty, p_value))
}

/// Pools adjacent violators, and then the lowest blocks.
fn rising_pools(bins: &[Pool]) -> Vec<Pool> {
    let mut pools: Vec<Pool> = Vec::new();
    for mut pool in bins.iter().copied() {
        while let Some(last) = pools.last().filter(|last| last.rate() >= pool.rate()) {
            pool = last.join(&pool);
            pools.pop();
        }
        pools.push(pool);
    }
    while pools.len() > 1 && pools[0].verified < LEAST_VERIFIED {
        pools[1] = pools[0].join(&pools[1]);
        pools.remove(0);
    }
    pools
}

/// Joins the neighbours that differ too little, the most alike first.
fn distinct_pools(mut pools: Vec<Pool>) -> Vec<Pool> {
    let gain =
        |pair: &[Pool]| pair[0].join(&pair[1]).deviance() - pair[0].deviance() - pair[1].deviance();
    let least =
        |pools: &[Pool]| pools.windows(2).map(gain).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
    while let Some((at, _)) = least(&pools).filter(|own| own.1 < BLOCK_COST) {
        pools[at] = pools[at].join(&pools[at + 1]);
        pools.remove(at + 1);
    }
    pools
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each cell is a logit, its subjects and its verified.
    fn chances(cells: &[[f64; 3]]) -> (Vec<f64>, Option<Unreached>) {
        let mut linear: Vec<f64> = cells.iter().flat_map(|cell| [cell[0]; 2]).collect();
        let counts: Vec<f64> = cells.iter().flat_map(|cell| [cell[1] - cell[2], cell[2]]).collect();
        let (sample, codes) = (Sample::new(counts.len()), [0, 1].repeat(cells.len()));
        let found = recalibrate(&mut linear, &sample.with_counts(&counts), &codes, 2.0).unwrap();
        (linear.into_iter().step_by(2).collect(), found.1)
    }

    #[test]
    fn a_tail_that_runs_to_zero_gets_its_floor() {
        let cells =
            [[-9.0, 100.0, 12.0], [-5.0, 100.0, 8.0], [-2.0, 100.0, 13.0], [3.0, 50.0, 45.0]];
        let (found, unreached) = chances(&cells);
        assert_eq!(found, [0.11, 0.11, 0.11, 0.9]);
        assert!(unreached.is_none());
    }

    #[test]
    fn a_logit_that_fits_is_kept() {
        let (found, _) = chances(&[[-2.0, 100.0, 13.0], [0.0, 100.0, 48.0], [2.0, 100.0, 90.0]]);
        assert_eq!(found, [-2.0, 0.0, 2.0].map(logistic));
    }

    #[test]
    fn the_lowest_block_holds_five_verified() {
        let (found, _) = chances(&[[-7.0, 200.0, 1.0], [-1.0, 50.0, 9.0], [1.0, 50.0, 40.0]]);
        assert_eq!(found, [0.04, 0.04, 0.8]);
    }

    #[test]
    fn those_never_reached_stand_apart_from_the_rest() {
        let (found, unreached) = chances(&[[-8.0, 300.0, 0.0], [0.0, 40.0, 20.0]]);
        assert!(found[0] < 1e-3 && found[1] == 0.5);
        assert!(unreached.is_some_and(|own| own.subjects == 300.0 && own.rows == [0, 1]));
    }
}
