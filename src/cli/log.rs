//! Errors, warnings and notes on standard error.

use std::fmt;

use console::Style;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use super::view::printable;

/// Shows warnings; more with each `-v`, and errors alone with `-q`.
pub fn start(verbose: u8, quiet: bool) {
    let level = match verbose {
        _ if quiet => Level::ERROR,
        0 => Level::WARN,
        1 => Level::INFO,
        _ => Level::TRACE,
    };
    // Reporting that standard error is closed would need standard error, and so panic.
    let logger = tracing_subscriber::fmt().log_internal_errors(false).with_writer(std::io::stderr);
    logger.with_max_level(level).event_format(Plain).init();
}

/// Logs each of a result's warnings.
pub fn warn_of(warnings: &[String]) {
    for warning in warnings {
        tracing::warn!("{warning}");
    }
}

/// `warning: the message`, as clap words its own errors.
struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        _: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let (label, style) = match *event.metadata().level() {
            Level::ERROR => ("error:", Style::new().red()),
            Level::WARN => ("warning:", Style::new().yellow()),
            _ => ("note:", Style::new()),
        };
        let mut text = String::new();
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| match field.name() {
            "message" => text += &format!(" {value:?}"),
            name => text += &format!(" {name}={value:?}"),
        });
        let lines: Vec<String> = text.lines().map(printable).collect();
        writeln!(writer, "{}{}", style.bold().for_stderr().apply_to(label), lines.join("\n"))
    }
}
