//! Tests of wifi.
