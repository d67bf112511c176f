//! The live page and the stream of estimates. `docs/live.md` describes both.
//!
//! The pipeline only copies into a `Board`, within a fixed share of its time. Everything else
//! happens on the server's threads, when someone asks.

mod allowance;
mod board;
mod input;
mod model;
mod server;
mod stream;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;

use serde_json::Value;

use crate::pipeline::Settings;
use crate::{Error, Result};
use board::Board;

/// A server of the live page, on the loopback interface. Dropping it ends the server.
pub struct Live {
    address: SocketAddr,
    board: Arc<Board>,
    _server: server::Server,
}

impl Live {
    /// Serves what a pipeline with `settings` receives, on `port` or, for 0, any that is free.
    /// With `frames_per_s`, a file or a loopback is held to that pace; a radio never is.
    pub fn start(
        settings: &mut Settings,
        title: &str,
        port: u16,
        frames_per_s: Option<f64>,
    ) -> Result<Self> {
        let refuse = |error: std::io::Error| {
            let problem = format!("cannot listen on port {port}: {error}");
            Error::setting("--live", problem, "choose another port, or give none for a free one")
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(refuse)?;
        let address = listener.local_addr().map_err(refuse)?;
        let board = Arc::new(Board::new(title, frames_per_s, Arc::clone(&settings.stop)));
        let server = server::start(listener, Arc::clone(&board))
            .map_err(|error| Error::Failed(format!("cannot start the live page: {error}")))?;
        settings.monitor = Some(board.clone());
        Ok(Self { address, board, _server: server })
    }

    /// Where the page is.
    pub fn url(&self) -> String {
        format!("http://{}/", self.address)
    }

    /// Shows the `run.json` of the finished run, and ends the streams of estimates.
    pub fn finish(&self, summary: &Value) {
        self.board.finish(summary);
    }
}
