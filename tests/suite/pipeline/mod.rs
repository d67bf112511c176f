//! Captures, run folders, and the pipelines between them.

mod capture;
mod fake;
mod loopback;
mod receive;
mod recorder;
mod run;
mod transmit;

/// Runs a Python script in `folder`, which must succeed.
fn python(folder: &std::path::Path, script: &str) {
    let mut command = std::process::Command::new("python3");
    let output = command.args(["-c", script]).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
