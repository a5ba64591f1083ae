//! The supremum test of the predictive-value model, on cumulative residuals (Mpofu 4.3.7.1).
//!
//! The residuals of one true cause among one recorded cause are added up in the order of a
//! covariate. Under the model that path is a Gaussian process, which is simulated by giving each
//! independent unit a normal multiplier and taking off what refitting would absorb.

use super::first_stage::transform;
use super::stages::PredictiveValues;
use crate::Result;
use crate::likelihood::Workspace;
use crate::numeric::lanes::{ZERO, lane};
use crate::numeric::linear::Matrix;
use crate::numeric::parallel;
use crate::numeric::random::{standard_normal, stream};
use crate::numeric::ranking::{Ranking, rank};

/// Paths are kept at this many points or fewer, and for this many of the replicates.
const KEPT_POINTS: usize = 200;
const KEPT_PATHS: usize = 20;

pub struct ResidualTest {
    pub predictor: usize,
    /// The column that orders the residuals; the linear predictor if `None`.
    pub column: Option<usize>,
    /// The path's largest distance from zero, over the root of the number of subjects.
    pub statistic: f64,
    pub p_value: f64,
    /// For plotting: the ordering variable, the observed path and some simulated ones, as columns.
    pub paths: Matrix,
}

/// The validated subjects of one recorded cause, seen from one predictor.
struct Residuals {
    counts: Vec<f64>,
    /// Each row's cluster, counted from zero.
    clusters: Option<(Vec<usize>, usize)>,
    /// For each row: the linear predictor, the residual, its gradient in the recorded cause's
    /// parameters, and the influence on them.
    table: Vec<f64>,
    parameters: usize,
}

impl Residuals {
    fn new(fit: &PredictiveValues, rows: &[u32], group: usize, predictor: usize) -> Result<Self> {
        let (likelihood, sample) = (fit.likelihood(), fit.study.sample.with_subset(rows));
        let (predictors, own) = (&likelihood.predictors, fit.model.choices.predictors(group));
        let places = predictors.parameters(own.start).start..predictors.parameters(own.end - 1).end;
        let parameters = places.len();
        let inverse = fit.maximum.curvature.inverse.rows(places.start, parameters).clone_owned();
        let scratch = || (Workspace::new(predictors), vec![ZERO; predictors.dimension()]);
        let table =
            sample.tabulate(2 + 2 * parameters, scratch, |block, (space, scores), out| {
                likelihood.scores(block, fit.model.parameters.as_slice(), space, scores);
                (out[0], out[1]) = (space.linear[predictor], space.derivatives.first[predictor]);
                for l in own.clone() {
                    let slope = space.derivatives.second(predictor, l);
                    for (at, column) in
                        predictors.parameters(l).zip(predictors.columns(&space.loaded, l))
                    {
                        out[2 + at - places.start] = lane(|i| slope[i] * column[i]);
                    }
                }
                out[2 + parameters..].copy_from_slice(&transform(&inverse, scores));
            })?;
        let clusters = (sample.clusters().zip(sample.cluster_count())).map(|(ids, count)| {
            (rows.iter().map(|&row| ids[row as usize] as usize - 1).collect(), count)
        });
        let counts = rows.iter().map(|&row| sample.unweighted_count(row as usize)).collect();
        Ok(Self { counts, clusters, table, parameters })
    }

    fn lines(&self) -> impl Iterator<Item = &[f64]> {
        self.table.chunks_exact(2 + 2 * self.parameters)
    }

