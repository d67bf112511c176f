//! One short signal in each format, put together byte by byte from the format's description.

use std::io::Write;

use pilotwave::Complex;
use pilotwave::dsp::Signal;
use serde_json::json;

pub const SAMPLES: usize = 40;
pub const RATE_HZ: f64 = 20e6;

/// I or Q of a sample, in a form that 8 bits hold exactly.
fn part(index: usize) -> f32 {
    ((index * 37 + 11) % 200) as f32 / 128.0 - 0.75
}

pub fn signal() -> Signal {
    let samples = (0..SAMPLES).map(|n| Complex::new(part(2 * n), part(2 * n + 1)));
    Signal::from_channels(vec![samples.collect()])
}

pub fn floats() -> Vec<u8> {
    (0..2 * SAMPLES).flat_map(|index| part(index).to_le_bytes()).collect()
}

pub fn shorts() -> Vec<u8> {
    (0..2 * SAMPLES).flat_map(|index| ((part(index) * 32768.0) as i16).to_le_bytes()).collect()
}

/// All I, or all Q.
fn plane(which: usize) -> Vec<u8> {
    (0..SAMPLES).flat_map(|n| part(2 * n + which).to_le_bytes()).collect()
}

pub type Files = Vec<(&'static str, Vec<u8>)>;

/// The files of a capture, the first of which names it.
#[derive(Clone, Debug)]
pub struct Specimen {
    pub container: &'static str,
    pub flags: &'static str,
    pub files: Files,
    /// Whether the files go into a tar archive.
    pub is_archive: bool,
}

impl Specimen {
    /// The files as they lie in a folder.
    pub fn packed(&self) -> Files {
        if self.is_archive { vec![("archive", tar(&self.files))] } else { self.files.clone() }
    }
}

/// Every format. Where the content has to tell, the names say nothing.
pub fn all() -> Vec<Specimen> {
    let of = |container, flags, files| Specimen { container, flags, files, is_archive: false };
    let one = |container, flags, bytes| of(container, flags, vec![("capture", bytes)]);
    let archive = |container, files| Specimen { is_archive: true, ..of(container, "", files) };
    let recording = vec![("a.sigmf-meta", meta("ci16_le")), ("a.sigmf-data", shorts())];
    let streams = json!({ "collection": { "core:streams": [{ "name": "i" }, ["q", "0"]] } });
    let collection = vec![
        ("all.sigmf-collection", streams.to_string().into_bytes()),
        ("i.sigmf-meta", meta("rf32_le")),
        ("i.sigmf-data", plane(0)),
        ("q.sigmf-meta", meta("rf32_le")),
        ("q.sigmf-data", plane(1)),
    ];
    let (shorts, halves) = (shorts(), [gnuradio(0.0, 80), gnuradio(1e-6, 80)]);
    let planes = [plane(0), plane(1)].concat();
    vec![
        of("sigmf", "", recording.clone()),
        of("sigmf", "", with_headers()),
        of("sigmf-collection", "--iq", collection.clone()),
        archive("sigmf-archive", recording),
        Specimen { flags: "--iq", ..archive("sigmf-archive", collection) },
        of("raw", "", vec![("a_20Msps.sc16", shorts.clone())]),
        one("wav", "", wav(160, &shorts)),
        one("wav", "", rf64(160, &shorts)),
        one("gnuradio", "", [&halves[0], &shorts[..80], &halves[1], &shorts[80..]].concat()),
        of("gnuradio", "", vec![("a.dat", shorts.clone()), ("a.dat.hdr", halves.concat())]),
        one("npy", "--rate 20e6", npy("<c8", "False", "40,", &floats())),
        one("npy", "--rate 20e6 --iq", npy("<f4", "True", "40, 2", &planes)),
        one("mat", "", mat(&[mat_samples(), mat_rate()])),
        one("mat", "", mat(&[deflated(&mat_rate()), deflated(&mat_samples())])),
        archive("iq-tar", iq_tar(&xml("<Samples>40</Samples>"))),
        one("wv", "", wv(161, &shorts)),
        one("csv", "", csv().into_bytes()),
    ]
}

pub fn meta(datatype: &str) -> Vec<u8> {
    let global = json!({ "core:datatype": datatype, "core:sample_rate": RATE_HZ });
    let annotations = json!([{ "core:sample_start": 0, "core:sample_count": SAMPLES }]);
    json!({ "global": global, "captures": [], "annotations": annotations }).to_string().into_bytes()
}

fn with_headers() -> Files {
    let meta = json!({
        "global": {
            "core:datatype": "ci16_le", "core:sample_rate": RATE_HZ, "core:num_channels": 1,
            "core:dataset": "b.bin", "core:trailing_bytes": 2, "core:offset": 0,
        },
        "captures": [
            { "core:sample_start": 0, "core:header_bytes": 3, "core:global_index": 0 },
            { "core:sample_start": 10, "core:global_index": 10 },
            { "core:sample_start": 25, "core:header_bytes": 5, "core:global_index": 25 },
        ],
    });
    let data = [b"abc", &shorts()[..100], b"defgh", &shorts()[100..], b"ij"].concat();
    vec![("b.sigmf-meta", meta.to_string().into_bytes()), ("b.bin", data)]
}

pub fn tar(files: &Files) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        let path = format!("{}/{name}", "long".repeat(30));
        builder.append_data(&mut header, path, &content[..]).unwrap();
    }
    builder.into_inner().unwrap()
}

