//! SigMF recordings and collections, as files in a folder or as members of an archive.

mod json;
mod metadata;
mod recording;

use std::path::{Path, PathBuf};

use metadata::Metadata;

use super::archive::Member;
use super::exists_as_file;
use crate::capture::CaptureOptions;
use crate::capture::layout::Layout;
use crate::capture::limits::{listed, quoted};
use crate::capture::origin::{Origin, PACKED_EXTENSIONS, shown, without_packing};
use crate::{Error, Result};

const META: &str = ".sigmf-meta";

/// The two files of a recording.
#[derive(Clone, Debug)]
pub(in crate::capture) struct Pair {
    pub meta: PathBuf,
    pub data: PathBuf,
}

impl Pair {
    /// The recording that `path` names, by either file or by its stem.
    pub fn named(path: &Path) -> Self {
        let stem = match path.extension().and_then(|extension| extension.to_str()) {
            Some("sigmf-meta" | "sigmf-data" | "sigmf") => path.with_extension(""),
            _ => path.to_owned(),
        };
        let with = |suffix: &str| {
            let mut name = stem.clone().into_os_string();
            name.push(suffix);
            PathBuf::from(name)
        };
        Self { meta: with(META), data: with(".sigmf-data") }
    }

    /// As [`named`](Self::named), where either file may have been compressed.
    pub fn found(path: &Path) -> Self {
        let Self { meta, data } = Self::named(&without_packing(path));
        let find = |plain: PathBuf| match without_packing(path) == plain && path.exists() {
            true => path.to_owned(),
            false => or_packed(plain),
        };
        Self { meta: find(meta), data: find(data) }
    }

    /// The data file, given the `core:dataset`.
    fn data_of(&self, dataset: Option<&str>) -> PathBuf {
        dataset.map_or_else(|| self.data.clone(), |name| or_packed(self.meta.with_file_name(name)))
    }

    fn describe(&self, metadata: Metadata, options: &CaptureOptions) -> Result<Layout> {
        recording::describe(&self.meta, metadata, options, |dataset| {
            let data = self.data_of(dataset);
            if !exists_as_file(&data) {
                let problem = "the samples of this recording are missing";
                return Err(Error::file(&data, problem, "put the file beside its .sigmf-meta"));
            }
            Origin::by_name(&data)
        })
    }
}

/// `path`, or else a compressed file of that name.
fn or_packed(path: PathBuf) -> PathBuf {
    let packed = PACKED_EXTENSIONS.iter().map(|end| path.with_added_extension(end));
    [path.clone()].into_iter().chain(packed).find(|file| file.exists()).unwrap_or(path.clone())
}

fn read(origin: &Origin) -> Result<Metadata> {
    origin.unpacked().and_then(|text| json::read(&text)).map_err(|error| origin.explain(error))
}

/// Describes the recording whose metadata `path` is, or has beside it.
pub(super) fn beside(path: &Path, options: &CaptureOptions) -> Result<Option<Layout>> {
    let pair = Pair::found(path);
    let is_other_file = path != pair.meta && path != pair.data && exists_as_file(path);
    if path == Path::new("-") || !pair.meta.is_file() || is_other_file && options.format.is_some() {
        return Ok(None);
    }
    let could_be_raw = options.format.is_some() && options.rate_hz.is_some();
    match read(&Origin::at(&pair.meta)?) {
        Ok(metadata) if !is_other_file || pair.data_of(metadata.dataset()) == path => {
            pair.describe(metadata, options).map(Some)
        }
        Err(error) if !(is_other_file || path == pair.data && could_be_raw) => Err(error),
        _ => Ok(None),
    }
}

