//! Logistic regression whose binary exposure x and outcome y were validated in different samples.
//!
//! The score is linear in x, y and x y, so each is replaced by a value with its mean. For x and y that is the doubly
//! robust one. For x y it is p + a dx + b dy, where p is the chance of both given the predictions of each and the
//! model's odds ratio (Plackett 1965), a and b are its slopes in those predictions, and dx and dy the weighted
//! residuals. Subjects with both reviews add their weighted residual from that, which removes any bias. Without
//! them p must be right, which it is if the proxies' errors depend on neither other variable.

use super::model::Model;
use super::phases::Influence;
use super::prediction::Prediction;
use crate::Result;
use crate::inference::tables::{at_positions, by_position, transform};
use crate::inference::{kept_share, unseen_variance};
use crate::likelihood::{Design, Evaluation, Family, Maximum, Part, Termination};
use crate::numeric::lanes::{Lane, ZERO, cross_products, dot, lane, mix, weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};
use crate::working::{Chances, Flexible, Selection};

const MOST_STEPS: usize = 50;
/// The part of a subject with both reviews and two errors that the variance allows for.
const BOTH_UNSEEN: f64 = 0.15;

/// One of the two variables.
pub struct Review<'a> {
    /// 0 or 1 in the rows whose code is at least 1.
    pub values: &'a [f64],
    pub codes: &'a [i32],
    pub selection: Selection<'a>,
    pub truth: Flexible<'a>,
}

pub struct Separate<'a> {
    /// Of the exposure and of the outcome.
    pub reviews: [Review<'a>; 2],
    /// How those with both were chosen, and their codes, if they are enough.
    pub both: Option<(Selection<'a>, &'a [i32])>,
    /// The model's columns, were nobody exposed and were everyone.
    pub columns: [Vec<&'a [f64]>; 2],
}

/// A variable's prediction and residual in every row.
struct Reviewed<'a> {
    rows: Vec<u32>,
    prediction: Prediction<'a>,
    predicted: Vec<f64>,
    weights: Vec<f64>,
    residuals: Vec<f64>,
    /// What enlarges a residual for its leverage.
    gains: Vec<f64>,
}

impl<'a> Review<'a> {
    fn fit(&self, sample: &Sample) -> Result<(Reviewed<'_>, Chances<'a>)> {
        let rows = sample.select(|row| self.codes[row] >= 1);
        let (validated, chances) =
            (sample.with_subset(&rows), self.selection.chances(sample, self.codes, None)?);
        let prediction = Prediction::new(&self.truth, self.values, &validated)?;
        let (predicted, weights) = (prediction.values(sample)?, chances.weights(&validated)?);
        let (mut residuals, mut gains) = (vec![0.0; sample.rows()], vec![1.0; sample.rows()]);
        for (row, &leverage) in rows.iter().map(|&row| row as usize).zip(&prediction.leverages) {
            (residuals[row], gains[row]) =
                (self.values[row] - predicted[row], 1.0 / kept_share(leverage).sqrt());
        }
        Ok((Reviewed { rows, prediction, predicted, weights, residuals, gains }, chances))
    }
}

/// The chance of two events together, given each one's and their log odds ratio, and its slopes in those three.
fn together(x: f64, y: f64, log_ratio: f64) -> [f64; 4] {
    let (x, y, ratio) =
        (x.clamp(1e-9, 1.0 - 1e-9), y.clamp(1e-9, 1.0 - 1e-9), log_ratio.clamp(-15.0, 15.0).exp());
    let sum = 1.0 + (x + y) * (ratio - 1.0);
    let root = (sum * sum - 4.0 * ratio * (ratio - 1.0) * x * y).max(1e-300).sqrt();
    let (both, neither) = (2.0 * ratio * x * y / (sum + root), 1.0 - x - y);
    let slope = |other: f64| (both + ratio * (other - both)) / root;
    [both, slope(y), slope(x), both * (neither + both) / root]
}