/// Stereo, 20 MS/s, 16 bits.
const FORMAT_CHUNK: &[u8] = b"fmt \x10\0\0\0\x01\0\x02\0\0\x2d\x31\x01\0\xb4\xc4\x04\x04\0\x10\0";

pub fn wav(claimed: u32, data: &[u8]) -> Vec<u8> {
    let start = b"RIFF\xd0\0\0\0WAVELIST\x03\0\0\0odd\0";
    [start, FORMAT_CHUNK, b"data", &claimed.to_le_bytes(), data].concat()
}

pub fn rf64(claimed: u64, data: &[u8]) -> Vec<u8> {
    let sizes = [0, claimed, claimed / 4].map(u64::to_le_bytes).concat();
    let start = &b"RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0"[..];
    [start, &sizes, &[0; 4], FORMAT_CHUNK, b"data\xff\xff\xff\xff", data, b"LIST\0\0\0\0"].concat()
}

/// The header of so many `bytes` of complex 16-bit samples.
pub fn gnuradio(time_s: f64, bytes: u64) -> Vec<u8> {
    let item =
        |key: &str, value: &[u8]| [&[9, 7, 2, 0, key.len() as u8], key.as_bytes(), value].concat();
    let int = |value: u8| [3, 0, 0, 0, value];
    let long = |value: u64| [&[0x0b][..], &value.to_be_bytes()].concat();
    let double = |value: f64| [&[4][..], &value.to_be_bytes()].concat();
    let extras = [item("rx_freq", &double(2.412e9)), vec![6]].concat();
    let items = [
        item("strt", &long(149 + extras.len() as u64)),
        item("bytes", &long(bytes)),
        item("cplx", &[0]),
        item("type", &int(1)),
        item("size", &int(4)),
        item("rx_time", &[vec![0x0c, 0, 0, 0, 2], long(1_700_000_000), double(time_s)].concat()),
        item("rx_rate", &double(RATE_HZ)),
        item("version", &int(0)),
        vec![6],
        extras,
    ];
    items.concat()
}

pub fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn mat(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), variables.concat()].concat()
}

pub fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&[kind, data.len() as u32].map(u32::to_le_bytes).concat(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

/// A matrix whose `parts` are elements: the real one, and perhaps the imaginary one.
pub fn matrix(name: &str, class: u32, shape: [u32; 2], parts: &[Vec<u8>]) -> Vec<u8> {
    let words = |kind, words: [u32; 2]| element(kind, &words.map(u32::to_le_bytes).concat());
    let flags = class | if parts.len() == 2 { 0x800 } else { 0 };
    let fields =
        [words(6, [flags, 0]), words(5, shape), element(1, name.as_bytes()), parts.concat()];
    element(14, &fields.concat())
}

fn mat_samples() -> Vec<u8> {
    matrix("iq", 7, [SAMPLES as u32, 1], &[element(7, &plane(0)), element(7, &plane(1))])
}

/// A double that is stored as a 32-bit integer in a small element, as MATLAB does it.
pub fn mat_rate() -> Vec<u8> {
    matrix("Fs", 6, [1, 1], &[[5 | 4 << 16, RATE_HZ as u32].map(u32::to_le_bytes).concat()])
}

pub fn deflated(variable: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(variable).unwrap();
    let packed = encoder.finish().unwrap();
    element(15, &packed)[..8 + packed.len()].to_vec()
}

pub fn xml(fields: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?><!-- <a> --><RS_IQ_TAR_FileFormat version=\"1\">{fields}\
         <Clock unit=\"Hz\">2e7</Clock><Format>complex</Format><DataType>int16</DataType>\
         <ScalingFactor>0.000030517578125</ScalingFactor><DataFilename>a.int16</DataFilename>\
         </RS_IQ_TAR_FileFormat>"
    )
}

pub fn iq_tar(xml: &str) -> Files {
    vec![("a.xml", xml.into()), ("a.int16", shorts())]
}

pub fn wv(claimed: u64, data: &[u8]) -> Vec<u8> {
    let tags =
        format!("{{TYPE: SMU-WV,0}}{{CLOCK:2e7}}{{EMPTYTAG-4:#}}{{:}}{{WAVEFORM-{claimed}:#");
    [tags.as_bytes(), data, b"}"].concat()
}

pub fn csv() -> String {
    let row = |n| format!("{:e},{},{}\n", n as f64 / RATE_HZ, part(2 * n), part(2 * n + 1));
    format!("Model,Scope\n\nTime,I,Q\n{}", (0..SAMPLES).map(row).collect::<String>())
}
