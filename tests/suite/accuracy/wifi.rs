//! HE sounding over Rayleigh multipath.

use pilotwave::channel::{Channel, Medium};
use pilotwave::phy::wifi::{HeSettings, HeTransmitter, LtfSize, WifiReceiver};

use super::Experiment;

#[test]
fn he_soundings_meet_the_bound_and_go_beyond_it() {
    for (mhz, streams, ltf, guard_us, frames) in [
        (20.0, 1, LtfSize::X4, 3.2, 24),
        (20.0, 2, LtfSize::X1, 0.8, 24),
        (20.0, 4, LtfSize::X2, 0.8, 6),
        (40.0, 3, LtfSize::X2, 1.6, 6),
        (80.0, 8, LtfSize::X4, 3.2, 2),
        (80.0, 6, LtfSize::X1, 0.8, 2),
        (160.0, 2, LtfSize::X4, 0.8, 4),
    ] {
        let mut settings = HeSettings::default();
        (settings.bandwidth_hz, settings.streams) = (mhz * 1e6, streams);
        (settings.ltf, settings.guard_s) = (ltf, Some(guard_us * 1e-6));
        let channel =
            |seed| Channel::multipath(Medium::Radio, streams, streams, None, seed).unwrap();
        let channels: Vec<Channel> = (0..frames).map(channel).collect();
        for snr_db in [10.0, 20.0, 30.0] {
            Experiment {
                name: format!("HE {mhz} MHz, {streams} x {streams}, {ltf:?} + {guard_us} us"),
                transmitter: &HeTransmitter::new(&settings).unwrap(),
                receiver: &|stream, options| Box::new(WifiReceiver::new(stream, options).unwrap()),
                channels: &channels,
                snr_db,
            }
            .check(2.0);
        }
    }
}
