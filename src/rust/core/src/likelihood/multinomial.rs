//! Multinomial logistic regression, with the last class as the reference.

use multiversion::multiversion;

use super::{Derivatives, RowModel};
use crate::numeric::lanes::{Lane, ZERO, add_product, lane, softmax};
use crate::numeric::sample::Block;

/// A model for classes numbered from 1, with a predictor for each class but the last.
#[derive(Clone, Copy, Debug)]
pub struct Multinomial<'a> {
    pub classes: &'a [i32],
}

/// Every class's probability, the last included, and the log of the normalising total.
#[inline(always)]
pub fn class_probabilities(linear: &[Lane]) -> (Vec<Lane>, Lane) {
    let mut probabilities = Vec::with_capacity(linear.len() + 1);
    probabilities.extend_from_slice(linear);
    probabilities.push(ZERO);
    let log_total = softmax(&mut probabilities);
    (probabilities, log_total)
}

impl RowModel for Multinomial<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        evaluate(&block.convert(self.classes, f64::from), linear, out);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn evaluate(class: &Lane, linear: &[Lane], out: &mut Derivatives) {
    let (probabilities, log_total) = class_probabilities(linear);
    out.value = lane(|i| -log_total[i]);
    for (j, p) in probabilities[..linear.len()].iter().enumerate() {
        let member = lane(|i| f64::from(class[i] == (j + 1) as f64));
        add_product(&mut out.value, &member, &linear[j]);
        out.first[j] = lane(|i| member[i] - p[i]);
        *out.second_mut(j, j) = lane(|i| p[i] * (p[i] - 1.0));
        for l in 0..j {
            *out.second_mut(j, l) = lane(|i| p[i] * probabilities[l][i]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::likelihood::testing::{assert_derivatives, random_codes, random_column};
    use crate::likelihood::{Design, Likelihood, Predictors};
    use crate::numeric::sample::Sample;

    #[test]
    fn scores_and_information_match_numerical_derivatives() {
        let (x, z) = (random_column(1, 300), random_column(2, 300));
        let classes = random_codes(3, 300, 1..5);
        let counts: Vec<f64> = random_codes(4, 300, 0..3).into_iter().map(f64::from).collect();
        let sample = Sample::new(300).with_counts(&counts);
        let shared = Design::new(vec![&[1.0], &x, &z], &sample).unwrap();
        let own = Design::new(vec![&[1.0], &z], &sample).unwrap();
        let predictors = Predictors::new(vec![&shared, &own, &shared]);
        let model = Multinomial { classes: &classes };
        assert_derivatives(&Likelihood { model, predictors, sample }, 8);
    }
}
