//! The data elements of a level 5 MAT-file, after MathWorks' "MAT-File Format".

use std::io;

use crate::capture::SampleFormat;
use crate::capture::format::{Scalar, unsigned};
use crate::capture::limits::{ENTRY_LIMIT, SAVE_AGAIN, flaw, past_limit};
use crate::capture::origin::{Input, Origin, next, up_to};

pub(super) const HEADER_BYTES: u64 = 128;
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
const COMPLEX_FLAG: u64 = 0x800;
const LOGICAL_FLAG: u64 = 0x200;
/// The flags, the dimensions and the name of an array are each shorter than this.
const FIELD_LIMIT_BYTES: u64 = 1024;

/// A numeric array.
pub(super) struct Variable {
    pub name: String,
    pub lengths: Vec<u64>,
    /// The type that it has in MATLAB, unless that is a 64-bit integer.
    pub class: Option<Scalar>,
    pub is_complex: bool,
    /// The value of a real scalar.
    pub value: Option<f64>,
    /// Its element, decompressed.
    pub content: Origin,
    pub real: Element,
}

/// Where the data of an element lies.
#[derive(Clone, Copy)]
pub(super) struct Element {
    kind: u64,
    pub start: u64,
    pub bytes: u64,
    /// Where the next element begins.
    end: u64,
    big_endian: bool,
}

impl Element {
    /// How its numbers are stored. MATLAB stores whole numbers in the smallest type that fits.
    pub fn format(self) -> Option<SampleFormat> {
        use Scalar::{F32, F64, I8, I16, I32, U8, U16, U32};
        let types = [(1, I8), (2, U8), (3, I16), (4, U16), (5, I32), (6, U32), (7, F32), (9, F64)];
        let (_, scalar) = types.into_iter().find(|&(kind, _)| kind == self.kind)?;
        Some(SampleFormat::new(scalar, true, self.big_endian))
    }

    fn number(self, data: &[u8]) -> Option<f64> {
        match self.format() {
            Some(format) => (data.len() == format.bytes()).then(|| format.number(data)),
            None => (data.len() == 8).then(|| unsigned(data, self.big_endian) as i64 as f64),
        }
    }
}

struct Elements {
    input: Input,
    position: u64,
    big_endian: bool,
}

impl Elements {
    fn new(origin: &Origin, big_endian: bool) -> io::Result<Self> {
        Ok(Self { input: origin.open()?, position: 0, big_endian })
    }

    /// Reads the tag at `place`, or gives `None` at the end.
    fn at(&mut self, place: u64) -> io::Result<Option<Element>> {
        self.input.skip(place.saturating_sub(self.position))?;
        let (first, big_endian) = (up_to(&mut self.input, 4)?, self.big_endian);
        if first.is_empty() {
            return Ok(None);
        }
        // A small element has its size beside its type, and its data in the other four bytes.
        let (kind, start, bytes, end) = match unsigned(&first, big_endian) {
            word @ 0x1_0000.. => (word & 0xffff, place + 4, (word >> 16).min(4), place + 8),
            kind => {
                let bytes = unsigned(&next::<4>(&mut self.input)?, big_endian);
                let padded = if kind == COMPRESSED { bytes } else { bytes.next_multiple_of(8) };
                (kind, place + 8, bytes, place + 8 + padded)
            }
        };
        self.position = start;
        Ok(Some(Element { kind, start, bytes, end, big_endian }))
    }

    fn needed_at(&mut self, place: u64) -> io::Result<Element> {
        self.at(place)?.ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }

    /// The short element at `place`, with its data.
    fn field_at(&mut self, place: u64) -> io::Result<(Element, Vec<u8>)> {
        let element = self.needed_at(place)?;
        if element.bytes > FIELD_LIMIT_BYTES {
            let problem = format!("the header of a variable claims {} bytes", element.bytes);
            return Err(flaw(problem, SAVE_AGAIN));
        }
        self.position += element.bytes;
        Ok((element, up_to(&mut self.input, element.bytes)?))
    }
}

/// The numeric arrays of a file.
pub(super) fn variables(origin: &Origin, big_endian: bool) -> io::Result<Vec<Variable>> {
    let (mut elements, mut place) = (Elements::new(origin, big_endian)?, HEADER_BYTES);
    let mut variables = Vec::new();
    for _ in 0..ENTRY_LIMIT {
        let Some(element) = elements.at(place)? else { return Ok(variables) };
        let data = origin.part(element.start, element.bytes)?;
        let content = match element.kind {
            COMPRESSED => data.inflated(),
            _ => origin.part(place, element.start - place + element.bytes)?,
        };
        variables.extend(Variable::read(content, big_endian)?);
        place = element.end;
    }
    Err(past_limit("the number of variables", ENTRY_LIMIT))
}

impl Variable {
    fn read(content: Origin, big_endian: bool) -> io::Result<Option<Self>> {
        use Scalar::{F32, F64, I8, I16, I32, U8, U16, U32};
        let mut elements = Elements::new(&content, big_endian)?;
        let matrix = elements.needed_at(0)?;
        if matrix.kind != MATRIX || matrix.bytes == 0 {
            return Ok(None);
        }
        let words = |data: &[u8]| data.chunks(4).map(|word| unsigned(word, big_endian)).collect();
        let (field, flags) = elements.field_at(matrix.start)?;
        let flags = unsigned(&flags[..flags.len().min(4)], big_endian);
        let class @ 6..=15 = flags as usize & 0xff else { return Ok(None) };
        let class = [F64, F32, I8, U8, I16, U16, I32, U32].get(class - 6).copied();
        let (field, lengths) = elements.field_at(field.end)?;
        let (field, name) = elements.field_at(field.end)?;
        if flags & LOGICAL_FLAG != 0 || name.is_empty() {
            return Ok(None);
        }
        let (real, is_complex) = (elements.needed_at(field.end)?, flags & COMPLEX_FLAG != 0);
        let lengths: Vec<u64> = words(&lengths);
        let is_scalar = !is_complex && lengths.iter().all(|&length| length == 1);
        let data = up_to(&mut elements.input, real.bytes.min(8))?;
        let value = real.number(&data).filter(|_| is_scalar);
        let name = String::from_utf8_lossy(&name).into_owned();
        Ok(Some(Self { name, lengths, class, is_complex, value, content, real }))
    }

    /// The imaginary parts, which follow all the real ones.
    pub fn imaginary(&self) -> io::Result<Element> {
        Elements::new(&self.content, self.real.big_endian)?.needed_at(self.real.end)
    }

    /// The number of its entries.
    pub fn count(&self) -> u64 {
        self.lengths.iter().fold(1, |count, &length| count.saturating_mul(length))
    }
}
