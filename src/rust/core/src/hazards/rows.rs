//! The ways to combine a row's terms, one for each cause that may be the true one.

use multiversion::multiversion;

use crate::likelihood::{Derivatives, RowModel};
use crate::numeric::lanes::{Lane, ONE, add_scaled, lane, weighted};
use crate::numeric::sample::Block;

/// A log-likelihood as it would be if the true cause were known.
pub trait Terms: Sync {
    fn causes(&self) -> usize;

    /// Adds `weight` times the part that applies if `cause` is the true one. It is zero for a row
    /// with no event.
    fn add_term(
        &self,
        block: &Block,
        linear: &[Lane],
        cause: usize,
        weight: &Lane,
        out: &mut Derivatives,
    );

    /// Adds the part that is the same whichever cause is true.
    fn add_common(&self, _block: &Block, _linear: &[Lane], _out: &mut Derivatives) {}

    /// Each cause's term on its own.
    fn separately(&self, block: &Block, linear: &[Lane]) -> Vec<Derivatives> {
        let term = |cause| {
            let mut term = Derivatives::zeros(linear.len());
            self.add_term(block, linear, cause, &ONE, &mut term);
            term
        };
        (0..self.causes()).map(term).collect()
    }
}

/// What is known of each row's true cause. Tables are row-major, with a column for each cause.
pub enum Truth<'a> {
    /// Taken to be this code; a row without one has no term.
    Given(&'a [i32]),
    /// Replaced by its expected value (Mpofu 2.9 and 4.3).
    Imputed(Vec<f64>),
    /// Summed out, with these known logs of the probability of what was recorded (Mpofu 3.3).
    Mixed(Vec<f64>),
    /// Summed out where it was not validated (Gravel 5.11).
    Latent { recorded: &'a [i32], truth: &'a [i32] },
}

pub struct Rows<'a, T> {
    pub terms: T,
    pub truth: Truth<'a>,
}

impl<T: Terms> Rows<'_, T> {
    /// Whether likelihoods are added over the causes, and not their logs.
    pub fn is_mixture(&self) -> bool {
        matches!(self.truth, Truth::Mixed(_) | Truth::Latent { .. })
    }

    /// A cause's weight, or its log-weight in a mixture.
    fn weight(&self, block: &Block, cause: usize) -> Lane {
        let (causes, own) = (self.terms.causes(), cause as i32 + 1);
        match &self.truth {
            Truth::Given(codes) => block.indicator(codes, own),
            Truth::Imputed(table) | Truth::Mixed(table) => {
                block.map(|row| table[row * causes + cause])
            }
            Truth::Latent { recorded, truth } => log_possible(block, recorded, truth, cause),
        }
    }
}

impl<T: Terms> RowModel for Rows<'_, T> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        if self.is_mixture() {
            let mut terms = self.terms.separately(block, linear);
            for (cause, term) in terms.iter_mut().enumerate() {
                add_scaled(&mut term.value, 1.0, &self.weight(block, cause));
            }
            mix(out, &terms);
        } else {
            *out = Derivatives::zeros(linear.len());
            for cause in 0..self.terms.causes() {
                self.terms.add_term(block, linear, cause, &self.weight(block, cause), out);
            }
        }
        self.terms.add_common(block, linear, out);
    }
}

/// [`Derivatives::set_mixture`], compiled for the processor at hand.
#[multiversion(targets("x86_64+avx2"))]
pub fn mix(out: &mut Derivatives, parts: &[Derivatives]) {
    out.set_mixture(parts);
}

/// Zero where `cause` may be the true one and minus infinity elsewhere. A censored row counts as
/// one of the first cause, whose term is zero for it like all the others.
#[multiversion(targets("x86_64+avx2"))]
pub fn log_possible(block: &Block, recorded: &[i32], truth: &[i32], cause: usize) -> Lane {
    let (event, truth) = (events(block, recorded), block.convert(truth, f64::from));
    let own = cause as f64 + 1.0;
    lane(|i| {
        let code = if event[i] == 0.0 { 1.0 } else { truth[i] };
        if (code < 0.0) | (code == own) { 0.0 } else { f64::NEG_INFINITY }
    })
}

/// One where the code is a cause, and zero elsewhere.
#[multiversion(targets("x86_64+avx2"))]
pub fn events(block: &Block, codes: &[i32]) -> Lane {
    block.convert(codes, |code| f64::from(code > 0))
}

/// Adds `weight` times `part`, which may have fewer predictors than `out`.
pub fn add_part(out: &mut Derivatives, weight: &Lane, part: &Derivatives) {
    add_scaled(&mut out.value, 1.0, &weighted(weight, &part.value));
    for j in 0..part.first.len() {
        add_scaled(&mut out.first[j], 1.0, &weighted(weight, &part.first[j]));
        for l in 0..=j {
            add_scaled(out.second_mut(j, l), 1.0, &weighted(weight, part.second(j, l)));
        }
    }
}
