//! The AUC, the VUS and the hypervolume, with their gradient, in one sweep of the sorted marker.
//!
//! The numerator sums, over tuples of one subject for each class, the product of their weights if
//! their markers rise, with a run of `m` tied markers counting `1 / m!`. The denominator sums over
//! all tuples. Going up through the tie groups, `forward[b]` is the weight of all ways to have placed
//! the first `b` classes; `backward[b]` is the same for the rest, going down. A group moves both by a
//! triangular matrix, and such matrices multiply, so segments of the order run in parallel.
//!
//! A set of classes is a bit mask. `S` is `2^K`.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::gradient::{Gradient, Kind, Term};
use super::weights::ClassWeights;
use crate::numeric::parallel;
use crate::numeric::ranking::Ranking;
use crate::numeric::sum::sum_vectors;
use crate::{Cause, Result};

pub const MAX_CLASSES: usize = 8;

const FACTORIALS: [f64; MAX_CLASSES + 1] =
    [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0, 40320.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// The subjects of a tuple are distinct (To Duc 4.1.1).
    Exact,
    /// The volume under the surface that joins the empirical points (To Duc 4.8). That lets a
    /// subject stand for several classes of one tuple.
    Trapezoid,
}

/// The volume for the given `classes`, lowest first.
pub(super) fn volume(
    weights: &ClassWeights,
    ranking: Ranking,
    classes: &[usize],
    rule: Rule,
    with_gradient: bool,
) -> Result<Term<'static>> {
    macro_rules! for_sizes {
        ($($k:literal)*) => {
            match classes.len() {
                $($k => {
                    let classes = std::array::from_fn(|j| classes[j]);
                    Sweep::<$k, { $k + 1 }, { 1 << $k }> { weights, ranking, classes, rule }.run(with_gradient)
                })*
                _ => Err(Cause::Limit.error(format!("A volume needs 2 to {MAX_CLASSES} classes."))),
            }
        };
    }
    for_sizes!(2 3 4 5 6 7 8)
}

/// The sum of the volumes for several `orders` of all the classes, given one after another.
pub(super) fn volumes(
    weights: &ClassWeights,
    ranking: Ranking,
    orders: &[usize],
    rule: Rule,
    with_gradient: bool,
) -> Result<Term<'static>> {
    let (width, mut estimate) = (weights.class_count(), 0.0);
    let mut table = vec![0.0; if with_gradient { ranking.0.len() * width } else { 0 }];
    for order in orders.chunks(width) {
        let term = volume(weights, ranking, order, rule, with_gradient)?;
        estimate += term.estimate;
        table
            .chunks_mut(width)
            .enumerate()
            .for_each(|(row, own)| term.gradient.add_row(row, 1.0, own));
    }
    if !with_gradient {
        return Ok(Term::without_gradient(estimate));
    }
    let gradient = Gradient::Rows { table, classes: (0..width).collect() };
    Ok(Term { estimate, gradient, kind: Kind::Area })
}

/// `N` is `K + 1`.
struct Sweep<'a, const K: usize, const N: usize, const S: usize> {
    weights: &'a ClassWeights<'a>,
    ranking: Ranking<'a>,
    classes: [usize; K],
    rule: Rule,
}

#[derive(Clone, Copy)]
struct Member<const K: usize> {
    weights: [f64; K],
    count: f64,
    row: u32,
    tied: bool,
}

