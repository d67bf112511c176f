//! The stream of estimates for a user's own program: a line of JSON for each.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use serde_json::json;

use super::board::{Board, Posted};
use super::model::are_alike;
use crate::estimate::Estimate;
use crate::report::pack::base64;

/// One listener's place. It is asked for more only when its socket has room, and then goes on with
/// the oldest frame that is still at hand.
struct Listener {
    board: Arc<Board>,
    next_index: u64,
    /// The layout and the receivers of its last line.
    last: Estimate,
}

/// The estimates at hand and all that follow, until the run ends.
pub fn estimates(board: Arc<Board>) -> Body {
    let listener = Listener { board, next_index: 0, last: Estimate::default() };
    Body::from_stream(futures_util::stream::unfold(listener, async |mut listener| {
        let posted = listener.board.frame_from(listener.next_index).await?;
        Some((Ok::<_, Infallible>(listener.lines(&posted)), listener))
    }))
}

impl Listener {
    fn lines(&mut self, Posted { index, frame }: &Posted) -> String {
        self.next_index = index + 1;
        let mut lines = String::new();
        for row in frame.estimates.iter() {
            let Estimate { layout, receivers, h, variance } = &row.estimate;
            let mut line = json!({
                "frame": index,
                "sample": row.sample,
                "sample_rate": self.board.stream().map(|stream| stream.sample_rate_hz),
                "format": frame.format,
                "source": row.source,
                "snr_db": frame.snr_db,
                "cfo_hz": frame.cfo_hz,
                "timing_offset_samples": frame.timing_offset_samples,
                "domain": layout.domain,
                "shape": [receivers, &layout.transmitters.len(), &layout.axis.len()],
                "transmitters": layout.transmitters,
                "variance": variance,
                "h": base64(bytemuck::cast_slice(h)),
            });
            if !are_alike(&self.last, &row.estimate) {
                line["axis"] = json!(layout.axis);
                (self.last.layout, self.last.receivers) = (Arc::clone(layout), *receivers);
            }
            lines.push_str(&line.to_string());
            lines.push('\n');
        }
        lines
    }
}
