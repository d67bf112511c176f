//! What editors and shells are given.

use std::process::Command;

use serde_json::Value;

use super::Desk;
use crate::support::project;

/// Each key that holds a value, with its schema.
fn leaves<'a>(prefix: &str, schema: &'a Value) -> Vec<(String, &'a Value)> {
    match schema.get("items").unwrap_or(schema)["properties"].as_object() {
        Some(keys) => {
            keys.iter().flat_map(|(key, one)| leaves(&format!("{prefix}.{key}"), one)).collect()
        }
        None => vec![(prefix[1..].to_owned(), schema)],
    }
}

#[test]
fn the_schema_file_is_current_and_describes_every_key() {
    let schema = Desk::new().json("schema");
    let keys = leaves("", &schema);
    let lacking = |names: &[&str]| {
        let bare = keys.iter().filter(|(_, one)| names.iter().all(|name| one.get(name).is_none()));
        bare.map(|(key, _)| key.as_str()).collect::<Vec<_>>().join(", ")
    };
    assert!(keys.len() > 150 && keys.iter().any(|(key, _)| key == "channel.body.radius"));
    assert_eq!(
        lacking(&["type", "enum", "anyOf"]),
        "",
        "src/config/schema/probes.rs reaches no reader of these"
    );
    assert_eq!(
        lacking(&["description"]),
        "",
        "no page of src/config/schema/manual.rs has a row for these"
    );
    let file: Value =
        serde_json::from_slice(&std::fs::read(project("config.schema.json")).unwrap()).unwrap();
    assert!(file == schema, "run: cargo run -- schema -o config.schema.json --force");
}

#[test]
#[ignore = "needs Python's jsonschema"]
fn the_schema_takes_every_example_and_refuses_typos() {
    let script = r#"
import json, pathlib, sys, tomllib
from jsonschema import Draft7Validator
root = pathlib.Path(sys.argv[1])
schema = json.loads((root / "config.schema.json").read_text(encoding="utf-8"))
Draft7Validator.check_schema(schema)
validator = Draft7Validator(schema)
configs = [*root.glob("configs/*.toml"), *root.glob("docs/study/*.toml")]
assert len(configs) > 15
for path in configs:
    validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
start = '[waveform]\nphy = "hb"\n'
assert validator.is_valid(tomllib.loads(start)) and not validator.is_valid({"waveform": {}})
for typo in ["comb_spcing = 8", "frames = 0", 'gap = "20 MHz"', 'signal = "light"', "[chanel]",
             "[[ofe]]\nposition = [1, 2]", "[[channel.body]]\nraduis = 1", "[expect]\nerrors = 1"]:
    assert not validator.is_valid(tomllib.loads(start + typo)), typo
"#;
    let output = Command::new("python3").args(["-c", script]).arg(project("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn each_shell_gets_the_commands_and_their_options() {
    let desk = Desk::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = desk.summary(&format!("completions {shell}"));
        assert!(["loopback", "sweep", "vary"].iter().all(|word| script.contains(word)), "{shell}");
    }
    desk.refuses("completions csh", 2, "bash");
}
