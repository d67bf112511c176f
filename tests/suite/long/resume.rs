//! Runs that are killed, interrupted or out of disk, and `--resume`.
//!
//! The capture comes through a pipe. A run can get no further than what it was given, and the test
//! waits for its checkpoint to pass a mark, so progress is spread whatever the machine's speed.

use std::fs;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use pilotwave::run::Run;
use rand::RngExt;

use super::{Bench, WIFI, files_in, generator};

const KILLS: usize = 50;
/// Opens every run named, and reads all that its `run.json` vouches for.
const OPEN_IN_NUMPY: &str = r#"
import glob, itertools, json, sys, numpy as np
for folder in sys.argv[1:]:
    run = json.load(open(f"{folder}/run.json"))
    arrays = {path: np.load(path) for path in glob.glob(f"{folder}/**/*.npy", recursive=True)}
    lines = list(map(json.loads, itertools.islice(open(f"{folder}/frames.jsonl"), run["frames"])))
    assert not run["complete"] and len(lines) == run["frames"], folder
    for name, entry in run["sets"].items():
        h = arrays[f"{folder}/sets/{name}/h.npy"]
        whole = np.load(f"whole/sets/{name}/h.npy")
        assert len(h) >= entry["shape"][0] and np.array_equal(h, whole[: len(h)]), (folder, name)
    for row in (row for line in lines for row in line["estimates"]):
        assert row["row"] < len(arrays[f"{folder}/sets/{row['set']}/variance.npy"]), folder
"#;

fn piped(run: &str) -> String {
    format!("rx - {WIFI} --keep-payload --lead-in 3ms --flush-every 0s -q --resume -o {run}")
}

