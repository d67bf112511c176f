//! JSON within the limits, read as a stream.

use std::fmt;
use std::io::{self, BufReader, Read};
use std::marker::PhantomData;

use serde::de::{self, DeserializeOwned, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::error::Category;

use crate::capture::limits::{
    ITEM_LIMIT_BYTES, METADATA_LIMIT_BYTES, NESTING_LIMIT, flaw, past_limit,
};
use crate::capture::origin::{Origin, up_to};

/// Metadata up to this size is parsed in memory, which is several times as fast as a stream.
const IN_MEMORY_BYTES: u64 = 16 << 20;
const RESTORE: &str = "correct it, or name the data file and give --format and --rate";

/// Reads the document in `origin`.
pub(super) fn read<T: DeserializeOwned>(origin: &Origin) -> io::Result<T> {
    let bytes = match origin.len {
        Some(bytes) => bytes,
        None => origin.open()?.skip(METADATA_LIMIT_BYTES + 1)?,
    };
    if bytes == 0 {
        return Err(flaw("the metadata is empty", RESTORE));
    }
    if bytes > METADATA_LIMIT_BYTES {
        let cure = "remove annotations, or name the data file and give --format and --rate";
        return Err(flaw("the metadata passes the limit of 256 MiB", cure));
    }
    let mut input = Watched { input: origin.text()?.open()?, state: State::default() };
    let parsed = if bytes > IN_MEMORY_BYTES {
        serde_json::from_reader(BufReader::with_capacity(1 << 16, input))
    } else {
        serde_json::from_slice(&up_to(&mut input, u64::MAX)?)
    };
    parsed.map_err(|error| match error.classify() {
        Category::Io => error.into(),
        Category::Eof => flaw(format!("the metadata is cut off after {bytes} bytes"), RESTORE),
        _ => {
            let reason = error.to_string();
            let reason = match reason.char_indices().nth(200) {
                Some((end, _)) => format!("{}... at line {}", &reason[..end], error.line()),
                None => reason,
            };
            flaw(format!("this is not SigMF metadata ({reason})"), RESTORE)
        }
    })
}

/// Passes JSON on while its nesting and its strings keep to the limits.
struct Watched<R> {
    input: R,
    state: State,
}

#[derive(Default)]
struct State {
    depth: usize,
    /// The length so far of the string that is open.
    string_bytes: Option<u64>,
    is_escaped: bool,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(bytes)?;
        let State { depth, string_bytes, is_escaped } = &mut self.state;
        for &byte in &bytes[..count] {
            match (*string_bytes, byte) {
                (Some(_), b'"') if !*is_escaped => *string_bytes = None,
                (Some(ITEM_LIMIT_BYTES), _) => return Err(past_limit("a string", "16 MiB")),
                (Some(length), _) => {
                    (*string_bytes, *is_escaped) =
                        (Some(length + 1), byte == b'\\' && !*is_escaped);
                }
                (None, b'"') => *string_bytes = Some(0),
                (None, b'[' | b'{') if *depth == NESTING_LIMIT => {
                    return Err(past_limit("the nesting of the metadata", NESTING_LIMIT));
                }
                (None, b'[' | b'{') => *depth += 1,
                (None, b']' | b'}') => *depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        Ok(count)
    }
}

/// A number, which some programs write in quotes. `null` is none.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Number(pub Option<f64>);

impl Number {
    /// The number, or zero.
    pub fn or_zero(self) -> f64 {
        self.0.unwrap_or(0.0)
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl Visitor<'_> for Number {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a plain number such as 20000000")
    }

    fn visit_f64<E>(self, value: f64) -> Result<Self, E> {
        Ok(Self(Some(value)))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Self, E> {
        Ok(Self(Some(value as f64)))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Self, E> {
        Ok(Self(Some(value as f64)))
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(Self(None))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
        value
            .map(|value| Self(Some(value)))
            .ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}

/// A summary of a list, made without holding the list.
pub(super) trait Summary: Default {
    type Item: DeserializeOwned;

    /// Takes the next item, or says what is wrong with it.
    fn add(&mut self, item: Self::Item) -> Result<(), String>;
}

/// Deserialises a list, or `null`, into its summary.
pub(super) fn fold<'de, S: Summary, D: Deserializer<'de>>(deserializer: D) -> Result<S, D::Error> {
    struct Fold<S>(PhantomData<S>);

    impl<'de, S: Summary> Visitor<'de> for Fold<S> {
        type Value = S;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("a list")
        }

        fn visit_unit<E>(self) -> Result<S, E> {
            Ok(S::default())
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<S, A::Error> {
            let mut summary = S::default();
            while let Some(item) = items.next_element()? {
                summary.add(item).map_err(de::Error::custom)?;
            }
            Ok(summary)
        }
    }

    deserializer.deserialize_any(Fold(PhantomData))
}
