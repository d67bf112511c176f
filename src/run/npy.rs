//! NumPy's `.npy` files, version 1.0, with a header of fixed length so that rows can be added.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use bytemuck::Pod;

use crate::{Error, Result};

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
pub(super) const HEADER_BYTES: usize = 128;
/// Rows are gathered up to this size. Larger ones go to the file uncopied.
const BUFFER_BYTES: usize = 1 << 17;

/// NumPy's names of the types of an entry.
pub(super) const COMPLEX64: &str = "<c8";
pub(super) const FLOAT64: &str = "<f8";
pub(super) const FLOAT32: &str = "<f4";
pub(super) const BOOL: &str = "|b1";

pub(super) fn header(dtype: &str, shape: impl IntoIterator<Item = u64>) -> [u8; HEADER_BYTES] {
    let mut header = [b' '; HEADER_BYTES];
    let mut rest = &mut header[..HEADER_BYTES - 1];
    let write = || {
        rest.write_all(MAGIC)?;
        rest.write_all(&((HEADER_BYTES - MAGIC.len() - 2) as u16).to_le_bytes())?;
        write!(rest, "{{'descr': '{dtype}', 'fortran_order': False, 'shape': (")?;
        shape.into_iter().try_for_each(|length| write!(rest, "{length},"))?;
        rest.write_all(b")}")
    };
    write().expect("the shape of an array in memory has fewer than 60 digits");
    header[HEADER_BYTES - 1] = b'\n';
    header
}

/// Writes a whole array.
pub(super) fn write(path: &Path, dtype: &str, shape: &[usize], values: &[u8]) -> Result<()> {
    let header = header(dtype, shape.iter().map(|&length| length as u64));
    std::fs::write(path, [&header, values].concat()).map_err(Error::io("write", path))
}

/// Writes `values` as one `complex64` array of `shape`.
pub(crate) fn write_npy(path: &Path, shape: &[usize], values: &[crate::Complex]) -> Result<()> {
    write(path, COMPLEX64, shape, bytemuck::cast_slice(values))
}

/// Reads the `index`-th run of `count` entries from a file that this module wrote.
pub(super) fn read<T: Pod>(path: &Path, index: u64, count: usize) -> Result<Vec<T>> {
    let bytes = (count as u64).saturating_mul(size_of::<T>() as u64);
    let start = index.saturating_mul(bytes).saturating_add(HEADER_BYTES as u64);
    let mut file = open_at_least(path, start.saturating_add(bytes))?;
    let mut values = vec![T::zeroed(); count];
    file.seek(SeekFrom::Start(start))
        .and_then(|_| file.read_exact(bytemuck::cast_slice_mut(&mut values)))
        .map_err(Error::io("read", path))?;
    Ok(values)
}

fn open_at_least(path: &Path, bytes: u64) -> Result<File> {
    let file = File::open(path).map_err(Error::io("read", path))?;
    if file.metadata().map_err(Error::io("read", path))?.len() < bytes {
        return Err(Error::file(path, "it is shorter than run.json says", "copy the run again"));
    }
    Ok(file)
}

/// An array that grows by rows. Its header never counts a row that is not in the file, and the file
/// is open only during a write, so a run can have any number of them.
pub(super) struct GrowingArray {
    path: PathBuf,
    dtype: &'static str,
    row_shape: Vec<u64>,
    pending: Vec<u8>,
    written_bytes: u64,
}

impl GrowingArray {
    /// Creates the array, with no rows, in the folder `draft`, which will be renamed to `folder`.
    pub fn create(
        (draft, folder): (&Path, &Path),
        name: &str,
        dtype: &'static str,
        row_shape: &[usize],
    ) -> Result<Self> {
        write(&draft.join(name), dtype, &[&[0], row_shape].concat(), &[])?;
        Ok(Self::after(folder.join(name), dtype, row_shape, 0))
    }

    /// Goes on after the first `rows` of the array at `path`.
    pub fn reopen(path: PathBuf, dtype: &'static str, shape: &[usize], rows: u64) -> Result<Self> {
        let array = Self::after(path, dtype, shape, rows);
        open_at_least(&array.path, array.written_bytes).map(|_| array)
    }

    fn after(path: PathBuf, dtype: &'static str, row_shape: &[usize], rows: u64) -> Self {
        let row_shape = row_shape.iter().map(|&length| length as u64).collect();
        let mut array = Self { path, dtype, row_shape, pending: Vec::new(), written_bytes: 0 };
        array.written_bytes = array.bytes_of(rows).saturating_add(HEADER_BYTES as u64);
        array
    }

    fn bytes_of(&self, rows: u64) -> u64 {
        let entry = self.dtype[2..].parse().expect("a type's name ends with its size");
        self.row_shape.iter().chain([&rows]).fold(entry, |bytes, &n| u64::saturating_mul(bytes, n))
    }

    /// Adds the first `rows` of the like array at `path`.
    pub fn copy_rows(&mut self, path: &Path, rows: u64) -> Result<()> {
        let bytes = self.bytes_of(rows);
        let mut other = open_at_least(path, bytes.saturating_add(HEADER_BYTES as u64))?;
        other.seek(SeekFrom::Start(HEADER_BYTES as u64)).map_err(Error::io("read", path))?;
        let copied =
            self.append(&[]).and_then(|mut file| io::copy(&mut other.take(bytes), &mut file));
        self.written_bytes += copied.map_err(Error::io("write", &self.path))?;
        Ok(())
    }

    /// Removes what the file holds beyond its first `rows`, after which it was reopened.
    pub fn cut_back(&mut self, rows: u64) -> Result<()> {
        self.commit(rows)?;
        let cut = self.append(&[]).and_then(|file| file.set_len(self.written_bytes));
        cut.map_err(Error::io("write", &self.path))
    }

    /// Adds a row.
    pub fn add(&mut self, row: &[u8]) -> Result<()> {
        if self.pending.len() + row.len() <= BUFFER_BYTES {
            self.pending.extend_from_slice(row);
            return Ok(());
        }
        self.append(row).map(drop).map_err(Error::io("write", &self.path))
    }

    /// Writes what is pending, and then the header with the count of all `rows`.
    pub fn commit(&mut self, rows: u64) -> Result<()> {
        let header = header(self.dtype, [rows].into_iter().chain(self.row_shape.iter().copied()));
        self.append(&[])
            .and_then(|mut file| file.rewind().and_then(|()| file.write_all(&header)))
            .map_err(Error::io("write", &self.path))
    }

    fn append(&mut self, more: &[u8]) -> io::Result<File> {
        let mut file = File::options().write(true).open(&self.path)?;
        file.seek(SeekFrom::Start(self.written_bytes))?;
        file.write_all(&self.pending)?;
        file.write_all(more)?;
        self.written_bytes += (self.pending.len() + more.len()) as u64;
        self.pending.clear();
        Ok(file)
    }
}
