//! One waveform, saved in every format by other programs, gives the same frames.

use std::fs;

use super::Folder;

/// A folder with the config of two short frames on two streams.
pub fn desk() -> Folder {
    let folder = Folder::new();
    let config = "[waveform]\nphy = \"he\"\nbandwidth = \"20 MHz\"\nstreams = 2\nframes = 2\n\
                  payload_bytes = 60\nmcs = 2\n";
    folder.write("wifi.toml", config);
    folder
}

#[test]
#[ignore = "needs python3 with numpy, scipy and sigmf"]
fn every_format_gives_the_same_frames_and_estimates() {
    let folder = desk();
    folder.output("tx wifi.toml -o sent", &[]);
    folder.python(include_str!("save.py"));
    let results = |(index, input): (usize, &str)| {
        folder.output(&format!("rx {input} --phy wifi --keep-payload -o run{index}"), &[]);
        let run = folder.path(&format!("run{index}"));
        let set = run.join("sets").read_dir().unwrap().next().unwrap().unwrap().path();
        (
            fs::read_to_string(run.join("frames.jsonl")).unwrap(),
            fs::read(set.join("h.npy")).unwrap(),
        )
    };
    let inputs = fs::read_to_string(folder.path("inputs")).unwrap();
    let mut all = inputs.lines().enumerate().map(|input| (input.1, results(input)));
    let (_, first) = all.next().unwrap();
    assert_eq!(first.0.matches("\"mpdus_ok\":1").count(), 2, "{}", first.0);
    let different: Vec<&str> =
        all.filter(|(_, got)| *got != first).map(|(input, _)| input).collect();
    assert_eq!((inputs.lines().count(), different), (52, vec![]));
}