struct Equations<'a> {
    sample: Sample<'a>,
    designs: [Design<'a>; 2],
    offset: Option<&'a [f64]>,
    reviewed: [Reviewed<'a>; 2],
    /// The weights of those with both reviews.
    both: Option<Vec<f64>>,
}

/// What is known of the current block. Each pair is for the unexposed and the exposed.
struct Space {
    columns: [Vec<Lane>; 2],
    /// The score and the information of each linear predictor.
    scores: [Lane; 2],
    informations: [Lane; 2],
    /// The information that the odds ratio within p takes back.
    returned: Lane,
    /// The slopes of the two scores in dx, and in dy.
    slopes: [[Lane; 2]; 2],
}

impl Equations<'_> {
    fn space(&self) -> Space {
        let columns = [(); 2].map(|()| vec![ZERO; self.designs[0].width()]);
        Space {
            columns,
            scores: [ZERO; 2],
            informations: [ZERO; 2],
            returned: ZERO,
            slopes: [[ZERO; 2]; 2],
        }
    }

    /// With `enlarged`, residuals allow for their leverage.
    fn fill(&self, block: &Block, parameters: &Vector, enlarged: bool, space: &mut Space) {
        let offset = self.offset.map_or(ZERO, |own| block.load(own));
        let linear = [0, 1].map(|j| {
            self.designs[j].load(block, &mut space.columns[j]);
            let own = mix(&space.columns[j], parameters.as_slice());
            lane(|i| own[i] + offset[i])
        });
        let [(low, low_slope), (high, high_slope)] =
            linear.each_ref().map(|own| Family::Binomial.mean_and_slope(own));
        for i in 0..block.positions.len() {
            let (row, [x, y]) = (block.row(i), &self.reviewed);
            let (mx, my, design) = (x.predicted[row], y.predicted[row], self.sample.weight(row));
            let [rx, ry] =
                [x, y].map(|own| own.residuals[row] * if enlarged { own.gains[row] } else { 1.0 });
            let [both, a, b, by_ratio] = together(mx, my, linear[1][i] - linear[0][i]);
            let (dx, dy) = (x.weights[row] * rx, y.weights[row] * ry);
            let weight = self.both.as_ref().map_or(0.0, |own| own[row]);
            let product =
                both + a * dx + b * dy + weight * ((mx + rx) * (my + ry) - both - a * rx - b * ry);
            space.scores[0][i] = design * (my + dy - product - (1.0 - mx - dx) * low[i]);
            space.scores[1][i] = design * (product - (mx + dx) * high[i]);
            space.informations[0][i] = design * (1.0 - mx - dx) * low_slope[i];
            space.informations[1][i] = design * (mx + dx) * high_slope[i];
            space.returned[i] = if self.both.is_none() { design * by_ratio } else { 0.0 };
            for (slopes, own) in
                space.slopes.iter_mut().zip([[low[i] - a, a - high[i]], [1.0 - b, b]])
            {
                (slopes[0][i], slopes[1][i]) = (design * own[0], design * own[1]);
            }
        }
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let size = parameters.len();
        let add = |block: &Block, space: &mut Space, totals: &mut [f64]| {
            self.fill(block, parameters, false, space);
            let (score, information) = totals.split_at_mut(size);
            let [low, high] = &space.columns;
            let gaps: Vec<Lane> =
                low.iter().zip(high).map(|(low, high)| lane(|i| high[i] - low[i])).collect();
            let returned = lane(|i| -space.returned[i]);
            for (columns, own) in
                [(low, &space.informations[0]), (high, &space.informations[1]), (&gaps, &returned)]
            {
                let add = |j: usize, l: usize, entry: f64| information[l * size + j] += entry;
                cross_products(&weighted(&block.counts, own), columns, columns, false, add);
            }
            for (columns, own) in space.columns.iter().zip(&space.scores) {
                let own = weighted(&block.counts, own);
                score
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(total, column)| *total += dot(&own, column));
            }
        };
        let totals = self.sample.sum_blocks(size + size * size, || self.space(), add)?;
        let information = Matrix::from_column_slice(size, size, &totals[size..]);
        Ok(Evaluation {
            value: f64::NAN,
            score: Vector::from_column_slice(&totals[..size]),
            information,
        })
    }

    /// Newton's method, in steps of limited length.
    fn solve(&self) -> Result<Maximum> {
        let (mut parameters, mut iterations) = (Vector::zeros(self.designs[0].width()), 0);
        loop {
            let evaluation = self.evaluate(&parameters)?;
            let mut curvature = evaluation.inverse_information(self.sample.unweighted_size());
            let step = &curvature.inverse * &evaluation.score;
            iterations += 1;
            if step.norm() < 1e-9 || iterations == MOST_STEPS {
                let regular = iterations < MOST_STEPS && curvature.flat.ncols() == 0;
                if !regular {
                    curvature.flat = Matrix::identity(step.len(), step.len());
                }
                let termination =
                    if regular { Termination::Converged } else { Termination::Boundary };
                return Ok(Maximum { parameters, evaluation, curvature, termination, iterations });
            }
            parameters += &step * (1.0 / step.norm()).min(1.0);
        }
    }

    /// For the rows of `sample`, what the two linear predictors' `scores` do to the coefficients.
    fn effects(
        &self,
        sample: &Sample,
        (parameters, bread): (&Vector, &Matrix),
        scores: impl Fn(&Block, &Space) -> [Lane; 2] + Sync,
    ) -> Result<Vec<Vec<f64>>> {
        let fill = |block: &Block, space: &mut Space, out: &mut [Lane]| {
            self.fill(block, parameters, true, space);
            let ([low, high], [first, second]) = (&space.columns, scores(block, space));
            let each = low
                .iter()
                .zip(high)
                .map(|(low, high)| lane(|i| first[i] * low[i] + second[i] * high[i]));
            transform(bread, &each.collect::<Vec<_>>(), out);
        };
        by_position(sample, parameters.len(), || self.space(), fill)
    }
}

