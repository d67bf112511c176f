//! NumPy's `.npz`: a ZIP archive of `.npy` files. It needs no pickles.

use std::io::{self, BufWriter, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::Table;
use super::arrays::{Array, Kind, arrays};
use crate::run::npy;

/// Writes the arrays of `table`.
pub(crate) fn write_npz(table: &Table<'_>, output: &mut dyn Write) -> io::Result<()> {
    let prefix = |name| if table.sets.len() > 1 { format!("{name}_") } else { String::new() };
    let prefixes: Vec<String> = table.sets.iter().map(|set| prefix(&set.name)).collect();
    // Estimates are noisy numbers, which do not compress. ZIP64 lifts the limit of 4 GiB.
    let options =
        SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    let mut archive = ZipWriter::new_stream(output);
    let filled = arrays(table, &prefixes).iter().try_for_each(|array| {
        let prefix = array.set.map_or("", |set| &prefixes[set]);
        archive.start_file(format!("{prefix}{}.npy", array.name), options)?;
        let mut entry = BufWriter::with_capacity(1 << 16, &mut archive);
        write_array(array, &mut entry)?;
        entry.flush()
    });
    if filled.is_err() {
        // Dropping it would write the directory, and make the part look whole.
        std::mem::forget(archive);
        return filled;
    }
    archive.finish()?;
    Ok(())
}

fn write_array(array: &Array<'_>, output: &mut impl Write) -> io::Result<()> {
    let mut begin =
        |dtype: &str| output.write_all(&npy::header(dtype, array.shape.iter().copied()));
    match array.kind {
        Kind::Complex => begin(npy::COMPLEX64)?,
        Kind::Single => begin(npy::FLOAT32)?,
        Kind::Double => begin(npy::FLOAT64)?,
        Kind::Bool => begin(npy::BOOL)?,
        Kind::Integer => {
            begin("<i8")?;
            let whole = |bytes: &[u8]| bytemuck::pod_read_unaligned::<f64>(bytes) as i64;
            return array.scan(|bytes| output.write_all(&whole(bytes).to_le_bytes()));
        }
        Kind::Text => {
            let mut width = 1;
            array.texts(|text| {
                width = text.chars().count().max(width);
                Ok(())
            })?;
            begin(&format!("<U{width}"))?;
            return array.texts(|text| {
                let mut padded = text.chars().chain(std::iter::repeat('\0')).take(width);
                padded.try_for_each(|symbol| output.write_all(&u32::from(symbol).to_le_bytes()))
            });
        }
    }
    array.scan(|bytes| output.write_all(bytes))
}
