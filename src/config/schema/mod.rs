//! The JSON schema of the config. Its keys and types are what the readers ask for, and its
//! descriptions are the manual's rows, so there is no second list of keys.

mod manual;
mod probes;

use serde_json::{Map, Value, json};

use super::text::{Asked, Kind, plain_key};
use crate::units::Unit;

/// The schema, in draft 7, which TOML editors read.
pub(crate) fn schema() -> Value {
    let head = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "pilotwave config",
        "required": ["waveform"],
    });
    let mut schema = super::joined(head, section("", probes::asked(), &manual::rows()));
    schema["properties"]["waveform"]["required"] = json!(["phy"]);
    schema
}

/// The unit of `key`, if it is a quantity.
pub(crate) fn unit_of(key: &str) -> Option<Unit> {
    let key = plain_key(key);
    probes::asked().iter().filter(|(known, _)| *known == key).find_map(|(_, kind)| match kind {
        Kind::Quantity(unit) | Kind::Quantities(unit, _) | Kind::Lists(unit, _) => Some(*unit),
        _ => None,
    })
}

/// The section whose keys start with `prefix`.
fn section(prefix: &str, asked: &Asked, rows: &[manual::Row]) -> Value {
    let mut properties = Map::new();
    for (key, _) in asked {
        let name = key.strip_prefix(prefix).filter(|name| !name.contains('.'));
        if let Some(name) = name.filter(|&name| !properties.contains_key(name)) {
            properties.insert(name.to_owned(), property(key, asked, rows));
        }
    }
    json!({ "type": "object", "additionalProperties": false, "properties": properties })
}

fn property(key: &str, asked: &Asked, rows: &[manual::Row]) -> Value {
    let kinds: Vec<&Kind> = asked.iter().filter(|note| note.0 == key).map(|note| &note.1).collect();
    let inner = || section(&format!("{key}."), asked, rows);
    let shape = if kinds.contains(&&Kind::Sections) {
        json!({ "type": "array", "items": inner() })
    } else if kinds.contains(&&Kind::Section) {
        inner()
    } else {
        let mut shapes: Vec<Value> = kinds.into_iter().filter_map(shape).collect();
        match shapes.len() {
            0 | 1 => shapes.pop().unwrap_or(json!({})),
            _ => json!({ "anyOf": shapes }),
        }
    };
    match manual::description(rows, key) {
        Some(text) => super::joined(json!({ "description": text }), shape),
        None => shape,
    }
}

/// A quantity has no range here, since that often follows from other keys.
fn shape(kind: &Kind) -> Option<Value> {
    let list = |items, n| json!({ "type": "array", "items": items, "minItems": n, "maxItems": n });
    let one_or_more = |one| json!({ "anyOf": [one, { "type": "array", "items": one }] });
    Some(match kind {
        Kind::Allowed | Kind::Section | Kind::Sections => return None,
        Kind::Quantity(unit) => json!({ "type": ["number", "string"], "pattern": unit.pattern() }),
        Kind::Quantities(unit, count) => list(shape(&Kind::Quantity(*unit))?, *count),
        Kind::Lists(unit, count) => {
            json!({ "type": "array", "items": shape(&Kind::Quantities(*unit, *count))? })
        }
        Kind::Number(range) => {
            json!({ "type": "number", "minimum": range.start(), "maximum": range.end() })
        }
        Kind::Count(range) => {
            let most = (*range.end()).min(u32::MAX.into());
            json!({ "type": "integer", "minimum": range.start(), "maximum": most })
        }
        Kind::Counts(range) => one_or_more(shape(&Kind::Count(range.clone()))?),
        Kind::Text => json!({ "type": "string" }),
        Kind::Texts => one_or_more(shape(&Kind::Text)?),
        Kind::Flag => json!({ "type": "boolean" }),
        Kind::Word(words) => json!({ "enum": words }),
    })
}
