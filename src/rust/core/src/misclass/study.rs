//! Fitting a study, and what is computed from a fit.

use nalgebra::Matrix2;

use super::information::Source;
use super::measures::{Measure, measure_interval};
use super::{Columns, Layout, Outcomes};
use crate::Result;
use crate::inference::{Coefficients, sandwich};
use crate::likelihood::{
    Likelihood, Maximum, Objective, Restricted, Shrunk, Workspace, maximise, profile_interval,
};
use crate::numeric::lanes::{ZERO, combine};
use crate::numeric::linear::{Matrix, Vector, pseudo_inverse};
use crate::numeric::parallel;
use crate::numeric::sample::Sample;

pub struct Study<'a> {
    pub layout: Layout<'a>,
    outcomes: Outcomes<'a>,
    sample: Sample<'a>,
    /// The number of validated subjects.
    validated: f64,
}

pub struct Fit {
    pub maximum: Maximum,
    /// The parameters' cluster-robust covariance, if there are clusters.
    robust: Option<Matrix>,
    /// The directions about which the study's design gives no information.
    blind: Matrix,
}

impl Fit {
    /// The linear functions `rows * parameters`, with their model-based covariance.
    pub fn model_based(&self, rows: &Matrix) -> Coefficients {
        Coefficients::new(rows, &self.maximum, &self.maximum.curvature.inverse)
    }

    pub fn robust_covariance(&self, rows: &Matrix) -> Option<Matrix> {
        self.robust.as_ref().map(|robust| rows * robust * rows.transpose())
    }

    /// Whether the choice of whom to validate lets each function be estimated at all. One that is
    /// identified may still be infinite in this sample.
    pub fn identified(&self, rows: &Matrix) -> Vec<bool> {
        rows.row_iter().map(|row| (row * &self.blind).norm() <= 1e-4 * row.norm()).collect()
    }
}

impl<'a> Study<'a> {
    /// Without an error model, every row of `sample` must be validated.
    pub fn new(columns: Columns<'a>, outcomes: Outcomes<'a>, sample: Sample<'a>) -> Result<Self> {
        let validated =
            sample.with_subset(&sample.select(|row| outcomes.is_validated(row))).unweighted_size();
        Ok(Self { layout: Layout::new(columns, &sample)?, outcomes, sample, validated })
    }

