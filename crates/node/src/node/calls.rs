//! The calls that a node passes on to its agent.

use super::Node;
use dolqr_agent::Agent;
use dolqr_core::{Cost, Matrix, Objective};
use std::time::Duration;

impl Node {
    /// The action for the measured state. See [`Agent::act`].
    pub fn act(&mut self, state: &[f64]) -> dolqr_agent::Result<&[f64]> {
        self.agent.act(state)
    }

    /// The action for a step with no measurement. See [`Agent::miss`].
    pub fn miss(&mut self) -> dolqr_agent::Result<&[f64]> {
        self.agent.miss()
    }

    /// Tells the agent which action the plant really got. See [`Agent::applied`].
    pub fn applied(&mut self, action: &[f64]) -> dolqr_agent::Result<()> {
        self.agent.applied(action)
    }

    /// Sets the target. See [`Agent::aim`].
    pub fn aim(&mut self, target: &[f64]) -> dolqr_agent::Result<()> {
        self.agent.aim(target)
    }

    /// Takes in a log of the plant. See [`Agent::learn_from`].
    pub fn learn_from(&mut self, states: &Matrix, inputs: &Matrix) -> dolqr_agent::Result<()> {
        self.agent.learn_from(states, inputs)
    }

    /// Reveals this step's cost. See [`Agent::observe`].
    pub fn observe(&mut self, cost: &Cost) -> dolqr_agent::Result<()> {
        self.agent.observe(cost)
    }

    /// Says that the next state does not follow from the last action. See [`Agent::interrupt`].
    pub fn interrupt(&mut self) {
        self.agent.interrupt();
    }

    /// Gives forecasts. See [`Agent::expect`].
    pub fn expect(&mut self, news: &Objective) -> dolqr_agent::Result<()> {
        self.agent.expect(news)
    }

    /// Says who chooses the actions. See [`Agent::set_mode`].
    pub fn set_mode(&mut self, mode: dolqr_agent::Mode) -> dolqr_agent::Result<()> {
        self.agent.set_mode(mode)
    }

    /// Takes another agent as a neighbour. See [`Agent::join`]. In lock-step, both must do so at the same step.
    pub fn join(&mut self, other: usize, now: Duration) -> dolqr_agent::Result<()> {
        self.brief(now, |agent| agent.join(other))
    }

    /// Says that a member has left, which may be this one. See [`Agent::leave`].
    pub fn leave(&mut self, member: usize, now: Duration) -> dolqr_agent::Result<()> {
        self.brief(now, |agent| agent.leave(member))
    }

    /// Lets `tell` give the agent what a scenario has for the coming step. It must not make a step.
    #[doc(hidden)]
    pub fn brief<T>(&mut self, now: Duration, tell: impl FnOnce(&mut Agent) -> T) -> T {
        let told = tell(&mut self.agent);
        self.follow_membership(now);
        told
    }
}
