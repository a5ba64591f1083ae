//! The subjects that can lend their class, indexed for search.
//!
//! Subjects with the same coordinates form one site, so that sharing among thousands of ties costs
//! no more than one neighbour.

use super::candidates::{Candidate, Candidates};
use super::distance::Points;
use super::tree::{Entry, Tree, Visitor};
use super::{Search, Ties};
use crate::Result;
use crate::numeric::parallel;
use crate::numeric::ranking::{sort_by_key, sort_key};
use crate::numeric::sample::Sample;

/// The site of a row that lends to nobody.
pub(super) const NO_SITE: u32 = u32::MAX;

pub(super) struct Index<'a> {
    search: &'a Search<'a>,
    points: Points,
    /// For each stratum, its tree and the number of its first site.
    trees: Vec<(Tree, usize)>,
    /// For each row, its site.
    pub site_of: Vec<u32>,
    /// For each site, its first row.
    pub first_row: Vec<u32>,
    /// For each site, its number of subjects and then that of each class.
    totals: Vec<f64>,
    pub class_count: usize,
}

/// A row whose neighbours are sought, with its coordinates and its own site.
#[derive(Clone, Copy)]
pub(super) struct Query<'a> {
    pub row: u32,
    pub point: &'a [f64],
    pub site: u32,
}

/// Working space for one search after another.
pub(super) struct Cursor {
    candidates: Candidates,
    gaps: Vec<f64>,
}

impl<'a> Index<'a> {
    /// Indexes the rows of `sample` whose class is 1 or more, for searches of up to `most` neighbours.
    pub fn new(
        search: &'a Search<'a>,
        sample: &Sample,
        classes: &[i32],
        class_count: usize,
        most: usize,
    ) -> Result<Self> {
        let points = Points::new(search, sample)?;
        let stratum =
            |row: u32| search.strata.map_or(0, |strata| strata[row as usize] as usize - 1);
        let mut donors: Vec<(u64, u32)> = (sample.select(|row| classes[row] >= 1).into_iter())
            .map(|row| (fingerprint(points.of(row)), row))
            .collect();
        sort_by_key(&mut donors, |donor| donor.0);
        if search.strata.is_some() {
            donors.sort_by_key(|donor| stratum(donor.1));
        }
        let strata = search.strata.map_or(1, |s| s.iter().copied().max().unwrap_or(1) as usize);
        let mut entries = vec![Vec::new(); strata];
        // Each row that shares a site, beside the site's first.
        let mut sharers = Vec::new();
        let same = |a: &(u64, u32), b: &(u64, u32)| {
            a.0 == b.0 && stratum(a.1) == stratum(b.1) && points.of(a.1) == points.of(b.1)
        };
        for run in donors.chunk_by_mut(same) {
            run.sort_unstable();
            // By row order each row is its own site, and those after the first few are never chosen.
            let size = if search.ties == Ties::Share { run.len() } else { 1 };
            for site in run.chunks(size).take(most.saturating_add(1)) {
                entries[stratum(site[0].1)].push(Entry::new(site[0].1));
                sharers
                    .extend(site[1..].iter().map(|own| [own.1, site[0].1].map(|row| row as usize)));
            }
        }
        let built = parallel::map_items(entries, |mut own| (Tree::new(&points, &mut own), own))?;

        let (mut trees, mut first_row) = (Vec::new(), Vec::new());
        for (tree, entries) in built {
            trees.push((tree, first_row.len()));
            first_row.extend(entries.iter().map(|entry| entry.row));
        }
        // Three short loops wait for memory less than one that follows each site's rows.
        let mut site_of = vec![NO_SITE; sample.rows()];
        (0..).zip(&first_row).for_each(|(site, &row)| site_of[row as usize] = site);
        sharers.into_iter().for_each(|[row, first]| site_of[row] = site_of[first]);
        let mut totals = vec![0.0; first_row.len() * (class_count + 1)];
        for row in sample.select(|row| site_of[row] != NO_SITE).into_iter().map(|row| row as usize)
        {
            let totals = &mut totals[site_of[row] as usize * (class_count + 1)..];
            totals[0] += sample.unweighted_count(row);
            totals[classes[row] as usize] += sample.unweighted_count(row);
        }
        Ok(Self { search, points, trees, site_of, first_row, totals, class_count })
    }

