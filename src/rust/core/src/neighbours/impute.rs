//! Class probabilities from the k nearest verified subjects, and who borrowed from whom.

use std::borrow::Cow;

use super::Search;
use super::index::{Index, NO_SITE};
use crate::numeric::parallel;
use crate::numeric::sample::Sample;
use crate::{Cause, Result};

/// The result of the search. Rows are counted from 0, and a set of verified subjects with equal
/// coordinates is known by its first row.
#[derive(Clone, Debug, Default)]
pub struct Imputation<'a> {
    /// Each row's class probabilities, row-major. A verified subject leaves itself out.
    pub probabilities: Cow<'a, [f64]>,
    /// Loan `j` gives each subject of row `borrowers[j]` the share `shares[j]` of its probabilities
    /// from each subject of the set `lenders[j]`.
    pub borrowers: Cow<'a, [i32]>,
    pub lenders: Cow<'a, [i32]>,
    pub shares: Cow<'a, [f64]>,
    /// For each row, its set of lenders, or -1.
    pub sets: Cow<'a, [i32]>,
    /// For each verified row, the factor on its residual; see [`residual_scale`].
    pub residual_scales: Cow<'a, [f64]>,
}

#[derive(Default)]
struct Found {
    /// For each row searched, its probabilities and then the sum of its neighbours' squared shares.
    values: Vec<f64>,
    /// Borrowing row, lending site and share.
    loans: Vec<(u32, u32, f64)>,
}

/// Imputes from the `k` nearest rows whose class is 1 or more. Unless `for_variance`, it finds only
/// the unverified rows' probabilities.
pub fn impute(
    search: &Search,
    sample: &Sample,
    (classes, class_count): (&[i32], usize),
    k: usize,
    for_variance: bool,
) -> Result<Imputation<'static>> {
    let index = Index::new(search, sample, classes, class_count, k)?;
    let mut rows = sample.select(|row| for_variance | (classes[row] < 1));
    index.arrange(&mut rows)?;
    let found = parallel::map_chunks(rows.len(), |places| {
        search_rows(&index, &rows[places], classes, k, for_variance)
    })?;
    let found = found.into_iter().collect::<Result<Vec<Found>>>()?;
    let searched =
        || rows.iter().zip(found.iter().flat_map(|f| f.values.chunks_exact(class_count + 1)));

    let scatter = || {
        let mut probabilities = vec![0.0; sample.rows() * class_count];
        for (&row, values) in searched() {
            let own = &mut probabilities[row as usize * class_count..][..class_count];
            own.iter_mut().zip(values).for_each(|(own, value)| *own = *value);
        }
        probabilities
    };
    if !for_variance {
        return Ok(Imputation { probabilities: scatter().into(), ..Imputation::default() });
    }
    let record_loans = || {
        let loans = || found.iter().flat_map(|found| &found.loans);
        let mut usage = vec![(0.0, 0.0); index.first_row.len()];
        for &(row, site, share) in loans() {
            usage[site as usize].0 += sample.unweighted_count(row as usize) * share;
            usage[site as usize].1 += sample.unweighted_count(row as usize) * share * share;
        }
        let (mut sets, mut scales) = (vec![-1; sample.rows()], vec![0.0; sample.rows()]);
        for (&row, values) in searched() {
            let site = index.site_of[row as usize];
            if site != NO_SITE {
                sets[row as usize] = index.first_row[site as usize] as i32;
                scales[row as usize] = residual_scale(usage[site as usize], values[class_count]);
            }
        }
        Imputation {
            borrowers: loans().map(|loan| loan.0 as i32).collect(),
            lenders: loans().map(|loan| index.first_row[loan.1 as usize] as i32).collect(),
            shares: loans().map(|loan| loan.2).collect(),
            sets: sets.into(),
            residual_scales: scales.into(),
            ..Imputation::default()
        }
    };
    let (probabilities, loans) = parallel::join(scatter, record_loans);
    Ok(Imputation { probabilities: probabilities.into(), ..loans })
}

fn search_rows(
    index: &Index,
    rows: &[u32],
    classes: &[i32],
    k: usize,
    keep_loans: bool,
) -> Result<Found> {
    let width = index.class_count + 1;
    let mut found = Found { values: vec![0.0; rows.len() * width], ..Found::default() };
    let (mut cursor, mut neighbours) = (index.cursor(), Vec::new());
    let mut space = Vec::new();
    let own_classes: Vec<i32> = rows.iter().map(|&row| classes[row as usize]).collect();
    let queries = index.queries(rows, &mut space).into_iter().zip(own_classes);
    for ((query, class), values) in queries.zip(found.values.chunks_exact_mut(width)) {
        let mut taken = 0.0;
        neighbours.clear();
        index.nearest(query, k, &mut cursor, |ring| {
            let subjects: f64 = ring.iter().map(|candidate| candidate.subjects).sum();
            let places = subjects.min(k as f64 - taken);
            if places > 0.0 {
                neighbours.extend(ring.iter().map(|&candidate| (candidate, places / subjects)));
                taken += places;
            }
        });
        if taken == 0.0 {
            if class < 1 {
                return Err(Cause::NotIdentified.error("A stratum has no verified subject."));
            }
            // Alone in its stratum, a verified subject has no residual.
            values[class as usize - 1] = 1.0;
        }
        for &(candidate, weight) in &neighbours {
            let share = weight / taken;
            let totals = index.class_totals(candidate.site);
            let own = if candidate.site == query.site { class } else { 0 };
            for (k, (value, total)) in values.iter_mut().zip(totals).enumerate() {
                *value += share * (total - f64::from(own == k as i32 + 1));
            }
            values[width - 1] += candidate.subjects * share * share;
            if keep_loans && class < 1 {
                found.loans.push((query.row, candidate.site, share));
            }
        }
    }
    Ok(found)
}

