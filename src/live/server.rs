//! The HTTP server: one thread for the sockets, and one for making models.

use std::io;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use axum::Router;
use axum::extract::{Query, Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use tokio::sync::watch;

use super::board::Board;
use super::model::{Selection, model};
use super::stream;
use crate::report::page;

/// How long listeners get to take their last lines.
const FAREWELL: Duration = Duration::from_millis(500);

/// The server runs until this is dropped.
pub struct Server(Option<(watch::Sender<()>, JoinHandle<()>)>);

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.0.take() {
            drop(running);
            thread.join().ok();
        }
    }
}

/// Serves `board`.
pub fn start(listener: std::net::TcpListener, board: Arc<Board>) -> io::Result<Server> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(1)
        .build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    let routes = Router::new()
        .route("/", get(async || Html(page::served(include_str!("live.js")))))
        .route("/model", get(serve_model))
        .route("/estimates", get(serve_estimates))
        .layer(middleware::from_fn(guard))
        .with_state(board);
    let (running, mut watcher) = watch::channel(());
    let mut second_watcher = watcher.clone();
    let serve = async move {
        let ended = async move { watcher.changed().await.unwrap_or_default() };
        let overdue = async {
            second_watcher.changed().await.ok();
            tokio::time::sleep(FAREWELL).await;
        };
        tokio::select! {
            _ = axum::serve(listener, routes).with_graceful_shutdown(ended).into_future() => {}
            () = overdue => {}
        }
    };
    let thread = std::thread::Builder::new().name("live page".into());
    Ok(Server(Some((running, thread.spawn(move || runtime.block_on(serve))?))))
}

async fn serve_model(
    State(board): State<Arc<Board>>,
    Query(selection): Query<Selection>,
) -> Response {
    match tokio::task::spawn_blocking(move || model(&board, &selection).to_string()).await {
        Ok(json) => ([(header::CONTENT_TYPE, "application/json")], json).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn serve_estimates(State(board): State<Arc<Board>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/x-ndjson")], stream::estimates(board))
}

async fn guard(request: Request, next: Next) -> Response {
    if !is_from_this_machine(request.headers()) {
        let reason = "pilotwave answers only at 127.0.0.1 or localhost, and only its own page\n";
        return (StatusCode::FORBIDDEN, reason).into_response();
    }
    let mut response = next.run(request).await;
    let rules = [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
    ];
    response.headers_mut().extend(rules.map(|(name, rule)| (name, HeaderValue::from_static(rule))));
    response
}

/// A foreign page can make a browser call a loopback port, by its address or by a name of its own
/// that it points there. Any port will do in `Host`, since an SSH tunnel may change it.
fn is_from_this_machine(headers: &HeaderMap) -> bool {
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    let is_own = |origin: &HeaderValue| origin.as_bytes() == format!("http://{host}").as_bytes();
    ["127.0.0.1", "localhost", "[::1]"].contains(&name.map_or(host, |(name, _)| name))
        && headers.get_all(header::ORIGIN).iter().all(is_own)
}
