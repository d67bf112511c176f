//! Keys whose value is one of a few words, and words that decide which other keys apply.

use super::notes::Kind;
use super::section::Section;
use super::tree::Value;
use super::words::{either, suggest};
use crate::Result;

/// A PHY or a channel model: a word that brings keys of its own.
pub struct Variant<T> {
    /// The word that selects it.
    pub name: &'static str,
    /// The keys that it reads, beside those that are common to its section.
    pub keys: &'static [&'static str],
    /// What reads them; `None` for a word that is reserved.
    pub reader: Option<T>,
}

impl<T> Variant<T> {
    /// The `common` keys and those of all `variants`, each once.
    pub fn all_keys<'a>(common: &[&'a str], variants: &[Self]) -> Vec<&'a str> {
        let mut keys = common.to_vec();
        for own in variants.iter().flat_map(|variant| variant.keys) {
            if !keys.contains(own) {
                keys.push(own);
            }
        }
        keys
    }
}

impl Section<'_> {
    /// The meaning of one of `words`, in any case.
    pub fn word<T: Copy>(&self, key: &str, words: &[(&str, T)]) -> Result<Option<T>> {
        self.word_but_not(key, words, &[])
    }

    /// As [`word`](Self::word), with `reserved` words for what this version cannot do.
    pub fn word_but_not<T: Copy>(
        &self,
        key: &str,
        words: &[(&str, T)],
        reserved: &[&str],
    ) -> Result<Option<T>> {
        self.note(key, || Kind::Word(words.iter().map(|&(name, _)| name.to_owned()).collect()));
        let names: Vec<&str> = words.iter().map(|&(name, _)| name).collect();
        let word = match self.value(key) {
            None => return Ok(None),
            Some(Value::Text(word)) => word.trim().to_lowercase(),
            Some(_) => String::new(),
        };
        match words.iter().find(|(name, _)| *name == word) {
            Some(&(_, meaning)) => Ok(Some(meaning)),
            None if reserved.contains(&word.as_str()) => {
                let cure = format!("use {}", either(names));
                Err(self.mistyped(key, "in this version of pilotwave", cure))
            }
            None => Err(self.mistyped(key, "known", suggest(&word, &names))),
        }
    }

    /// The name and the reader of the variant that `key` selects, or else of the `default`. Every
    /// other key of the section must be `common` or that variant's own.
    pub fn select<T: Copy>(
        &self,
        key: &str,
        default: Option<&str>,
        common: &[&str],
        variants: &[Variant<T>],
    ) -> Result<(&'static str, T)> {
        let usable: Vec<_> =
            variants.iter().filter_map(|v| Some((v.name, (v, v.reader?)))).collect();
        let reserved: Vec<_> = variants.iter().map(|variant| variant.name).collect();
        let fallback = usable.iter().find(|(name, _)| Some(*name) == default).map(|found| found.1);
        let Some((chosen, reader)) = self.word_but_not(key, &usable, &reserved)?.or(fallback)
        else {
            self.allow(&Variant::all_keys(common, variants))?;
            let names = either(usable.iter().map(|(name, _)| format!("{name:?}")));
            return Err(self.refuse(key, "this key is required", format!("set it to {names}")));
        };

        let known = [common, chosen.keys].concat();
        for stray in self.keys().filter(|stray| !known.contains(stray)) {
            let owners =
                either(variants.iter().filter(|v| v.keys.contains(&stray)).map(|v| v.name));
            if !owners.is_empty() {
                let problem =
                    format!("does not apply to {key} = {:?}, only to {owners}", chosen.name);
                let cure = format!("remove it (--set {}= does so)", self.key(stray));
                return Err(self.refuse_key(stray, &problem, cure));
            }
        }
        self.allow(&known)?;
        Ok((chosen.name, reader))
    }
}
