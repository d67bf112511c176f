//! The kinds of file that a recording can be, and the choice between them.

use std::path::Path;

use super::containers::wav;
use super::format::Scalar;
use super::names::sample_type;
use super::{RecorderOptions, SampleFormat};
use crate::phy::Stream;
use crate::{Error, Result};

/// A kind of file that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Container {
    /// A SigMF recording: samples, and metadata that names each field.
    Sigmf,
    /// The samples alone.
    Raw,
    /// A WAV file, or RF64 past 4 GiB.
    Wav,
    /// Text, with a column of times.
    Csv,
}

impl std::str::FromStr for Container {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "sigmf" => Ok(Self::Sigmf),
            "raw" => Ok(Self::Raw),
            "wav" => Ok(Self::Wav),
            "csv" => Ok(Self::Csv),
            _ => Err(Error::setting(
                "--to",
                format!("{name:?} is not written"),
                "use sigmf, raw, wav or csv",
            )),
        }
    }
}

impl RecorderOptions {
    /// Takes the container and the sample type from the ending of `path`, unless they are set.
    pub fn follow_name(&mut self, path: &Path) -> Result<()> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let named = sample_type(&extension);
        if let Some((given, named)) = self.format.zip(named).filter(|(given, named)| given != named)
        {
            let problem =
                format!("{given} contradicts the ending .{extension}, which means {named}");
            return Err(Error::setting(
                "--format",
                problem,
                "leave it out, or end the name in .bin",
            ));
        }
        self.format = self.format.or(named);
        self.container = self.container.or(match extension.as_str() {
            "wav" => Some(Container::Wav),
            "csv" => Some(Container::Csv),
            "bin" | "raw" | "dat" | "iq" => Some(Container::Raw),
            "npy" | "mat" | "wv" | "tar" | "gz" | "zst" if self.container.is_none() => {
                let cure =
                    "end the name in .wav, .csv, .bin or a sample type, or in nothing for SigMF";
                return Err(Error::setting(
                    "-o",
                    format!(".{extension} files are not written"),
                    cure,
                ));
            }
            _ => named.map(|_| Container::Raw),
        });
        Ok(())
    }
}

impl Container {
    /// The sample type to write `stream` in: the one that is `wanted`, or else the usual one.
    pub(super) fn format(
        self,
        wanted: Option<SampleFormat>,
        stream: Stream,
    ) -> Result<SampleFormat> {
        let scalar = if self == Self::Wav { Scalar::I16 } else { Scalar::F32 };
        let usual = SampleFormat::new(scalar, stream.real, false);
        let format = wanted.unwrap_or(usual);
        let (problem, cure) = match self {
            _ if format.is_real() && !stream.real => {
                ("has no room for Q", format!("use {}", format.with_real(false)))
            }
            Self::Csv if format != usual => ("is not for CSV", "leave out --format".into()),
            Self::Wav if wav::tag_of(format).is_none() => {
                ("is not a type that WAV has", "use cu8, ci16, ci24, ci32, cf32 or cf64".into())
            }
            Self::Sigmf if format.scalar() == Scalar::I24 => {
                ("is not a type that SigMF has", "use 16 or 32 bits".into())
            }
            _ => return Ok(format),
        };
        Err(Error::setting("--format", format!("{format} {problem}"), cure))
    }
}

/// The header of a WAV file, which keeps its size when the length is corrected.
pub(super) struct WavHeader {
    /// The `fmt ` chunk.
    format: Vec<u8>,
    frame_bytes: u64,
    is_rf64: bool,
}

impl WavHeader {
    /// For about so many `samples` of `stream`.
    pub fn new(stream: Stream, format: SampleFormat, samples: Option<u64>) -> Result<Self> {
        let rate_hz = stream.sample_rate_hz.round() as u32;
        if (f64::from(rate_hz) / stream.sample_rate_hz - 1.0).abs() > 1e-6 {
            let problem = format!("a WAV header cannot hold the rate {}", stream.sample_rate_hz);
            return Err(Error::setting("-o", problem, "write SigMF or raw samples"));
        }
        let frame_bytes = (format.bytes() * stream.channels) as u16;
        let part_bytes = format.part_bytes() as u16;
        let format = [
            &b"fmt \x10\0\0\0"[..],
            &wav::tag_of(format).expect("the type has been checked").to_le_bytes(),
            &(frame_bytes / part_bytes).to_le_bytes(),
            &rate_hz.to_le_bytes(),
            &rate_hz.saturating_mul(frame_bytes.into()).to_le_bytes(),
            &frame_bytes.to_le_bytes(),
            &(8 * part_bytes).to_le_bytes(),
        ];
        let bytes = samples.unwrap_or(0).saturating_mul(frame_bytes.into());
        let is_rf64 = bytes >= wav::UNKNOWN_SIZE - 37;
        Ok(Self { format: format.concat(), frame_bytes: frame_bytes.into(), is_rf64 })
    }

    /// The header of so many `samples`, or of a number that is not known yet.
    pub fn bytes(&self, samples: Option<u64>) -> Vec<u8> {
        let data = samples.map_or(u64::MAX, |samples| samples.saturating_mul(self.frame_bytes));
        let riff = data.saturating_add(data % 2 + if self.is_rf64 { 72 } else { 36 });
        let short =
            |size: u64| if self.is_rf64 { u32::MAX } else { size.min(wav::UNKNOWN_SIZE) as u32 };
        let mut header = if self.is_rf64 { b"RF64" } else { b"RIFF" }.to_vec();
        header.extend(short(riff).to_le_bytes().iter().chain(b"WAVE"));
        if self.is_rf64 {
            header.extend(b"ds64\x1c\0\0\0");
            header.extend([riff, data, data / self.frame_bytes].map(u64::to_le_bytes).concat());
            header.extend([0; 4]);
        }
        header.extend(self.format.iter().chain(b"data").chain(&short(data).to_le_bytes()));
        header
    }
}
