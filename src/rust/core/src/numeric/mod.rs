//! Numerical groundwork: row blocks, threads, memory, sums, small linear algebra, ranking and random streams.

pub mod lanes;
pub mod linear;
pub mod memory;
pub mod normal;
pub mod parallel;
pub mod random;
pub mod ranking;
pub mod sample;
pub mod sum;
