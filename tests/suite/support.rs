//! What the tests share.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A file of the outside reference material, which lies in `shared` beside the project unless
/// `PILOTWAVE_SHARED` names another folder.
pub fn shared(path: &str) -> PathBuf {
    let beside = || project("../shared");
    let file = std::env::var_os("PILOTWAVE_SHARED").map_or_else(beside, PathBuf::from).join(path);
    assert!(file.exists(), "{} is missing: set PILOTWAVE_SHARED", file.display());
    file
}

/// A JSON file of the outside reference material.
pub fn shared_json(path: &str) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(shared(path)).unwrap()).unwrap()
}

/// A file of the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The program, to be run in `folder`.
pub fn pilotwave(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pilotwave"));
    command.current_dir(folder);
    command
}

/// Runs a Python script in `folder`, which must succeed with no warning for its user.
pub fn python(folder: &Path, script: &str) {
    let arguments = ["-W", "error::UserWarning", "-c", script];
    let output = Command::new("python3").args(arguments).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
