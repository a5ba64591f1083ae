//! Accuracy of a diagnostic test under verification bias.
