//! Rohde & Schwarz `iq.tar`: an XML file that describes a file of samples.

use std::io;
use std::str::FromStr;

use roxmltree::{Document, Node, ParsingOptions};

use super::archive::Member;
use crate::capture::SampleFormat;
use crate::capture::format::Scalar;
use crate::capture::layout::{Layout, Scale, Track};
use crate::capture::limits::{
    ITEM_LIMIT_BYTES, NESTING_LIMIT, SAVE_AGAIN, channel_count, flaw, past_limit, quoted,
};

/// The most elements and attributes, which bounds the memory of the document.
const NODE_LIMIT: usize = 1 << 20;

pub(super) fn describe(xml: &Member, members: &[Member]) -> io::Result<Layout> {
    let bytes = xml.content.text()?.first(ITEM_LIMIT_BYTES + 1)?;
    if bytes.len() as u64 > ITEM_LIMIT_BYTES {
        return Err(past_limit("its XML", "16 MiB"));
    }
    let text = String::from_utf8_lossy(&bytes);
    check_size(&text)?;
    let options = ParsingOptions { nodes_limit: NODE_LIMIT as u32, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&text, options)
        .map_err(|error| flaw(format!("its XML is damaged ({error})"), SAVE_AGAIN))?;
    let fields = Fields(document.root_element());

    let name: String = fields.needed("DataFilename")?;
    let data = members.iter().find(|member| member.name() == name).ok_or_else(|| {
        flaw(format!("the archive lacks its samples, {}", quoted(&name)), SAVE_AGAIN)
    })?;
    let (format, is_polar) = fields.format()?;
    let channels = channel_count(fields.optional("NumberOfChannels")?.unwrap_or(1))?;
    let samples: u64 = fields.needed("Samples")?;
    let bytes = samples.saturating_mul((format.bytes() * channels) as u64);
    let volts: f64 = fields.optional("ScalingFactor")?.unwrap_or(1.0);
    let scale = match (volts * format.full_scale()) as f32 {
        gain if !gain.is_normal() => {
            return Err(Fields::wrong("ScalingFactor", &volts.to_string()));
        }
        gain if is_polar => Scale::Polar(gain),
        1.0 => Scale::Full,
        gain => Scale::Times(gain),
    };
    let track = Track { scale, ..Track::new(data.content.recording(0, bytes)?, format, channels) };
    let mut layout = Layout::new("iq-tar", vec![track]);
    (layout.rate_hz, layout.promised_samples) = (fields.optional("Clock")?, samples);
    let centre = document.descendants().find(|node| node.has_tag_name("CenterFrequency"));
    layout.frequency_hz = centre.and_then(|node| node.text()?.trim().parse().ok());
    if volts != 1.0 {
        layout.notes.push(format!("the samples are in volts, by the ScalingFactor of {volts}"));
    }
    Ok(layout)
}

/// The children of the root.
struct Fields<'a>(Node<'a, 'a>);

impl Fields<'_> {
    fn optional<T: FromStr>(&self, name: &str) -> io::Result<Option<T>> {
        let node = self.0.children().find(|node| node.tag_name().name() == name);
        let text = node.map(|node| node.text().unwrap_or_default().trim());
        text.map(|text| text.parse().map_err(|_| Self::wrong(name, text))).transpose()
    }

    fn needed<T: FromStr>(&self, name: &str) -> io::Result<T> {
        let absent = || flaw(format!("its XML has no {name}, which an iq.tar has"), SAVE_AGAIN);
        self.optional(name)?.ok_or_else(absent)
    }

    fn wrong(name: &str, text: &str) -> io::Error {
        flaw(format!("{name} cannot be {}", quoted(text)), "correct it in the archive's XML")
    }

    /// The type of a sample, and whether its parts are a magnitude and a phase.
    fn format(&self) -> io::Result<(SampleFormat, bool)> {
        let scalar = match self.needed::<String>("DataType")?.as_str() {
            "int8" => Scalar::I8,
            "int16" => Scalar::I16,
            "int32" => Scalar::I32,
            "float32" => Scalar::F32,
            "float64" => Scalar::F64,
            other => return Err(Self::wrong("DataType", other)),
        };
        let complex = SampleFormat::new(scalar, false, false);
        match self.needed::<String>("Format")?.as_str() {
            "complex" => Ok((complex, false)),
            "real" => Ok((complex.with_real(true), false)),
            "polar" if complex.is_float() => Ok((complex, true)),
            other => Err(Self::wrong("Format", other)),
        }
    }
}

/// Refuses XML that would exhaust the parser's stack, or take it long.
fn check_size(mut text: &str) -> io::Result<()> {
    const ATTRIBUTE_LIMIT: usize = 64;
    const UNNESTED: [(&str, &str); 3] = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
    let (mut depth, mut nodes) = (0usize, 0);
    while let Some((_, tag)) = text.split_once('<') {
        if let Some((start, end)) = UNNESTED.iter().find(|(start, _)| tag.starts_with(start)) {
            text = tag[start.len()..].split_once(end).map_or("", |(_, rest)| rest);
            continue;
        }
        let (mut quote, mut attributes) = (None, 0);
        let end = tag.find(|character| {
            match (quote, character) {
                (None, '"' | '\'') => (quote, attributes) = (Some(character), attributes + 1),
                (Some(open), _) if open == character => quote = None,
                _ => {}
            }
            quote.is_none() && character == '>'
        });
        let (inside, rest) = tag.split_at(end.unwrap_or(tag.len()));
        depth = match inside.starts_with('/') {
            true => depth.saturating_sub(1),
            false => depth + usize::from(!inside.ends_with('/')),
        };
        (text, nodes) = (rest, nodes + 1 + attributes);
        if depth > NESTING_LIMIT {
            return Err(past_limit("the nesting of its XML", NESTING_LIMIT));
        }
        if attributes > ATTRIBUTE_LIMIT || nodes > NODE_LIMIT {
            return Err(past_limit("its XML", "a million tags, each with 64 attributes"));
        }
    }
    Ok(())
}