impl<const K: usize, const N: usize, const S: usize> Sweep<'_, K, N, S> {
    fn run(&self, with_gradient: bool) -> Result<Term<'static>> {
        let segments = self.segments();
        let parts = parallel::map(segments.len(), |j| self.summarise(&self.gather(&segments[j])))?;
        let powers = sum_vectors(S, &parts.iter().map(|part| part.1).collect::<Vec<_>>());
        let everyone = self.tuples(&std::array::from_fn(|mask| powers[mask]));
        let (mut forward, mut backward) = (vec![unit::<N>(0)], vec![unit::<N>(K)]);
        for (up, down) in parts.iter().zip(parts.iter().rev()) {
            let (below, above) = (forward[forward.len() - 1], backward[backward.len() - 1]);
            forward.push(std::array::from_fn(|b| (0..N).map(|a| below[a] * up.0[a][b]).sum()));
            backward.push(std::array::from_fn(|a| (0..N).map(|b| down.0[a][b] * above[b]).sum()));
        }
        if everyone[S - 1] <= 0.0 {
            return Err(Cause::NotIdentified.error(
                "The class weights leave no tuple of distinct subjects with a positive weight. \
                 Simplify `verification`, or use method \"msi\".",
            ));
        }
        let estimate = forward[parts.len()][K] / everyone[S - 1];
        if !with_gradient {
            return Ok(Term::without_gradient(estimate));
        }
        // Segments write scattered rows, each its own, which atomics allow without unsafe code.
        let table: Vec<AtomicU64> =
            vec![0; self.ranking.0.len() * K].into_iter().map(AtomicU64::new).collect();
        parallel::map(segments.len(), |j| {
            let ends = (forward[j], backward[parts.len() - 1 - j]);
            self.differentiate(&self.gather(&segments[j]), ends, |member, numerator| {
                let others = self.without(&everyone, &member.weights);
                for (k, cell) in table[member.row as usize * K..][..K].iter().enumerate() {
                    let slope = numerator[k] - estimate * others[(S - 1) ^ (1 << k)];
                    cell.store((slope / everyone[S - 1]).to_bits(), Relaxed);
                }
            });
        })?;
        let table = table.into_iter().map(|cell| f64::from_bits(cell.into_inner())).collect();
        let gradient = Gradient::Rows { table, classes: self.classes.to_vec() };
        Ok(Term { estimate, gradient, kind: Kind::Area })
    }

    /// Ranges of the order that split no tie group.
    fn segments(&self) -> Vec<Range<usize>> {
        let entries = self.ranking.0;
        let (mut segments, mut start) = (Vec::new(), 0);
        while start < entries.len() {
            let end = entries.len().min(start + 4096);
            let end = end + entries[end..].iter().take_while(|&&entry| entry < 0).count();
            segments.push(start..end);
            start = end;
        }
        segments
    }

    /// A segment's rows that hold a subject, in order.
    fn gather(&self, places: &Range<usize>) -> Vec<Member<K>> {
        let mut members: Vec<Member<K>> = (places.clone())
            .map(|place| {
                let row = self.ranking.row(place);
                let own = self.weights.of(row);
                Member {
                    weights: self.classes.map(|class| own[class]),
                    count: self.weights.sample.unweighted_count(row),
                    row: row as u32,
                    tied: self.ranking.0[place] < 0,
                }
            })
            .collect();
        if self.weights.sample.unweighted_counts().is_some() {
            // A row ties with the last one kept only if it ties through all those left out between.
            let (mut kept, mut tied) = (0, true);
            for at in 0..members.len() {
                let member = members[at];
                tied &= member.tied;
                members[kept] = Member { tied, ..member };
                kept += usize::from(member.count > 0.0);
                tied |= member.count > 0.0;
            }
            members.truncate(kept);
        }
        members
    }

    /// A segment's matrix, and its [`Sweep::power_sums`].
    fn summarise(&self, members: &[Member<K>]) -> ([[f64; N]; N], [f64; S]) {
        let mut matrix: [[f64; N]; N] = std::array::from_fn(unit);
        for group in members.chunk_by(|_, next| next.tied) {
            match self.lone(group) {
                Some(weights) => (0..K).for_each(|a| advance_one(&mut matrix[a], weights)),
                None => {
                    let tuples = self.tuples(&self.power_sums(group));
                    (0..K).for_each(|a| advance(&mut matrix[a], &tuples));
                }
            }
        }
        (matrix, self.power_sums(members))
    }

    /// Gives `write` the numerator's gradient for each member, from the sweeps' values at the
    /// segment's two ends.
    fn differentiate(
        &self,
        members: &[Member<K>],
        (mut forward, mut backward): ([f64; N], [f64; N]),
        mut write: impl FnMut(&Member<K>, [f64; K]),
    ) {
        let mut groups = Vec::with_capacity(members.len().min(4096));
        for group in members.chunk_by(|_, next| next.tied) {
            groups.push((group, forward));
            match self.lone(group) {
                Some(weights) => advance_one(&mut forward, weights),
                None => advance(&mut forward, &self.tuples(&self.power_sums(group))),
            }
        }
        for (group, below) in groups.into_iter().rev() {
            if let Some(weights) = self.lone(group) {
                write(&group[0], std::array::from_fn(|k| below[k] * backward[k + 1]));
                (0..K).for_each(|a| backward[a] += weights[a] * backward[a + 1]);
                continue;
            }
            let tuples = self.tuples(&self.power_sums(group));
            for member in group {
                let others = self.without(&tuples, &member.weights);
                let mut slopes = [0.0; K];
                for a in 0..K {
                    for b in a + 1..N {
                        let around = below[a] * backward[b] * (1.0 / FACTORIALS[b - a]);
                        (a..b).for_each(|k| slopes[k] += around * others[run(a, b) ^ (1 << k)]);
                    }
                }
                write(member, slopes);
            }
            for a in 0..K {
                let placed = |b: usize| tuples[run(a, b)] * (1.0 / FACTORIALS[b - a]) * backward[b];
                backward[a] += (a + 1..N).map(placed).sum::<f64>();
            }
        }
    }

    /// The weights of a group of one subject who can take only one class: the usual, quick case.
    #[inline(always)]
    fn lone<'m>(&self, group: &'m [Member<K>]) -> Option<&'m [f64; K]> {
        match group {
            [only] if only.count == 1.0 && self.rule == Rule::Exact => Some(&only.weights),
            _ => None,
        }
    }

    /// For each set of classes, the sum over subjects of the product of their weights for it.
    #[inline(always)]
    fn power_sums(&self, members: &[Member<K>]) -> [f64; S] {
        let mut sums = [0.0; S];
        for member in members {
            let mut products = [member.count; S];
            for mask in 1..S {
                let lowest = mask.trailing_zeros() as usize;
                products[mask] = products[mask & (mask - 1)] * member.weights[lowest];
                sums[mask] += products[mask];
            }
        }
        sums
    }

    /// For each set of classes, the weight of all ways to give each class a subject: by inclusion and
    /// exclusion over the partitions of the set, where a part is a subject used more than once.
    #[inline(always)]
    fn tuples(&self, power_sums: &[f64; S]) -> [f64; S] {
        let mut tuples = [1.0; S];
        for mask in 1..S {
            let rest = mask & (mask - 1);
            tuples[mask] = power_sums[mask ^ rest] * tuples[rest];
            let mut joined = if self.rule == Rule::Exact { rest } else { 0 };
            while joined != 0 {
                let repeats = joined.count_ones() as usize;
                let sign = if repeats % 2 == 1 { -1.0 } else { 1.0 };
                let part = power_sums[joined | (mask ^ rest)];
                tuples[mask] += sign * FACTORIALS[repeats] * part * tuples[rest ^ joined];
                joined = (joined - 1) & rest;
            }
        }
        tuples
    }

    /// The `tuples` that remain open to a subject with these weights who has already taken a class.
    #[inline(always)]
    fn without(&self, tuples: &[f64; S], weights: &[f64; K]) -> [f64; S] {
        let mut others = *tuples;
        if self.rule == Rule::Exact {
            for mask in 1..S - 1 {
                for k in 0..K {
                    if mask & (1 << k) != 0 {
                        others[mask] -= weights[k] * others[mask ^ (1 << k)];
                    }
                }
            }
        }
        others
    }
}

fn unit<const N: usize>(place: usize) -> [f64; N] {
    std::array::from_fn(|j| f64::from(j == place))
}

/// The set of classes `a..b`.
#[inline(always)]
fn run(a: usize, b: usize) -> usize {
    (1 << b) - (1 << a)
}

#[inline(always)]
fn advance_one<const K: usize, const N: usize>(forward: &mut [f64; N], weights: &[f64; K]) {
    (0..K).rev().for_each(|a| forward[a + 1] += forward[a] * weights[a]);
}

#[inline(always)]
fn advance<const N: usize, const S: usize>(forward: &mut [f64; N], tuples: &[f64; S]) {
    for b in (1..N).rev() {
        let placed = |a: usize| forward[a] * tuples[run(a, b)] * (1.0 / FACTORIALS[b - a]);
        forward[b] += (0..b).map(placed).sum::<f64>();
    }
}
