//! Whether a column that no model uses says who was verified, beyond the fitted chances.
//!
//! The scores take no account of the model's other columns, which makes the tests cautious.

use crate::Result;
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::Sample;

/// A number is cut into this many groups, besides that of its missing values.
const GROUPS: usize = 5;

/// Whole numbers may be codes if they take no more than this many values.
const MOST_CODES: usize = 500;

/// Above this chance a unit was verified for a reason that the model knows.
const CERTAIN: f64 = 0.98;

pub enum Column<'a> {
    /// With NaN where missing.
    Numbers(&'a [f64]),
    /// Numbers, or if `nominal` codes from 1, with `i32::MIN` where missing.
    Integers { values: &'a [i32], nominal: bool },
}

/// Three score statistics, each with its degrees of freedom.
#[derive(Default)]
pub struct Association {
    /// Of a number's fifths, and of a trend over them.
    pub groups: (f64, usize),
    pub trend: (f64, usize),
    /// Of the column's own values, if they are or may be codes.
    pub levels: (f64, usize),
    /// What is left of the doubt about who was verified, as a share, if the column alone decides. Next to
    /// nothing is left by a column that merely records it.
    pub doubt_left: f64,
}

/// What some rows add up to.
#[derive(Clone, Copy, Default)]
struct Group {
    score: f64,
    information: f64,
    /// The unverified and the verified, among those whose chance is not [`CERTAIN`].
    doubtful: [f64; 2],
}

impl Group {
    fn add(&mut self, other: &Group) {
        self.score += other.score;
        self.information += other.information;
        self.doubtful = [0, 1].map(|j| self.doubtful[j] + other.doubtful[j]);
    }

    /// A group that expects under one subject of either kind has no chi-squared score.
    fn counts(&self) -> bool {
        self.information > 1.0
    }
}

fn fewer([unverified, verified]: [f64; 2]) -> f64 {
    unverified.min(verified)
}

/// Who was verified, less the chances.
pub struct Residuals<'a> {
    sample: Sample<'a>,
    rows: Vec<Group>,
    all: Group,
    /// Each cluster's rows.
    members: Vec<Vec<usize>>,
}

impl<'a> Residuals<'a> {
    pub fn new(sample: &Sample<'a>, codes: &[i32], chances: &[f64]) -> Self {
        let of_row = |(row, chance): (usize, &f64)| {
            let (count, chance, verified) =
                (sample.unweighted_count(row), chance.clamp(0.0, 1.0), f64::from(codes[row] >= 1));
            let doubtful =
                [1.0 - verified, verified].map(|own| own * count * f64::from(chance < CERTAIN));
            Group {
                score: count * (verified - chance),
                information: count * chance * (1.0 - chance),
                doubtful,
            }
        };
        let (rows, mut all): (Vec<Group>, _) =
            (chances.iter().enumerate().map(of_row).collect(), Group::default());
        rows.iter().for_each(|own| all.add(own));
        let mut members = vec![Vec::new(); sample.cluster_count().unwrap_or(0)];
        for (row, &cluster) in sample.clusters().unwrap_or_default().iter().enumerate() {
            members[cluster as usize - 1].push(row);
        }
        Self { sample: *sample, rows, all, members }
    }

    pub fn association(&self, column: &Column) -> Result<Association> {
        match *column {
            Column::Numbers(values) => self.of_numbers(values),
            Column::Integers { values, nominal: false } => {
                let number =
                    |&value: &i32| if value == i32::MIN { f64::NAN } else { f64::from(value) };
                self.of_numbers(&values.iter().map(number).collect::<Vec<_>>())
            }
            Column::Integers { values, nominal: true } => {
                let places: Vec<usize> = values.iter().map(|&code| code.max(0) as usize).collect();
                let groups = self.totals(&places);
                let mistakes: f64 = groups.iter().map(|own| fewer(own.doubtful)).sum();
                let (levels, doubt_left) =
                    (self.pearson(&places, &groups), self.share_of_doubt(mistakes));
                Ok(Association { levels, doubt_left, ..Association::default() })
            }
        }
    }

    fn share_of_doubt(&self, mistakes: f64) -> f64 {
        mistakes / fewer(self.all.doubtful).max(1.0)
    }

    fn totals(&self, places: &[usize]) -> Vec<Group> {
        let mut groups = vec![Group::default(); 1 + places.iter().max().unwrap_or(&0)];
        places.iter().zip(&self.rows).for_each(|(&place, own)| groups[place].add(own));
        groups
    }

