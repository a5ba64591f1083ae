//! A reference standard that errs at known or counted rates.
//!
//! Each label is replaced by the value whose mean is the truth's, `(label + specificity - 1) / (sensitivity +
//! specificity - 1)` (Rogan and Gladen 1978). That is linear, so it serves for a label's probability too.

use rand::Rng;
use rand_distr::Beta;

use crate::numeric::lanes::{LANES, Lane, lane};
use crate::numeric::random::Stream;
use crate::numeric::sample::Block;
use crate::{Cause, Result};

pub struct Reference<'a> {
    /// Each row's reference from 1, or less if it has none.
    pub codes: &'a [i32],
    /// For each reference, the places of its rates among the `values`, from 1.
    pub sensitivities: &'a [i32],
    pub specificities: &'a [i32],
    pub values: &'a [f64],
    /// The numbers among which they were counted, and their variances: infinite and zero if they are known.
    pub sizes: &'a [f64],
    pub variances: &'a [f64],
    /// If the unverified have no reference, the sensitivity and specificity that correct all predictions.
    pub pooled: Option<[f64; 2]>,
}

/// The truth's value is `shift + stretch * label`.
pub(super) struct Correction {
    shift: Lane,
    pub stretch: Lane,
}

impl Correction {
    fn new(sensitivity: &Lane, specificity: &Lane) -> Self {
        let stretch = lane(|i| 1.0 / (sensitivity[i] + specificity[i] - 1.0));
        Self { shift: lane(|i| (specificity[i] - 1.0) * stretch[i]), stretch }
    }

    /// Takes the two labels' shares to the two classes'. Their sum stays.
    pub fn apply(&self, shares: &mut [Lane]) {
        let total = lane(|i| shares[0][i] + shares[1][i]);
        shares[1] = lane(|i| self.shift[i] * total[i] + self.stretch[i] * shares[1][i]);
        shares[0] = lane(|i| total[i] - shares[1][i]);
    }
}

impl Reference<'_> {
    /// The places of a row's sensitivity and specificity.
    pub(super) fn places(&self, row: usize) -> [usize; 2] {
        let own = self.codes[row].max(1) as usize - 1;
        [self.sensitivities[own] as usize - 1, self.specificities[own] as usize - 1]
    }

    /// For a block's own labels and for its predictions, at the given rates or at `others`.
    pub(super) fn corrections(&self, block: &Block, others: Option<&[f64]>) -> [Correction; 2] {
        let values = others.unwrap_or(self.values);
        let own = [0, 1].map(|kind| block.map(|row| values[self.places(row)[kind]]));
        let imputed = self.pooled.map_or(own, |rates| rates.map(|rate| [rate; LANES]));
        [own, imputed].map(|[sensitivity, specificity]| Correction::new(&sensitivity, &specificity))
    }

    pub(super) fn is_counted(&self) -> bool {
        self.sizes.iter().any(|size| size.is_finite())
    }

    /// The rates of a replicate. Unlike a binomial draw, Jeffreys's beta lets 50 of 50 vary.
    pub(super) fn draw(&self, stream: &mut Stream) -> Result<Vec<f64>> {
        let draw = |(&value, &size): (&f64, &f64)| {
            let law = Beta::new(value * size + 0.5, (1.0 - value) * size + 0.5).ok();
            law.filter(|_| size.is_finite()).map_or(value, |law| stream.sample(law))
        };
        let drawn: Vec<f64> = self.values.iter().zip(self.sizes).map(draw).collect();
        let mut pairs = self.sensitivities.iter().zip(self.specificities);
        if pairs.any(|(&a, &b)| drawn[a as usize - 1] + drawn[b as usize - 1] <= 1.0) {
            return Err(Cause::NotIdentified.error("The reference says nothing at these rates."));
        }
        Ok(drawn)
    }
}
