//! Simulated channels and impairments.
