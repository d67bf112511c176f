//! The products of the MIMO equaliser.
