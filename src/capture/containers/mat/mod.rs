//! MATLAB's `.mat` files of level 5, which `save -v6` and `save -v7` write.

mod elements;

use std::io;

use elements::{Element, HEADER_BYTES, Variable};

use super::array::Shape;
use super::labels::{Setting, Settings, iq_order, is_time};
use crate::capture::layout::{Layout, Scale, Track};
use crate::capture::limits::{SAVE_AGAIN, flaw, listed, misuse, quoted};
use crate::capture::origin::Origin;
use crate::capture::{CaptureOptions, SampleFormat};

/// An array with this many times fewer entries than the largest is not taken for samples.
const MINOR_RATIO: u64 = 16;

pub(super) fn describe(origin: &Origin, options: &CaptureOptions) -> io::Result<Layout> {
    let big_endian = match origin.first(HEADER_BYTES)?.last_chunk() {
        Some(b"\x00\x01IM") => false,
        Some(b"\x01\x00MI") => true,
        _ => {
            let cure = "load it and save it again with save(name, '-v7'), or save it as .npy";
            return Err(flaw("a MAT-file of version 7.3 is HDF5, which is not read", cure));
        }
    };
    let variables = elements::variables(origin, big_endian)?;
    let (chosen, are_iq) = choose(&variables, options)?;
    let layouts = chosen.iter().map(|v| layout_of(v, options).map_err(|e| origin.explain(e)));
    let mut layout = Layout::joined(layouts).map_err(io::Error::other)?.ok_or_else(|| {
        let cure = "save the samples as a variable of their own, outside any struct or cell";
        flaw("it holds no numeric array", cure)
    })?;
    if are_iq && layout.channels.len() == 2 && options.iq != Some(false) {
        layout.pair().map_err(io::Error::other)?;
    }
    let mut settings = Settings::default();
    for variable in &variables {
        if let Some((setting, value)) = Setting::named(&variable.name).zip(variable.value) {
            settings.offer(setting, value);
        }
    }
    (layout.rate_hz, layout.frequency_hz) = (settings.rate_hz(), settings.frequency_hz);
    if options.entries.is_empty() {
        let names = listed(chosen.iter().map(|variable| variable.name.as_str()));
        layout.notes.push(format!("the samples are taken from {names}"));
    }
    Ok(layout)
}

/// The variables that hold the samples, and whether they are I and Q.
fn choose<'a>(
    variables: &'a [Variable],
    options: &CaptureOptions,
) -> io::Result<(Vec<&'a Variable>, bool)> {
    let mut arrays: Vec<&Variable> = variables.iter().filter(|v| v.count() > 1).collect();
    let cure = format!("name one of {}", listed(arrays.iter().map(|v| v.name.as_str())));
    if !options.entries.is_empty() {
        let find = |name: &String| {
            let absent = || format!("the file has no numeric array {}", quoted(name));
            let found = arrays.iter().copied().find(|variable| variable.name == *name);
            found.ok_or_else(|| misuse("--entry", absent(), &cure))
        };
        return Ok((options.entries.iter().map(find).collect::<io::Result<_>>()?, false));
    }
    let most = arrays.iter().map(|variable| variable.count()).max().unwrap_or(0);
    arrays.retain(|variable| variable.count() > most / MINOR_RATIO);
    if arrays.len() > 1 {
        let any_complex = arrays.iter().any(|variable| variable.is_complex);
        arrays.retain(|v| v.is_complex || !(any_complex || is_time(&v.name)));
    }
    let order = match arrays[..] {
        [] | [_] => return Ok((arrays, false)),
        [a, b] if !a.is_complex => iq_order(&[&a.name, &b.name]),
        _ => None,
    };
    let several = || misuse("--entry", "the file has several arrays that could be samples", cure);
    Ok((order.ok_or_else(several)?.iter().map(|&place| arrays[place]).collect(), true))
}

fn layout_of(variable: &Variable, options: &CaptureOptions) -> io::Result<Layout> {
    let name = quoted(&variable.name);
    let wide = || flaw(format!("{name} holds 64-bit integers"), "save it as single or double");
    let class = variable.class.ok_or_else(wide)?;
    let shape = Shape::of(&variable.lengths, true, options)?;
    let tracks_of = |element: Element| -> io::Result<Vec<Track>> {
        let format = element.format().ok_or_else(wide)?;
        let is_narrowed = format.scalar() != class;
        if variable.count().checked_mul(format.bytes() as u64) != Some(element.bytes)
            || (is_narrowed && !SampleFormat::new(class, true, false).is_float())
        {
            return Err(flaw(format!("the data of {name} does not fit its header"), SAVE_AGAIN));
        }
        let data = variable.content.part(element.start, element.bytes)?;
        let mut tracks = shape.tracks(&data, 0, format)?;
        if is_narrowed {
            tracks.iter_mut().for_each(|track| track.scale = Scale::Plain);
        }
        Ok(tracks)
    };
    let mut tracks = tracks_of(variable.real)?;
    if variable.is_complex {
        tracks.extend(tracks_of(variable.imaginary()?)?);
    }
    let mut layout = Layout::new("mat", tracks);
    if variable.is_complex {
        let imaginary = layout.channels.split_off(layout.channels.len() / 2);
        for (channel, part) in layout.channels.iter_mut().zip(imaginary) {
            channel.quadrature = Some(part.main);
        }
    }
    layout.format = SampleFormat::new(class, !variable.is_complex, false);
    Ok(layout)
}
