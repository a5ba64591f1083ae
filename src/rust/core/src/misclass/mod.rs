//! A misclassified binary outcome.
