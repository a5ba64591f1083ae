//! A k-d tree (Friedman, Bentley and Finkel 1977) whose leaves are measured a vector at a time.
//!
//! It is written here because the published ones fix the dimension at compile time or cannot stop
//! at a number of subjects, where each site stands for several.

use multiversion::multiversion;

use super::distance::{Distance, Points};
use crate::numeric::parallel;

const LEAF: usize = 16;

#[derive(Clone, Copy, Default)]
struct Split {
    axis: usize,
    value: f64,
}

/// The node over leaves `low..high` divides them at `middle = (low + high) / 2`, and its split is
/// kept at that index.
pub(super) struct Tree {
    splits: Vec<Split>,
    /// For each leaf, each axis's values.
    leaves: Vec<[f64; LEAF]>,
    sites: usize,
    dimension: usize,
}

/// A site as the tree is built: its value on the current axis, and the row that gives its coordinates.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    key: f64,
    pub row: u32,
}

impl Entry {
    pub fn new(row: u32) -> Self {
        Self { key: 0.0, row }
    }
}

/// Receives the sites that a search meets.
pub(super) trait Visitor {
    /// The distance beyond which sites are of no interest.
    fn reach(&self) -> f64;
    fn visit(&mut self, site: usize, distance: f64);
}

impl Tree {
    /// Reorders `entries`; a site's number is its final position there.
    pub fn new(points: &Points, entries: &mut [Entry]) -> Self {
        let (count, dimension) = (entries.len().div_ceil(LEAF), points.dimension);
        let mut splits = vec![Split::default(); count];
        let mut leaves = vec![[0.0; LEAF]; count * dimension];
        build(points, entries, &mut splits, &mut leaves);
        Self { splits, leaves, sites: entries.len(), dimension }
    }

    /// The first site of the leaf that a point falls in.
    pub fn first_site_near(&self, point: &[f64]) -> usize {
        let (mut low, mut high) = (0, self.splits.len());
        while high - low > 1 {
            let middle = (low + high) / 2;
            let split = self.splits[middle];
            let left = point[split.axis] < split.value;
            (low, high) = if left { (low, middle) } else { (middle, high) };
        }
        low * LEAF
    }

    /// Shows `visitor` every site within its reach. `gaps` is working space of zeros, one for each axis.
    pub fn search(
        &self,
        distance: Distance,
        point: &[f64],
        gaps: &mut [f64],
        visitor: &mut impl Visitor,
    ) {
        if self.sites > 0 {
            self.descend(distance, point, gaps, 0..self.splits.len(), visitor);
        }
    }

    fn descend(
        &self,
        distance: Distance,
        point: &[f64],
        gaps: &mut [f64],
        leaves: std::ops::Range<usize>,
        visitor: &mut impl Visitor,
    ) {
        if leaves.len() == 1 {
            let axes = &self.leaves[leaves.start * self.dimension..][..self.dimension];
            let (distances, mut near) = measure(distance, point, axes, visitor.reach());
            while near != 0 {
                let place = near.trailing_zeros() as usize;
                near &= near - 1;
                let site = leaves.start * LEAF + place;
                if site < self.sites && distances[place] <= visitor.reach() {
                    visitor.visit(site, distances[place]);
                }
            }
            return;
        }
        let middle = (leaves.start + leaves.end) / 2;
        let Split { axis, value } = self.splits[middle];
        let (left, right) = (leaves.start..middle, middle..leaves.end);
        let (near, far) = if point[axis] < value { (left, right) } else { (right, left) };
        self.descend(distance, point, gaps, near, visitor);
        let gap = distance.part(point[axis], value);
        if gap <= visitor.reach() {
            let before = std::mem::replace(&mut gaps[axis], gap);
            if gaps.iter().fold(0.0, |total, &gap| distance.add(total, gap)) <= visitor.reach() {
                self.descend(distance, point, gaps, far, visitor);
            }
            gaps[axis] = before;
        }
    }
}

/// The distances to a leaf's sites, and a bit for each that is within `reach`.
#[multiversion(targets("x86_64+avx2"))]
fn measure(
    distance: Distance,
    point: &[f64],
    axes: &[[f64; LEAF]],
    reach: f64,
) -> ([f64; LEAF], u32) {
    #[inline(always)]
    fn total(distance: Distance, point: &[f64], axes: &[[f64; LEAF]]) -> [f64; LEAF] {
        let mut totals = [0.0; LEAF];
        for (&x, axis) in point.iter().zip(axes) {
            for i in 0..LEAF {
                totals[i] = distance.add(totals[i], distance.part(x, axis[i]));
            }
        }
        totals
    }
    // Each arm is compiled for its own distance.
    let totals = match distance {
        Distance::Euclidean | Distance::Mahalanobis => total(Distance::Euclidean, point, axes),
        Distance::Manhattan => total(Distance::Manhattan, point, axes),
        Distance::Canberra => total(Distance::Canberra, point, axes),
        Distance::Maximum => total(Distance::Maximum, point, axes),
    };
    (totals, (0..LEAF).fold(0, |bits, i| bits | u32::from(totals[i] <= reach) << i))
}

fn build(points: &Points, entries: &mut [Entry], splits: &mut [Split], leaves: &mut [[f64; LEAF]]) {
    if splits.len() <= 1 {
        for (place, entry) in entries.iter().enumerate() {
            leaves.iter_mut().zip(points.of(entry.row)).for_each(|(axis, &x)| axis[place] = x);
        }
        return;
    }
    let axis = widest_axis(points, entries);
    entries.iter_mut().for_each(|entry| entry.key = points.of(entry.row)[axis]);
    let middle = splits.len() / 2;
    let value = entries.select_nth_unstable_by(middle * LEAF, |a, b| a.key.total_cmp(&b.key)).1.key;
    splits[middle] = Split { axis, value };
    let large = entries.len() > 4096;
    let (left, right) = entries.split_at_mut(middle * LEAF);
    let (left_splits, right_splits) = splits.split_at_mut(middle);
    let (left_leaves, right_leaves) = leaves.split_at_mut(middle * points.dimension);
    let mut build_left = || build(points, left, left_splits, left_leaves);
    let mut build_right = || build(points, right, right_splits, right_leaves);
    if large {
        parallel::join(build_left, build_right);
    } else {
        build_left();
        build_right();
    }
}

/// The axis along which a spread of the entries varies most.
fn widest_axis(points: &Points, entries: &[Entry]) -> usize {
    let width = |axis: usize| {
        let values = entries.iter().step_by(entries.len() / 16).map(|e| points.of(e.row)[axis]);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(l, h), x| (l.min(x), h.max(x)));
        high - low
    };
    let widths = (0..points.dimension).map(|axis| (axis, width(axis)));
    widths.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |widest| widest.0)
}
