//! pilotwave beside its peers, in one run: `cargo bench`, or `cargo bench -- JOB...` for some of
//! the jobs. `docs/performance.md` gives the method.

mod capacity;
mod codes;
mod estimators;
mod measure;
mod peer;
mod program;
mod radio;
mod table;

use std::path::Path;

use table::Row;

/// Measures both sides of one job, with a folder for its files.
type Job = fn(&Path) -> Vec<Row>;

const JOBS: [(&str, Job); 10] = [
    ("search", program::search),
    ("rx", program::receive),
    ("tx", program::transmit),
    ("codes", codes::decoders),
    ("estimate", estimators::estimators),
    ("threads", program::threads),
    ("lamps", capacity::front_ends),
    ("radio", radio::real_time),
    ("realtime", capacity::real_time),
    ("growth", capacity::growth),
];

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names = JOBS.map(|(name, _)| name);
    if let Some(unknown) = wanted.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!("there is no job `{unknown}`; choose from {}", names.join(", "));
        std::process::exit(2);
    }
    table::print_heading();
    for (name, job) in JOBS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            let folder = tempfile::tempdir().expect("a temporary folder");
            job(folder.path()).iter().for_each(table::print_row);
        }
    }
}
