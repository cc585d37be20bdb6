use std::time::Duration;

/// A way to reach the neighbours. It may lose, delay, repeat and reorder frames.
pub trait Link {
    /// Sends frames, each to the agent that it comes with. It must not block.
    fn send(&self, frames: Vec<(usize, Vec<u8>)>);

    /// The frames that have come, each with its sender. If there is none, it waits up to `wait` for one.
    fn receive(&self, wait: Duration) -> Vec<(usize, Vec<u8>)>;

    /// Fails if it could carry no frames to or from this agent, which is to become a neighbour.
    fn admit(&self, agent: usize) -> crate::Result<()> {
        let _ = agent;
        Ok(())
    }

    /// How many frames were dropped because a queue was full.
    fn overflowed(&self) -> u64 {
        0
    }
}
