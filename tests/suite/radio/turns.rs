//! More front ends than radio channels.

use std::path::Path;

use pilotwave::channel::Score;
use pilotwave::config::{Config, Document};
use pilotwave::experiment::{Options, loopback};
use serde_json::json;

use super::bench::{Bench, number};

const HB: &str = "[waveform]\nphy = 'hb'\nbandwidth = '50 MHz'\npilot_symbols = 8\n";
const PM: &str = "[waveform]\nphy = 'pm'\nocr = '100 MHz'\n";
const RADIOS: &str = "[radio.tx]\ndevice = 'driver=sim,buffer=100s'\nfrequency = '2.4 GHz'\n\
                      gain = 0\n[radio.rx]\ndevice = 'driver=sim,buffer=100s'\nbuffer = '60 s'\n";

/// Four front ends in three turns, for two rounds. It ends inside `[turns]`.
fn small(waveform: &str) -> String {
    format!(
        "{waveform}clock_scale = 0.1\nframes = 2\n[ofe_grid]\ncolumns = 4\n[channel]\n\
         model = 'multipath'\nsnr = '30 dB'\nreceivers = 2\n{RADIOS}[turns]\njitter = '2 us'\n"
    )
}

fn config(text: &str, snr_db: f64) -> Config {
    let mut document = Document::parse(text, Path::new("c.toml")).unwrap();
    document.set(&format!("channel.snr={snr_db}")).unwrap();
    Config::new(&document, 1).unwrap()
}

fn score(config: &Config) -> Score {
    loopback(config, &Options::default(), &mut |_| {}).unwrap().score
}

