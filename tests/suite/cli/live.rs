//! `--live`, as a program on the same machine sees it.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use super::Desk;

/// A running command with `--live`.
struct Served {
    child: Child,
    log: std::io::Lines<BufReader<ChildStderr>>,
    address: String,
}

impl Served {
    fn start(desk: &Desk, line: &str) -> Self {
        let mut command = desk.command(&format!("{line} --live -q"));
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        let first = log.next().unwrap().unwrap();
        let address = first.strip_prefix("live page: http://").expect(&first).replace('/', "");
        assert!(address.starts_with("127.0.0.1:"));
        Self { child, log, address }
    }

    fn wait_for_the_end(&mut self) {
        assert!(self.log.next().unwrap().unwrap().contains("the run is over"));
    }

    /// HTTP/1.0, so that the reply comes in one piece.
    fn ask(&self, path: &str, headers: &str) -> TcpStream {
        let mut socket = TcpStream::connect(&self.address).unwrap();
        write!(socket, "GET {path} HTTP/1.0\r\n{headers}\r\n").unwrap();
        socket
    }

    /// The status and the body.
    fn get(&self, path: &str, headers: &str) -> (u16, String) {
        let mut reply = String::new();
        self.ask(path, headers).read_to_string(&mut reply).unwrap();
        (reply[9..12].parse().unwrap(), reply.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn interrupt(&mut self) -> Option<i32> {
        kill(Pid::from_raw(self.child.id() as i32), Signal::SIGINT).unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

const OWN: &str = "Host: localhost\r\n";

#[test]
fn only_its_own_host_and_origin_are_served() {
    let desk = Desk::new();
    let served = Served::start(&desk, "loopback hb-small.toml");
    let host = format!("Host: {}\r\n", served.address);
    let cases = [
        (host.clone(), 200),
        (format!("{host}Origin: http://{}\r\n", served.address), 200),
        ("Host: localhost:9\r\n".into(), 200),
        (String::new(), 403),
        ("Host: lab.example\r\n".into(), 403),
        ("Host: localhost.example:80\r\n".into(), 403),
        (format!("{host}Origin: http://lab.example\r\n"), 403),
        (format!("{host}Origin: http://127.0.0.1:9\r\n"), 403),
        (format!("{host}Origin: null\r\n"), 403),
    ];
    for path in ["/", "/model", "/estimates"] {
        for (headers, status) in &cases {
            assert_eq!(served.get(path, headers).0, *status, "{path} {headers}");
        }
    }
    let port = served.address.rsplit(':').next().unwrap();
    desk.refuses(&format!("loopback hb-small.toml --live={port}"), 2, "choose another port");
}

#[test]
fn a_listener_that_never_reads_holds_up_nothing_and_changes_nothing() {
    let (desk, line) = (Desk::new(), "loopback he-sounding.toml --set waveform.frames=100");
    let mut served = Served::start(&desk, &format!("{line} --pace 200 -o watched"));
    // The estimates are 17 MB, far more than a socket holds.
    let _stalled = served.ask("/estimates", OWN);
    drop(served.ask("/estimates", OWN));
    served.wait_for_the_end();
    assert_eq!(served.interrupt(), Some(0));
    desk.summary(&format!("{line} -o alone"));
    assert!(desk.results("watched") == desk.results("alone"));
}

#[test]
fn a_sounding_on_a_radio_is_served_too() {
    let desk = Desk::new();
    let mut served = Served::start(&desk, "sound radio-sim.toml");
    served.wait_for_the_end();
    let model: Value = serde_json::from_str(&served.get("/model?link=9999", OWN).1).unwrap();
    assert!(model["live"]["frames"].as_u64() > Some(0));
    assert_eq!(model["live"]["frames"], model["run"]["frames"]);
    assert_eq!(model["live"]["input"]["gaps"], model["run"]["gaps"]);
    assert_eq!(served.interrupt(), Some(0));
}
