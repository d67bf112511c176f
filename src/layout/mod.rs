//! Front ends, detectors and where they are.
