//! The correlator: finds L-STFs, confirms and times their L-LTFs, and reads L-SIG for the length.
//!
//! A stream of 20 MS/s is one channel, all of which passes the `gate` (`plain`). In a wider one a
//! `survey` of the spectrum says where and when that is worth doing (`wide`). Both work at fixed
//! positions, so their results do not depend on the windows that they are given.

mod clocks;
mod gate;
mod place;
mod plain;
pub(super) mod previous;
mod reader;
mod spread;
mod survey;
#[cfg(test)]
mod tests;
mod timing;
mod wide;
mod width;

use super::band::Band;
use crate::phy::Correlator;
pub(super) use clocks::SlowClocks;
pub(super) use place::{Place, l_sig_of};

/// The frames that a search is to find.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scope {
    /// A frequency that they cover, from the stream's centre.
    pub offset_hz: Option<f64>,
    /// The stream holds each 80 MHz of a wider frame on channels of its own.
    pub is_split: bool,
}

/// The correlator that suits `band`.
pub(super) fn correlator(band: &Band, scope: Scope) -> Box<dyn Correlator> {
    if band.subchannel.is_direct() {
        Box::new(plain::PlainSearch::new(band.clone()))
    } else {
        Box::new(wide::WideSearch::new(band.clone(), scope))
    }
}
