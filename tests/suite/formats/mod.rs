//! Captures in every format: read, written, damaged and past their limits.

mod frames;
mod fuzz;
mod limits;
mod names;
mod outside;
mod reading;
mod sigmf;
mod specimens;
mod tables;
mod writing;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Output, Stdio};

use pilotwave::capture::{Capture, CaptureInfo, CaptureOptions, Source};
use pilotwave::dsp::Signal;
use pilotwave::{Complex, Result};

use crate::support::{gzip, pilotwave};

crate::desk::own_desk!(Folder);

/// All that a capture gives.
#[derive(Debug)]
struct Contents {
    info: CaptureInfo,
    signal: Signal,
    warnings: Vec<String>,
}

impl Folder {
    fn new() -> Self {
        Self(crate::desk::Desk::empty())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// Writes a file, and reads it with `flags`.
    fn read(&self, name: &str, content: impl AsRef<[u8]>, flags: &str) -> Result<Contents> {
        read(&self.write(name, content), flags)
    }

    /// Runs the program with the words of `line`, and `input` in a pipe.
    fn run(&self, line: &str, input: &[u8]) -> Output {
        let mut command = pilotwave(self.root());
        command.args(line.split_whitespace()).stdin(Stdio::piped());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // A program that refuses its input closes the pipe.
            scope.spawn(move || pipe.write_all(input).ok());
            child.wait_with_output().unwrap()
        })
    }

    /// What a command that must succeed prints.
    fn output(&self, line: &str, input: &[u8]) -> Vec<u8> {
        let output = self.run(line, input);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }
}

/// The options that the command line's `flags` stand for.
fn options(flags: &str) -> CaptureOptions {
    let (mut options, mut words) = (CaptureOptions::default(), flags.split_whitespace());
    while let Some(flag) = words.next() {
        let mut value = || words.next().unwrap();
        match flag {
            "--format" => options.format = Some(value().parse().unwrap()),
            "--rate" => options.rate_hz = Some(value().parse().unwrap()),
            "--channels" => options.channels = Some(value().parse().unwrap()),
            "--select" => options.select = value().split(',').map(str::to_owned).collect(),
            "--entry" => options.entries = value().split(',').map(str::to_owned).collect(),
            "--iq" | "--real" => options.iq = Some(flag == "--iq"),
            _ => panic!("{flag} is no flag"),
        }
    }
    options
}

fn read(path: &Path, flags: &str) -> Result<Contents> {
    read_with(path, &options(flags))
}

fn read_with(path: &Path, options: &CaptureOptions) -> Result<Contents> {
    let mut capture = Capture::open(path, options)?;
    let signal = capture.read_to_end()?;
    Ok(Contents { info: capture.info().clone(), signal, warnings: capture.faults().warnings })
}

#[track_caller]
fn assert_refused(outcome: Result<Contents>, cause: &str) {
    match outcome {
        Ok(contents) => panic!("{:?} is read, but should give {cause:?}", contents.info),
        Err(error) => assert!(error.to_string().contains(cause), "{cause:?} is not in: {error}"),
    }
}

/// Channels of real samples.
fn real(channels: &[&[f32]]) -> Signal {
    Signal::from_channels(channels.iter().map(|c| c.iter().map(Complex::from).collect()).collect())
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect()
}