/// The factor that makes a lender's influence value add the right amount to the variance.
///
/// A subject lent with shares that sum to `b`, and whose squares sum to `q`, counts `1 + b` times.
/// Its own value and its borrowers' already hold `1 + q` times its variance, which leaves
/// `2b + b^2 - q` (Abadie and Imbens 2006). Its residual against its own neighbours, whose squared
/// shares sum to `r`, adds `2sb + (sb)^2 (1 + r)` when scaled by `s`. This solves for `s`.
fn residual_scale((b, q): (f64, f64), r: f64) -> f64 {
    if b == 0.0 {
        return 0.0;
    }
    let owed = 2.0 * b + b * b - q;
    owed / (b * (1.0 + (1.0 + (1.0 + r) * owed).sqrt()))
}

#[cfg(test)]
mod tests {
    use super::super::{Distance, Ties};
    use super::*;
    use crate::likelihood::testing::{random_codes, random_column};
    use crate::numeric::linear::{Matrix, Vector};

    fn brute_force(search: &Search, classes: &[i32], k: usize, row: usize) -> [f64; 3] {
        let points =
            Matrix::from_fn(classes.len(), search.columns.len(), |i, j| search.columns[j][i]);
        let means = points.row_mean();
        let centred = points.map_with_location(|_, j, x| x - means[j]);
        let precision = (centred.transpose() * centred).try_inverse().unwrap();
        let distance = |other: usize| {
            let gap: Vector = (points.row(row) - points.row(other)).transpose();
            let sizes = (points.row(row).abs() + points.row(other).abs()).transpose();
            match search.distance {
                Distance::Euclidean => gap.norm(),
                Distance::Manhattan => gap.abs().sum(),
                Distance::Maximum => gap.amax(),
                Distance::Canberra => {
                    gap.zip_map(&sizes, |g, s| if s == 0.0 { 0.0 } else { g.abs() / s }).sum()
                }
                Distance::Mahalanobis => gap.dot(&(&precision * &gap)).sqrt(),
            }
        };
        let mut others: Vec<(f64, usize)> = (0..classes.len())
            .filter(|&j| {
                j != row && classes[j] >= 1 && search.strata.map_or(true, |s| s[j] == s[row])
            })
            .map(|j| (distance(j), j))
            .collect();
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        let edge = others[k - 1].0;
        let inside = others.iter().filter(|other| other.0 < edge - 1e-11).count();
        let mut tied: Vec<usize> =
            others.iter().filter(|o| (o.0 - edge).abs() <= 1e-11).map(|o| o.1).collect();
        tied.sort_unstable();
        if search.ties == Ties::First {
            tied.truncate(k - inside);
        }
        let mut probabilities = [0.0; 3];
        others[..inside]
            .iter()
            .for_each(|o| probabilities[classes[o.1] as usize - 1] += 1.0 / k as f64);
        let share = (k - inside) as f64 / (k * tied.len()) as f64;
        tied.iter().for_each(|&j| probabilities[classes[j] as usize - 1] += share);
        probabilities
    }

    #[test]
    fn the_index_agrees_with_brute_force() {
        use Distance::*;
        for (case, distance) in
            [Euclidean, Manhattan, Canberra, Maximum, Mahalanobis].into_iter().enumerate()
        {
            for (rows, grain, k) in [(400, 1e9, 3), (400, 2.0, 1), (400, 1.0, 40), (14_000, 8.0, 4)]
            {
                let column = |seed| -> Vec<f64> {
                    random_column(seed, rows).iter().map(|x| (x * grain).round() / grain).collect()
                };
                let columns = [column(case as u64), column(10), column(11)];
                let (classes, strata) = (random_codes(1, rows, -1..4), random_codes(2, rows, 1..3));
                for (ties, strata) in [(Ties::Share, Some(&strata[..])), (Ties::First, None)] {
                    let columns = columns.iter().map(Vec::as_slice).collect();
                    let search = Search { columns, strata, distance, ties };
                    let found =
                        impute(&search, &Sample::new(rows), (&classes, 3), k, true).unwrap();
                    for row in (0..rows).step_by(if rows > 400 { 2000 } else { 7 }) {
                        let expected = brute_force(&search, &classes, k, row);
                        let error =
                            (0..3).map(|c| (found.probabilities[row * 3 + c] - expected[c]).abs());
                        assert!(
                            error.sum::<f64>() < 1e-12,
                            "{distance:?} {ties:?} k = {k}, row {row}"
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn a_stratum_without_a_lender_is_an_error() {
        let search = Search {
            columns: vec![],
            strata: Some(&[1, 2]),
            distance: Distance::Mahalanobis,
            ties: Ties::Share,
        };
        let error = impute(&search, &Sample::new(2), (&[1, 0], 2), 1, true).unwrap_err();
        assert_eq!(error.cause, Cause::NotIdentified);
    }
}
