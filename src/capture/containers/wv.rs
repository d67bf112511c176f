//! Rohde & Schwarz waveform files: tags in braces, one of which holds 16-bit I and Q.

use std::io::{self, BufRead, BufReader, Read};

use crate::capture::SampleFormat;
use crate::capture::format::Scalar;
use crate::capture::layout::{Layout, Track};
use crate::capture::limits::{
    ENTRY_LIMIT, ITEM_LIMIT_BYTES, METADATA_LIMIT_BYTES, SAVE_AGAIN, flaw, past_limit, quoted,
};
use crate::capture::origin::{Input, Origin};

struct Tags {
    input: BufReader<io::Take<Input>>,
}

impl Tags {
    fn position(&self) -> u64 {
        METADATA_LIMIT_BYTES - self.input.get_ref().limit() - self.input.buffer().len() as u64
    }

    /// The text up to `end`, which is passed.
    fn until(&mut self, end: u8) -> io::Result<String> {
        let mut text = Vec::new();
        let count = self.input.by_ref().take(ITEM_LIMIT_BYTES).read_until(end, &mut text)?;
        match text.pop() {
            Some(last) if last == end => Ok(String::from_utf8_lossy(&text).trim().to_owned()),
            _ if count as u64 == ITEM_LIMIT_BYTES => Err(past_limit("a tag", "16 MiB")),
            _ if self.input.get_ref().limit() == 0 => Err(past_limit("the metadata", "256 MiB")),
            _ => Err(flaw("it ends without a WAVEFORM tag", SAVE_AGAIN)),
        }
    }

    /// Moves to the data of a binary tag whose name gives `length`, and returns the data's size.
    fn binary(&mut self, length: u64) -> io::Result<u64> {
        Ok(length.saturating_sub(self.until(b'#')?.len() as u64 + 1))
    }
}

pub(super) fn describe(origin: &Origin) -> io::Result<Layout> {
    let mut tags = Tags { input: BufReader::new(origin.open()?.take(METADATA_LIMIT_BYTES)) };
    let (mut rate_hz, mut keeps_clocks, mut clocks_differ) = (None, false, false);
    for _ in 0..ENTRY_LIMIT {
        tags.until(b'{')?;
        let name = tags.until(b':')?;
        let sized = name.rsplit_once('-').and_then(|(name, n)| Some((name, n.parse().ok()?)));
        match sized {
            Some(("WAVEFORM", _)) if keeps_clocks && clocks_differ => {
                return Err(flaw("its segments have different clocks", "save each on its own"));
            }
            Some(("WAVEFORM", length)) => {
                let bytes = tags.binary(length)?;
                return waveform(origin, tags.position(), bytes, rate_hz);
            }
            Some(("WWAVEFORM", _)) => {
                return Err(flaw("the waveform is encrypted", "export it unencrypted"));
            }
            Some((_, length)) => {
                let bytes = tags.binary(length)?;
                if bytes.saturating_add(tags.position()) > METADATA_LIMIT_BYTES {
                    return Err(past_limit("the metadata", "256 MiB"));
                }
                io::copy(&mut tags.input.by_ref().take(bytes), &mut io::sink())?;
            }
            None => match (name.as_str(), tags.until(b'}')?) {
                ("CLOCK", text) => rate_hz = Some(clock(&text)?),
                ("MWV_SEGMENT_CLOCK_MODE", mode) => keeps_clocks = mode == "UNCHANGED",
                ("MWV_SEGMENT_CLOCK", list) => {
                    let mut clocks = list.split(',').map(|text| clock(text.trim()).ok());
                    let first = clocks.next().flatten();
                    clocks_differ = clocks.any(|other| other != first);
                }
                _ => {}
            },
        }
    }
    Err(past_limit("the number of tags", ENTRY_LIMIT))
}

fn clock(text: &str) -> io::Result<f64> {
    text.parse().map_err(|_| flaw(format!("CLOCK is {}, not a rate", quoted(text)), "correct it"))
}

fn waveform(origin: &Origin, start: u64, bytes: u64, rate_hz: Option<f64>) -> io::Result<Layout> {
    let format = SampleFormat::new(Scalar::I16, false, false);
    let layout = Layout::new("wv", vec![Track::new(origin.recording(start, bytes)?, format, 1)]);
    Ok(Layout { rate_hz, promised_samples: bytes / format.bytes() as u64, ..layout })
}
