//! Whether a column that no model uses says who was verified, beyond the fitted chances.
//!
//! The scores take no account of the model's other columns, which makes the tests cautious.

use crate::Result;
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::Sample;

/// A number is cut into this many groups, besides that of its gaps.
const GROUPS: usize = 5;
/// Above this chance a unit was verified for a reason that the model knows.
const CERTAIN: f64 = 0.98;

pub enum Column<'a> {
    /// With NaN for a gap.
    Numbers(&'a [f64]),
    /// Codes from 1 to `count`.
    Levels { codes: &'a [i32], count: usize },
}

pub struct Association {
    /// The score statistic of the groups, and its degrees of freedom.
    pub statistic: f64,
    pub df: usize,
    /// That of a trend over a number's groups, on one degree.
    pub trend: f64,
    /// What is left of the doubt about who was verified, as a share, if the column alone decides. Next to
    /// nothing is left by a column that merely records it.
    pub doubt_left: f64,
}

#[derive(Clone, Copy, Default)]
struct Group {
    score: f64,
    information: f64,
    /// The unverified and the verified, among those whose chance is not [`CERTAIN`].
    doubtful: [f64; 2],
}

impl Group {
    fn add(&mut self, count: f64, verified: bool, chance: f64) {
        self.score += count * (f64::from(verified) - chance);
        self.information += count * chance * (1.0 - chance);
        self.doubtful[usize::from(verified)] += count * f64::from(chance < CERTAIN);
    }
}

fn fewer([unverified, verified]: [f64; 2]) -> f64 {
    unverified.min(verified)
}

pub fn association(
    column: &Column,
    sample: &Sample,
    codes: &[i32],
    chances: &[f64],
) -> Result<Association> {
    let add = |group: &mut Group, row: usize| {
        group.add(sample.count(row), codes[row] >= 1, chances[row].clamp(0.0, 1.0))
    };
    let mut all = Group::default();
    (0..sample.rows).for_each(|row| add(&mut all, row));
    let (groups, trend, mistakes) = match *column {
        Column::Levels { codes, count } => {
            let mut groups = vec![Group::default(); count];
            (0..sample.rows).for_each(|row| add(&mut groups[codes[row] as usize - 1], row));
            let mistakes = groups.iter().map(|own| fewer(own.doubtful)).sum();
            (groups, 0.0, mistakes)
        }
        Column::Numbers(values) => {
            let (known, gaps): (Vec<usize>, Vec<usize>) =
                (0..sample.rows).partition(|&row| !values[row].is_nan());
            let mut groups = vec![Group::default(); GROUPS + 1];
            gaps.iter().for_each(|&row| add(&mut groups[GROUPS], row));
            let apart = groups[GROUPS].doubtful;
            let entries = rank(&known.iter().map(|&row| values[row]).collect::<Vec<_>>())?;
            let (ranking, mut below, mut least) = (Ranking(&entries), Group::default(), f64::MAX);
            let (size, mut seen) = (known.iter().map(|&row| sample.count(row)).sum::<f64>(), 0.0);
            for tie in ranking.groups() {
                let rows = tie.map(|place| known[ranking.row(place)]);
                let tied: f64 = rows.clone().map(|row| sample.count(row)).sum();
                let own =
                    ((GROUPS as f64 * (2.0 * seen + tied) / (2.0 * size)) as usize).min(GROUPS - 1);
                seen += tied;
                for row in rows {
                    add(&mut groups[own], row);
                    add(&mut below, row);
                }
                let above = [0, 1].map(|j| all.doubtful[j] - apart[j] - below.doubtful[j]);
                least = least.min(fewer(below.doubtful) + fewer(above));
            }
            let trend = trend(&groups[..GROUPS]);
            (groups, trend, least + fewer(apart))
        }
    };
    // A group that expects under one subject of either kind has no chi-squared score.
    let counted = || groups.iter().filter(|own| own.information > 1.0);
    let total = |read: fn(&Group) -> f64| counted().map(read).sum::<f64>();
    let common = total(|own| own.score).powi(2) / total(|own| own.information).max(1.0);
    Ok(Association {
        statistic: total(|own| own.score.powi(2) / own.information) - common,
        df: counted().count().saturating_sub(1),
        trend,
        doubt_left: mistakes / fewer(all.doubtful).max(1.0),
    })
}

/// Cochran and Armitage's statistic.
fn trend(groups: &[Group]) -> f64 {
    let total = |read: &dyn Fn(f64, &Group) -> f64| -> f64 {
        groups.iter().enumerate().map(|(place, own)| read(place as f64, own)).sum()
    };
    let centre = total(&|place, own| place * own.information) / total(&|_, own| own.information);
    let information = total(&|place, own| (place - centre).powi(2) * own.information);
    let score = total(&|place, own| (place - centre) * own.score);
    if information > 1.0 { score * score / information } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_groups_give_pearson_s_statistic_and_a_record_of_verification_leaves_no_doubt() {
        // 30 of 100 and 10 of 100 are verified.
        let codes: Vec<i32> =
            (0..200).map(|row| i32::from(row % 100 < 30 - row / 100 * 20)).collect();
        let test = |column| association(&column, &Sample::new(200), &codes, &[0.2; 200]).unwrap();
        let levels: Vec<i32> = (0..200).map(|row| 1 + row / 100).collect();
        let numbers: Vec<f64> = levels.iter().map(|&level| f64::from(level)).collect();
        let found = test(Column::Levels { codes: &levels, count: 2 });
        assert!((found.statistic - 12.5).abs() < 1e-9 && found.df == 1 && found.doubt_left == 1.0);
        assert!((test(Column::Numbers(&numbers)).trend - 12.5).abs() < 1e-9);
        let cores: Vec<f64> =
            (0..200).map(|row| f64::from(codes[row]) * (1 + row % 7) as f64).collect();
        assert_eq!(test(Column::Numbers(&cores)).doubt_left, 0.0);
    }
}
