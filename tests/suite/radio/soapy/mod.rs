//! Through the real libSoapySDR, with the module in `tests/virtual-radio` as its only driver.

mod faults;
mod profiles;
mod settings;
mod turns;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use super::bench::Bench;
use crate::support::project;

/// The folder of the module, built from all its sources at once, which is the quickest.
static MODULES: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("virtual-radio");
    std::fs::create_dir_all(&folder).unwrap();
    let mut compiler = Command::new("g++");
    compiler.current_dir(project("tests/virtual-radio"));
    compiler.args(["-std=c++20", "-O2", "-shared", "-fPIC", "settings.cpp"]);
    for source in ["streams.cpp", "receive.cpp", "transmit.cpp"] {
        compiler.args(["-include", source]);
    }
    compiler.args(["-lSoapySDR", "-o"]).arg(folder.join("libvirtual.so"));
    assert!(compiler.status().expect("g++ is installed").success());
    folder
});

fn bench(config: &str) -> Bench {
    let mut bench = Bench::new(config);
    bench.modules.clone_from(&MODULES);
    // A program that is built apart spares a second build of all the tests.
    if !cfg!(feature = "soapy") {
        let program = std::env::var_os("PILOTWAVE_WITH_SOAPY");
        let cure = "add --features soapy, or name such a program in PILOTWAVE_WITH_SOAPY";
        bench.program = program.expect(cure).into();
    }
    bench
}

/// The section of `direction` for a virtual device, which logs into `calls`.
fn section(direction: &str, arguments: &str) -> String {
    let tuning = match arguments.contains("n210-lf") {
        true => "frequency = 0\nsubdevice = 'A:A'\n",
        false => "frequency = '2.4 GHz'\ngain = 20\n",
    };
    let buffer = if direction == "rx" { "buffer = '60 s'\n" } else { "" };
    let device = format!("device = 'driver=virtual,log=calls,profile={arguments}'");
    format!("[radio.{direction}]\n{device}\nlead = '50 ms'\n{tuning}{buffer}")
}

/// Both sections, for one device.
fn both(arguments: &str) -> String {
    section("tx", arguments) + &section("rx", arguments)
}
