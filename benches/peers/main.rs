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

/// A machine's speed may wander, so the two sides take turns, and each keeps its best.
const ROUNDS: usize = 3;

const JOBS: [(&str, Job, usize); 10] = [
    ("search", program::search, ROUNDS),
    ("rx", program::receive, ROUNDS),
    ("tx", program::transmit, ROUNDS),
    ("codes", codes::decoders, ROUNDS),
    ("estimate", estimators::estimators, ROUNDS),
    ("threads", program::threads, ROUNDS),
    ("lamps", capacity::front_ends, 1),
    ("radio", radio::real_time, 1),
    ("realtime", capacity::real_time, 1),
    ("growth", capacity::growth, 1),
];

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names = JOBS.map(|(name, ..)| name);
    if let Some(unknown) = wanted.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!("there is no job `{unknown}`; choose from {}", names.join(", "));
        std::process::exit(2);
    }
    table::print_heading();
    for (name, job, rounds) in JOBS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            let round = |_| job(tempfile::tempdir().expect("a temporary folder").path());
            let best =
                |a: Vec<Row>, b| a.into_iter().zip(b).map(|(a, b)| Row::best(a, b)).collect();
            (0..rounds).map(round).reduce(best).iter().flatten().for_each(table::print_row);
        }
    }
}