impl<'a> Separate<'a> {
    /// Also gives the chances of the exposure's review.
    pub(super) fn fit(
        &self,
        model: &Model,
        sample: &Sample,
    ) -> Result<(Maximum, Influence, Chances<'a>)> {
        let ((x, chances), (y, _)) = (self.reviews[0].fit(sample)?, self.reviews[1].fit(sample)?);
        let both = self.both.as_ref().map(|(selection, codes)| {
            let rows = sample.select(|row| codes[row] >= 1);
            selection.chances(sample, codes, None)?.weights(&sample.with_subset(&rows))
        });
        let designs = self.columns.each_ref().map(|columns| {
            Design::with_basis(
                columns.iter().map(|&own| Part::from(own)).collect(),
                model.design.basis().clone(),
            )
        });
        let (offset, both) = (model.data.offset, both.transpose()?);
        let equations = Equations { sample: *sample, designs, offset, reviewed: [x, y], both };
        let maximum = equations.solve()?;
        let at =
            (&maximum.parameters, &(&maximum.curvature.inverse * model.to_natural().transpose()));
        let columns = equations.effects(sample, at, |_, space| space.scores)?;
        let mut unseen = Matrix::zeros(columns.len(), columns.len());
        for (j, own) in equations.reviewed.iter().enumerate() {
            let validated = sample.with_subset(&own.rows);
            let shifts = equations.effects(&validated, at, |block, space| {
                space.slopes[j].map(|slopes| {
                    weighted(&block.convert(&own.weights, |weight| weight - 1.0), &slopes)
                })
            })?;
            unseen += own.prediction.unseen_variance(&validated, &shifts)?;
        }
        if let Some(weights) = &equations.both {
            // Both proxies seldom err at once. A part of one such subject is placed anywhere in the cohort.
            let (rows, size) = (sample.select(|row| weights[row] > 0.0), sample.unweighted_size());
            let validated = sample.with_subset(&rows);
            let shifts = equations.effects(&validated, at, |block, _| {
                [-1.0, 1.0]
                    .map(|sign| block.map(|row| sign * sample.weight(row) * (weights[row] - 1.0)))
            })?;
            unseen += unseen_variance(
                &validated,
                shifts.len(),
                || (),
                |block, (), out| {
                    out.iter_mut()
                        .zip(&shifts)
                        .for_each(|(out, own)| *out = at_positions(block, own));
                    block.convert(weights, |weight| BOTH_UNSEEN * weight / size)
                },
            )?;
        }
        let influence =
            Influence { columns, full: Vec::new(), residuals: Vec::new(), unseen: Some(unseen) };
        Ok((maximum, influence, chances))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chance_of_both_has_the_odds_ratio_and_its_slopes() {
        let (x, y, ratio) = (0.3, 0.6, 1.2);
        let [both, slopes @ ..] = together(x, y, ratio);
        assert!(
            ((both * (1.0 - x - y + both) / ((x - both) * (y - both))).ln() - ratio).abs() < 1e-12
        );
        let moved = [
            together(x + 1e-7, y, ratio),
            together(x, y + 1e-7, ratio),
            together(x, y, ratio + 1e-7),
        ];
        assert!(
            moved
                .iter()
                .zip(slopes)
                .all(|(own, slope)| ((own[0] - both) / 1e-7 - slope).abs() < 1e-5)
        );
    }
}
