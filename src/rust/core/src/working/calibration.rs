//! Recalibrating fitted chances of being verified.
//!
//! Clinics refer by a ratio, a score or a threshold for each site, and verify a few of the rest. An additive logit
//! ranks such subjects well, but cannot fit a step with a floor, so its tail runs to zero and its weights to the
//! thousands. The share verified is therefore regressed on the linear predictor, with no shape but that it rises.
//! Bins of the predictor spare a sort.

use super::gaps::{NEIGHBOURS, chance_of_few};
use crate::Result;
use crate::numeric::sample::{Block, Sample};

const BINS: usize = 1024;
const BINS_PER_LOGIT: f64 = 32.0;
/// The lowest block has the largest weight, which must rest on at least this many verified.
const LEAST_VERIFIED: f64 = 5.0;
/// Two blocks stay apart only if that takes this much off the deviance.
const BLOCK_COST: f64 = 2.0;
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

    fn deviance(&self) -> f64 {
        let part =
            |count: f64| if count > 0.0 { count * (count / self.subjects).ln() } else { 0.0 };
        -2.0 * (part(self.verified) + part(self.subjects - self.verified))
    }
}

/// The offset keeps a round logit, as of a cell that is half verified, away from an edge.
#[inline(always)]
fn bin(linear: f64) -> usize {
    ((linear * BINS_PER_LOGIT + (BINS as f64 / 2.0 + 0.37)) as usize).min(BINS - 1)
}

/// Replaces each row's `linear` predictor by its chance. Any rows that were never reached keep the model's.
pub(super) fn recalibrate(
    linear: &mut [f64],
    sample: &Sample,
    codes: &[i32],
    parameters: f64,
) -> Result<Option<Unreached>> {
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
    let pools = rising_pools(bins.into_iter().filter(|own| own.end > first));
    let rate = |j: usize| {
        let own = pools.get(pools.partition_point(|own| own.end <= j)).or(pools.last());
        own.map_or(0.0, Pool::rate)
    };
    let (rates, mut rows): (Vec<f64>, _) = ((0..BINS).map(rate).collect(), Vec::new());
    for (row, value) in linear.iter_mut().enumerate() {
        if bin(*value) < first {
            rows.push(row);
            *value = 1.0 / (1.0 + (-*value).exp());
        } else {
            *value = rates[bin(*value)];
        }
    }
    Ok(empty.map(|(pool, p_value)| Unreached { rows, subjects: pool.subjects, p_value }))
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

/// Pools adjacent violators, then the lowest blocks, and then those that differ too little.
fn rising_pools(bins: impl Iterator<Item = Pool>) -> Vec<Pool> {
    let mut pools: Vec<Pool> = Vec::new();
    for mut pool in bins {
        while let Some(last) = pools.last().filter(|last| last.rate() >= pool.rate()) {
            pool = last.join(&pool);
            pools.pop();
        }
        pools.push(pool);
    }
    let gain =
        |pair: &[Pool]| pair[0].join(&pair[1]).deviance() - pair[0].deviance() - pair[1].deviance();
    while let Some((least, cost)) =
        pools.windows(2).map(gain).enumerate().min_by(|a, b| a.1.total_cmp(&b.1))
    {
        let thin = pools[0].verified < LEAST_VERIFIED;
        if !thin && cost >= BLOCK_COST {
            break;
        }
        let at = if thin { 0 } else { least };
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
        (linear.into_iter().step_by(2).collect(), found)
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
    fn the_lowest_block_holds_five_verified() {
        let (found, _) = chances(&[[-4.0, 200.0, 1.0], [-1.0, 50.0, 9.0], [1.0, 50.0, 40.0]]);
        assert_eq!(found, [0.04, 0.04, 0.8]);
    }

    #[test]
    fn those_never_reached_stand_apart_from_the_rest() {
        let (found, unreached) = chances(&[[-8.0, 300.0, 0.0], [0.0, 40.0, 20.0]]);
        assert!(found[0] < 1e-3 && found[1] == 0.5);
        assert!(unreached.is_some_and(|own| own.subjects == 300.0 && own.rows == [0, 1]));
    }
}
