//! The products of the estimator.
