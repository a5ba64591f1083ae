//! Maximisation by Newton's method on exact derivatives, with L-BFGS where that stalls.
//!
//! Tolerances assume parameters on a scale of about one, as a [`super::Design`] makes them.
//! Reference: Nocedal and Wright, Numerical Optimization, Sections 3.4 and 7.2.

use std::cell::Cell;

use argmin::core::{CostFunction, Executor, Gradient, State};
use argmin::solver::{linesearch::MoreThuenteLineSearch, quasinewton::LBFGS};

use super::{Evaluation, Objective};
use crate::numeric::linear::{Matrix, PseudoInverse, Vector, eigen};
use crate::numeric::parallel::checkpoint;
use crate::{Cause, Result};

/// The search ends when a Newton step would gain less than this per subject.
const GAIN_TOLERANCE: f64 = 1e-12;
const MAX_ITERATIONS: usize = 200;
/// For one run of L-BFGS, whose line search has no limit of its own.
const MAX_EVALUATIONS: usize = 2000;

/// Why the search stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Termination {
    /// At a maximum with positive curvature.
    Converged,
    /// The likelihood has reached its limit, but some parameters run to infinity or do not matter.
    Boundary,
    /// No step raised the likelihood.
    Stalled,
    IterationLimit,
}

impl Termination {
    pub fn name(self) -> &'static str {
        match self {
            Termination::Converged => "converged",
            Termination::Boundary => "boundary",
            Termination::Stalled => "stalled",
            Termination::IterationLimit => "iteration limit",
        }
    }

    /// Whether the likelihood is at its supremum.
    pub fn reached_maximum(self) -> bool {
        matches!(self, Termination::Converged | Termination::Boundary)
    }
}

#[derive(Clone, Debug)]
pub struct Maximum {
    pub parameters: Vector,
    pub evaluation: Evaluation,
    /// See [`Evaluation::inverse_information`].
    pub curvature: PseudoInverse,
    pub termination: Termination,
    pub iterations: usize,
}

impl Maximum {
    /// Its parameters as the start of another search, unless the likelihood is flat there.
    pub fn as_start(&self) -> Option<&Vector> {
        (self.curvature.flat.ncols() == 0).then_some(&self.parameters)
    }

    /// Whether `point` is within a third of a standard error, and near enough for that to hold
    /// where the likelihood is far from quadratic.
    fn is_close_to(&self, point: &Vector) -> bool {
        let gap = point - &self.parameters;
        self.termination == Termination::Converged
            && gap.norm() < 0.3
            && gap.dot(&(&self.evaluation.information * &gap)) < 0.1
    }
}

/// Climbs from `start` to a local maximum. Failing to reach one is a [`Termination`], not an error.
pub fn maximise(objective: &dyn Objective, start: Vector) -> Result<Maximum> {
    maximise_beside(objective, start, None)
}

/// The parameters of a maximum near `start`, to about a ten-thousandth of their standard errors: enough for a
/// bootstrap replicate, at about half the cost. `None` if plain Newton steps do not get there.
pub fn nearby_maximum(objective: &dyn Objective, mut parameters: Vector) -> Result<Option<Vector>> {
    let mut previous = f64::INFINITY;
    for _ in 0..8 {
        let found = evaluate(objective, &parameters)?;
        let Some(factor) = found.information.cholesky() else { break };
        let step = factor.solve(&found.score);
        let gain = step.dot(&found.score);
        if gain.is_nan() || gain > 0.25 * previous {
            break;
        }
        (parameters, previous) = (parameters + &step, gain);
        if gain < 1e-3 && step.amax() < 0.02 {
            return Ok(Some(parameters));
        }
    }
    Ok(None)
}

/// [`maximise`] for a search from many starts: a climb that is about to reach `known` ends there.
pub fn maximise_beside(
    objective: &dyn Objective,
    start: Vector,
    known: Option<&Maximum>,
) -> Result<Maximum> {
    climb(objective, start, Search { known, ..Search::default() })
}