/// Both send the same pilot symbols or slot at the same power from each front end, in equal noise.
#[test]
fn sixty_four_front_ends_in_turns_come_within_3_db_of_all_at_once() {
    let mut misses = Vec::new();
    for (waveform, keys, method) in [
        (HB, "", "auto"),
        (HB, "comb_spacing = 8", "ls"),
        (HB, "signal = 'intensity'\nback_off = '12 dB'", "auto"),
        (PM, "", "auto"),
        (PM, "samples_per_chip = 2", "auto"),
    ] {
        let text = format!(
            "{waveform}{keys}\nframes = 2\n[ofe_grid]\nrows = 8\ncolumns = 8\n[estimate]\n\
             method = '{method}'\n[channel]\nmodel = 'multipath'\nreceivers = 2\n"
        );
        let (at_once, in_turns) = (config(&text, 25.0), text + "[turns]\njitter = '500 ns'");
        let noise_ratio = config(&in_turns, 25.0).noise_power() / at_once.noise_power();
        let in_turns = config(&in_turns, 25.0 + 10.0 * noise_ratio.log10());
        assert!((in_turns.noise_power() / at_once.noise_power() - 1.0).abs() < 1e-6);
        assert_eq!(in_turns.transmitter().stream().channels, 2);

        let (whole, joined) = (score(&at_once), score(&in_turns));
        let (error_db, reported_db) = (joined.nmse_db(), joined.reported_nmse_db());
        let limit_db = whole.nmse_db() + 3.0;
        let line = format!(
            "{waveform:?} {keys:?} {method}: {:.1} dB at once; {} rounds, {error_db:.1} dB, \
             reported {reported_db:.1} dB",
            whole.nmse_db(),
            joined.frames,
        );
        println!("{line}");
        let holds =
            joined.frames == 2 && error_db < limit_db && (reported_db - error_db).abs() < 2.0;
        misses.extend((!holds).then_some(line));
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn a_command_works_the_switch_before_each_turn() {
    let command = "command = ['sh', '-c', 'echo \"$0\" >> log', '{turn} {channel}:{port}; $HOME']";
    let log = ["0 1:0; $HOME\n", "1 1:1; $HOME\n", "2 1:2; $HOME\n"].concat().repeat(2);
    for waveform in [HB, PM] {
        let bench = Bench::new(&(small(waveform) + command));
        let (file, air) = (bench.json("loopback c.toml"), bench.json("sound c.toml -o run"));
        assert_eq!(bench.read("log"), log);
        assert_eq!(air["rounds"]["joined"], 2, "{air}");
        assert!(number(&air["nmse_db"]) < number(&file["nmse_db"]) + 2.0, "{air}\n{file}");
        let last = &bench.frames()[5];
        assert_eq!(
            ["turn", "turns", "round"].map(|key| number(&last["header"][key])),
            [2., 3., 1.]
        );
        let set = &air["sets"][last["estimates"][1]["set"].as_str().unwrap()];
        assert_eq!(set["transmitters"], json!([0, 1, 2, 3]));
        bench.json("report run -o page.html");

        bench.write("log", "");
        bench.finish(bench.start("tx c.toml --radio --set radio.tx.lead=0.5s"), 0);
        assert_eq!(bench.read("log"), log);
        assert_eq!(bench.json("check c.toml")["turns"], 3);
    }
}

#[test]
fn a_switch_that_fails_ends_the_run_with_its_cause_and_keeps_the_frames() {
    for (keys, cause) in [
        ("command = ['test', '{port}', '-lt', '2']", "port 2: \"test\" ended with exit status: 1"),
        ("command = ['sleep', '100{port}']\ntimeout = '50 ms'", "raise turns.timeout"),
        ("command = ['./absent', '{port}']", "cannot run \"./absent\""),
    ] {
        let bench = Bench::new(&(small(HB) + keys));
        bench.refuses("sound c.toml -o run", 1, cause);
        if cause.contains("port 2") {
            assert_eq!(bench.read_json("run/run.json")["complete"], false);
            assert_eq!(bench.frames().len(), 2);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs python3"]
fn a_serial_line_works_the_switch_and_must_answer() {
    use std::io::{BufRead, BufReader, Write};

    // It prints a pseudo-terminal's name, then each message, and answers with its own input.
    const SWITCH: &str = "import os, sys\nours, theirs = os.openpty()\n\
                          print(os.ttyname(theirs), flush=True)\n\
                          for reply in sys.stdin:\n print(os.read(ours, 99).decode(), end='', flush=True)\n \
                          os.write(ours, reply.encode())";
    let mut python = std::process::Command::new("python3");
    python.args(["-c", SWITCH]).stdin(std::process::Stdio::piped());
    let mut switch =
        super::bench::Started(python.stdout(std::process::Stdio::piped()).spawn().unwrap());
    let mut heard = BufReader::new(switch.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    let path = heard.next().unwrap();
    switch.0.stdin.as_mut().unwrap().write_all(b"OK\r\nOK\nOK\nJAMMED\n").unwrap();
    let keys =
        format!("serial = '{path}'\nmessage = \"P{{port}}\\n\"\nreply = 'OK'\ntimeout = '60 s'");
    let bench = Bench::new(&(small(HB) + &keys));
    bench.refuses("sound c.toml -o run", 1, "it answered \"JAMMED\"");
    assert_eq!(heard.take(4).collect::<Vec<_>>(), ["P0", "P1", "P2", "P0"]);
    assert_eq!(bench.read_json("run/run.json")["rounds"]["joined"], 1);
    bench.refuses("sound c.toml --set turns.timeout=50ms", 1, "the serial line was silent");
}

#[test]
fn a_recording_gives_its_rounds_but_none_that_lacks_a_turn() {
    let bench = Bench::new(&small(HB).replace("frames = 2", "frames = 3"));
    bench.json("record c.toml -o air");
    assert_eq!(bench.json("rx air --config c.toml")["rounds"]["joined"], 3);

    // What is left of the first two rounds has the turns 0, 1 and 2 in order.
    let mut samples = std::fs::read(bench.path("air.sigmf-data")).unwrap();
    let frame_bytes = samples.len() / 9 / 16 * 16;
    samples[2 * frame_bytes + frame_bytes / 8..5 * frame_bytes + frame_bytes / 8].fill(0);
    std::fs::write(bench.path("air.sigmf-data"), samples).unwrap();
    let run = bench.json("rx air --config c.toml -o run");
    assert_eq!((&run["rounds"]["seen"], &run["rounds"]["joined"]), (&3.into(), &1.into()), "{run}");
    assert_eq!(bench.frames()[2]["round_state"], "missed_turn");
    assert!(run["warnings"].to_string().contains("lack a turn, and have no matrix: 2"), "{run}");

    let other = bench.json("rx air --config c.toml --set ofe_grid.columns=5");
    assert_eq!(other["rounds"]["frames_of_other_plans"], 6);
}

#[test]
fn a_shadowed_anchor_gives_no_matrix() {
    let bench = Bench::new(&format!("{HB}frames = 2\n[channel]\npath = 'h.json'\n[turns]"));
    let link = |tx, gain: f64| json!({ "tx": tx, "rx": 0, "h": [gain] });
    let links = [link(0, 1e-6), link(1, 1.0), link(2, 0.5)];
    bench.write("h.json", &json!({ "tap_spacing_ns": 1, "links": links }).to_string());
    let rounds = &bench.json("loopback c.toml")["rounds"];
    assert_eq!((&rounds["seen"], &rounds["joined"]), (&2.into(), &0.into()), "{rounds}");
    assert_eq!(bench.json("loopback c.toml --set turns.anchor=1")["rounds"]["joined"], 2);
}

/// Without the anchor's share, the variance here would be several times too small.
#[test]
fn the_variance_includes_the_error_of_a_weak_anchor() {
    for waveform in [HB, PM] {
        let bench = Bench::new(&format!(
            "{waveform}frames = 20\n[channel]\npath = 'h.json'\nsnr = '30 dB'\n[turns]\njitter = 1e-6"
        ));
        let link = |tx| json!({ "tx": tx, "rx": 0, "h": [if tx == 0 { 0.03 } else { 1.0 }] });
        let links: Vec<_> = (0..17).map(link).collect();
        bench.write("h.json", &json!({ "tap_spacing_ns": 1, "links": links }).to_string());
        let (weak, strong) =
            (bench.json("loopback c.toml"), bench.json("loopback c.toml --set turns.anchor=1"));
        let [error_db, reported_db] = ["nmse_db", "reported_nmse_db"].map(|key| number(&weak[key]));
        println!("{error_db:.1} dB, reported {reported_db:.1} dB; {}", strong["nmse_db"]);
        assert_eq!(weak["rounds"]["joined"], 20);
        assert!(
            error_db > number(&strong["nmse_db"]) + 6.0 && (error_db - reported_db).abs() < 2.0
        );
    }
}

#[test]
fn a_gain_that_jumps_within_a_round_gives_no_matrix() {
    let bench = Bench::new(&small(HB));
    bench.json("tx c.toml -o air");
    assert_eq!(bench.json("rx air --config c.toml")["rounds"]["joined"], 2);
    let mut bytes = std::fs::read(bench.path("air.sigmf-data")).unwrap();
    let parts = bytes.as_chunks_mut::<4>().0;
    // From within the first gap to within the second.
    let first_frame = parts.len() / 6 + 400;
    parts[..first_frame].iter_mut().for_each(|x| *x = (f32::from_le_bytes(*x) * 3.0).to_le_bytes());
    std::fs::write(bench.path("air.sigmf-data"), bytes).unwrap();
    let rounds = &bench.json("rx air --config c.toml")["rounds"];
    assert_eq!((&rounds["anchor_changed"], &rounds["joined"]), (&1.into(), &1.into()), "{rounds}");
}

#[test]
fn wiring_is_filled_in_and_checked() {
    let ofes = "[[ofe]]\nport = 7\n[[ofe]]\nchannel = 0\n[[ofe]]\n[[ofe]]\nchannel = 1\nport = 2\n";
    let bench = Bench::new(&format!(
        "{HB}frames = 2\n{ofes}[channel]\nmodel = 'multipath'\n[turns]\nchannels = 3\njitter = 1e-6"
    ));
    let run = bench.json("loopback c.toml");
    let wires = [0, 1, 2, 3]
        .map(|at| ["channel", "port"].map(|key| number(&run["config"]["ofe"][at][key])));
    assert_eq!(wires, [[1., 7.], [0., 0.], [2., 0.], [1., 2.]]);
    assert!(number(&run["nmse_db"]) < -30.0, "{run}");
    for (set, cause) in [
        ("ofe[3].port=7", "port 7 of channel 1 is taken"),
        ("ofe[3].channel=0", "for it alone"),
        ("turns.channels=5", "feeds no front end"),
        ("turns.anchor=9", "no such front end"),
        ("turns.command=switch", "the same in every turn"),
        ("turns.baud=9600", "add turns.serial"),
        ("waveform.pilot_symbols=0", "cannot be told"),
    ] {
        bench.refuses(&format!("check c.toml --set {set}"), 2, cause);
    }
}
