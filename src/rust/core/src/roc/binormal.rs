//! Gray's binormal curve for an ordinal test (Alonzo 3.4.2).
//!
//! The table has a row for each category and a column for the non-diseased, the diseased and, if
//! there is a third, the unverified. Parameters are the log odds of disease, `a`, `log b`, and the
//! thresholds between categories.

use super::distribution::Distribution;
use super::gradient::{Gradient, Kind, Steps, Term};
use crate::likelihood::{Evaluation, Objective, Termination, maximise};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::normal;
use crate::{Cause, Result};

struct Table {
    /// Row-major.
    counts: Vec<f64>,
    width: usize,
}

impl Table {
    /// Each cell's log-probability (3.10) and its score.
    fn cells(&self, parameters: &Vector) -> Vec<(f64, Vector)> {
        let (size, categories) = (parameters.len(), self.counts.len() / self.width);
        let prevalence = 1.0 / (1.0 + (-parameters[0]).exp());
        let (a, b) = (parameters[1], parameters[2].exp());
        // A class's share below a threshold, and its gradient.
        let below = |edge: usize, diseased: bool| {
            let mut slope = Vector::zeros(size);
            if edge == 0 || edge == categories {
                return (f64::from(edge > 0), slope);
            }
            let threshold = parameters[2 + edge];
            let z = if diseased { b * threshold - a } else { threshold };
            slope[2 + edge] = if diseased { b } else { 1.0 };
            if diseased {
                (slope[1], slope[2]) = (-1.0, b * threshold);
            }
            (normal::cdf(z), slope * normal::density(z))
        };
        let mut cells = Vec::with_capacity(self.counts.len());
        for category in 0..categories {
            let [healthy, diseased] = [false, true].map(|diseased| {
                let (upper, lower) = (below(category + 1, diseased), below(category, diseased));
                let share = if diseased { prevalence } else { 1.0 - prevalence };
                let probability = share * (upper.0 - lower.0);
                let mut slope = (upper.1 - lower.1) * share;
                slope[0] = probability * (f64::from(diseased) - prevalence);
                (probability, slope)
            });
            let either = (healthy.0 + diseased.0, &healthy.1 + &diseased.1);
            let own = [healthy, diseased, either].into_iter().take(self.width);
            cells.extend(own.map(|(probability, slope)| (probability.ln(), slope / probability)));
        }
        cells
    }

    fn value_and_score(&self, parameters: &Vector) -> (f64, Vector) {
        let mut total = (0.0, Vector::zeros(parameters.len()));
        for ((value, score), &count) in self.cells(parameters).into_iter().zip(&self.counts) {
            if count > 0.0 {
                total = (total.0 + count * value, total.1 + score * count);
            }
        }
        total
    }
}

impl Objective for Table {
    fn size(&self) -> f64 {
        self.counts.iter().sum()
    }

    /// The information comes from differences of the exact score: the table is small.
    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let size = parameters.len();
        let mut information = Matrix::zeros(size, size);
        for j in 0..size {
            let step = Vector::from_fn(size, |l, _| if l == j { 1e-6 } else { 0.0 });
            let fall = self.value_and_score(&(parameters - &step)).1
                - self.value_and_score(&(parameters + &step)).1;
            information.set_column(j, &(fall / 2e-6));
        }
        let (value, score) = self.value_and_score(parameters);
        Ok(Evaluation { value, score, information: information.symmetric_part() })
    }
}

/// The intercept `a`, the slope `b` and the area under the curve.
pub(super) fn binormal<'a>(
    distribution: &Distribution,
    marker: &'a [f64],
) -> Result<Vec<Term<'a>>> {
    let width = distribution.class_count();
    let cell =
        |group, class| distribution.below(group + 1, class) - distribution.below(group, class);
    // A category that the weights leave empty has no threshold of its own.
    let groups: Vec<usize> = (0..distribution.last_step())
        .filter(|&g| (0..width).any(|class| cell(g, class) != 0.0))
        .collect();
    let counts = groups.iter().flat_map(|&group| (0..width).map(move |class| cell(group, class)));
    let table = Table { counts: counts.collect(), width };
    let size = table.size();
    if table.counts.iter().any(|&count| count < -1e-9 * size) {
        return Err(Cause::NotIdentified.error(
            "A category of the test has a negative class weight, so there is no binormal likelihood. \
             Merge it with a neighbour, or use method \"msi\" or \"ipw\".",
        ));
    }
    let mut start = vec![0.0; 3];
    let share_below = |&group: &usize| {
        (0..width).map(|class| distribution.below(group, class)).sum::<f64>() / size
    };
    start.extend(groups.iter().skip(1).map(|group| normal::quantile(share_below(group))));
    let maximum = maximise(&table, Vector::from_vec(start))?;
    if maximum.termination != Termination::Converged {
        return Err(Cause::NotIdentified.error(
            "The binormal curve is not determined: it needs two operating points strictly inside the \
             unit square. Use `vb_auc()` for the empirical area.",
        ));
    }
    let (a, b) = (maximum.parameters[1], maximum.parameters[2].exp());
    let root = (1.0 + b * b).sqrt();
    let height = normal::density(a / root) / root;
    let targets = [
        (a, [1.0, 0.0]),
        (b, [0.0, b]),
        (normal::cdf(a / root), [height, -height * a * b * b / (root * root)]),
    ];
    let cells = table.cells(&maximum.parameters);
    let cuts: Vec<f64> = groups.iter().skip(1).map(|&group| distribution.cut_at(group)).collect();
    let term = |(estimate, slopes): (f64, [f64; 2])| {
        let inverse = &maximum.curvature.inverse;
        let direction = inverse.column(1) * slopes[0] + inverse.column(2) * slopes[1];
        let slope =
            |cell: &(f64, Vector)| if cell.0.is_finite() { direction.dot(&cell.1) } else { 0.0 };
        let steps = Steps { marker, cuts: cuts.clone(), table: cells.iter().map(slope).collect() };
        Term { estimate, gradient: Gradient::Steps(steps), kind: Kind::Other }
    };
    Ok(targets.into_iter().map(term).collect())
}
