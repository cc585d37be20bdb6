//! A subclass of `dolqr.Controller`.

use super::{Named, ask, entropy, fill, tell};
use crate::arrays::Numbers;
use dolqr_core::{Cost, Dynamics, Matrix, Objective};
use dolqr_runner::{Context, Controller, ControllerFactory, Fallible, Packet, Received};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

#[derive(FromPyObject)]
pub(crate) struct Algorithm(Named);

/// The fields of `dolqr.Context`.
#[derive(IntoPyObject)]
struct Facts {
    #[pyo3(item("K0"))]
    initial_gain: Numbers,
    #[pyo3(item("has_K0"))]
    has_initial_gain: bool,
    input_scale: Option<Numbers>,
    states: usize,
    inputs: usize,
    id: usize,
    agents: usize,
    neighbors: std::collections::BTreeMap<usize, f64>,
    horizon: u64,
    rng: [u64; 2],
    input_min: Numbers,
    input_max: Numbers,
    /// `A`, `B`, `C`, `D` and `L`.
    fallback: Option<[Numbers; 5]>,
    excitation: Option<Numbers>,
    u0: Numbers,
    plan_steps: Option<usize>,
    signals: usize,
    input_rate: Numbers,
}

impl ControllerFactory for Algorithm {
    fn name(&self) -> &str {
        &self.0.name
    }

    fn version(&self) -> Option<&str> {
        self.0.version.as_deref()
    }

    fn make(&self, mut context: Context) -> Fallible<Box<dyn Controller>> {
        let everywhere = |end: f64| Numbers::from(&vec![end; context.inputs][..]);
        let limits = context.limits.as_ref();
        let facts = Facts {
            initial_gain: (&context.initial_gain).into(),
            has_initial_gain: context.has_initial_gain,
            input_scale: context.input_scale.as_deref().map(Numbers::from),
            states: context.states,
            inputs: context.inputs,
            id: context.neighborhood.agent,
            agents: context.neighborhood.agents,
            neighbors: context.neighborhood.links.iter().map(|link| (link.agent, link.weight)).collect(),
            horizon: context.horizon,
            rng: entropy(&mut context.rng),
            input_min: limits.map_or(everywhere(f64::NEG_INFINITY), |limits| limits.min().into()),
            input_max: limits.map_or(everywhere(f64::INFINITY), |limits| limits.max().into()),
            fallback: context
                .fallback
                .as_ref()
                .filter(|it| it.order() > 0)
                .map(|it| [it.a(), it.b(), it.c(), it.d(), it.anti_windup()].map(Numbers::from)),
            excitation: context.excitation.as_deref().map(Numbers::from),
            u0: context.fallback.as_ref().and_then(|it| it.rest()).map_or(everywhere(0.0), Numbers::from),
            plan_steps: context.plan_steps,
            signals: context.signals,
            input_rate: context.input_rate.as_deref().map_or(everywhere(f64::INFINITY), Numbers::from),
        };
        Ok(Box::new(ask::<Seat>(&self.0.make, (facts,))?))
    }
}

/// The methods of one controller's adapter.
#[derive(FromPyObject)]
struct Seat {
    aim: Option<Py<PyAny>>,
    expect: Option<Py<PyAny>>,
    message: Option<Py<PyAny>>,
    act: Py<PyAny>,
    applied: Option<Py<PyAny>>,
    observe: Option<Py<PyAny>>,
    update: Option<Py<PyAny>>,
    interrupt: Option<Py<PyAny>>,
    gain: Py<PyAny>,
    model: Py<PyAny>,
    miss: Option<Py<PyAny>>,
    save: Py<PyAny>,
    restored: Py<PyAny>,
    encode: Py<PyAny>,
    decode: Py<PyAny>,
}

impl Controller for Seat {
    fn aim(&mut self, target: &[f64]) -> Fallible<()> {
        tell(&self.aim, (Numbers::from(target),))
    }

    fn expect(&mut self, objective: &Objective) -> Fallible<()> {
        tell(&self.expect, (crate::objective::write(objective),))
    }

    fn message(&mut self) -> Fallible<Option<Packet>> {
        let Some(message) = &self.message else { return Ok(None) };
        Ok(ask::<Option<Py<PyAny>>>(message, ())?.map(|content| Box::new(content) as Packet))
    }

    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        fill(action, &ask(&self.act, (Numbers::from(state),))?)
    }

    fn miss(&mut self, action: &mut [f64]) -> Fallible<bool> {
        let Some(miss) = &self.miss else { return Ok(false) };
        fill(action, &ask(miss, ())?).map(|()| true)
    }

    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        tell(&self.applied, (Numbers::from(action),))
    }

    fn observe(&mut self, cost: &Cost) -> Fallible<()> {
        let (target, moves) = (cost.target().map(Numbers::from), cost.move_weight().map(Numbers::from));
        tell(&self.observe, (Numbers::from(cost.state()), Numbers::from(cost.input()), target, moves))
    }

    fn update(&mut self, messages: &[Received<'_>]) -> Fallible<()> {
        let heard = messages.iter().filter_map(|from| Some((from.agent, from.content::<Py<PyAny>>()?)));
        tell(&self.update, (heard.collect::<Vec<_>>(),))
    }

    fn interrupt(&mut self) -> Fallible<()> {
        tell(&self.interrupt, ())
    }

    fn gain(&self) -> Fallible<Option<Matrix>> {
        Ok(ask::<Option<Numbers>>(&self.gain, ())?.map(|gain| gain.matrix("its gain")).transpose()?)
    }

    fn model(&self) -> Fallible<Option<Dynamics>> {
        let Some((a, b)) = ask::<Option<(Numbers, Numbers)>>(&self.model, ())? else { return Ok(None) };
        Ok(Dynamics::new(a.matrix("A")?, b.matrix("B")?).ok())
    }

    fn save(&self) -> Fallible<Option<Vec<u8>>> {
        Ok(Some(ask::<PyBackedBytes>(&self.save, ())?.to_vec()))
    }

    fn restore(&mut self, saved: &[u8]) -> Fallible<()> {
        *self = ask(&self.restored, (saved,))?;
        Ok(())
    }

    fn encode(&self, packet: &Packet) -> Fallible<Vec<u8>> {
        let content = packet.downcast_ref::<Py<PyAny>>().ok_or("the packet is not its own")?;
        Ok(ask::<PyBackedBytes>(&self.encode, (content,))?.to_vec())
    }

    fn decode(&self, bytes: &[u8]) -> Fallible<Packet> {
        Ok(Box::new(ask::<Py<PyAny>>(&self.decode, (bytes,))?))
    }
}
