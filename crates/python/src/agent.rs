//! An agent with the engine that updates it.

use crate::arrays::Numbers;
use crate::errors::{bad_input, guard, of_agent, to_json};
use crate::objective;
use crate::projector::{Options, settings};
use dolqr_agent::{Engine, Event, Message};
use dolqr_core::Cost;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::sync::{Mutex, PoisonError};

type LawParts = (Vec<Numbers>, Vec<Numbers>, Numbers, Option<Numbers>);

#[pyclass(module = "dolqr._native")]
pub(crate) struct Agent {
    pub(crate) agent: dolqr_agent::Agent,
    /// Never locked: the mutex only makes the class `Sync`.
    engine: Mutex<Engine>,
    options: Options,
}

impl Agent {
    pub(crate) fn with(agent: dolqr_agent::Agent, options: Options) -> PyResult<Self> {
        let ((states, inputs), (backend, settings)) = (agent.shape(), settings(&options)?);
        let engine = Engine::with_backend(states, inputs, backend, &settings).map_err(bad_input)?;
        Ok(Self { agent, engine: engine.into(), options })
    }

    /// A first message of another kind shows that the fleet was put together wrongly, which the user must mend.
    fn check_wiring(&self, sender: usize, bytes: &[u8]) -> PyResult<()> {
        let cause = match Message::from_bytes(bytes) {
            Ok(message) if self.agent.accepts(&message) => return Ok(()),
            Err(error) if error.is_damaged_message() => return Ok(()),
            Ok(message) if message.is_outdated() => {
                "the message is from an older release of dolqr, so upgrade that agent".into()
            }
            Ok(_) => "the message is of another algorithm or plant".into(),
            Err(error) => error.to_string(),
        };
        Err(bad_input(format!("from agent {sender}: {cause}")))
    }
}

#[pymethods]
impl Agent {
    #[new]
    fn restore(saved: &[u8], options: Options) -> PyResult<Self> {
        guard(|| Self::with(dolqr_agent::Agent::from_bytes(saved).map_err(bad_input)?, options))
    }

    /// Goes on from a saved agent that was made as this new one was, and that needs its controller.
    fn resume(&mut self, saved: &[u8]) -> PyResult<()> {
        guard(|| {
            let restored = dolqr_agent::Agent::from_bytes(saved).map_err(bad_input)?;
            let fresh = std::mem::replace(&mut self.agent, restored);
            self.agent.attach(fresh).map_err(of_agent)
        })
    }

    fn save(&self) -> PyResult<(Vec<u8>, Options)> {
        guard(|| Ok((self.agent.to_bytes().map_err(of_agent)?, self.options.clone())))
    }

    fn act(&mut self, state: Numbers) -> PyResult<Numbers> {
        guard(|| self.agent.act(&state.vector("the state")?).map(Numbers::from).map_err(of_agent))
    }

    fn miss(&mut self) -> PyResult<Numbers> {
        guard(|| self.agent.miss().map(Numbers::from).map_err(of_agent))
    }

    fn applied(&mut self, action: Numbers) -> PyResult<()> {
        guard(|| self.agent.applied(&action.vector("the action")?).map_err(bad_input))
    }

    fn aim(&mut self, target: Numbers) -> PyResult<()> {
        guard(|| self.agent.aim(&target.vector("target")?).map_err(of_agent))
    }

    fn expect(&mut self, parts: Vec<(String, Numbers)>) -> PyResult<()> {
        guard(|| {
            let news = objective::read(self.agent.blank_objective(), parts)?;
            self.agent.expect(&news).map_err(of_agent)
        })
    }

    fn set_mode(&mut self, mode: &str) -> PyResult<()> {
        guard(|| self.agent.set_mode(mode.parse().map_err(bad_input)?).map_err(of_agent))
    }

