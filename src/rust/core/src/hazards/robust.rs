//! Each event's doubly robust share for each true cause.
//!
//! With m the predicted chance of a cause, pi the chance of being validated and V whether the event
//! was, the share is `m + V (y - m) / pi`. Its mean is the true cause's if either model is right.

use crate::Result;
use crate::likelihood::{Design, Link, Maximum, Workspace, class_probabilities};
use crate::numeric::lanes::{Lane, lane};
use crate::numeric::sample::{Block, Sample};
use crate::working::Working;

/// A residual is enlarged for no more leverage than this.
const MOST_LEVERAGE: f64 = 0.5;

/// A column for each cause, with a value for each row.
#[derive(Clone, Debug)]
pub struct Shares<'a> {
    pub values: Vec<&'a [f64]>,
    /// The same for influence values: each residual is divided by one less its leverage, as if the
    /// prediction had been made without it. `None` if every cause is known.
    pub for_variance: Option<Vec<&'a [f64]>>,
}

impl<'a> Shares<'a> {
    pub(super) fn varying(&self) -> &[&'a [f64]] {
        self.for_variance.as_ref().unwrap_or(&self.values)
    }
}

/// The chance that each row is validated, by a model on `design`. `classes` is from 1 for those that were.
pub fn validation_chances(
    design: &Design,
    link: Link,
    sample: &Sample,
    classes: &[i32],
) -> Result<(Vec<f64>, Maximum)> {
    let model = Working::verification(design, link, classes);
    let maximum = model.fit(sample, None)?;
    let scratch = || Workspace::new(&model.predictors);
    let chances = sample.tabulate(1, scratch, |block, space, out| {
        space.predict(&model.predictors, block, maximum.parameters.as_slice());
        out[0] = link.probability_and_slope(&space.linear[0]).0;
    })?;
    Ok((chances, maximum))
}

/// For events of one recorded cause, a row-major table of the two kinds of [`Shares`] for each of `count`
/// classes, which a logit on `design` predicts.
pub fn robust_shares(
    design: &Design,
    sample: &Sample,
    (classes, count): (&[i32], usize),
    chances: &[f64],
) -> Result<(Vec<f64>, Maximum)> {
    let truth = Working::classes(design, Link::Logit, classes, count);
    let (maximum, predictors) = (truth.fit(sample, None)?, &truth.predictors);
    let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
        space.predict(predictors, block, maximum.parameters.as_slice());
        truth.model.evaluate(block, &space.linear, &mut space.derivatives);
        let mut predicted = class_probabilities(&space.linear).0;
        if count == 2 {
            predicted.reverse();
        }
        let leverage = predictors.leverage(
            &space.loaded,
            &space.derivatives,
            &maximum.curvature.inverse,
            count - 1,
        );
        let gain = leverage.map(|own| 1.0 / (1.0 - (own / (count - 1) as f64).min(MOST_LEVERAGE)));
        let weight = block.map(|row| if classes[row] >= 1 { 1.0 / chances[row] } else { 0.0 });
        for (class, m) in predicted.iter().enumerate() {
            let member = block.indicator(classes, class as i32 + 1);
            let residual = lane(|i| weight[i] * (member[i] - m[i]));
            out[class] = lane(|i| m[i] + residual[i]);
            // What a subject would bring if it were sure to be validated needs no enlarging.
            let extra = lane(|i| (weight[i] - 1.0).max(0.0) * (member[i] - m[i]));
            out[count + class] = lane(|i| out[class][i] + (gain[i] - 1.0) * extra[i]);
        }
    };
    let table = sample.tabulate(2 * count, || Workspace::new(predictors), fill)?;
    Ok((table, maximum))
}
