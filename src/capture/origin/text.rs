//! Text as editors and Windows save it.

use std::io::{self, BufReader, Read};

use super::{Bytes, Input, Origin, up_to};

impl Origin {
    /// This text as UTF-8, without a byte order mark.
    pub fn text(&self) -> io::Result<Self> {
        let unit = match self.first(3)?[..] {
            [0xef, 0xbb, 0xbf] => return Ok(self.rest(3)),
            [0xff, 0xfe, _] => u16::from_le_bytes,
            [0xfe, 0xff, _] => u16::from_be_bytes,
            _ => return Ok(self.clone()),
        };
        Ok(self.rest(2).through(2, move |input, _| {
            Ok(Box::new(Utf16 { input: BufReader::new(input), unit, ready: io::Cursor::default() }))
        }))
    }
}

struct Utf16 {
    input: BufReader<Input>,
    unit: fn([u8; 2]) -> u16,
    ready: io::Cursor<String>,
}

impl Read for Utf16 {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            let raw = up_to(&mut self.input, 1 << 13)?;
            let units = raw.as_chunks().0.iter().map(|&pair| (self.unit)(pair));
            let text = char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER));
            self.ready = io::Cursor::new(text.collect());
        }
        self.ready.read(bytes)
    }
}

impl Bytes for Utf16 {}
