//! Tests of hb.
