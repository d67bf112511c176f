//! Sorts estimates into sets of one shape and axis, and writes each set's arrays.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};

use super::npy::{self, GrowingArray};
use super::{AXIS, H, MEASURED, PROFILE, Run, SETS, VARIANCE};
use crate::estimate::{Estimate, EstimateLayout};
use crate::{Error, Result};

/// Layouts that are remembered by their address. Each worker may have its own copy of each.
const SHORTCUTS: usize = 1024;

/// The rows of a run that have one shape and axis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SetInfo {
    /// Its folder under `sets/`: the layout's name, with `-2`, `-3`... where that was taken.
    pub name: String,
    /// Its axis and transmitters.
    pub layout: Arc<EstimateLayout>,
    /// The number of receivers.
    pub receivers: usize,
    /// The number of estimates.
    pub rows: u64,
}

struct Set {
    info: SetInfo,
    committed_rows: u64,
    /// `h` and `variance`, if the run has a folder.
    arrays: Option<[GrowingArray; 2]>,
}

/// All sets of a run, in the order of their first rows.
#[derive(Default)]
pub(super) struct Sets {
    sets: Vec<Set>,
    /// Holding a layout keeps its address from being used for another.
    by_address: HashMap<(usize, usize), (usize, Arc<EstimateLayout>)>,
}

impl Sets {
    /// Adds a row to the run in `folder`, and returns its set's index and its own.
    pub fn add(&mut self, estimate: &Estimate, folder: Option<&Path>) -> Result<(usize, u64)> {
        let links = estimate.receivers * estimate.transmitters();
        if (estimate.variance.len(), estimate.h.len())
            != (links, links * estimate.layout.axis.len())
        {
            let name = &estimate.layout.name;
            return Err(Error::Failed(format!("an estimate lacks the shape of its layout {name}")));
        }
        let index = self.find_or_create(estimate, folder)?;
        let set = &mut self.sets[index];
        if let Some([h, variance]) = &mut set.arrays {
            h.add(bytemuck::cast_slice(&estimate.h))?;
            variance.add(bytemuck::cast_slice(&estimate.variance))?;
        }
        set.info.rows += 1;
        Ok((index, set.info.rows - 1))
    }

    /// Adds all rows of the set called `name` in `shard`. Returns its index here, and the rows before.
    pub fn append(
        &mut self,
        shard: &Run,
        name: &str,
        folder: Option<&Path>,
    ) -> Result<(usize, u64)> {
        let index = self.find_or_create(&first_row(shard, name)?, folder)?;
        let rows = shard.summary()["sets"][name]["shape"][0].as_u64().unwrap_or(0);
        let (set, files) = (&mut self.sets[index], shard.folder().join(SETS).join(name));
        for (array, file) in set.arrays.iter_mut().flatten().zip([H, VARIANCE]) {
            array.copy_rows(&files.join(file), rows)?;
        }
        let before = set.info.rows;
        set.info.rows = before.saturating_add(rows);
        Ok((index, before))
    }

    /// Goes on after the first `rows` of the set called `name` in `run`.
    pub fn take_up(&mut self, run: &Run, name: &str, rows: u64) -> Result<()> {
        let Estimate { layout, receivers, .. } = first_row(run, name)?;
        if self.free_name(&layout.name) != name {
            let problem = format!("pilotwave would not call a set {name:?}");
            return Err(Error::file(run.folder(), problem, "replace the run with --force"));
        }
        let files = run.folder().join(SETS).join(name);
        let row = [receivers, layout.transmitters.len(), layout.axis.len()];
        let arrays = [
            GrowingArray::reopen(files.join(H), npy::COMPLEX64, &row, rows)?,
            GrowingArray::reopen(files.join(VARIANCE), npy::FLOAT32, &row[..2], rows)?,
        ];
        let info = SetInfo { name: name.to_owned(), layout, receivers, rows };
        self.sets.push(Set { info, committed_rows: rows, arrays: Some(arrays) });
        Ok(())
    }

    /// Removes from the files the rows beyond those that were taken up.
    pub fn cut_back(&mut self) -> Result<()> {
        self.sets.iter_mut().try_for_each(|Set { info, arrays, .. }| {
            arrays.iter_mut().flatten().try_for_each(|array| array.cut_back(info.rows))
        })
    }

    /// Puts every row into its file.
    pub fn commit(&mut self) -> Result<()> {
        for set in self.sets.iter_mut().filter(|set| set.committed_rows != set.info.rows) {
            for array in set.arrays.iter_mut().flatten() {
                array.commit(set.info.rows)?;
            }
            set.committed_rows = set.info.rows;
        }
        Ok(())
    }

