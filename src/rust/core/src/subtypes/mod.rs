//! Disease subtypes with missing traits.
