//! The real program, driven as a user would.

mod config;
mod live;
mod loopback;
mod planning;
mod recordings;
mod report;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

use crate::support::{pilotwave, project};

/// A scratch folder that holds the example configs.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for config in files_in(&project("configs")) {
            fs::copy(&config, desk.0.path().join(config.file_name().unwrap())).unwrap();
        }
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The program with the words of `line` as its arguments.
    fn command(&self, line: &str) -> Command {
        let mut command = pilotwave(self.0.path());
        command.args(line.split_whitespace()).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
        command
    }

    pub fn run(&self, line: &str, status: i32) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {}", text(&output.stderr));
        output
    }

    /// What a command that succeeds prints.
    pub fn summary(&self, line: &str) -> String {
        text(&self.run(line, 0).stdout)
    }

    /// The one document that a command prints with `--json`.
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.summary(&format!("{line} --json"))).unwrap()
    }

    /// Asserts that a command fails with one message, which holds `cause`.
    pub fn refuses(&self, line: &str, status: i32, cause: &str) {
        let output = self.run(line, status);
        let message = text(&output.stderr);
        assert!(output.stdout.is_empty(), "{line}");
        let errors = message.lines().filter(|line| line.starts_with("error:")).count();
        assert!(errors == 1 && message.contains(cause), "{message}");
    }

    /// The frames and the sets of a run folder.
    fn results(&self, run: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let folder = self.path(run);
        let arrays = files_in(&folder.join("sets")).into_iter().flat_map(|set| files_in(&set));
        let files = arrays.chain([folder.join("frames.jsonl")]);
        files.map(|f| (f.strip_prefix(&folder).unwrap().into(), fs::read(&f).unwrap())).collect()
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
