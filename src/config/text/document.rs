//! A config's text and overrides, and errors that point into them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

use super::excerpt::excerpt;
use super::notes::Notes;
use super::tree::{Node, Origin, Value, steps};
use crate::text::{self, MAX_DEPTH};
use crate::{Error, Result};

const MOST_MIB: u64 = 1;

/// A config that is valid TOML, and not yet checked further.
#[derive(Clone, Debug)]
pub struct Document {
    path: PathBuf,
    text: String,
    root: Node,
    /// Where the readers note what they ask of it, if anywhere.
    pub(super) notes: Option<Notes>,
}

impl Document {
    /// Reads a file of at most 1 MiB.
    pub fn read(path: &Path) -> Result<Self> {
        let text = text::read(path, MOST_MIB).map_err(|error| {
            let reason = match error {
                Error::Io { source, .. } => format!("{source}; `pilotwave init` lists examples"),
                Error::File { problem, cure, .. } => format!("{problem}; {cure}"),
                other => other.to_string(),
            };
            let message = format!("cannot read the config: {reason}");
            Error::Config { message, place: whole_file(path) }
        })?;
        Self::parse(&text, path)
    }

    /// Parses `text` as if it were the file at `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let text = &text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let refuse = |message, span| Error::Config { message, place: excerpt(path, text, span) };
        let table = DeTable::parse(text).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            refuse(syntax_message(error.message(), text, span.start), span)
        })?;
        let parsed = toml::Spanned::new(0..0, DeValue::Table(table.into_inner()));
        match Node::from_toml(&parsed, 0..0, 0, &|key, value| Origin::File { key, value }) {
            Ok(root) => {
                Ok(Self { path: path.to_owned(), text: text.to_owned(), root, notes: None })
            }
            Err(Origin::File { key, .. }) => Err(refuse(too_deep(), key)),
            Err(Origin::Override(_)) => unreachable!("the origins above are in the file"),
        }
    }

    /// Applies `section.key=value`. A value that is not TOML is a string, and an empty one removes
    /// the key.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let origin = Origin::Override(assignment.to_owned());
        let refuse = |message| Error::Config { message, place: override_place(assignment) };
        let malformed = || refuse("an override has the form section.key=value".into());
        let (key, text) = assignment.split_once('=').ok_or_else(malformed)?;
        let path: Vec<&str> = steps(key.trim()).collect();
        if path.is_empty() {
            return Err(malformed());
        } else if path.len() > MAX_DEPTH {
            return Err(refuse(too_deep()));
        }
        let node = match (text.trim(), DeValue::parse(text.trim())) {
            ("", _) => None,
            (_, Ok(parsed)) => Some(
                Node::from_toml(&parsed, 0..0, path.len(), &|_, _| origin.clone())
                    .map_err(|_| refuse(too_deep()))?,
            ),
            (_, Err(error)) if is_too_deep(error.message()) => return Err(refuse(too_deep())),
            (word, Err(_)) => Some(Node { value: Value::Text(word.to_owned()), origin }),
        };
        self.root.put(&path, node).map_err(|problem| refuse(format!("{key}: {problem}")))
    }

    /// The file that it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes an [`Error::Setting`] that names a config key point at the key's value, or at its
    /// section if the key was left out. Other errors pass unchanged.
    pub(crate) fn locate(&self, error: Error) -> Error {
        match &error {
            Error::Setting { key, .. } if !key.starts_with('-') => {
                let (mut node, mut exact) = (&self.root, true);
                for step in steps(key) {
                    match node.child(step) {
                        Some(child) if exact => node = child,
                        _ => exact = false,
                    }
                }
                let is_section = matches!(node.value, Value::Table(_));
                self.error_at(node, is_section, error.to_string())
            }
            _ => error,
        }
    }

    /// The same document, whose readers now note in `notes` what they ask of it.
    pub(in crate::config) fn noting(self, notes: &Notes) -> Self {
        Self { notes: Some(notes.clone()), ..self }
    }

    /// An error that points at `node`, or with `at_key` at its name.
    pub(super) fn error_at(&self, node: &Node, at_key: bool, message: String) -> Error {
        let place = match &node.origin {
            Origin::Override(assignment) => override_place(assignment),
            Origin::File { value: Range { end: 0, .. }, .. } => whole_file(&self.path),
            Origin::File { key, value } => {
                excerpt(&self.path, &self.text, if at_key { key } else { value }.clone())
            }
        };
        Error::Config { message, place }
    }

    pub(super) fn root(&self) -> &Node {
        &self.root
    }
}

fn whole_file(path: &Path) -> String {
    format!("  --> {}", path.display())
}

fn override_place(assignment: &str) -> String {
    format!("  --> --set {assignment}")
}

/// Whether the parser stopped at its own limit, which lies above ours.
fn is_too_deep(complaint: &str) -> bool {
    complaint.contains("recurs")
}

fn too_deep() -> String {
    format!("the config nests deeper than the limit of {MAX_DEPTH}")
}

/// The parser's complaint about the byte `at`, with a cure for the slips that are common.
fn syntax_message(complaint: &str, text: &str, at: usize) -> String {
    if is_too_deep(complaint) {
        return too_deep();
    }
    let start = text.get(..at).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
    let line = text[start..].lines().next().and_then(|line| line.split('#').next());
    let value = line.and_then(|line| line.split_once('=')).map_or("", |(_, value)| value.trim());
    let cure = if line.is_some_and(|line| line.contains("```")) {
        "; remove the fence of the code block"
    } else if value.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}']) {
        "; use straight quotes"
    } else if line.is_some_and(|line| line.contains(|c: char| c.is_whitespace() && !c.is_ascii())) {
        "; replace the special space in this line with a plain space"
    } else if value.contains('\\') {
        "; write a path with / or in single quotes"
    } else if complaint.contains("duplicate") || value.contains(['"', '\'', '[', '{']) {
        ""
    } else if value.contains(',') {
        "; write decimals with a point, and a list in [ ]"
    } else if value.contains(char::is_alphabetic) {
        "; a number with its unit goes in quotes too"
    } else {
        ""
    };
    let complaint = complaint.trim_end_matches(", expected literal string");
    format!("the config is not valid TOML: {complaint}{cure}")
}