    /// Each row's step in one simulated path.
    fn simulate(&self, seed: u64, replicate: usize) -> Vec<f64> {
        let stream = &mut stream(seed, replicate);
        let multipliers: Vec<f64> = match &self.clusters {
            None => {
                self.counts.iter().map(|count| count.sqrt() * standard_normal(stream)).collect()
            }
            Some((members, clusters)) => {
                let draws: Vec<f64> = (0..*clusters).map(|_| standard_normal(stream)).collect();
                members.iter().zip(&self.counts).map(|(&id, count)| count * draws[id]).collect()
            }
        };
        let mut refit = vec![0.0; self.parameters];
        for (line, multiplier) in self.lines().zip(&multipliers) {
            let influence = &line[2 + self.parameters..];
            refit.iter_mut().zip(influence).for_each(|(total, value)| *total += multiplier * value);
        }
        let step = |(at, line): (usize, &[f64])| {
            let absorbed: f64 = line[2..].iter().zip(&refit).map(|(a, b)| a * b).sum();
            multipliers[at] * line[1] + self.counts[at] * absorbed
        };
        self.lines().enumerate().map(step).collect()
    }
}

/// The running total of `steps` after each set of tied rows.
fn path<'a>(order: &'a [i32], steps: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    Ranking(order).groups().scan(0.0, move |total, tied| {
        *total += tied.map(|place| steps[Ranking(order).row(place)]).sum::<f64>();
        Some(*total)
    })
}

fn supremum(order: &[i32], steps: &[f64]) -> f64 {
    path(order, steps).fold(0.0, |largest, value| value.abs().max(largest))
}

/// A test for each predictor against itself and against each of `columns`. Those are left out
/// whose path the fit holds at zero, as it does for a column with two values.
pub fn residual_tests(
    fit: &PredictiveValues,
    columns: &[&[f64]],
    replicates: usize,
    seed: u64,
) -> Result<Vec<ResidualTest>> {
    let (choices, mut tests) = (&fit.model.choices, Vec::new());
    for group in 0..choices.groups() {
        let validated = fit.study.sample.with_subset(&fit.validated);
        let rows = validated.select(|row| fit.study.recorded[row] == group as i32 + 1);
        for predictor in choices.predictors(group) {
            let residuals = Residuals::new(fit, &rows, group, predictor)?;
            let observed: Vec<f64> = residuals
                .lines()
                .zip(&residuals.counts)
                .map(|(line, count)| count * line[1])
                .collect();
            let mut axes =
                vec![(None, residuals.lines().map(|line| line[0]).collect::<Vec<f64>>())];
            for (j, column) in columns.iter().enumerate().filter(|(_, column)| column.len() > 1) {
                axes.push((Some(j), rows.iter().map(|&row| column[row as usize]).collect()));
            }
            let orders = axes.iter().map(|(_, values)| rank(values)).collect::<Result<Vec<_>>>()?;
            let suprema = parallel::map_with_progress(replicates, |replicate| {
                let steps = residuals.simulate(seed, replicate);
                orders.iter().map(|order| supremum(order, &steps)).collect::<Vec<f64>>()
            })?;
            let mut shown = vec![observed];
            shown.extend((0..KEPT_PATHS.min(replicates)).map(|r| residuals.simulate(seed, r)));
            let scale = residuals.counts.iter().sum::<f64>().sqrt();
            for (axis, ((column, values), order)) in axes.iter().zip(&orders).enumerate() {
                let largest = supremum(order, &shown[0]);
                if largest < 1e-6 * scale {
                    continue;
                }
                let beyond = suprema.iter().filter(|found| found[axis] >= largest).count();
                tests.push(ResidualTest {
                    predictor,
                    column: *column,
                    statistic: largest / scale,
                    p_value: (1 + beyond) as f64 / (1 + replicates) as f64,
                    paths: thinned_paths(order, values, &shown, scale),
                });
            }
        }
    }
    Ok(tests)
}

fn thinned_paths(order: &[i32], values: &[f64], steps: &[Vec<f64>], scale: f64) -> Matrix {
    let ranking = Ranking(order);
    let mut full =
        vec![ranking.groups().map(|tied| values[ranking.row(tied.start)]).collect::<Vec<_>>()];
    full.extend(steps.iter().map(|steps| path(order, steps).map(|total| total / scale).collect()));
    let (last, points) = (full[0].len() - 1, full[0].len().min(KEPT_POINTS));
    Matrix::from_fn(points, full.len(), |point, j| full[j][point * last / (points - 1).max(1)])
}
