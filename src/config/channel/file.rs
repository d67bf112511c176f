//! The model `file`: impulse responses that were measured or traced elsewhere.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{Links, Model, Reader};
use crate::channel::{Channel, Timeline};
use crate::config::text::{Section, Variant};
use crate::{Error, Result};

pub const FILE: Variant<Reader> = Variant { name: "file", keys: &["path"], reader: Some(read) };

struct File {
    path: PathBuf,
    channel: Channel,
}

fn read(section: &Section<'_>) -> Result<Box<dyn Model>> {
    let missing =
        || section.refuse("path", "the model \"file\" needs this key", "name a JSON file");
    let path = section.file("path")?.ok_or_else(missing)?;
    let channel = Channel::from_file(&path).map_err(|error| match error {
        Error::File { path, problem, cure } => {
            section.refuse("path", format!("{}: {problem}", path.display()), cure)
        }
        Error::Io { .. } => section.refuse("path", error.to_string(), "name a JSON file"),
        other => other,
    })?;
    Ok(Box::new(File { path, channel }))
}

impl Model for File {
    fn size(&self) -> Option<(usize, usize)> {
        Some((self.channel.receivers(), self.channel.transmitters()))
    }

    fn build(&self, links: &Links<'_>) -> Result<(Timeline, Value)> {
        let path = std::path::absolute(&self.path).map_err(Error::io("find", &self.path))?;
        let channel = self.channel.select(links.receivers, links.transmitters)?;
        Ok((Timeline::fixed(channel), json!({ "path": path.to_string_lossy() })))
    }
}
