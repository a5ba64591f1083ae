//! Seeded random streams. Each piece of work has its own, so threads do not affect the draws.

use rand::{Rng, SeedableRng};

pub type Stream = rand_pcg::Pcg64;

/// The `index`th stream of a seed.
pub fn stream(seed: u64, index: usize) -> Stream {
    Stream::seed_from_u64(seed ^ (index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

/// A draw from [0, 1).
pub fn uniform(stream: &mut Stream) -> f64 {
    stream.sample(rand::distributions::Standard)
}

pub fn standard_normal(stream: &mut Stream) -> f64 {
    stream.sample(rand_distr::StandardNormal)
}
