//! Each event's doubly robust share for each true cause.
//!
//! With m the predicted chance of a cause, pi the chance of being validated and V whether the event
//! was, the share is `m + V (y - m) / pi`. Its mean is the true cause's if either model is right.

use crate::Result;
use crate::inference::{doubt, kept_share};
use crate::likelihood::{Design, Link, Maximum, Workspace, class_probabilities};
use crate::numeric::lanes::{Lane, lane};
use crate::numeric::sample::{Block, Sample};
use crate::working::Working;

/// A column for each cause, with a value for each row.
#[derive(Clone, Debug)]
pub struct Shares<'a> {
    pub values: Vec<&'a [f64]>,
    /// The same for influence values: each residual is enlarged for its leverage. `None` if every cause is known.
    pub for_variance: Option<Vec<&'a [f64]>>,
    /// The variance that unseen errors add to each share.
    pub unseen: Option<Vec<&'a [f64]>>,
}

impl<'a> Shares<'a> {
    pub(super) fn varying(&self) -> &[&'a [f64]] {
        self.for_variance.as_ref().unwrap_or(&self.values)
    }
}

/// For events of one recorded cause, a row-major table of the three kinds of [`Shares`] for each of `count`
/// classes, which a logit on `design` predicts. `weights` are one over the chances of the validated.
pub fn robust_shares(
    design: &Design,
    sample: &Sample,
    (classes, count): (&[i32], usize),
    weights: &[f64],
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
        let leverage = leverage.map(|own| own / (count - 1) as f64);
        let (gain, weight) =
            (leverage.map(|own| 1.0 / kept_share(own).sqrt()), block.load(weights));
        // What a subject would bring if it were sure to be validated needs no allowance.
        let others = lane(|i| (weight[i] - 1.0).max(0.0));
        for (class, m) in predicted.iter().enumerate() {
            let member = block.indicator(classes, class as i32 + 1);
            let residual = lane(|i| weight[i] * (member[i] - m[i]));
            out[class] = lane(|i| m[i] + residual[i]);
            let extra = lane(|i| others[i] * (member[i] - m[i]));
            out[count + class] = lane(|i| out[class][i] + (gain[i] - 1.0) * extra[i]);
            out[2 * count + class] = lane(|i| doubt(leverage[i], m[i]) * others[i] * others[i]);
        }
    };
    let table = sample.tabulate(3 * count, || Workspace::new(predictors), fill)?;
    Ok((table, maximum))
}