/// Describes a collection, or metadata that has not the usual name.
pub(super) fn describe(origin: &Origin, options: &CaptureOptions) -> Result<Layout> {
    if origin.is_pipe {
        let problem = "this is metadata, whose samples are in another file";
        return Err(Error::file(shown(&origin.path), problem, "name the file, or pipe an archive"));
    }
    let (path, metadata) = (&*origin.path, read(origin)?);
    let Some(collection) = &metadata.collection else {
        return unusual_pair(path).describe(metadata, options);
    };
    let layouts = collection.streams.0.iter().map(|name| {
        let pair = Pair::found(&path.with_file_name(base_name(name)));
        pair.describe(read(&Origin::at(&pair.meta)?)?, options)
    });
    let layout = Layout::joined(layouts)?.ok_or_else(|| no_streams(path))?;
    Ok(Layout { container: "sigmf-collection", path: path.to_owned(), ..layout })
}

fn unusual_pair(meta: &Path) -> Pair {
    Pair { meta: meta.to_owned(), data: or_packed(meta.with_extension("sigmf-data")) }
}

/// The name of a recording without its folders, and without the ending of its metadata.
fn base_name(name: &str) -> &str {
    name.rsplit(['/', '\\']).next().unwrap_or(name).trim_end_matches(META)
}

fn no_streams(path: &Path) -> Error {
    Error::file(shown(path), "the collection lists no recordings", "list them in core:streams")
}

/// The files of the recording or the collection whose metadata is at `path`, with that first.
/// Other JSON has none.
pub(in crate::capture) fn files(path: &Path) -> Option<Vec<PathBuf>> {
    let metadata = |path: &Path| read(&Origin::at(path).ok()?).ok();
    let of_pair = |pair: Pair, metadata: Option<Metadata>| {
        let data = pair.data_of(metadata.as_ref().and_then(Metadata::dataset));
        vec![pair.meta, data]
    };
    let (pair, own) = (Pair::found(path), metadata(path));
    if pair.meta == path {
        return Some(of_pair(pair, own));
    }
    match own? {
        Metadata { collection: Some(collection), .. } => {
            let members = collection.streams.0.iter().flat_map(|name| {
                let pair = Pair::found(&path.with_file_name(base_name(name)));
                let own = metadata(&pair.meta);
                of_pair(pair, own)
            });
            Some([path.to_owned()].into_iter().chain(members).collect())
        }
        own => own.global.is_some().then(|| of_pair(unusual_pair(path), Some(own))),
    }
}

/// Describes the recordings of an archive that the user names, or else its collection, or else
/// its only recording.
pub(super) fn describe_archive(members: &[Member], options: &CaptureOptions) -> Result<Layout> {
    let path = shown(&members[0].content.path);
    let metas = members.iter().filter(|member| member.name().ends_with(META));
    let cure = format!("name one of {}", listed(metas.clone().map(|meta| base_name(&meta.path))));
    let collection = members.iter().find(|member| member.name().ends_with(".sigmf-collection"));
    let names = match collection {
        _ if !options.entries.is_empty() => options.entries.clone(),
        Some(member) => read(&member.content)?.collection.map(|c| c.streams.0).unwrap_or_default(),
        None => match metas.clone().collect::<Vec<_>>()[..] {
            [only] => vec![only.path.clone()],
            _ => return Err(Error::setting("--entry", "the archive has several recordings", cure)),
        },
    };
    let layouts = names.iter().map(|name| {
        let absent = || format!("{} has no recording {}", path.display(), quoted(name));
        let meta = metas.clone().find(|meta| base_name(&meta.path) == base_name(name));
        let meta = meta.ok_or_else(|| Error::setting("--entry", absent(), &cure))?;
        recording::describe(path, read(&meta.content)?, options, |dataset| {
            let usual = || format!("{}.sigmf-data", base_name(&meta.path));
            let name = dataset.map_or_else(usual, str::to_owned);
            let data = members.iter().find(|member| member.name() == name);
            data.map(|data| data.content.clone()).ok_or_else(|| {
                Error::file(path, format!("the archive lacks {}", quoted(&name)), "pack it again")
            })
        })
    });
    let layout = Layout::joined(layouts)?.ok_or_else(|| no_streams(path))?;
    Ok(Layout { container: "sigmf-archive", ..layout })
}