/// How short a step ends a search without being evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Full,
    /// The parameters have about eight digits, and the information four.
    Thrifty,
    /// Half as many: enough to start another search from.
    Rough,
}

impl Precision {
    fn last_step(self) -> f64 {
        match self {
            Precision::Full => 0.0,
            Precision::Thrifty => 1e-4,
            Precision::Rough => 0.03,
        }
    }
}

/// [`maximise`] for a concave function, which cannot lead a bold step astray.
pub fn maximise_concave(
    objective: &dyn Objective,
    start: Vector,
    precision: Precision,
) -> Result<Maximum> {
    climb(objective, start, Search { known: None, concave: true, last_step: precision.last_step() })
}

/// A start from which a thrifty search needs one evaluation, found from scores alone and a fair guess at the
/// `inverse` information. It gives up where the steps do not shrink quickly.
pub fn approach(objective: &dyn Objective, start: Vector, inverse: &Matrix) -> Result<Vector> {
    let (mut parameters, mut step, mut previous) = (start, Vector::zeros(inverse.nrows()), None);
    for _ in 0..5 {
        let there = &parameters + &step;
        let score = objective.score(&there)?;
        let next = inverse * &score;
        let gain = next.dot(&score);
        let shrinkage = previous.map_or(0.05, |previous: f64| (gain / previous).sqrt());
        if !(shrinkage < 0.5 && next.amax() < 0.5) {
            return Ok(parameters);
        }
        (parameters, step, previous) = (there, next, Some(gain));
        if shrinkage * step.amax() < 0.5 * Precision::Thrifty.last_step() {
            break;
        }
    }
    Ok(parameters + step)
}

#[derive(Clone, Copy, Default)]
struct Search<'a> {
    known: Option<&'a Maximum>,
    concave: bool,
    /// A step shorter than this in every parameter ends the search.
    last_step: f64,
}

/// Every search evaluates through this, and so stops when the user asks.
fn evaluate(objective: &dyn Objective, parameters: &Vector) -> Result<Evaluation> {
    checkpoint()?;
    objective.evaluate(parameters)
}

fn climb(objective: &dyn Objective, start: Vector, search: Search) -> Result<Maximum> {
    let first = newton(objective, start, search)?;
    if first.termination.reached_maximum() {
        return Ok(first);
    }
    let Some(better) = quasi_newton(objective, &first.parameters)? else { return Ok(first) };
    let mut second = newton(objective, better, search)?;
    second.iterations += first.iterations;
    Ok(if second.evaluation.value >= first.evaluation.value { second } else { first })
}

fn newton(
    objective: &dyn Objective,
    mut parameters: Vector,
    Search { known, concave, last_step }: Search,
) -> Result<Maximum> {
    let size = objective.size();
    if size == 0.0 {
        return Err(Cause::NotIdentified.error("A model has no subjects to be fitted to."));
    }
    let mut evaluation = evaluate(objective, &parameters)?;
    if !evaluation.is_finite() {
        return Err(Cause::NoConvergence.error(
            "The likelihood is not finite at the starting values. Check the data for extreme values.",
        ));
    }
    let (mut termination, mut iterations) = (Termination::IterationLimit, 0);
    let mut previous_gain = f64::INFINITY;
    while iterations < MAX_ITERATIONS {
        iterations += 1;
        let mut step = ascent_step(&evaluation, size);
        if let Some(known) = known.filter(|known| known.is_close_to(&(&parameters + &step))) {
            return Ok(known.clone());
        }
        let gain = step.dot(&evaluation.score) / size;
        if gain < GAIN_TOLERANCE * GAIN_TOLERANCE * 1e2 {
            termination = Termination::Converged;
            break;
        }
        if step.amax() < last_step {
            evaluation.value += 0.5 * gain * size;
            evaluation.score.fill(0.0);
            (parameters, termination) = (parameters + step, Termination::Converged);
            break;
        }
        // On the way to a probability of 0 or 1, each step moves its log by one, and gains 1 / e of the last.
        if concave && (0.33..0.40).contains(&(gain / previous_gain)) {
            step *= ((gain / GAIN_TOLERANCE).ln() - 1.5).clamp(1.0, 8.0);
        }
        let Some((next, there)) = line_search(objective, &parameters, &evaluation, step)? else {
            let close = gain < GAIN_TOLERANCE;
            termination = if close { Termination::Converged } else { Termination::Stalled };
            break;
        };
        (parameters, evaluation) = (next, there);
        if gain < GAIN_TOLERANCE && previous_gain.is_finite() {
            // Gains shrink quadratically at a maximum, and by a steady factor on the way to infinity.
            let steady = gain > 0.05 * previous_gain;
            termination = if steady { Termination::Boundary } else { Termination::Converged };
            break;
        }
        previous_gain = gain;
    }
    let curvature = evaluation.inverse_information(size);
    if termination.reached_maximum() && curvature.flat.ncols() > 0 {
        let saddle = eigen(&evaluation.information).0.min() < -1e-6 * size;
        termination = if saddle { Termination::Stalled } else { Termination::Boundary };
    }
    Ok(Maximum { parameters, evaluation, curvature, termination, iterations })
}