fn start(mut command: Command) -> Child {
    command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// A program that has ended takes no more, which its exit status shows.
fn feed(child: &mut Child, bytes: &[u8]) {
    child.stdin.as_mut().unwrap().write_all(bytes).ok();
}

impl Bench {
    /// The bytes of the capture that lie before the checkpoint of `run`.
    fn saved_bytes(&self, run: &str) -> usize {
        let position =
            |summary: serde_json::Value| summary["checkpoint"]["seams"]["end"]["position"].as_u64();
        8 * self.summary(run).and_then(position).unwrap_or(0) as usize
    }

    /// Starts `command`, feeds it `bytes`, and waits until `run` has saved them.
    fn advance(&self, command: Command, run: &str, bytes: &[u8]) -> Child {
        let (mut child, deadline) = (start(command), Instant::now() + Duration::from_secs(300));
        feed(&mut child, bytes);
        while self.saved_bytes(run) < bytes.len() {
            if child.try_wait().unwrap().is_some() || Instant::now() > deadline {
                child.kill().unwrap();
                panic!("{run} did not get there: {:?}", child.wait_with_output());
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        child
    }

    fn finish(&self, run: &str, air: &[u8]) {
        let mut child = start(self.command(&piped(run).replace("--flush-every 0s", "")));
        feed(&mut child, air);
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{run}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// Keeps a run as it is now.
    fn copy(&self, run: &str, copy: &str) {
        for (name, bytes) in files_in(&self.path(run), "".as_ref()) {
            let path = self.path(copy).join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
    }

    fn open_in_numpy(&self, runs: &[String]) {
        let mut python = Command::new("python3");
        let output =
            python.current_dir(self.root()).args(["-c", OPEN_IN_NUMPY]).args(runs).output();
        let output = output.unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    /// Kills `kills` runs, each a little after a random mark. Each second one has been resumed
    /// before. Returns copies of what they left, having resumed them all to the end.
    fn kill_and_resume(&self, kills: usize) -> Vec<String> {
        let (air, mut random, mut left) = (self.mixed_wifi(50), generator(3), Vec::new());
        self.finish("whole", &air);
        let step = air.len() / 8 / (kills + 1);
        for number in 0..kills {
            let run = format!("run{}", number / 2);
            let mark = 8 * (number * step + random.random_range(1..step));
            // A resumed run must first get past what the last has saved.
            let mark = mark.max(self.saved_bytes(&run) + 8).min(air.len());
            let mut child = self.advance(self.command(&piped(&run)), &run, &air[..mark]);
            let more = random.random_range(0..400_000).min((air.len() - mark) / 2);
            feed(&mut child, &air[mark..mark + more]);
            std::thread::sleep(Duration::from_micros(random.random_range(0..2000)));
            child.kill().unwrap();
            assert_eq!(child.wait().unwrap().signal(), Some(Signal::SIGKILL as i32));

            let killed = Run::open(&self.path(&run)).unwrap();
            assert!(
                killed.summary()["complete"] == false
                    && killed.frames().unwrap().all(|f| f.is_ok())
            );
            left.push(format!("killed{number}"));
            self.copy(&run, &left[number]);
            if number % 2 == 1 {
                self.finish(&run, &air);
                self.assert_same(&run, "whole");
            }
        }
        left
    }

    /// The program with no file allowed to pass `bytes`. A write then fails, as on a full disk, or
    /// the signal for it ends the program in mid-write.
    fn on_small_disk(&self, line: &str, bytes: usize, is_killed: bool) -> Command {
        let trap = if is_killed { "" } else { "trap '' XFSZ;" };
        let script = format!("{trap} ulimit -c 0; ulimit -f {}; exec \"$0\" {line}", bytes / 512);
        let mut command = Command::new("sh");
        command.current_dir(self.root()).args(["-c", &script, env!("CARGO_BIN_EXE_pilotwave")]);
        command
    }

    /// Lets a run from a file fill ever larger disks, and returns copies of what each left.
    fn fill_disks_and_resume(&self) -> Vec<String> {
        self.mixed_wifi(80);
        let rx = format!("rx air {WIFI} --keep-payload --lead-in 3ms --flush-every 0s --resume -q");
        self.json(&format!("{rx} -o whole"));
        let largest =
            files_in(&self.path("whole"), "".as_ref()).into_values().map(|f| f.len()).max();
        let (mut left, mut saved) = (Vec::new(), Vec::new());
        for tenths in 1..10 {
            let (bytes, is_killed) = (largest.unwrap() * tenths / 10, tenths % 2 == 0);
            let output =
                self.on_small_disk(&format!("{rx} -o run"), bytes, is_killed).output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert!(
                !output.status.success() && (is_killed || message.contains("cannot write")),
                "{message}"
            );
            saved.push(self.saved_bytes("run"));
            left.push(format!("full{tenths}"));
            self.copy("run", &left[tenths - 1]);
        }
        assert!(saved.is_sorted() && saved[0] < saved[4] && saved[4] < saved[8], "{saved:?}");
        for run in ["run".to_owned(), left[0].clone()] {
            self.copy(&run, &format!("{run}-resumed"));
            self.json(&format!("{rx} -o {run}-resumed"));
            self.assert_same(&format!("{run}-resumed"), "whole");
        }
        left
    }
}

#[test]
fn killed_runs_are_resumed_to_the_unbroken_one() {
    Bench::new().kill_and_resume(6);
}

#[test]
#[ignore = "needs python3 with numpy"]
fn fifty_killed_runs_open_in_numpy_and_are_resumed_to_the_unbroken_one() {
    let bench = Bench::new();
    bench.open_in_numpy(&bench.kill_and_resume(KILLS));
}

#[test]
#[ignore = "needs python3 with numpy"]
fn runs_that_filled_the_disk_open_in_numpy_and_are_resumed_to_the_unbroken_one() {
    let bench = Bench::new();
    bench.open_in_numpy(&bench.fill_disks_and_resume());
}

#[test]
fn a_shard_that_filled_the_disk_is_resumed_and_merged() {
    let bench = Bench::new();
    bench.mixed_wifi(80);
    let rx = format!("rx air {WIFI} --lead-in 3ms --flush-every 0s --resume -q");
    bench.json(&format!("{rx} -o whole"));
    bench.json(&format!("{rx} --shard 1/3 -o model"));
    let largest = files_in(&bench.path("model"), "".as_ref()).into_values().map(|f| f.len()).max();
    let middle = format!("{rx} --shard 1/3 -o shards/1");
    let output = bench.on_small_disk(&middle, largest.unwrap() * 3 / 4, false).output().unwrap();
    assert!(output.status.code() == Some(1) && bench.saved_bytes("shards/1") > 0);
    bench.refuses(&format!("{rx} --shard 2/3 -o shards/1"), 1, "shard.index is 1, not 2");
    bench.refuses(&format!("{rx} -o shards/1"), 1, "shard is");
    for index in 0..3 {
        bench.json(&format!("{rx} --shard {index}/3 -o shards/{index}"));
    }
    bench.json("merge shards -o merged");
    bench.assert_same("merged", "whole");
}

#[test]
fn a_run_has_one_writer_and_is_resumed_after_ctrl_c_with_its_own_input_alone() {
    let bench = Bench::new();
    let air = bench.mixed_wifi(40);
    bench.finish("whole", &air);
    let half = air.len() / 16 * 8;
    let mut child = bench.advance(bench.command(&piped("run")), "run", &air[..half]);
    for flag in ["--resume", "--force"] {
        bench.refuses(&format!("rx air {WIFI} -o run {flag}"), 1, "another process is writing");
    }
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    // The stop is seen between two reads, so a sample at a time goes in until it is.
    for sample in air[half..air.len() - 8].chunks(8) {
        if child.try_wait().unwrap().is_some() {
            break;
        }
        feed(&mut child, sample);
        std::thread::sleep(Duration::from_millis(5));
    }
    assert_eq!(child.wait().unwrap().code(), Some(130));

    let before = files_in(&bench.path("run"), "".as_ref());
    for (other, cause) in
        [(&air[800..], "not in the state"), (&air[..half / 2], "input ends before")]
    {
        let mut child = start(bench.command(&piped("run")));
        feed(&mut child, other);
        let message = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(message.contains(cause), "{message}");
    }
    assert!(files_in(&bench.path("run"), "".as_ref()) == before);
    bench.finish("run", &air);
    bench.assert_same("run", "whole");
}

#[test]
fn resume_leaves_a_complete_run_alone_and_refuses_other_work() {
    let bench = Bench::new();
    let mut air = bench.mixed_wifi(8);
    let first = bench.json(&format!("rx air {WIFI} -o run --resume"));
    let before = files_in(&bench.path("run"), "".as_ref());
    fs::rename(bench.path("air"), bench.path("moved")).unwrap();
    assert_eq!(bench.json(&format!("rx moved {WIFI} -o run --resume"))["funnel"], first["funnel"]);
    air[9] ^= 1;
    fs::write(bench.path("other"), air).unwrap();
    for (options, status, cause) in [
        ("other", 1, "job.input_digest"),
        ("moved --set estimate.method=ls", 1, "config.estimate.method"),
        ("moved --no-payload", 1, "job.no_payload is false, not true"),
        ("moved --frame-format he", 1, "filter is absent"),
        ("moved --force", 2, "--force would replace"),
    ] {
        bench.refuses(&format!("rx {options} {WIFI} -o run --resume"), status, cause);
    }
    assert!(files_in(&bench.path("run"), "".as_ref()) == before);
    bench.refuses(&format!("rx moved {WIFI} -o . --resume"), 1, "is not a run");
}
