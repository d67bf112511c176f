//! The peers' side: `peers/run` of the outside reference material prints a JSON line for each.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub struct Peers(Vec<Value>);

impl Peers {
    pub fn run(arguments: &[&str]) -> Self {
        let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
        let script = std::env::var_os("PILOTWAVE_SHARED")
            .map_or_else(beside, PathBuf::from)
            .join("peers/run");
        assert!(script.exists(), "{} is missing: set PILOTWAVE_SHARED", script.display());
        let mut command = Command::new("bash");
        // A kernel that is forced on OpenBLAS would slow numpy.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        let output = command
            .arg(script)
            .args(arguments)
            .stderr(Stdio::inherit())
            .output()
            .expect("bash starts");
        assert!(
            output.status.success(),
            "the peers failed: docs/performance.md says what to install"
        );
        let lines = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
        Self(lines.map(|line| line.expect("JSON lines")).collect())
    }

    /// The figure `key` of `peer` in `job`.
    pub fn figure(&self, peer: &str, job: &str, key: &str) -> f64 {
        let line = self.0.iter().find(|line| line["peer"] == peer && line["job"] == job);
        line.and_then(|line| line[key].as_f64()).unwrap_or_else(|| panic!("no {key} from {peer}"))
    }
}
