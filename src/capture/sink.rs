//! Anything that takes samples.

use std::ops::ControlFlow;

use crate::Result;
use crate::phy::Burst;

/// The end of a transmitter.
pub trait Sink {
    /// Takes the next samples of the stream. It breaks when nobody wants any more, as when the
    /// reader of a pipe has gone, which is a normal end.
    fn write(&mut self, burst: &Burst) -> Result<ControlFlow<()>>;

    /// Ends the stream, and returns any warnings.
    fn finish(&mut self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

/// Collects the whole stream in memory.
impl Sink for Burst {
    fn write(&mut self, burst: &Burst) -> Result<ControlFlow<()>> {
        let offset = self.signal.len();
        self.signal.resize(burst.signal.channel_count(), offset);
        self.signal.append(burst.signal.view());
        self.fields.extend(burst.fields.iter().cloned().map(|mut field| {
            field.samples = field.samples.start + offset..field.samples.end + offset;
            field
        }));
        Ok(ControlFlow::Continue(()))
    }
}
