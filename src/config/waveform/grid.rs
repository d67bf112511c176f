//! `waveform.pilot_grid`: a user's own pilots, from a NumPy file.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use num_complex::Complex64;

use super::Phy;
use crate::capture::NpyHeader;
use crate::config::text::Section;
use crate::phy::{Adapted, Content, Grid, Transmitter};
use crate::pilot::{OwnPilots, PilotPlan};
use crate::{Error, Result};

const KEY: &str = "pilot_grid";

/// The symbols of the grid, if there is one, for a PHY in which their number is free.
pub fn symbols(section: &Section<'_>, allowed: &[u64]) -> Result<Option<usize>> {
    let Some(path) = section.file(KEY)? else { return Ok(None) };
    match open(section, &path)?.0.shape[..] {
        [_, symbols, _] if allowed.contains(&symbols) => Ok(Some(symbols as usize)),
        [_, symbols, _] => {
            let problem = format!("the header cannot announce {symbols} pilot symbols");
            Err(section.refuse(KEY, problem, format!("give the grid one of {allowed:?}")))
        }
        _ => Ok(None),
    }
}

/// `phy` with the grid of `section` at both ends, if there is one.
pub fn applied(phy: Phy, section: &Section<'_>) -> Result<Phy> {
    let Some(path) = section.file(KEY)? else { return Ok(phy) };
    let standard = replaceable_plan(&phy).ok_or_else(|| {
        let cure = "use hb with pilot symbols, edmg, or a Wi-Fi frame that is not trigger-based and \
                    has one resource unit, one carrier, direct mapping and beam_change";
        section.refuse(KEY, "these frames have no field of tones that a grid can replace", cure)
    })?;
    let shape = [standard.sequences.len(), standard.symbols, standard.tones.len()];
    let own = Arc::new(OwnPilots::new(standard, &read(section, &path, shape)?)?);
    let make = phy.receiver;
    Ok(Phy {
        transmitter: Box::new(Adapted::new(phy.transmitter).with_pilots(Arc::clone(&own))),
        receiver: Arc::new(move |stream, options| {
            let mut receiver = make(stream, options)?;
            receiver.expect_pilots(&own);
            Ok(receiver)
        }),
        description: format!("{}, own pilots", phy.description),
        assignments: vec![Vec::new(); shape[0]],
        ..phy
    })
}

/// The plan of the one training field, if the pilot inserter fills that and nothing else at the
/// receiver counts on its values.
fn replaceable_plan(phy: &Phy) -> Option<&PilotPlan> {
    let transmitter: &dyn Transmitter = &*phy.transmitter;
    let (plan, mut payload, mut grid) = (transmitter.pilot_plan()?, Vec::new(), Grid::default());
    transmitter.test_payload(0, 0, &mut payload);
    transmitter.framer().frame(0, &payload, &mut grid);
    let is_plan = |content: &Content| matches!(content, Content::Pilots(p) if p.name == plan.name);
    let is_plain = phy.resolved["format"] != "tb"
        && phy.resolved["beam_change"] != false
        && transmitter.composition().is_none_or(|parts| parts.soundings.len() == 1);
    (is_plain && grid.fields.iter().any(|field| is_plan(&field.content))).then_some(&**plan)
}

fn open(section: &Section<'_>, path: &Path) -> Result<(NpyHeader, BufReader<File>)> {
    let opened = File::open(path).map(BufReader::new);
    let header = opened.and_then(|mut file| Ok((NpyHeader::read(&mut file)?, file)));
    header.map_err(|cause| unreadable(section, cause))
}

fn unreadable(section: &Section<'_>, cause: std::io::Error) -> Error {
    section.refuse(KEY, format!("cannot read it as an array: {cause}"), "write it with numpy.save")
}

/// The array's values with the last index running fastest, if it has `shape`.
fn read(section: &Section<'_>, path: &Path, shape: [usize; 3]) -> Result<Vec<Complex64>> {
    let (header, mut file) = open(section, path)?;
    if header.shape != shape.map(|length| length as u64) {
        let problem = format!(
            "its shape is {:?}, and this waveform's [transmitter, symbol, tone] is {shape:?}",
            header.shape
        );
        return Err(section.refuse(
            KEY,
            problem,
            "`pilotwave pilots -o FILE.npy` writes such an array",
        ));
    }
    let Some((size, decode)) = entry_type(&header.descr) else {
        let problem = format!("its entries are of the type {:?}", header.descr);
        return Err(section.refuse(KEY, problem, "save it after .astype(complex)"));
    };
    let [count, symbols, tones] = shape;
    let mut bytes = vec![0; count * symbols * tones * size];
    file.read_exact(&mut bytes).map_err(|cause| unreadable(section, cause))?;
    let value = |index: usize| {
        let (tx, symbol, tone) = (index / tones / symbols, index / tones % symbols, index % tones);
        let place =
            if header.fortran_order { tx + count * (symbol + symbols * tone) } else { index };
        decode(&bytes[place * size..][..size])
    };
    Ok((0..count * symbols * tones).map(value).collect())
}

type Decode = fn(&[u8]) -> Complex64;

/// The bytes of an entry of NumPy's type `descr`, and what reads them.
fn entry_type(descr: &str) -> Option<(usize, Decode)> {
    fn part<const N: usize>(bytes: &[u8], index: usize) -> [u8; N] {
        bytes.as_chunks().0[index]
    }
    fn single(bytes: &[u8], index: usize) -> f64 {
        f32::from_le_bytes(part(bytes, index)).into()
    }
    fn double(bytes: &[u8], index: usize) -> f64 {
        f64::from_le_bytes(part(bytes, index))
    }
    let known: (usize, Decode) = match descr {
        "<c8" => (8, |bytes| Complex64::new(single(bytes, 0), single(bytes, 1))),
        "<c16" => (16, |bytes| Complex64::new(double(bytes, 0), double(bytes, 1))),
        "<f4" => (4, |bytes| single(bytes, 0).into()),
        "<f8" => (8, |bytes| double(bytes, 0).into()),
        "|i1" => (1, |bytes| f64::from(bytes[0].cast_signed()).into()),
        "<i2" => (2, |bytes| f64::from(i16::from_le_bytes(part(bytes, 0))).into()),
        "<i4" => (4, |bytes| f64::from(i32::from_le_bytes(part(bytes, 0))).into()),
        "<i8" => (8, |bytes| (i64::from_le_bytes(part(bytes, 0)) as f64).into()),
        _ => return None,
    };
    Some(known)
}