    /// Group 0 takes the missing values.
    fn of_numbers(&self, values: &[f64]) -> Result<Association> {
        let entries = rank(&values.iter().map(|x| x.max(f64::NEG_INFINITY)).collect::<Vec<_>>())?;
        let (ranking, mut missing, mut size) = (Ranking(&entries), Group::default(), 0.0);
        for (row, value) in values.iter().enumerate() {
            match value.is_nan() {
                true => missing.add(&self.rows[row]),
                false => size += self.sample.unweighted_count(row),
            }
        }
        // Only clusters need to know each row's group.
        let mut places = [(); 2].map(|()| vec![0; values.len() * self.members.len().min(1)]);
        let (mut fifths, mut levels) = ([Group::default(); 1 + GROUPS], vec![missing]);
        let (mut seen, mut whole) = (0.0, true);
        for tie in ranking.groups() {
            let rows = tie.map(|place| ranking.row(place)).filter(|&row| !values[row].is_nan());
            let (mut level, mut tied) = (Group::default(), 0.0);
            for row in rows.clone() {
                level.add(&self.rows[row]);
                tied += self.sample.unweighted_count(row);
                whole = whole && values[row] == values[row] as i64 as f64;
            }
            if tied > 0.0 {
                let fifth = ((GROUPS as f64 * (seen + tied / 2.0) / size) as usize).min(GROUPS - 1);
                for row in rows.filter(|_| !self.members.is_empty()) {
                    (places[0][row], places[1][row]) = (1 + fifth, levels.len());
                }
                fifths[1 + fifth].add(&level);
                levels.push(level);
                seen += tied;
            }
        }
        fifths[0] = missing;
        let mut above = [0, 1].map(|j| self.all.doubtful[j] - missing.doubtful[j]);
        let (mut below, mut least) = ([0.0; 2], fewer(above));
        for level in &levels[1..] {
            below = [0, 1].map(|j| below[j] + level.doubtful[j]);
            above = [0, 1].map(|j| above[j] - level.doubtful[j]);
            least = least.min(fewer(below) + fewer(above).max(0.0));
        }
        let codes = whole && (3..=MOST_CODES).contains(&(levels.len() - 1));
        Ok(Association {
            groups: self.pearson(&places[0], &fifths),
            trend: self.trend(&places[0], &fifths),
            levels: if codes { self.pearson(&places[1], &levels) } else { (0.0, 0) },
            doubt_left: self.share_of_doubt(least + fewer(missing.doubtful)),
        })
    }

    /// With clusters it is divided by its groups' mean design effect (Rao and Scott 1981).
    fn pearson(&self, places: &[usize], groups: &[Group]) -> (f64, usize) {
        let counted = || groups.iter().filter(|own| own.counts());
        let total = |read: fn(&Group) -> f64| counted().map(read).sum::<f64>();
        let common = total(|own| own.score) / total(|own| own.information).max(1.0);
        let (mut cells, mut effects) = (vec![0.0; groups.len()], 0.0);
        for rows in &self.members {
            rows.iter()
                .for_each(|&row| cells[places[row]] += self.residual(row, &groups[places[row]]));
            for own in rows.iter().map(|&row| places[row]).filter(|&own| groups[own].counts()) {
                effects += std::mem::take(&mut cells[own]).powi(2) / groups[own].information;
            }
        }
        let statistic =
            total(|own| own.score.powi(2) / own.information) - common * total(|own| own.score);
        let count = counted().count();
        (statistic / (effects / count as f64).max(1.0), count.saturating_sub(1))
    }

    /// A row's score about its group's, so that a real effect does not pass for dependence within clusters.
    fn residual(&self, row: usize, group: &Group) -> f64 {
        self.rows[row].score
            - self.rows[row].information * group.score / group.information.max(1e-300)
    }

    /// Cochran and Armitage's statistic, with a variance that is no less than the clusters show.
    fn trend(&self, places: &[usize], groups: &[Group]) -> (f64, usize) {
        let total = |read: &dyn Fn(f64, &Group) -> f64| -> f64 {
            groups.iter().enumerate().skip(1).map(|(place, own)| read(place as f64, own)).sum()
        };
        let centre =
            total(&|place, own| place * own.information) / total(&|_, own| own.information);
        let information = total(&|place, own| (place - centre).powi(2) * own.information);
        let part = |&row: &usize| match places[row] {
            0 => 0.0,
            place => (place as f64 - centre) * self.residual(row, &groups[place]),
        };
        let spread: f64 =
            self.members.iter().map(|rows| rows.iter().map(part).sum::<f64>().powi(2)).sum();
        let score = total(&|place, own| (place - centre) * own.score);
        if information > 1.0 { (score * score / information.max(spread), 1) } else { (0.0, 0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 30 of 100 and 10 of 100 are verified.
    fn two_groups() -> (Vec<i32>, Vec<i32>) {
        (0..200).map(|row| (i32::from(row % 100 < 30 - row / 100 * 20), 1 + row / 100)).unzip()
    }

    #[test]
    fn two_groups_give_pearson_s_statistic_and_a_record_of_verification_leaves_no_doubt() {
        let (codes, values) = two_groups();
        let residuals = Residuals::new(&Sample::new(200), &codes, &[0.2; 200]);
        let test = |column| residuals.association(&column).unwrap();
        let found = test(Column::Integers { values: &values, nominal: true });
        assert!(
            (found.levels.0 - 12.5).abs() < 1e-9 && found.levels.1 == 1 && found.doubt_left == 1.0
        );
        assert!(
            (test(Column::Integers { values: &values, nominal: false }).trend.0 - 12.5).abs()
                < 1e-9
        );
        let cores: Vec<f64> =
            (0..200).map(|row| f64::from(codes[row]) * (1 + row % 7) as f64).collect();
        assert_eq!(test(Column::Numbers(&cores)).doubt_left, 0.0);
    }

    #[test]
    fn rows_that_copy_their_cluster_count_as_one() {
        let (codes, values) = two_groups();
        let clusters: Vec<i32> = (0..200).map(|row| 1 + row / 10).collect();
        let sample = Sample::new(200).with_clusters(Some(&clusters));
        let column = Column::Integers { values: &values, nominal: false };
        let found = Residuals::new(&sample, &codes, &[0.2; 200]).association(&column).unwrap();
        // The clusters' squares are 100 (10 * 0.21 + 10 * 0.09) = 300, where the rows' would be 32.
        assert!((found.trend.0 - 12.5 * 32.0 / 300.0).abs() < 1e-9);
        assert!((found.groups.0 - found.trend.0).abs() < 1e-9);
    }
}
