//! A folder with a config, in which the program runs with no driver within its reach.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only a hang takes this long.
const DEADLINE: Duration = Duration::from_secs(180);

/// One HE stream at 20 MS/s.
pub const HE: &str = "[waveform]\nphy = 'he'\nbandwidth = '20 MHz'\nstreams = 1\nltf = '4x'\n\
                      guard = '3.2 us'\ngap = '50 us'\n";

pub struct Bench {
    folder: tempfile::TempDir,
    /// The one folder in which SoapySDR looks for modules.
    pub modules: PathBuf,
    pub program: PathBuf,
}

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < DEADLINE, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A running program, which does not outlive its test.
pub struct Started(pub Child);

impl Started {
    pub fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

impl Bench {
    /// Writes `config` as `c.toml`.
    pub fn new(config: &str) -> Self {
        let bench = Self {
            folder: tempfile::tempdir().unwrap(),
            program: env!("CARGO_BIN_EXE_pilotwave").into(),
            modules: "/nonexistent".into(),
        };
        bench.write("c.toml", config);
        bench
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    /// The text of a file, which is empty until it exists.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The lines of `run/frames.jsonl`.
    pub fn frames(&self) -> Vec<Value> {
        self.read("run/frames.jsonl")
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&self.program);
        command.current_dir(self.folder.path());
        command.env("SOAPY_SDR_ROOT", "/nonexistent").env("SOAPY_SDR_PLUGIN_PATH", &self.modules);
        command.args(line.split(' ')).stdout(File::create(self.path("stdout")).unwrap());
        command.stderr(File::create(self.path("stderr")).unwrap());
        command
    }

    pub fn start(&self, line: &str) -> Started {
        Started(self.command(line).spawn().unwrap())
    }

    /// Waits for the exit status `expected`, and returns what was logged.
    #[track_caller]
    pub fn finish(&self, mut program: Started, expected: i32) -> String {
        wait_until("the program ends", || program.0.try_wait().unwrap().is_some());
        let (status, log) = (program.0.wait().unwrap(), self.read("stderr"));
        assert_eq!(status.code(), Some(expected), "{log}{}", self.read("c.toml"));
        log
    }

    #[track_caller]
    pub fn json_with_status(&self, line: &str, status: i32) -> Value {
        self.finish(self.start(&format!("{line} --json --force")), status);
        self.read_json("stdout")
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.json_with_status(line, 0)
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, status: i32, cause: &str) {
        let log = self.finish(self.start(line), status);
        assert!(log.contains(cause), "`{line}` does not say {cause:?}: {log}");
    }

    /// Presses Ctrl-C once `file` has something in it.
    #[track_caller]
    pub fn interrupt(&self, line: &str, file: &str, status: i32) -> Value {
        let program = self.start(&format!("{line} --json --force"));
        wait_until(file, || self.path(file).metadata().is_ok_and(|file| file.len() > 0));
        program.signal("INT");
        self.finish(program, status);
        self.read_json("stdout")
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The finding of `doctor` that is called `test`.
#[track_caller]
pub fn finding<'a>(diagnosis: &'a Value, test: &str) -> &'a Value {
    let mut findings = diagnosis["findings"].as_array().unwrap().iter();
    findings
        .find(|finding| finding["test"] == test)
        .unwrap_or_else(|| panic!("{test}: {diagnosis}"))
}
