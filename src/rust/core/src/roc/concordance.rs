//! Uno's C: the chance that a case has a higher marker than a subject who outlasts it (Uno and others 2011).
//!
//! A pair is weighted by the inverse of the chance that both were followed until the case's time. One who had
//! a competing event by then will never be a case, so it outlasts the case, and need only have been followed
//! until its own time.

use super::follow_up::{CASE, COMPETING, FollowUp};
use crate::Result;
use crate::numeric::parallel;
use crate::numeric::ranking::Ranking;
use crate::numeric::sample::Sample;

pub struct Concordance {
    pub estimate: f64,
    /// Of one subject of each row, with the weights for censoring taken as known.
    pub influence: Vec<f64>,
}

/// Totals by position, as a Fenwick tree.
struct Tally {
    tree: Vec<f64>,
    total: f64,
}

impl Tally {
    fn new(size: usize) -> Self {
        Self { tree: vec![0.0; size + 1], total: 0.0 }
    }

    fn add(&mut self, position: usize, value: f64) {
        self.total += value;
        let mut node = position + 1;
        while node < self.tree.len() {
            self.tree[node] += value;
            node += node & node.wrapping_neg();
        }
    }

    fn below(&self, mut node: usize) -> f64 {
        let mut sum = 0.0;
        while node > 0 {
            sum += self.tree[node];
            node &= node - 1;
        }
        sum
    }

    /// The total below a position with half of that at it, and the whole.
    fn split(&self, position: usize) -> [f64; 2] {
        [0.5 * (self.below(position) + self.below(position + 1)), self.total]
    }
}

#[derive(Clone, Copy)]
struct Subject {
    row: usize,
    /// The ranks of its time and of its marker among the distinct ones.
    time: u32,
    level: u32,
    exit: i32,
    mass: f64,
    /// Of being followed until its time.
    chance: f64,
}

/// Concordant weight and all weight, in the pairs that one subject of unit weight is in.
type Pairs = [f64; 2];

fn add(pairs: &mut Pairs, factor: f64, more: Pairs) {
    (0..2).for_each(|k| pairs[k] += factor * more[k]);
}

/// The pairs of each of the `cases` with the `members` of one stratum, and those of each member with the
/// cases. Both are in order of time.
fn pairs_in_stratum(cases: &[Subject], members: &[Subject]) -> [Vec<Pairs>; 2] {
    let mut levels: Vec<u32> = members.iter().map(|own| own.level).collect();
    levels.sort_unstable();
    levels.dedup();
    // The members' levels take the odd positions, and those between them the even ones.
    let position =
        |own: &Subject| levels.binary_search(&own.level).map_or_else(|at| 2 * at, |at| 2 * at + 1);
    let [mut staying, mut gone, mut met, mut passed] =
        [(); 4].map(|()| Tally::new(2 * levels.len() + 1));
    members.iter().for_each(|own| staying.add(position(own), own.mass));
    let competing = members.iter().any(|own| own.exit == COMPETING);
    let above = |tally: &Tally, at: usize| {
        let [below, total] = tally.split(at);
        [total - below, total]
    };
    let (mut of_cases, mut of_members) =
        (vec![[0.0; 2]; cases.len()], vec![[0.0; 2]; members.len()]);
    // At one time the events leave, then the cases are compared, and then the others leave.
    let key = |own: &Subject| (own.time, !matches!(own.exit, CASE | COMPETING));
    let mut next = 0;
    for index in 0..=cases.len() {
        let case = cases.get(index);
        while let Some(own) =
            members.get(next).filter(|own| case.map_or(true, |case| key(own) <= key(case)))
        {
            let at = position(own);
            staying.add(at, -own.mass);
            of_members[next] = above(&met, at);
            if own.exit == COMPETING {
                gone.add(at, own.mass / own.chance);
                add(&mut of_members[next], -1.0 / own.chance, above(&passed, at));
            }
            next += 1;
        }
        let Some(case) = case else { break };
        let (at, weight) = (position(case), case.mass / case.chance);
        // Nobody in the stratum is censored between now and the next to leave.
        if let Some(first) = members.get(next) {
            add(&mut of_cases[index], 1.0 / (case.chance * first.chance), staying.split(at));
            met.add(at, weight / first.chance);
        }
        if competing {
            add(&mut of_cases[index], 1.0 / case.chance, gone.split(at));
            passed.add(at, weight);
        }
    }
    for (own, pairs) in members.iter().zip(&mut of_members).filter(|own| own.0.exit == COMPETING) {
        add(pairs, 1.0 / own.chance, above(&passed, position(own)));
    }
    [of_cases, of_members]
}

fn distinct_ranks(ranking: Ranking) -> Vec<u32> {
    let mut ranks = vec![0; ranking.0.len()];
    for (rank, group) in ranking.groups().enumerate() {
        group.for_each(|place| ranks[ranking.row(place)] = rank as u32);
    }
    ranks
}

impl FollowUp<'_> {
    /// C for the `marker`, with Kaplan and Meier's weights within each of the `strata`, which count from 0.
    pub fn concordance(
        &self,
        sample: &Sample,
        strata: &[i32],
        marker: Ranking,
    ) -> Result<Concordance> {
        let (levels, chances) = (distinct_ranks(marker), self.chances_before_exit(sample, strata));
        let mut members =
            vec![Vec::new(); strata.iter().max().map_or(0, |&last| last as usize + 1)];
        let mut cases = Vec::new();
        for (time, group) in self.ranking.groups().enumerate() {
            for events in [true, false] {
                for row in group.clone().map(|place| self.ranking.row(place)) {
                    let (exit, mass) = (self.exits[row], sample.mass(row));
                    if mass > 0.0 && matches!(exit, CASE | COMPETING) == events {
                        let (time, level, chance) = (time as u32, levels[row], chances[row]);
                        let own = Subject { row, time, level, exit, mass, chance };
                        members[strata[row] as usize].push(own);
                        cases.extend((exit == CASE).then_some(own));
                    }
                }
            }
        }
        let mut pairs = vec![[0.0; 2]; levels.len()];
        // A few strata at a time, since each has a result for every case.
        for wave in members.chunks(8) {
            let found = parallel::map(wave.len(), |j| pairs_in_stratum(&cases, &wave[j]))?;
            for (members, [of_cases, of_members]) in wave.iter().zip(found) {
                for (own, more) in cases.iter().zip(of_cases).chain(members.iter().zip(of_members))
                {
                    add(&mut pairs[own.row], 1.0, more);
                }
            }
        }
        // Each pair has been counted for both of its subjects.
        let mut totals = [0.0; 2];
        pairs
            .iter()
            .enumerate()
            .for_each(|(row, own)| add(&mut totals, 0.5 * sample.mass(row), *own));
        let estimate = totals[0] / totals[1];
        let influence = |(row, own): (usize, &Pairs)| {
            sample.weight(row) * (own[0] - estimate * own[1]) / totals[1]
        };
        Ok(Concordance { estimate, influence: pairs.iter().enumerate().map(influence).collect() })
    }
}
