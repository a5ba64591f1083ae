//! Compensated sums, whose error does not grow with the number of terms.

/// A running sum that carries its rounding error (Knuth's two-sum).
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    total: f64,
    error: f64,
}

impl Sum {
    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        let total = self.total + term;
        let taken = total - self.total;
        self.error += (self.total - (total - taken)) + (term - taken);
        self.total = total;
    }

    #[inline(always)]
    pub fn value(self) -> f64 {
        self.total + self.error
    }
}

pub fn sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = Sum::default();
    terms.into_iter().for_each(|term| sum.add(term));
    sum.value()
}

/// Adds vectors of `width` values, place by place.
pub fn sum_vectors<V: AsRef<[f64]>>(width: usize, parts: &[V]) -> Vec<f64> {
    (0..width).map(|place| sum(parts.iter().map(|part| part.as_ref()[place]))).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn small_terms_survive_beside_large_ones() {
        assert_eq!(super::sum([1e17, 1.0, 1.0, -1e17]), 2.0);
    }
}
