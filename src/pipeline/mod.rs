//! Threads, and the channels that join them. No signal processing lives here.