    fn likelihood<'s>(&'s self, sample: Sample<'s>) -> Likelihood<'s, Outcomes<'s>> {
        Likelihood { model: self.outcomes, predictors: self.layout.predictors(), sample }
    }

    fn plane<'s>(&self, likelihood: &'s dyn Objective) -> Restricted<'s> {
        Restricted::spanned(likelihood, self.layout.directions.clone())
    }

    /// The least information comes from the validated subjects, so they set the tolerances, as far
    /// as the rounding error of the whole cohort's sums allows.
    fn scaled<'s>(&self, objective: &'s dyn Objective) -> Shrunk<'s> {
        Shrunk {
            objective,
            ridge: 0.0,
            size: self.validated.max(self.sample.unweighted_size() / 2000.0),
        }
    }

    /// `strata`, numbered from 1, are groups within which validation is about random. They serve
    /// only to find a start.
    pub fn fit(&self, strata: &[i32]) -> Result<Fit> {
        let likelihood = self.likelihood(self.sample);
        let plane = self.plane(&likelihood);
        let mut starts = vec![Vector::zeros(self.layout.kept.len())];
        let mut blind = Matrix::zeros(starts[0].len(), 0);
        if self.layout.has_error_model() {
            starts = self.weighted_starts(strata)?;
            let design =
                Source::Study(self.outcomes).total(&self.layout, self.sample, &starts[0])?;
            blind = pseudo_inverse(&design.information, 1e-13 * self.sample.unweighted_size()).flat;
        }
        let mut maximum = self.scaled(&plane).climb(&starts[0])?;
        for start in &starts[1..] {
            let other = self.scaled(&plane).climb(start)?;
            if other.evaluation.value > maximum.evaluation.value + 1e-6 {
                maximum = other;
            }
        }
        let directions = &self.layout.directions;
        let robust = match self.sample.clusters() {
            Some(_) => Some(sandwich(&likelihood, &plane.lift(maximum.clone()))?),
            None => None,
        };
        let robust = robust.map(|whole| directions.tr_mul(&whole) * directions);
        Ok(Fit { maximum, robust, blind })
    }

    /// The fit in which validated subjects stand for their strata. It is concave and consistent, so
    /// it leads away from the maximum at which events and non-events have changed places.
    ///
    /// A stratum with nobody validated can give the likelihood several maxima, and so gives two starts.
    /// In the first its records are taken to be right, and in the second it stands for itself.
    fn weighted_starts(&self, strata: &[i32]) -> Result<Vec<Vector>> {
        let groups = strata.iter().copied().max().unwrap_or(0) as usize + 1;
        let (mut all, mut validated) = (vec![0.0; groups], vec![0.0; groups]);
        for row in (0..self.sample.visited()).map(|position| self.sample.row(position)) {
            let count = self.sample.unweighted_count(row);
            all[strata[row] as usize] += count;
            validated[strata[row] as usize] += count * f64::from(self.outcomes.is_validated(row));
        }
        let rows = (self.sample).select(|row| {
            self.outcomes.is_validated(row) | (validated[strata[row] as usize] == 0.0)
        });
        let mut weights = vec![0.0; self.sample.rows()];
        for row in rows.iter().map(|&row| row as usize) {
            let stratum = strata[row] as usize;
            let factor =
                if validated[stratum] > 0.0 { all[stratum] / validated[stratum] } else { 1.0 };
            weights[row] = self.sample.unweighted_count(row) * factor;
        }
        let sample = self.sample.with_subset(&rows).with_counts(&weights);
        let size = self.sample.unweighted_size();
        // The ridge weighs as much as a tenth of a validated subject.
        let ridge = 0.025 * size / self.validated.max(1.0);
        let start = |truth: &[i32]| {
            let model = Outcomes { truth, ..self.outcomes };
            let likelihood = Likelihood { model, predictors: self.layout.predictors(), sample };
            let objective = Shrunk { objective: &self.plane(&likelihood), ridge, size };
            Ok(maximise(&objective, Vector::zeros(self.layout.kept.len()))?.parameters)
        };
        let Outcomes { truth, recorded } = self.outcomes;
        if rows.iter().all(|&row| self.outcomes.is_validated(row as usize)) {
            return Ok(vec![start(truth)?]);
        }
        let best_known =
            |row| if self.outcomes.is_validated(row) { truth[row] } else { recorded[row] };
        Ok(vec![start(&(0..truth.len()).map(best_known).collect::<Vec<_>>())?, start(truth)?])
    }

    /// The profile interval of each row of `contrasts * coefficients`, at its own `critical` root
    /// deviance. `coefficients` are those of the fit.
    pub fn profile(
        &self,
        coefficients: &Vector,
        contrasts: &Matrix,
        critical: &[f64],
    ) -> Result<Vec<[f64; 2]>> {
        let likelihood = self.likelihood(self.sample);
        let plane = self.plane(&likelihood);
        let objective = self.scaled(&plane).slightly();
        let maximum = maximise(&objective, &self.layout.to_parameters * coefficients)?;
        let rows = contrasts * &self.layout.to_coefficients;
        let interval =
            |j| profile_interval(&objective, &maximum, &rows.row(j).transpose(), critical[j]);
        parallel::map_with_progress(rows.nrows(), interval)?.into_iter().collect()
    }

    /// The profile interval of each of the `measures`, in a table whose truth has an intercept and an
    /// exposure.
    pub fn profile_measures(
        &self,
        coefficients: &Vector,
        measures: &[Measure],
        critical: f64,
    ) -> Result<Vec<[f64; 2]>> {
        let likelihood = self.likelihood(self.sample);
        let plane = self.plane(&likelihood);
        let objective = self.scaled(&plane).slightly();
        let maximum = maximise(&objective, &self.layout.to_parameters * coefficients)?.parameters;
        let from_logits =
            self.layout.to_parameters.fixed_view::<2, 2>(0, 0) * Matrix2::new(1.0, 0.0, -1.0, 1.0);
        let interval =
            |&measure| measure_interval(&objective, from_logits, &maximum, measure, critical);
        measures.iter().map(interval).collect()
    }

    /// The score test of a smaller model's fit, whose `coefficients` are zero for the columns that it
    /// lacks: the statistic, and the rank of this model's information.
    pub fn score_test(&self, coefficients: &Vector) -> Result<(f64, usize)> {
        let at = &self.layout.to_parameters * coefficients;
        let score = self.plane(&self.likelihood(self.sample)).evaluate(&at)?.score;
        let expected = Source::Study(self.outcomes).total(&self.layout, self.sample, &at)?;
        // A direction with less information than this has no errors to learn from.
        let precision = pseudo_inverse(&expected.information, 1e-3);
        Ok((score.dot(&(precision.inverse * &score)), at.len() - precision.flat.ncols()))
    }

    /// One subject's score in the truth's coefficients for each visited row, less its regression on
    /// the error model's score, as a row-major table.
    pub fn efficient_scores(&self, coefficients: &Vector) -> Result<Vec<f64>> {
        let likelihood = self.likelihood(self.sample);
        let plane = self.plane(&likelihood);
        let at = &self.layout.to_parameters * coefficients;
        let information = plane.evaluate(&at)?.information;
        let kept = self.layout.truth_kept();
        let (own, others) = (kept.len(), at.len() - kept.len());
        let nuisance = information.view((own, own), (others, others)).clone_owned();
        let inverse = pseudo_inverse(&nuisance, 1e-9 * self.scaled(&plane).size).inverse;
        let mut residual = Matrix::identity(own, at.len());
        let slopes = information.view((0, own), (own, others)) * inverse;
        residual.columns_mut(own, others).copy_from(&-slopes);
        let natural = self.layout.to_parameters.select_columns(kept).rows(0, own).transpose();
        let weights = natural * residual * self.layout.directions.transpose();
        let whole = &self.layout.directions * at;
        self.sample.tabulate(
            own,
            || (Workspace::new(&likelihood.predictors), vec![ZERO; whole.len()]),
            |block, (space, scores), out| {
                likelihood.scores(block, whole.as_slice(), space, scores);
                for (out, weights) in out.iter_mut().zip(weights.row_iter()) {
                    *out = combine(scores, weights.iter().copied());
                }
            },
        )
    }
}
