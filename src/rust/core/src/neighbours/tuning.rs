//! Searches that walk outward from each subject: choosing k, and a local verification rate.

use super::Search;
use super::index::Index;
use crate::Result;
use crate::numeric::sample::Sample;
use crate::numeric::{parallel, sum};

/// Rows handed to a thread at a time. These searches can be slow, so it is few.
const BATCH: usize = 256;

/// The leave-one-out loss (To Duc 3.37) of each k from 1 to `most`, on the verified rows alone.
pub fn cross_validate(
    search: &Search,
    sample: &Sample,
    (classes, class_count): (&[i32], usize),
    most: usize,
) -> Result<Vec<f64>> {
    let verified = sample.select(|row| classes[row] >= 1);
    let sample = sample.with_subset(&verified);
    let index = Index::new(search, &sample, classes, class_count, most)?;
    let mut rows = verified.clone();
    index.arrange(&mut rows)?;
    let batches: Vec<&[u32]> = rows.chunks(BATCH).collect();
    let parts = parallel::map_with_progress(batches.len(), |batch| {
        let (mut cursor, mut losses) = (index.cursor(), vec![0.0; most]);
        let (mut nearer, mut ring_totals) = (vec![0.0; class_count], vec![0.0; class_count]);
        for &row in batches[batch] {
            let (own, count) =
                (classes[row as usize] as usize - 1, sample.unweighted_count(row as usize));
            let (mut taken, mut loss) = (0, 0.0);
            nearer.fill(0.0);
            index.nearest(index.query(row), most, &mut cursor, |ring| {
                ring_totals.fill(0.0);
                for candidate in ring {
                    let totals = index.class_totals(candidate.site);
                    ring_totals.iter_mut().zip(totals).for_each(|(sum, total)| *sum += total);
                    ring_totals[own] -= f64::from(candidate.site == index.site_of[row as usize]);
                }
                let subjects: f64 = ring_totals.iter().sum();
                for _ in 0..(subjects as usize).min(most - taken) {
                    nearer.iter_mut().zip(&ring_totals).for_each(|(n, t)| *n += t / subjects);
                    taken += 1;
                    let miss = |c: usize| (f64::from(c == own) - nearer[c] / taken as f64).abs();
                    loss = (0..class_count - 1).map(miss).sum();
                    losses[taken - 1] += count * loss;
                }
            });
            // In a small stratum a larger k finds the same neighbours.
            losses[taken..].iter_mut().for_each(|total| *total += count * loss);
        }
        losses
    })?;
    let scale = sample.unweighted_size() * (class_count - 1) as f64;
    Ok(sum::sum_vectors(most, &parts).into_iter().map(|loss| loss / scale).collect())
}

/// For each row, the share verified among its neighbours up to the first whose status differs from
/// the nearest one's (To Duc 3.2.5). The search must break ties by row order.
pub fn verification_by_runs(search: &Search, classes: &[i32]) -> Result<Vec<f64>> {
    let rows = classes.len();
    let status: Vec<i32> = classes.iter().map(|&class| 1 + i32::from(class >= 1)).collect();
    let index = Index::new(search, &Sample::new(rows), &status, 2, usize::MAX)?;
    let rate = |row: usize, cursor: &mut _| {
        let mut wanted = 8;
        loop {
            let (mut seen, mut verified, mut mixed) = (0.0, 0.0, false);
            let mut found = 0;
            index.nearest(index.query(row as u32), wanted, cursor, |ring| {
                found += 1;
                if !mixed {
                    seen += 1.0;
                    verified += index.class_totals(ring[0].site)[1];
                    mixed = verified > 0.0 && verified < seen;
                }
            });
            if mixed || found < wanted {
                return verified / seen;
            }
            wanted *= 4;
        }
    };
    let parts = parallel::map_with_progress(rows.div_ceil(BATCH), |batch| {
        let mut cursor = index.cursor();
        let own = batch * BATCH..rows.min((batch + 1) * BATCH);
        own.map(|row| rate(row, &mut cursor)).collect::<Vec<f64>>()
    })?;
    Ok(parts.concat())
}

#[cfg(test)]
mod tests {
    use super::super::{Distance, Ties, impute};
    use super::*;
    use crate::likelihood::testing::{random_codes, random_column};

    #[test]
    fn each_loss_is_that_of_imputing_with_its_k() {
        let x: Vec<f64> = random_column(1, 90).iter().map(|x| (x * 4.0).round()).collect();
        let classes = random_codes(2, 90, 1..4);
        for ties in [Ties::Share, Ties::First] {
            let search =
                Search { columns: vec![&x], strata: None, distance: Distance::Euclidean, ties };
            let losses = cross_validate(&search, &Sample::new(90), (&classes, 3), 45).unwrap();
            for k in [1, 2, 9, 45] {
                let found = impute(&search, &Sample::new(90), (&classes, 3), k, true).unwrap();
                let miss = |i: usize, c: usize| {
                    (f64::from(classes[i] == c as i32 + 1) - found.probabilities[i * 3 + c]).abs()
                };
                let expected = (0..90).map(|i| miss(i, 0) + miss(i, 1)).sum::<f64>() / 180.0;
                assert!((losses[k - 1] - expected).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_run_ends_at_the_first_change_of_status() {
        let x = [0.0, 1.0, 3.0, 7.0];
        let search = Search {
            columns: vec![&x],
            strata: None,
            distance: Distance::Euclidean,
            ties: Ties::First,
        };
        let rates = verification_by_runs(&search, &[0, 1, 2, 0]).unwrap();
        assert_eq!(rates, [2.0 / 3.0, 0.5, 0.5, 2.0 / 3.0]);
    }
}
