//! Logistic regressions of the class weights on a risk's log odds (Van Calster and others 2019). A term is NaN
//! if its regression has no finite maximum.

use super::gradient::Term;
use super::performance::by_rows;
use super::scores::{combination, moments};
use super::weights::ClassWeights;
use crate::Result;
use crate::likelihood::{Design, Family, Glm, Likelihood, Predictors, Termination};
use crate::numeric::lanes::{Lane, lane, ln, logistic, weighted_sum};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};

/// Each row as one binomial observation.
struct Outcomes<'a> {
    weights: &'a ClassWeights<'a>,
    /// The row's total weight, in subjects, and the cases' share of it.
    masses: Vec<f64>,
    shares: Vec<f64>,
    log_odds: Vec<f64>,
    with_gradient: bool,
}

struct Regression<'a> {
    design: Design<'a>,
    parameters: Vector,
    /// Of the information, in the unit of the class weights.
    inverse: Matrix,
    fitted: Vec<f64>,
}

impl<'a> Outcomes<'a> {
    fn new(weights: &'a ClassWeights<'a>, risks: &[f64], with_gradient: bool) -> Result<Self> {
        let (sample, total) = (&weights.sample, |row: usize| weights.of(row).iter().sum::<f64>());
        let mass = |row: usize| sample.unweighted_count(row) * total(row) / weights.unit;
        let share =
            |row: usize| if total(row) > 0.0 { weights.of(row)[1] / total(row) } else { 0.0 };
        let fill = |block: &Block, (): &mut (), out: &mut [Lane]| {
            out[0] = ln(&block.convert(risks, |risk| risk / (1.0 - risk)));
        };
        Ok(Self {
            weights,
            masses: (0..risks.len()).map(mass).collect(),
            shares: (0..risks.len()).map(share).collect(),
            log_odds: sample.tabulate(1, || (), fill)?,
            with_gradient,
        })
    }

    /// On a constant and the `columns`; without any, the log odds are an offset.
    fn regress<'c>(&self, columns: &[&'c [f64]]) -> Result<Option<Regression<'c>>> {
        let sample = self.weights.sample.with_counts(&self.masses);
        let rows = sample.select(|_| true);
        let present =
            if rows.len() < sample.visited() { sample.with_subset(&rows) } else { sample };
        let design = Design::new([&[&[1.0][..]], columns].concat(), &present)?;
        let offset = columns.is_empty().then_some(&self.log_odds[..]);
        let model = Glm { family: Family::Binomial, outcome: &self.shares, offset };
        let fit = |sample: Sample, start: Option<&Vector>| {
            Likelihood { model, predictors: Predictors::new(vec![&design]), sample }.fit(start)
        };
        let mut start = offset.map(|_| Vector::zeros(1));
        if let Some(pilot) = present.pilot() {
            let near = fit(present.with_subset(&pilot), start.as_ref())?;
            start =
                (near.termination == Termination::Converged).then_some(near.parameters).or(start);
        }
        let maximum = fit(present, start.as_ref())?;
        if maximum.termination != Termination::Converged || design.width() <= columns.len() {
            return Ok(None);
        }
        let linear = combination(&design, self.masses.len(), &maximum.parameters)?;
        let fill = |block: &Block, (): &mut (), out: &mut [Lane]| {
            out[0] = logistic(&model.shifted(block, &block.load(&linear))).probability;
        };
        let (fitted, inverse) =
            (sample.tabulate(1, || (), fill)?, maximum.curvature.inverse / self.weights.unit);
        Ok(Some(Regression { design, parameters: maximum.parameters, inverse, fitted }))
    }

    /// A term with this `slope` in the regression's parameters, and each row's `direct` slope in either weight.
    fn term(
        &self,
        fit: &Regression,
        (estimate, slope): (f64, &Vector),
        direct: impl Fn(usize) -> f64 + Sync,
    ) -> Result<Term<'static>> {
        if !self.with_gradient {
            return Ok(Term::without_gradient(estimate));
        }
        let effects = combination(&fit.design, self.masses.len(), &(&fit.inverse * slope))?;
        by_rows(estimate, self.weights, true, |block| {
            let (effect, fitted) = (block.load(&effects), block.load(&fit.fitted));
            let direct = block.map(&direct);
            [0.0, 1.0].map(|class| lane(|i| direct[i] + effect[i] * (class - fitted[i])))
        })
    }

    /// A `contrast` of the coefficients.
    fn linear(&self, fit: Option<&Regression>, contrast: &[f64]) -> Result<Term<'static>> {
        let Some(fit) = fit else { return Ok(Term::without_gradient(f64::NAN)) };
        let slope = fit.design.basis().transform.tr_mul(&Vector::from_column_slice(contrast));
        self.term(fit, (slope.dot(&fit.parameters), &slope), |_| 0.0)
    }

    /// Calls `then` with the regression on a natural spline of the log odds.
    fn smooth<T>(
        &self,
        knots: &[f64],
        then: impl FnOnce(Option<&Regression>) -> Result<T>,
    ) -> Result<T> {
        let column = |j: usize| self.log_odds.iter().map(|&x| bend(knots, j, x)).collect();
        let bends: Vec<Vec<f64>> = (0..knots.len().saturating_sub(2)).map(column).collect();
        let mut columns = vec![&self.log_odds[..]];
        columns.extend(bends.iter().map(Vec::as_slice));
        then(self.regress(&columns)?.as_ref())
    }

    /// The integrated calibration index: the mean distance of the risks from the curve.
    fn distance(&self, fit: Option<&Regression>, risks: &[f64]) -> Result<Term<'static>> {
        let Some(fit) = fit else { return Ok(Term::without_gradient(f64::NAN)) };
        let sample = self.weights.sample.with_counts(&self.masses);
        let (size, gap) = (sample.unweighted_size(), |row: usize| fit.fitted[row] - risks[row]);
        let add = |block: &Block, (): &mut (), sum: &mut [f64]| {
            sum[0] += weighted_sum(&block.counts, &block.map(|row| gap(row).abs()));
        };
        let estimate = sample.sum_blocks(1, || (), add)?[0] / size;
        let rise =
            |row: usize| gap(row).signum() * fit.fitted[row] * (1.0 - fit.fitted[row]) / size;
        let slope = moments(&fit.design, &sample, |_| 0.0, rise)?.1;
        self.term(fit, (estimate, &slope), |row| {
            (gap(row).abs() - estimate) / (size * self.weights.unit)
        })
    }
}

