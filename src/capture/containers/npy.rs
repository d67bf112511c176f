//! NumPy's `.npy` files, versions 1 to 3.

use std::io::{self, ErrorKind, Read};

use super::array::Shape;
use crate::capture::format::{Scalar, unsigned};
use crate::capture::layout::Layout;
use crate::capture::limits::{flaw, quoted};
use crate::capture::origin::{Origin, next, up_to};
use crate::capture::{CaptureOptions, SampleFormat};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const HEADER_LIMIT_BYTES: u64 = 1 << 20;

/// What the header of a `.npy` file says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NpyHeader {
    /// The type of an entry, such as `<c8`.
    pub descr: String,
    /// Whether the first axis varies fastest.
    pub fortran_order: bool,
    /// The length of each axis.
    pub shape: Vec<u64>,
    /// Where the entries begin.
    pub data_offset: u64,
}

impl NpyHeader {
    /// Reads the header, and leaves `input` at the first entry.
    pub fn read(input: &mut impl Read) -> io::Result<Self> {
        let invalid = |problem: String| io::Error::new(ErrorKind::InvalidData, problem);
        let length_bytes = match next::<8>(input)?.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => return Err(invalid("it is no .npy file of version 1, 2 or 3".into())),
        };
        let length = unsigned(&up_to(input, length_bytes)?, false);
        if length > HEADER_LIMIT_BYTES {
            return Err(invalid(format!("a header of {length} bytes passes the limit of 1 MiB")));
        }
        let text = up_to(input, length)?;
        if (text.len() as u64) < length {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let text = String::from_utf8_lossy(&text).replace('"', "'");
        Self::parse(&text, 8 + length_bytes + length)
            .ok_or_else(|| invalid(format!("{} is no .npy header", quoted(text.trim()))))
    }

    fn parse(text: &str, data_offset: u64) -> Option<Self> {
        let value = |key: &str| {
            let rest = text.split_once(&format!("'{key}'"))?.1;
            Some(rest.trim_start().strip_prefix(':')?.trim_start())
        };
        let descr = match value("descr")? {
            fields if fields.starts_with('[') => fields.split_inclusive(']').next()?,
            name => name.strip_prefix('\'')?.split_once('\'')?.0,
        };
        let order = value("fortran_order")?;
        let fortran_order = order.starts_with("True");
        let lengths = value("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',');
        let lengths = lengths.map(|length| length.trim().trim_end_matches('L'));
        let shape = lengths.filter(|length| !length.is_empty()).map(|length| length.parse().ok());
        let shape = shape.collect::<Option<_>>()?;
        (fortran_order || order.starts_with("False")).then(|| Self {
            descr: descr.to_owned(),
            fortran_order,
            shape,
            data_offset,
        })
    }

    fn format(&self) -> Option<SampleFormat> {
        let name = self.descr.trim_start_matches(['<', '>', '|', '=']);
        let scalar = match name {
            "c16" | "f8" => Scalar::F64,
            "c8" | "f4" => Scalar::F32,
            "i4" => Scalar::I32,
            "i2" => Scalar::I16,
            "i1" => Scalar::I8,
            "u4" => Scalar::U32,
            "u2" => Scalar::U16,
            "u1" => Scalar::U8,
            _ => return None,
        };
        Some(SampleFormat::new(scalar, !name.starts_with('c'), self.descr.starts_with('>')))
    }
}

pub(super) fn describe(origin: &Origin, options: &CaptureOptions) -> io::Result<Layout> {
    let header = NpyHeader::read(&mut origin.open()?)?;
    let format = header.format().ok_or_else(|| {
        let problem = format!("entries of the type {} are not read", quoted(&header.descr));
        flaw(problem, "save the array as complex64 or float32")
    })?;
    let shape = Shape::of(&header.shape, header.fortran_order, options)?;
    let mut layout = Layout::new("npy", shape.tracks(origin, header.data_offset, format)?);
    layout.promised_samples = shape.samples;
    Ok(layout)
}