    fn tree_for(&self, row: u32) -> &(Tree, usize) {
        &self.trees[self.search.strata.map_or(0, |strata| strata[row as usize] as usize - 1)]
    }

    /// A site's number of subjects in each class.
    #[inline(always)]
    pub fn class_totals(&self, site: u32) -> &[f64] {
        &self.totals[site as usize * (self.class_count + 1) + 1..][..self.class_count]
    }

    /// Reorders rows so that neighbours follow each other.
    pub fn arrange(&self, rows: &mut [u32]) -> Result<()> {
        if rows.len() < 10_000 {
            return Ok(());
        }
        let mut keys = vec![0u64; rows.len()];
        parallel::fill_chunks(&mut keys, 1, |places, piece| {
            for (key, &row) in piece.iter_mut().zip(&rows[places]) {
                let place = match self.site_of[row as usize] {
                    NO_SITE => {
                        let (tree, first) = self.tree_for(row);
                        first + tree.first_site_near(self.points.of(row))
                    }
                    site => site as usize,
                };
                *key = (place as u64) << 32 | u64::from(row);
            }
        })?;
        sort_by_key(&mut keys, |key| *key);
        rows.iter_mut().zip(keys).for_each(|(row, key)| *row = key as u32);
        Ok(())
    }

    #[inline(always)]
    pub fn query(&self, row: u32) -> Query<'_> {
        Query { row, point: self.points.of(row), site: self.site_of[row as usize] }
    }

    /// Each row's [`Index::query`], with its coordinates copied to `space`. Scattered rows are fetched
    /// much faster together than each before its search.
    pub fn queries<'s>(&self, rows: &[u32], space: &'s mut Vec<f64>) -> Vec<Query<'s>> {
        rows.iter().for_each(|&row| space.extend(self.points.of(row).iter().copied()));
        let each = |(&row, point)| Query { row, point, site: self.site_of[row as usize] };
        rows.iter().zip(space.chunks_exact(self.points.dimension)).map(each).collect()
    }

    pub fn cursor(&self) -> Cursor {
        Cursor { candidates: Candidates::default(), gaps: vec![0.0; self.points.dimension] }
    }

    /// Finds the `wanted` subjects nearest to one of a row, itself left out, and passes them to
    /// `take` nearest first, in sets that must share a place in the order.
    #[inline(always)]
    pub fn nearest(
        &self,
        Query { row, point, site }: Query,
        wanted: usize,
        cursor: &mut Cursor,
        mut take: impl FnMut(&[Candidate]),
    ) {
        let (tree, first_site) = self.tree_for(row);
        cursor.candidates.restart(wanted);
        let mut collector = Collector {
            index: self,
            first_site: *first_site,
            own_site: site,
            candidates: &mut cursor.candidates,
        };
        tree.search(self.search.distance, point, &mut cursor.gaps, &mut collector);
        for ring in cursor.candidates.rings() {
            if self.search.ties == Ties::Share {
                take(ring);
            } else {
                ring.sort_unstable_by_key(|candidate| self.first_row[candidate.site as usize]);
                ring.chunks(1).for_each(&mut take);
            }
        }
    }
}

struct Collector<'a> {
    index: &'a Index<'a>,
    first_site: usize,
    own_site: u32,
    candidates: &'a mut Candidates,
}

impl Visitor for Collector<'_> {
    #[inline(always)]
    fn reach(&self) -> f64 {
        self.candidates.reach
    }

    #[inline(always)]
    fn visit(&mut self, site: usize, distance: f64) {
        let site = self.first_site + site;
        let itself = f64::from(site as u32 == self.own_site);
        let subjects = self.index.totals[site * (self.index.class_count + 1)] - itself;
        if subjects > 0.0 {
            self.candidates.offer(Candidate { distance, site: site as u32, subjects });
        }
    }
}

/// Equal for equal points. Two that collide merely stay separate sites.
fn fingerprint(point: &[f64]) -> u64 {
    point.iter().fold(0, |hash: u64, &x| {
        let mixed = (hash ^ sort_key(x)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        mixed ^ (mixed >> 29)
    })
}
