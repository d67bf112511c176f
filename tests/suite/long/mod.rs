//! Long work: shards, runs that are taken up again, and many captures at once.

mod batch;
#[cfg(unix)]
mod resume;
mod shards;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use pilotwave::Complex;
use pilotwave::capture::{Capture, CaptureOptions, Source};
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

/// How the capture of [`Bench::mixed_wifi`] is read.
const WIFI: &str = "--phy wifi --format cf32 --rate 20e6";

crate::desk::own_desk!(Bench);

impl Bench {
    fn new() -> Self {
        Self(crate::desk::Desk::empty())
    }

    /// Of many captures several may fail, and the others still print.
    fn refuses(&self, line: &str, status: i32, cause: &str) {
        let message = String::from_utf8(self.run(line, status).stderr).unwrap();
        assert!(message.contains(cause), "{line}: {message}");
    }

    fn summary(&self, run: &str) -> Option<Value> {
        Some(serde_json::from_slice(&fs::read(self.path(run).join("run.json")).ok()?).unwrap())
    }

    /// Writes the config `NAME.toml`, and returns the sum of the channels that it sends.
    fn send(&self, name: &str, waveform: &str) -> Vec<Complex> {
        fs::write(self.path(&format!("{name}.toml")), format!("[waveform]\n{waveform}")).unwrap();
        self.json(&format!("tx {name}.toml -o {name}-sent"));
        let sent = Capture::open(&self.path(&format!("{name}-sent")), &CaptureOptions::default());
        let sent = sent.unwrap().read_to_end().unwrap();
        (0..sent.len()).map(|n| sent.channels().map(|channel| channel[n]).sum()).collect()
    }

    /// Writes `samples` as raw `cf32`, 30 dB over their noise and slightly off in frequency.
    fn record(&self, name: &str, samples: &[Complex], turn_rad: f64) {
        let power = samples.iter().map(Complex::norm_sqr).sum::<f32>() / samples.len() as f32;
        let mut random = generator(1);
        let mut noise = || (random.random::<f32>() - 0.5) * (6e-3 * power).sqrt();
        let turn = |n: usize| Complex::cis((n as f64 * turn_rad % std::f64::consts::TAU) as f32);
        let heard = |(n, &sample)| sample * turn(n) + Complex::new(noise(), noise());
        let heard: Vec<Complex> = samples.iter().enumerate().map(heard).collect();
        fs::write(self.path(name), bytemuck::cast_slice(&heard)).unwrap();
    }

    /// Writes `air`: frames of six kinds in a random order, with Trigger frames before their
    /// answers, and a fault in every seventh piece.
    fn mixed_wifi(&self, pieces: usize) -> Vec<u8> {
        let kinds = [
            "payload_bytes = 0\nltf = '4x'\nguard = '3.2 us'",
            "payload_bytes = 100\nmcs = 3\nltf = '2x'",
            "payload_bytes = 1500\nmcs = 1\nltf = '1x'\nguard = '0.8 us'\ncoding = 'ldpc'",
            "payload_bytes = 60\nmcs = 0\nformat = 'er-su'",
            "payload_bytes = 200\nmcs = 4\nformat = 'mu'\n[[waveform.user]]\nru = 106\nru_index = 1\n\
             [[waveform.user]]\nru = 106\nru_index = 2",
            "payload_bytes = 200\nmcs = 2\nformat = 'tb'\nltf = '2x'\n[[waveform.user]]",
        ];
        let common = "phy = 'he'\nbandwidth = '20 MHz'\nframes = 1\ngap = '8 us'";
        let send = |(n, kind)| self.send(&format!("kind{n}"), &format!("{common}\n{kind}"));
        let kinds: Vec<_> = kinds.iter().enumerate().map(send).collect();
        let (mut random, mut air) = (generator(2), Vec::new());
        for piece in 0..pieces {
            let kind = &kinds[random.random_range(0..kinds.len())];
            let kept = if piece % 7 == 3 { random.random_range(0..kind.len()) } else { kind.len() };
            air.extend(&kind[..kept]);
        }
        self.record("air", &air, 3e-3);
        fs::read(self.path("air")).unwrap()
    }

    /// Asserts that two runs hold the same bytes in every file, and the same totals.
    fn assert_same(&self, run: &str, model: &str) {
        let [files, expected] = [run, model].map(|run| files_in(&self.path(run), Path::new("")));
        assert_eq!(Vec::from_iter(files.keys()), Vec::from_iter(expected.keys()), "{run}");
        for (name, bytes) in files.iter().filter(|(name, _)| !name.ends_with("run.json")) {
            assert!(*bytes == expected[name], "{} differs in {run}", name.display());
        }
        let [mut summary, mut expected] = [run, model].map(|run| self.summary(run).unwrap());
        let [evm_db, expected_db] = [&mut summary, &mut expected].map(|summary| {
            (summary["seconds"], summary["realtime_factor"]) = (Value::Null, Value::Null);
            summary["evm_db"].take().as_f64().unwrap_or(0.0)
        });
        assert!((evm_db - expected_db).abs() < 1e-9, "{run}: {evm_db} dB, not {expected_db}");
        assert_eq!(rounded(summary), rounded(expected), "{run}");
    }
}

fn generator(seed: u64) -> impl Rng {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// `value` without the last bits of its floats, which reading them may change.
fn rounded(value: Value) -> Value {
    match value {
        Value::Number(number) if number.is_f64() => {
            format!("{:.10e}", number.as_f64().unwrap()).into()
        }
        Value::Array(all) => all.into_iter().map(rounded).collect(),
        Value::Object(all) => all.into_iter().map(|(key, one)| (key, rounded(one))).collect(),
        other => other,
    }
}

fn files_in(root: &Path, folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in root.join(folder).read_dir().unwrap().map(Result::unwrap) {
        let name = folder.join(entry.file_name());
        if entry.path().is_dir() {
            files.append(&mut files_in(root, &name));
        } else {
            files.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    files
}
