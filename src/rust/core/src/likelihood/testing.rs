//! Seeded data and numerical derivatives for the tests of every model.

use std::ops::Range;

use rand::Rng;

use super::Objective;
use crate::numeric::linear::Vector;
use crate::numeric::random::{standard_normal, stream};

pub fn random_column(seed: u64, rows: usize) -> Vec<f64> {
    let mut stream = stream(seed, 0);
    (0..rows).map(|_| standard_normal(&mut stream)).collect()
}

pub fn random_codes(seed: u64, rows: usize, range: Range<i32>) -> Vec<i32> {
    let mut stream = stream(seed, 1);
    (0..rows).map(|_| stream.gen_range(range.clone())).collect()
}

/// Holds the score and information to central differences, at three random points.
pub fn assert_derivatives(objective: &dyn Objective, dimension: usize) {
    for seed in 0..3 {
        let point = Vector::from_vec(random_column(100 + seed, dimension)) * 0.4;
        let exact = objective.evaluate(&point).unwrap();
        let tolerance = 1e-7 * (exact.value.abs() + exact.information.amax());
        assert!((objective.score(&point).unwrap() - &exact.score).amax() < 1e-3 * tolerance);
        for j in 0..dimension {
            let mut step = Vector::zeros(dimension);
            step[j] = 1e-5;
            let above = objective.evaluate(&(&point + &step)).unwrap();
            let below = objective.evaluate(&(&point - &step)).unwrap();
            let score = (above.value - below.value) / 2e-5;
            assert!((score - exact.score[j]).abs() < tolerance, "score {j}");
            let information = (below.score - above.score) / 2e-5;
            assert!((information - exact.information.column(j)).amax() < tolerance, "column {j}");
        }
    }
}
