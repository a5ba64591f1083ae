//! A block's log-likelihood with its first two derivatives in the linear predictors.

use crate::numeric::lanes::{Lane, ZERO, add_product, lane, softmax, weighted};
use crate::numeric::linear::packed;

/// Values for one subject of each row; the driver applies the counts.
#[derive(Clone, Debug)]
pub struct Derivatives {
    pub value: Lane,
    pub first: Vec<Lane>,
    /// The lower triangle, row by row.
    second: Vec<Lane>,
}

impl Derivatives {
    pub fn zeros(predictors: usize) -> Self {
        Self {
            value: ZERO,
            first: vec![ZERO; predictors],
            second: vec![ZERO; predictors * (predictors + 1) / 2],
        }
    }

    /// The second derivative in two predictors, given in either order.
    #[inline(always)]
    pub fn second(&self, j: usize, l: usize) -> &Lane {
        &self.second[packed(j, l)]
    }

    #[inline(always)]
    pub fn second_mut(&mut self, j: usize, l: usize) -> &mut Lane {
        &mut self.second[packed(j, l)]
    }

    /// Sets this to the log of the sum of the components' likelihoods, as when the truth is summed
    /// out, and returns each component's posterior share. A component whose value is minus infinity
    /// is ruled out, whatever its derivatives hold.
    ///
    /// The score is the posterior mean of the components' scores; the second derivative is the
    /// posterior mean of theirs plus the posterior covariance of their scores.
    #[inline(always)]
    pub fn set_mixture(&mut self, components: &[Derivatives]) -> Vec<Lane> {
        let mut shares: Vec<Lane> = components.iter().map(|part| part.value).collect();
        self.value = softmax(&mut shares);
        self.first.fill(ZERO);
        self.second.fill(ZERO);
        for (part, share) in components.iter().zip(&shares) {
            for (total, slope) in self.first.iter_mut().zip(&part.first) {
                let term = weighted(share, slope);
                *total = lane(|i| total[i] + term[i]);
            }
        }
        let mut spread = vec![ZERO; self.first.len()];
        for (part, share) in components.iter().zip(&shares) {
            for j in 0..spread.len() {
                spread[j] = lane(|i| part.first[j][i] - self.first[j][i]);
                for l in 0..=j {
                    let own = part.second(j, l);
                    let term = lane(|i| {
                        if share[i] == 0.0 { 0.0 } else { own[i] + spread[j][i] * spread[l][i] }
                    });
                    add_product(self.second_mut(j, l), share, &term);
                }
            }
        }
        shares
    }
}
