//! `export`, and the other programs that must open what it writes.

mod annotations;
mod arrays;
mod replay;

use std::fs;

use pilotwave::config::{Config, Document};
use pilotwave::phy::transmit_frame;
use pilotwave::run::Run;
use serde_json::Value;

use crate::support::project;

/// Names that must stay text.
const NAMED: &str = r#"
waveform = { phy = "hb", bandwidth = "50 MHz", frames = 5 }
ofe = [{ name = '=1+1,"x"' }, { name = "<b>Küche 💡</b>", index = 2 }, { name = " @a\nb", index = 3 }]
detector = [{ name = "-desk" }, {}]
channel = { model = "multipath" }
"#;

crate::desk::own_desk!(pub Bench);

impl Bench {
    /// With the example configs of these names.
    pub fn new(configs: &[&str]) -> Self {
        let bench = Self(crate::desk::Desk::empty());
        for name in configs.iter().map(|name| format!("{name}.toml")) {
            fs::copy(project("configs").join(&name), bench.path(&name)).unwrap();
        }
        bench
    }

    pub fn open(&self, run: &str) -> Run {
        Run::open(&self.path(run)).unwrap()
    }

    /// Writes `air.bin`, in `cf32` at 20 MS/s. Each of `mpdus` starts an MPDU that is sent in an HE
    /// frame, with an echo of that gain two samples late.
    pub fn write_air(&self, mpdus: &[(Vec<u8>, f32)]) {
        let text =
            "waveform = { phy = 'he', bandwidth = '20 MHz', streams = 1, payload_bytes = 120 }";
        let config = Config::new(&Document::parse(text, &self.path("air")).unwrap(), 0).unwrap();
        let (mut payload, mut samples) = (Vec::new(), Vec::new());
        for (index, (start, echo)) in mpdus.iter().enumerate() {
            config.transmitter().test_payload(0, 0, &mut payload);
            let (body, fcs) = payload[4..120].split_at_mut(112);
            body[..start.len()].copy_from_slice(start);
            fcs.copy_from_slice(&crc32fast::hash(body).to_le_bytes());
            let sent = transmit_frame(config.transmitter(), &payload, 800).signal;
            let (sent, turn) = (sent.channel(0), pilotwave::Complex::cis(2.0 * index as f32));
            samples
                .extend(sent[2..].iter().zip(sent).map(|(now, past)| (now + past * echo) * turn));
        }
        samples.extend([pilotwave::Complex::ZERO; 800]);
        self.write("air.bin", bytemuck::cast_slice::<_, u8>(&samples));
    }
}

/// The options that receive `air.bin`.
pub const AIR: &str = "rx air.bin --phy wifi --format cf32 --rate 20e6";

/// The start of a beacon from the station whose address ends in `station`.
pub fn beacon(station: u8, ssid: &[u8]) -> Vec<u8> {
    let address = [2, 0, 0, 0, 0, station];
    [&[0x80, 0, 0, 0], &[0xff; 6][..], &address, &address, &[0; 15], &[ssid.len() as u8], ssid]
        .concat()
}

const SSIDS: [(&[u8], &str); 4] = [
    (b"=HYPERLINK(\"x\",1)", "=HYPERLINK(\"x\",1)"),
    (b"<img src=x>&\xc3\xbc", "<img src=x>&ü"),
    (b"\xff\0\x1b[2J\n\\x\xe2\x80\xae", r"\xff\x00\x1b[2J\x0a\\x\xe2\x80\xae"),
    (b"", ""),
];

/// A bench with the run `air` of beacons with [`SSIDS`], and the run `named` of [`NAMED`].
fn two_runs() -> Bench {
    let bench = Bench::new(&["he-ofdma"]);
    bench.write_air(&SSIDS.map(|(ssid, _)| (beacon(1, ssid), 0.3)));
    bench.json(&format!("{AIR} -o air"));
    bench.write("named.toml", NAMED);
    bench.json("loopback named.toml -o named");
    bench
}

#[test]
fn an_ssid_of_any_octets_becomes_printable_text() {
    let bench = Bench::new(&[]);
    let mut beacons = SSIDS.map(|(ssid, _)| (beacon(1, ssid), 0.0)).to_vec();
    beacons.extend([(beacon(1, &[0xfe; 32]), 0.0), (beacon(1, &[b'a'; 33]), 0.0)]);
    bench.write_air(&beacons);
    bench.json(&format!("{AIR} -o air"));
    let ssids: Vec<_> =
        bench.open("air").frames().unwrap().map(|l| l.unwrap()["ssid"].take()).collect();
    assert_eq!(ssids[..4], SSIDS.map(|(_, shown)| shown));
    assert_eq!(ssids[4..], [r"\xfe".repeat(32).into(), Value::Null]);
}
