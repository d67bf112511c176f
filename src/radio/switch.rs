//! Works the switches between a radio's channels and the front ends.

use std::io::ErrorKind;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde::Serialize;
use serial2::SerialPort;

use crate::{Error, Result};

/// No answer of a switch is longer.
const LONGEST_REPLY: usize = 1024;

/// How a switch is worked. Its fields bear the names of the config's keys, in base units.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SwitchSettings {
    /// A program and its arguments.
    pub command: Option<Vec<String>>,
    /// The path of a serial line, what is written to it, and the line that must come back.
    pub serial: Option<String>,
    pub baud: Option<u32>,
    pub message: Option<String>,
    pub reply: Option<String>,
    pub settle: f64,
    pub timeout: f64,
}

/// The switches of all channels.
pub struct Switch<'a> {
    settings: &'a SwitchSettings,
    line: Option<SerialPort>,
}

impl<'a> Switch<'a> {
    /// Opens the serial line, if there is one.
    pub fn open(settings: &'a SwitchSettings) -> Result<Self> {
        let open = |(path, baud): (&String, u32)| {
            SerialPort::open(path, baud).map_err(|error| {
                let cure = "check the path, and that you may write to it";
                Error::setting("turns.serial", format!("cannot open {path}: {error}"), cure)
            })
        };
        let line = settings.serial.as_ref().zip(settings.baud).map(open).transpose()?;
        Ok(Self { settings, line })
    }

    /// Sets each channel to its port for `turn`, and waits until they have settled.
    pub fn select(&mut self, turn: usize, ports: impl Iterator<Item = (usize, u32)>) -> Result<()> {
        let timeout = Duration::from_secs_f64(self.settings.timeout);
        for (channel, port) in ports {
            let fill = |text: &String| {
                let text = text.replace("{channel}", &channel.to_string());
                text.replace("{port}", &port.to_string()).replace("{turn}", &turn.to_string())
            };
            let SwitchSettings { command, message, reply, .. } = self.settings;
            let outcome = match (command, self.line.as_mut().zip(message.as_ref())) {
                (Some(words), _) => run(&words.iter().map(fill).collect::<Vec<_>>(), timeout),
                (None, Some((line, message))) => {
                    converse(line, &fill(message), reply.as_ref().map(fill), timeout)
                }
                (None, None) => Ok(()),
            };
            outcome.map_err(|cause| {
                Error::Failed(format!("cannot switch channel {channel} to port {port}: {cause}"))
            })?;
        }
        std::thread::sleep(Duration::from_secs_f64(self.settings.settle));
        Ok(())
    }
}

/// The program's complaints reach the user's standard error. Its output would spoil ours.
fn run(words: &[String], timeout: Duration) -> Result<(), String> {
    let (program, began) = (&words[0], Instant::now());
    let mut command = Command::new(program);
    command.args(&words[1..]).stdin(Stdio::null()).stdout(Stdio::null());
    let refused = |error| format!("cannot run {program:?}: {error}; check turns.command");
    let mut child = command.spawn().map_err(refused)?;
    loop {
        match child.try_wait().map_err(refused)? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(format!("{program:?} ended with {status}")),
            None if began.elapsed() < timeout => std::thread::sleep(Duration::from_millis(1)),
            None => {
                child.kill().and_then(|()| child.wait()).ok();
                return Err(format!("{program:?} took over {timeout:?}; raise turns.timeout"));
            }
        }
    }
}

fn converse(
    line: &mut SerialPort,
    message: &str,
    reply: Option<String>,
    timeout: Duration,
) -> Result<(), String> {
    let describe = |error: std::io::Error| match error.kind() {
        ErrorKind::TimedOut => {
            format!("the serial line was silent for {timeout:?}; check turns.baud and turns.reply")
        }
        _ => format!("the serial line failed: {error}"),
    };
    line.set_write_timeout(timeout).and_then(|()| line.discard_input_buffer()).map_err(describe)?;
    line.write_all(message.as_bytes()).map_err(describe)?;
    let Some(wanted) = reply else { return line.flush().map_err(describe) };
    let heard = read_line(line, Instant::now() + timeout).map_err(describe)?;
    if heard.trim() == wanted.trim() {
        return Ok(());
    }
    Err(format!("it answered {:?}, and turns.reply is {wanted:?}", heard.trim()))
}

/// The next line that is not empty.
fn read_line(line: &mut SerialPort, deadline: Instant) -> std::io::Result<String> {
    let (mut heard, mut byte) = (Vec::new(), [0]);
    while heard.len() < LONGEST_REPLY {
        let left = deadline.checked_duration_since(Instant::now()).ok_or(ErrorKind::TimedOut)?;
        line.set_read_timeout(left)?;
        line.read_exact(&mut byte)?;
        match byte[0] {
            b'\r' | b'\n' if heard.is_empty() => {}
            b'\r' | b'\n' => break,
            other => heard.push(other),
        }
    }
    Ok(String::from_utf8_lossy(&heard).into_owned())
}
