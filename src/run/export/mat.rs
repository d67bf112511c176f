//! MAT-files of level 5, which MATLAB, Octave and SciPy read.

use std::io::{self, Write};

use super::Table;
use super::arrays::{Array, Kind, arrays};
use super::table::NUMBERS;
use crate::{Error, Result};

/// MATLAB reads no larger variable from this format, and no longer name.
const MOST_BYTES: u64 = i32::MAX as u64;
const LONGEST_NAME: usize = 63;
/// An array is turned column-major in pieces of this size, each from one reading of it.
const PIECE_BYTES: usize = 64 << 20;

/// The types of data elements.
const INT8: u32 = 1;
const UINT8: u32 = 2;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const SINGLE: u32 = 7;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
const UTF16: u32 = 17;

/// The classes and the flags of arrays.
const CELL_CLASS: u32 = 1;
const CHAR_CLASS: u32 = 4;
const DOUBLE_CLASS: u32 = 6;
const SINGLE_CLASS: u32 = 7;
const UINT8_CLASS: u32 = 9;
const LOGICAL: u32 = 0x200;
const COMPLEX: u32 = 0x800;

/// Variables that are known to fit the format.
pub(crate) struct Mat<'a> {
    /// Each with its name and the size of its values.
    variables: Vec<(Array<'a>, String, u64)>,
}

impl<'a> Mat<'a> {
    /// Sizes every variable, so that a refusal comes before anything is written.
    pub fn new(table: &'a Table<'a>) -> Result<Self> {
        let several = table.sets.len() > 1;
        let prefix = |(place, name)| if several { prefix(place, name) } else { String::new() };
        let names = table.sets.iter().map(|set| set.name.as_str());
        let prefixes: Vec<String> = names.enumerate().map(prefix).collect();
        let mut variables = Vec::new();
        for array in arrays(table, &prefixes) {
            let name = format!("{}{}", array.set.map_or("", |set| &prefixes[set]), array.name);
            let bytes = value_bytes(&array).map_err(Error::io("read", table.run.folder()))?;
            // The rest of a variable takes less than 256 bytes.
            if bytes > MOST_BYTES - 256 {
                let problem = format!(
                    "{name} would take {:.2} GB, and a MAT-file holds at most 2 GiB in a variable",
                    bytes as f64 / 1e9
                );
                let rows = array.shape.first().map_or(0, |rows| rows * (MOST_BYTES - 256) / bytes);
                let cure = format!("take {rows} rows at a time with --frames, or use --to npz");
                return Err(Error::file(table.run.folder(), problem, cure));
            }
            variables.push((array, name, bytes));
        }
        Ok(Self { variables })
    }

    /// Writes the file.
    pub fn write(&self, output: &mut dyn Write) -> io::Result<()> {
        let title =
            concat!("MATLAB 5.0 MAT-file, written by pilotwave ", env!("CARGO_PKG_VERSION"));
        write!(output, "{title:116}\0\0\0\0\0\0\0\0\0\x01IM")?;
        self.variables.iter().try_for_each(|(array, name, bytes)| match array.kind {
            Kind::Text if array.shape.is_empty() => {
                array.texts(|text| write_text(output, name, text))
            }
            Kind::Text => {
                begin(output, name, CELL_CLASS, &[array.shape[0], 1], *bytes)?;
                array.texts(|text| write_text(output, "", text))
            }
            _ => write_numbers(output, name, array, *bytes),
        })
    }
}

/// What stands before the variables of the set at `place`, so that each has a valid name.
fn prefix(place: usize, set: &str) -> String {
    let mut name = set.replace(|symbol: char| !symbol.is_ascii_alphanumeric(), "_");
    if !name.starts_with(|symbol: char| symbol.is_ascii_alphabetic()) {
        name.insert(0, 'S');
    }
    let room = LONGEST_NAME - 1 - NUMBERS.iter().map(|name| name.len()).max().unwrap_or(0);
    if name.len() > room {
        // No set's own name has capitals.
        let number = format!("_S{}", place + 1);
        name.replace_range(room - number.len().., &number);
    }
    name + "_"
}

/// The class with its flags, the type of the data, and the number of parts: real and imaginary.
fn types(kind: Kind) -> (u32, u32, usize) {
    match kind {
        Kind::Complex => (SINGLE_CLASS | COMPLEX, SINGLE, 2),
        Kind::Single => (SINGLE_CLASS, SINGLE, 1),
        // MATLAB's integers round whatever they are mixed with.
        Kind::Double | Kind::Integer => (DOUBLE_CLASS, DOUBLE, 1),
        Kind::Bool => (UINT8_CLASS | LOGICAL, UINT8, 1),
        Kind::Text => (CHAR_CLASS, UTF16, 1),
    }
}

