//! The nonparametric bootstrap over subjects or clusters.

use rand::Rng;
use rand::distributions::Uniform;
use rand_distr::Binomial;

use crate::Result;
use crate::numeric::parallel;
use crate::numeric::random::{Stream, stream};
use crate::numeric::sample::{Sample, Strata};

/// Calls `estimate` on each of `replicates` resamples of all the rows of `sample`, in parallel.
/// A replicate that fails gives `None`, and the run goes on.
pub fn bootstrap<T: Send>(
    sample: &Sample,
    replicates: usize,
    seed: u64,
    estimate: impl Fn(&Sample) -> Result<T> + Sync,
) -> Result<Vec<Option<T>>> {
    bootstrap_drawing(sample, replicates, seed, |replicate, _| estimate(replicate))
}

/// [`bootstrap`] for an estimate that draws something more, from the replicate's own stream.
pub fn bootstrap_drawing<T: Send>(
    sample: &Sample,
    replicates: usize,
    seed: u64,
    estimate: impl Fn(&Sample, &mut Stream) -> Result<T> + Sync,
) -> Result<Vec<Option<T>>> {
    let (subjects, clusters) = (sample.unweighted_size(), sample.cluster_count());
    parallel::map_with_progress(replicates, |replicate| {
        let stream = &mut stream(seed, replicate);
        let counts = match (sample.clusters().zip(clusters), sample.unweighted_counts()) {
            (Some((members, clusters)), _) => {
                let draws = match &sample.strata() {
                    Some(strata) => draw_in_strata(strata, stream),
                    None => draw_equal(clusters, stream),
                };
                let count =
                    |row: usize| draws[members[row] as usize - 1] * sample.unweighted_count(row);
                (0..sample.rows()).map(count).collect()
            }
            (None, Some(counts)) => draw_counted(counts, subjects, stream),
            (None, None) => draw_equal(sample.rows(), stream),
        };
        estimate(&sample.replicate(&counts), stream).ok()
    })
}

/// How often each of `units` units comes up in as many draws.
fn draw_equal(units: usize, stream: &mut Stream) -> Vec<f64> {
    let mut counts = vec![0.0; units];
    let unit = Uniform::new(0, units as u64);
    (0..units).for_each(|_| counts[stream.sample(unit) as usize] += 1.0);
    counts
}

/// Rao and Wu's (1988) rescaled draw, of one cluster fewer than each stratum has.
fn draw_in_strata(strata: &Strata, stream: &mut Stream) -> Vec<f64> {
    let draw = |(&size, scale): (&f64, &f64)| {
        let (mut counts, unit) = (vec![0.0; size as usize], Uniform::new(0, size as u64));
        (1..size as usize).for_each(|_| counts[stream.sample(unit) as usize] += 1.0);
        let kept = (scale * (size - 1.0) / size).sqrt().min(1.0);
        counts.into_iter().map(move |count| 1.0 - kept + kept * count * size / (size - 1.0))
    };
    let mut draws: Vec<_> = strata.sizes.iter().zip(strata.scales).map(draw).collect();
    strata.codes.iter().map(|&code| draws[code as usize - 1].next().unwrap_or(1.0)).collect()
}

/// A multinomial draw as a chain of binomial ones, whose time does not grow with the counts.
fn draw_counted(counts: &[f64], subjects: f64, stream: &mut Stream) -> Vec<f64> {
    let (mut draws_left, mut subjects_left) = (subjects, subjects);
    let draw = |&count: &f64| {
        let drawn = binomial(draws_left, (count / subjects_left).min(1.0), stream);
        draws_left -= drawn;
        subjects_left = (subjects_left - count).max(1.0);
        drawn
    };
    counts.iter().map(draw).collect()
}

fn binomial(trials: f64, probability: f64, stream: &mut Stream) -> f64 {
    if trials <= f64::from(i32::MAX) {
        return Binomial::new(trials as u64, probability)
            .map_or(0.0, |law| stream.sample(law) as f64);
    }
    // The library's sampler is slow on more trials. Halve them at the median order statistic of
    // that many uniform draws, which has a beta distribution (Devroye 1986, Section X.4.3).
    let rank = (trials / 2.0).ceil();
    let Ok(law) = rand_distr::Beta::new(rank, trials + 1.0 - rank) else { return 0.0 };
    let median: f64 = stream.sample(law);
    if median <= probability {
        rank + binomial(trials - rank, (probability - median) / (1.0 - median), stream)
    } else {
        binomial(rank - 1.0, probability / median, stream)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counted_rows_resample_as_binomials_of_any_size() {
        for scale in [1.0, 1e12] {
            let counts = [30.0 * scale, 0.0, 70.0 * scale];
            let first = |replicate: &Sample| {
                assert_eq!(
                    (replicate.unweighted_size(), replicate.unweighted_count(1)),
                    (100.0 * scale, 0.0)
                );
                Ok((replicate.unweighted_count(0) - counts[0]) / (21.0 * scale).sqrt())
            };
            let draws = bootstrap(&Sample::new(3).with_counts(&counts), 4000, 1, first).unwrap();
            let moment = |power| draws.iter().map(|z| z.unwrap().powi(power)).sum::<f64>() / 4000.0;
            assert!(moment(1).abs() < 0.07 && (moment(2) - 1.0).abs() < 0.1);
        }
    }

    #[test]
    fn replicates_within_strata_have_the_design_s_variance() {
        let strata = Strata { codes: &[1, 1, 2], sizes: &[2.0, 3.0], scales: &[2.0, 0.75] };
        let sample = Sample::new(3).with_clusters(Some(&[1, 2, 3])).with_strata(Some(strata));
        let total = |own: &Sample| {
            Ok(5.0 * own.unweighted_count(0)
                + own.unweighted_count(1)
                + 6.0 * own.unweighted_count(2))
        };
        let draws = bootstrap(&sample, 8000, 1, total).unwrap();
        let variance = draws.iter().map(|own| (own.unwrap() - 12.0).powi(2)).sum::<f64>() / 8000.0;
        assert!((variance / (2.0 * 8.0 + 0.75 * 24.0) - 1.0).abs() < 0.05);
    }

    #[test]
    fn clusters_are_drawn_whole() {
        let sample = Sample::new(4).with_clusters(Some(&[1, 2, 1, 3]));
        let whole =
            |replicate: &Sample| Ok(replicate.unweighted_count(0) == replicate.unweighted_count(2));
        assert!(bootstrap(&sample, 50, 1, whole).unwrap().iter().all(|same| *same == Some(true)));
    }
}
