//! A scratch folder in which the program is run.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

use crate::support::{pilotwave, project, python};

pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the example configs.
    pub fn new() -> Self {
        let desk = Self::empty();
        for config in files_in(&project("configs")) {
            fs::copy(&config, desk.0.path().join(config.file_name().unwrap())).unwrap();
        }
        desk
    }

    pub fn root(&self) -> &Path {
        self.0.path()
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
    pub fn command(&self, line: &str) -> Command {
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

    pub fn python(&self, script: &str) {
        python(self.root(), script);
    }
}

/// Declares a desk on which one group of tests adds helpers of its own.
macro_rules! own_desk {
    ($visibility:vis $name:ident) => {
        $visibility struct $name(crate::desk::Desk);

        impl std::ops::Deref for $name {
            type Target = crate::desk::Desk;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }
    };
}
pub(crate) use own_desk;

pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap()
}
