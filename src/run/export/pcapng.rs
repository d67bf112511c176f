//! The MPDUs of a Wi-Fi run, for Wireshark.

use std::io::{self, Write};
use std::ops::Range;
use std::time::Duration;

use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};
use pcap_file::{DataLink, Endianness};
use serde_json::Value;

use super::Selection;
use super::radiotap::{Content, Radiotap};
use crate::run::{Run, list};
use crate::{Error, Result};

/// A run that is known to hold Wi-Fi payloads.
pub(crate) struct Pcapng<'a> {
    run: &'a Run,
    selection: &'a Selection,
    rate_hz: f64,
    carrier_hz: Option<f64>,
}

impl<'a> Pcapng<'a> {
    /// Checks every line, so that a refusal comes before anything is written.
    pub fn new(run: &'a Run, selection: &'a Selection) -> Result<Self> {
        let refusal = |problem: &str, cure| Error::file(run.folder(), problem, cure);
        let mut has_payloads = false;
        for line in selection.lines(run)? {
            let line = line?;
            let family = line["format"].as_str().and_then(|format| format.split('-').next());
            if !matches!(family, Some("legacy" | "ht" | "vht" | "he" | "eht")) {
                let problem = "its frames are not Wi-Fi frames, and pcapng has no type for them";
                return Err(refusal(problem, "read the payloads from its frames.jsonl"));
            }
            for psdu in list(&line["psdus"]).iter().filter(|psdu| !psdu["hex"].is_null()) {
                has_payloads = true;
                if Payload::of(psdu).is_none() {
                    let problem = format!("the payload of frame {} is damaged", line["index"]);
                    return Err(refusal(&problem, "copy the run again"));
                }
            }
        }
        if !has_payloads {
            let cure = "receive frames that carry some with --keep-payload";
            return Err(refusal("the run kept no payloads, so there are no packets", cure));
        }
        let (summary, rate_hz) = (run.summary(), run.sample_rate_hz()?);
        Ok(Self { run, selection, rate_hz, carrier_hz: summary["input"]["frequency_hz"].as_f64() })
    }

    /// Writes one packet for each MPDU and each frame that gave none, and returns their number.
    pub fn write(&self, output: &mut dyn Write) -> io::Result<u64> {
        let mut file = PcapNgWriter::with_endianness(output, Endianness::Little).map_err(cause)?;
        let interface = InterfaceDescriptionBlock {
            linktype: DataLink::IEEE802_11_RADIOTAP,
            snaplen: 0,
            options: vec![InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO)],
        };
        file.write_pcapng_block(interface).map_err(cause)?;
        let mut count = 0;
        for line in self.selection.lines(self.run).map_err(io::Error::other)? {
            for packet in self.packets(&line.map_err(io::Error::other)?) {
                file.write_pcapng_block(packet).map_err(cause)?;
                count += 1;
            }
        }
        Ok(count)
    }

    fn packets(&self, line: &Value) -> Vec<EnhancedPacketBlock<'static>> {
        let seconds = line["sample"].as_u64().unwrap_or(0) as f64 / self.rate_hz;
        let timestamp = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        let comment = format!("frame {}, sample {}", line["index"], line["sample"]);
        let packet = |user: usize, content: Content, mpdu: &[u8]| {
            let radiotap = Radiotap { line, user, content, timestamp, carrier_hz: self.carrier_hz };
            let data = [&radiotap.bytes(), mpdu].concat();
            let comment = CommonOption::Comment(comment.clone().into());
            EnhancedPacketBlock {
                interface_id: 0,
                timestamp,
                original_len: data.len() as u32,
                data: data.into(),
                options: vec![EnhancedPacketOption::Common(comment)],
            }
        };
        let mut packets = Vec::new();
        for (user, psdu) in list(&line["psdus"]).iter().enumerate() {
            let Some(Payload { bytes, mpdus }) = Payload::of(psdu) else { continue };
            for (place, (range, ok)) in mpdus.iter().enumerate() {
                let is_last = (range.start > 0).then_some(place + 1 == mpdus.len());
                packets.push(packet(
                    user,
                    Content::Mpdu { ok: *ok, is_last },
                    &bytes[range.clone()],
                ));
            }
        }
        if packets.is_empty() {
            let is_ndp = line["frame_type"] == "ndp";
            packets.push(packet(0, if is_ndp { Content::Ndp } else { Content::Lost }, &[]));
        }
        packets
    }
}

/// A PSDU, with the place of each MPDU and whether its FCS holds.
struct Payload {
    bytes: Vec<u8>,
    mpdus: Vec<(Range<usize>, bool)>,
}

impl Payload {
    fn of(psdu: &Value) -> Option<Self> {
        let digit = |symbol: &u8| char::from(*symbol).to_digit(16);
        let octet = |pair: &[u8]| Some((digit(&pair[0])? << 4 | digit(pair.get(1)?)?) as u8);
        let bytes: Vec<_> =
            psdu["hex"].as_str()?.as_bytes().chunks(2).map(octet).collect::<Option<_>>()?;
        let mpdu = |mpdu: &Value| {
            let offset = mpdu["offset"].as_u64()? as usize;
            let range = offset..offset.checked_add(mpdu["length"].as_u64()? as usize)?;
            (range.end <= bytes.len()).then_some((range, mpdu["ok"] == true))
        };
        let mpdus = list(&psdu["mpdus"]).iter().map(mpdu).collect::<Option<_>>()?;
        Some(Self { bytes, mpdus })
    }
}

fn cause(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        other => io::Error::other(other.to_string()),
    }
}