/// Newton's step, with negative curvature reflected so that the step always leads uphill.
fn ascent_step(at: &Evaluation, size: f64) -> Vector {
    // Below this, curvature is rounding error.
    let floor = 1e-14 * size;
    if let Some(factor) = at.information.clone().cholesky() {
        if factor.l_dirty().diagonal().iter().all(|pivot| pivot * pivot > floor) {
            return factor.solve(&at.score);
        }
    }
    let (values, vectors) = eigen(&at.information);
    let along = vectors.tr_mul(&at.score).zip_map(&values, |s, v| s / v.abs().max(floor));
    vectors * along
}

/// Shortens the step until the likelihood rises, or falls by no more than its rounding error.
fn line_search(
    objective: &dyn Objective,
    from: &Vector,
    here: &Evaluation,
    mut step: Vector,
) -> Result<Option<(Vector, Evaluation)>> {
    step *= (from.norm().max(5.0) / step.norm()).min(1.0);
    let noise = 1e-14 * (here.value.abs() + objective.size());
    for _ in 0..30 {
        let next = from + &step;
        let there = evaluate(objective, &next)?;
        if there.is_finite() && there.value + noise >= here.value + 1e-4 * step.dot(&here.score) {
            return Ok(Some((next, there)));
        }
        step *= 0.4;
    }
    Ok(None)
}

/// Minus the mean log-likelihood, as argmin wants it.
struct Cost<'a> {
    objective: &'a dyn Objective,
    evaluations: Cell<usize>,
}

impl Cost<'_> {
    /// The cost and its gradient. Only an error ends More and Thuente's search once it has met a NaN.
    fn at(&self, parameters: &Vector) -> Result<(f64, Vector)> {
        self.evaluations.set(self.evaluations.get() + 1);
        let (found, size) = (evaluate(self.objective, parameters)?, self.objective.size());
        let (cost, gradient) = (-found.value / size, -&found.score / size);
        let finite = found.is_finite() && (cost + gradient.sum() + parameters.sum()).is_finite();
        if finite && self.evaluations.get() <= MAX_EVALUATIONS {
            Ok((cost, gradient))
        } else {
            Err(Cause::NoConvergence.error("The search found no finite maximum."))
        }
    }
}

impl CostFunction for Cost<'_> {
    type Param = Vector;
    type Output = f64;

    fn cost(&self, parameters: &Vector) -> std::result::Result<f64, argmin::core::Error> {
        Ok(self.at(parameters)?.0)
    }
}

impl Gradient for Cost<'_> {
    type Param = Vector;
    type Gradient = Vector;

    fn gradient(&self, parameters: &Vector) -> std::result::Result<Vector, argmin::core::Error> {
        Ok(self.at(parameters)?.1)
    }
}

