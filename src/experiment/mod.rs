//! Whole jobs: a config in, a result out.
