//! Lists the Wi-Fi frames of a capture that fits in memory: `receive_wifi [CAPTURE]`.

use std::path::PathBuf;

use pilotwave::capture::{Capture, CaptureOptions, Source};
use pilotwave::phy::wifi::WifiReceiver;
use pilotwave::phy::{ReceiveOptions, receive_all};
use pilotwave::units::db_from_power;

fn main() -> pilotwave::Result<()> {
    let path = PathBuf::from(std::env::args_os().nth(1).unwrap_or("captures/he-payload".into()));
    let mut capture = Capture::open(&path, &CaptureOptions::default())?;
    let receiver = WifiReceiver::new(capture.stream(), ReceiveOptions::default())?;
    let (frames, _funnel) = receive_all(&receiver, &capture.read_to_end()?);
    for frame in &frames {
        let gain_db = db_from_power(frame.estimates[0].estimate.link_power(0, 0));
        let good = frame.psdus.iter().filter(|psdu| psdu.ok).count();
        println!(
            "sample {}: {}, first link {gain_db:.1} dB, {good} of {} payloads good",
            frame.sample,
            frame.format,
            frame.psdus.len()
        );
    }
    Ok(())
}
