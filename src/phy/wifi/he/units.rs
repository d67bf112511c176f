//! The resource units that fill a band.

use std::sync::LazyLock;

use crate::phy::wifi::data::Unit;
use crate::pilot::wifi::{Bandwidth, Tones};

/// A resource unit.
#[derive(Debug)]
pub struct ResourceUnit {
    pub unit: Unit,
}

static FULL_BAND: LazyLock<[ResourceUnit; 4]> = LazyLock::new(|| {
    Bandwidth::ALL.map(|bandwidth| {
        let sizes: [&[usize]; 4] = [&[242], &[484], &[996], &[996, 996]];
        ResourceUnit { unit: Unit::resource(Tones::he(bandwidth), sizes[bandwidth as usize]) }
    })
});

impl ResourceUnit {
    pub fn filling(bandwidth: Bandwidth) -> &'static Self {
        &FULL_BAND[bandwidth as usize]
    }
}