/// The `j`th non-linear column of the cubic spline that is straight beyond the first and last of its `knots`.
#[inline(always)]
fn bend(knots: &[f64], j: usize, x: f64) -> f64 {
    let last = knots.len() - 1;
    let cube = |k: usize| (x - knots[k]).max(0.0).powi(3);
    let part = |k: usize| (cube(k) - cube(last)) / (knots[last] - knots[k]);
    (part(j) - part(last - 1)) / (knots[last] - knots[0])
}

/// The calibration intercept, the calibration slope, and the index for a spline with these `knots`, which are
/// increasing log odds. The `risks` lie strictly between 0 and 1.
pub(super) fn calibration(
    weights: &ClassWeights,
    risks: &[f64],
    knots: &[f64],
    with_gradient: bool,
) -> Result<Vec<Term<'static>>> {
    let outcomes = Outcomes::new(weights, risks, with_gradient)?;
    let intercept = outcomes.linear(outcomes.regress(&[])?.as_ref(), &[1.0])?;
    let slope = outcomes.smooth(&[], |fit| outcomes.linear(fit, &[0.0, 1.0]))?;
    Ok(vec![intercept, slope, outcomes.smooth(knots, |fit| outcomes.distance(fit, risks))?])
}

/// The spline's log odds at each of its `knots`, which determine it.
pub(super) fn curve(
    weights: &ClassWeights,
    risks: &[f64],
    knots: &[f64],
    with_gradient: bool,
) -> Result<Vec<Term<'static>>> {
    let outcomes = Outcomes::new(weights, risks, with_gradient)?;
    outcomes.smooth(knots, |fit| {
        let at = |&x: &f64| {
            let bends = (0..knots.len().saturating_sub(2)).map(|j| bend(knots, j, x));
            outcomes.linear(fit, &[1.0, x].into_iter().chain(bends).collect::<Vec<_>>())
        };
        knots.iter().map(at).collect()
    })
}