fn value_bytes(array: &Array<'_>) -> io::Result<u64> {
    if array.kind != Kind::Text {
        return Ok(types(array.kind).2 as u64 * element_bytes(part_bytes(array)));
    }
    let mut cells = Vec::new();
    let mut bytes = 0;
    array.texts(|text| {
        cells.clear();
        write_text(&mut cells, "", text).map(|()| bytes += cells.len() as u64)
    })?;
    Ok(bytes)
}

fn part_bytes(array: &Array<'_>) -> u64 {
    array.shape.iter().product::<u64>() * (array.kind.bytes() / types(array.kind).2) as u64
}

fn element_bytes(data_bytes: u64) -> u64 {
    8 + data_bytes.next_multiple_of(8)
}

fn tag(output: &mut dyn Write, data_type: u32, bytes: u64) -> io::Result<()> {
    output.write_all(bytemuck::cast_slice(&[data_type, bytes as u32]))
}

fn pad(output: &mut dyn Write, bytes: u64) -> io::Result<()> {
    output.write_all(&[0; 8][..(bytes.next_multiple_of(8) - bytes) as usize])
}

fn element(output: &mut dyn Write, data_type: u32, data: &[u8]) -> io::Result<()> {
    tag(output, data_type, data.len() as u64)?;
    output.write_all(data)?;
    pad(output, data.len() as u64)
}

/// Writes a variable up to its values.
fn begin(
    output: &mut dyn Write,
    name: &str,
    class: u32,
    shape: &[u64],
    value_bytes: u64,
) -> io::Result<()> {
    let shape: Vec<i32> = shape.iter().map(|&length| length as i32).collect();
    let own: u64 = [8, 4 * shape.len(), name.len()].map(|n| element_bytes(n as u64)).iter().sum();
    tag(output, MATRIX, own + value_bytes)?;
    element(output, UINT32, bytemuck::cast_slice(&[class, 0]))?;
    element(output, INT32, bytemuck::cast_slice(&shape))?;
    element(output, INT8, name.as_bytes())
}

fn write_text(output: &mut dyn Write, name: &str, text: &str) -> io::Result<()> {
    let mut units = Vec::new();
    for unit in text.encode_utf16() {
        // Readers disagree on the length of a surrogate pair, so it is spelt as JSON spells it.
        match unit {
            0xd800..=0xdfff => units.extend(format!("\\u{unit:04x}").encode_utf16()),
            _ => units.push(unit),
        }
    }
    let (length, (class, data_type, _)) = (units.len() as u64, types(Kind::Text));
    begin(output, name, class, &[length.min(1), length], element_bytes(2 * length))?;
    element(output, data_type, bytemuck::cast_slice(&units))
}

fn write_numbers(
    output: &mut dyn Write,
    name: &str,
    array: &Array<'_>,
    value_bytes: u64,
) -> io::Result<()> {
    let (class, data_type, parts) = types(array.kind);
    let mut shape = array.shape.clone();
    shape.resize(shape.len().max(2), 1);
    begin(output, name, class, &shape, value_bytes)?;
    let (stride, size) = (array.kind.bytes(), array.kind.bytes() / parts);
    // The place in a row of each column, with the first axis running fastest.
    let columns = shape[1..].iter().fold(vec![0], |inner: Vec<usize>, &length| {
        let length = length as usize;
        (0..length).flat_map(|at| inner.iter().map(move |place| place * length + at)).collect()
    });
    for part in 0..parts {
        tag(output, data_type, part_bytes(array))?;
        let starts: Vec<usize> = columns.iter().map(|place| place * stride + part * size).collect();
        write_columns(output, array, &starts, size)?;
        pad(output, part_bytes(array))?;
    }
    Ok(())
}

/// For each of `starts` in turn, writes the `size` bytes that every row has there.
fn write_columns(
    output: &mut dyn Write,
    array: &Array<'_>,
    starts: &[usize],
    size: usize,
) -> io::Result<()> {
    let column_bytes = array.shape[0] as usize * size;
    let mut piece = Vec::new();
    for starts in starts.chunks((PIECE_BYTES / column_bytes).max(1)) {
        if let &[start] = starts {
            array.scan(|row| output.write_all(&row[start..][..size]))?;
            continue;
        }
        piece.resize(starts.len() * column_bytes, 0);
        let mut filled = 0;
        array.scan(|row| {
            for (column, &start) in piece.chunks_exact_mut(column_bytes).zip(starts) {
                column[filled..][..size].copy_from_slice(&row[start..][..size]);
            }
            filled += size;
            Ok(())
        })?;
        output.write_all(&piece)?;
    }
    Ok(())
}
