//! Competing risks with a misclassified cause.