    /// The name of the set at `index`.
    pub fn name(&self, index: usize) -> &str {
        &self.sets[index].info.name
    }

    /// Each set in turn.
    pub fn iter(&self) -> impl Iterator<Item = &SetInfo> {
        self.sets.iter().map(|set| &set.info)
    }

    /// The `sets` of `run.json`, with the rows that are committed.
    pub fn summary(&self) -> Value {
        let entry = |Set { info, committed_rows, .. }: &Set| {
            let EstimateLayout { domain, transmitters, axis, .. } = &*info.layout;
            let shape = json!([committed_rows, info.receivers, transmitters.len(), axis.len()]);
            let mut set = json!({ "domain": domain, "shape": shape, "transmitters": transmitters });
            if info.layout.name != info.name {
                set["layout"] = info.layout.name.as_str().into();
            }
            (info.name.clone(), set)
        };
        Value::Object(self.sets.iter().map(entry).collect())
    }

    fn find_or_create(&mut self, estimate: &Estimate, folder: Option<&Path>) -> Result<usize> {
        let Estimate { layout, receivers, .. } = estimate;
        let address = (Arc::as_ptr(layout).addr(), *receivers);
        if let Some(&(index, _)) = self.by_address.get(&address) {
            return Ok(index);
        }
        let known =
            self.iter().position(|set| set.receivers == *receivers && set.layout == *layout);
        if known.is_none() {
            let name = self.free_name(&layout.name);
            let info = SetInfo { name, layout: Arc::clone(layout), receivers: *receivers, rows: 0 };
            let arrays = folder.map(|folder| create_files(folder, &info)).transpose()?;
            self.sets.push(Set { info, committed_rows: 0, arrays });
        }
        if self.by_address.len() == SHORTCUTS {
            self.by_address.clear();
        }
        let index = known.unwrap_or(self.sets.len() - 1);
        self.by_address.insert(address, (index, Arc::clone(layout)));
        Ok(index)
    }

    fn free_name(&self, wanted: &str) -> String {
        let safe = |c: char| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' };
        let stem: String =
            if wanted.is_empty() { "set" } else { wanted }.chars().map(safe).collect();
        let (mut name, mut number) = (stem.clone(), 1);
        while self.iter().any(|set| set.name == name) {
            number += 1;
            name = format!("{stem}-{number}");
        }
        name
    }
}

/// The first row of a saved set, with its layout under the name that the receiver gave it.
fn first_row(run: &Run, name: &str) -> Result<Estimate> {
    let mut estimate = run.estimate(name, 0)?;
    if let Some(own) = run.summary()["sets"][name]["layout"].as_str() {
        own.clone_into(&mut Arc::make_mut(&mut estimate.layout).name);
    }
    Ok(estimate)
}

/// Makes a set's folder appear with all its files at once.
fn create_files(run: &Path, info: &SetInfo) -> Result<[GrowingArray; 2]> {
    let (draft, folder) = (run.join(super::DRAFT_SET), run.join(SETS).join(&info.name));
    fs::create_dir_all(&draft).map_err(Error::io("create", &draft))?;

    let EstimateLayout { axis, transmitters, measured, profile, .. } = &*info.layout;
    let row @ [_, _, entries] = [info.receivers, transmitters.len(), axis.len()];
    npy::write(&draft.join(AXIS), npy::FLOAT64, &[entries], bytemuck::cast_slice(axis))?;
    npy::write(&draft.join(MEASURED), npy::BOOL, &row[1..], bytemuck::cast_slice(measured))?;
    npy::write(&draft.join(PROFILE), npy::FLOAT32, &row[1..], bytemuck::cast_slice(profile))?;
    let arrays = [
        GrowingArray::create((&draft, &folder), H, npy::COMPLEX64, &row)?,
        GrowingArray::create((&draft, &folder), VARIANCE, npy::FLOAT32, &row[..2])?,
    ];

    // The folder survives `--force` if it holds a user's own files.
    let moved = if folder.is_dir() {
        let move_file = |name: &&str| fs::rename(draft.join(name), folder.join(name));
        super::SET_FILES.iter().try_for_each(move_file).and_then(|()| fs::remove_dir(&draft))
    } else {
        fs::rename(&draft, &folder)
    };
    moved.map_err(Error::io("create", &folder))?;
    Ok(arrays)
}
