//! From TOML to checked plans.