/// A better point by L-BFGS, which does not rely on the local curvature that misled Newton.
fn quasi_newton(objective: &dyn Objective, start: &Vector) -> Result<Option<Vector>> {
    // The nudge leaves a saddle point, where the gradient is zero.
    let nudged = start.map_with_location(|j, _, value| value + 1e-3 / (1 + j) as f64);
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10);
    let cost = Cost { objective, evaluations: Cell::new(0) };
    let run = Executor::new(cost, solver).configure(|s| s.param(nudged).max_iters(100)).run();
    // To argmin, being asked to stop is one more way to fail.
    checkpoint()?;
    Ok(run.ok().and_then(|found| found.state().get_best_param().cloned()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::parallel::Workers;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    /// A function of one parameter, which gives its value and slope.
    struct Line<F>(f64, F);

    impl<F: Fn(f64) -> [f64; 2] + Sync> Objective for Line<F> {
        fn size(&self) -> f64 {
            self.0
        }

        fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
            let [value, slope] = self.1(parameters[0]);
            let (score, information) = (Vector::from_element(1, slope), Matrix::identity(1, 1));
            Ok(Evaluation { value, score, information })
        }
    }

    #[test]
    fn no_subjects_have_no_maximum() {
        let (empty, start) = (Line(0.0, |_| [0.0; 2]), Vector::zeros(1));
        assert_eq!(quasi_newton(&empty, &start).unwrap(), None);
        assert_eq!(maximise(&empty, start).unwrap_err().cause, Cause::NotIdentified);
    }

    #[test]
    fn a_search_ends_on_functions_that_have_no_peak_or_belie_their_slope() {
        let shapes: [fn(f64) -> [f64; 2]; 5] = [
            |x| [x, 1.0],
            |_| [0.0, 1.0],
            |x| [-x, 1e150],
            |x| [if x > 1.0 { f64::NAN } else { x }, 1.0],
            |x| [(1e9 * x).sin(), 1e-3],
        ];
        for shape in shapes {
            let calls = AtomicUsize::new(0);
            let counted = |x| {
                assert!(calls.fetch_add(1, Relaxed) < 20_000);
                shape(x)
            };
            let found = maximise(&Line(1.0, counted), Vector::zeros(1)).unwrap();
            assert!(!found.termination.reached_maximum());
        }
    }

    #[test]
    fn a_search_stops_when_asked_though_its_objective_never_looks() {
        let calls = AtomicUsize::new(0);
        let slow = Line(1.0, |x| {
            calls.fetch_add(1, Relaxed);
            std::thread::sleep(std::time::Duration::from_millis(50));
            [x, 1.0]
        });
        let job = || maximise(&slow, Vector::zeros(1));
        let stopped = Workers::new(1).unwrap().run(job, |monitor| monitor.cancel());
        assert_eq!(stopped.unwrap_err().cause, Cause::Interrupted);
        assert!(calls.into_inner() < MAX_ITERATIONS);
    }

    /// -(x^2 - 1)^2, which has a trough at zero between its peaks at -1 and 1.
    struct TwoPeaks;

    impl Objective for TwoPeaks {
        fn size(&self) -> f64 {
            1.0
        }

        fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
            let x = parameters[0];
            Ok(Evaluation {
                value: -(x * x - 1.0).powi(2),
                score: Vector::from_element(1, -4.0 * x * (x * x - 1.0)),
                information: Matrix::from_element(1, 1, 12.0 * x * x - 4.0),
            })
        }
    }

    #[test]
    fn a_peak_is_found_from_a_trough_a_slope_and_the_peak_itself() {
        for start in [0.0, 0.1, 30.0, 1.0] {
            let found = maximise(&TwoPeaks, Vector::from_element(1, start)).unwrap();
            assert_eq!(found.termination, Termination::Converged, "from {start}");
            assert!((found.parameters[0].abs() - 1.0).abs() < 1e-10);
        }
    }
}