    fn observe(
        &mut self,
        state_cost: Numbers,
        input_cost: Numbers,
        target: Option<Numbers>,
        move_cost: Option<Numbers>,
    ) -> PyResult<()> {
        guard(|| {
            let (states, inputs) = self.agent.shape();
            let cost = Cost::new(state_cost.square("Q", states)?, input_cost.square("R", inputs)?);
            let moves = move_cost.map(|weight| weight.square("move", inputs)).transpose()?;
            let cost =
                moves.into_iter().fold(cost, |cost, moves| cost?.with_move(moves)).map_err(bad_input)?;
            // The cost is known to be good by now, so a call that is refused changes nothing.
            target.map(|target| self.aim(target)).transpose()?;
            self.agent.observe(&cost).map_err(of_agent)
        })
    }

    fn learn_from(&mut self, states: Numbers, inputs: Numbers) -> PyResult<()> {
        guard(|| {
            self.agent.learn_from(&states.matrix("states")?, &inputs.matrix("inputs")?).map_err(bad_input)
        })
    }

    fn message(&self) -> PyResult<Vec<u8>> {
        guard(|| Ok(self.agent.message().to_bytes()))
    }

    fn update(&mut self, messages: Vec<(usize, PyBackedBytes)>) -> PyResult<()> {
        guard(|| {
            if self.agent.record().steps == 0 {
                messages.iter().try_for_each(|(sender, bytes)| self.check_wiring(*sender, bytes))?;
            }
            // What is refused has its event, and counts as lost.
            let admit = |(sender, bytes): &(usize, PyBackedBytes)| {
                Some((*sender, self.agent.admit(*sender, bytes).ok()?))
            };
            let heard = Vec::from_iter(messages.iter().filter_map(admit));
            let of = |neighbor| heard.iter().find(|(sender, _)| *sender == neighbor).map(|found| &found.1);
            let engine = self.engine.get_mut().unwrap_or_else(PoisonError::into_inner);
            engine.update(&mut self.agent, of).map_err(of_agent)
        })
    }

    fn interrupt(&mut self) {
        self.agent.interrupt();
    }

    fn join(&mut self, other: usize) -> PyResult<()> {
        guard(|| self.agent.join(other).map_err(of_agent))
    }

    fn leave(&mut self, member: usize) -> PyResult<()> {
        guard(|| self.agent.leave(member).map_err(of_agent))
    }

    fn has_left(&self) -> bool {
        self.agent.has_left()
    }

    fn resume_exactly(&mut self) {
        self.agent.resume_exactly();
    }

    fn allowance(&self) -> Option<Numbers> {
        self.agent.allowance().map(Numbers::from)
    }

    fn contacts(&self) -> Vec<usize> {
        self.agent.contacts().collect()
    }

    fn id(&self) -> usize {
        self.agent.neighborhood().agent
    }

    fn neighbors(&self) -> Vec<usize> {
        self.agent.neighborhood().links.iter().map(|link| link.agent).collect()
    }

    fn gain(&self) -> Numbers {
        self.agent.gain().into()
    }

    /// The gains on measurements, those on actions, the bias, and the gain on the state of the fallback.
    fn law(&self) -> PyResult<LawParts> {
        guard(|| {
            let law = self.agent.law();
            let [measurements, actions] =
                [&law.measurements, &law.actions].map(|gains| gains.iter().map(Numbers::from).collect());
            Ok((measurements, actions, law.bias[..].into(), law.fallback_state.as_ref().map(Numbers::from)))
        })
    }

    fn offset(&self) -> Option<Numbers> {
        self.agent.offset().map(Numbers::from)
    }

    fn model(&self) -> PyResult<Option<(Numbers, Numbers)>> {
        guard(|| Ok(self.agent.model().map(|model| (model.a().into(), model.b().into()))))
    }

    fn phase(&self) -> PyResult<String> {
        to_json(&self.agent.phase())
    }

    fn mode(&self) -> String {
        self.agent.mode().to_string()
    }

    fn events(&self) -> PyResult<String> {
        to_json(&Vec::from_iter(self.agent.events().iter().map(Event::told)))
    }

    fn record(&self) -> PyResult<String> {
        to_json(self.agent.record())
    }
}
