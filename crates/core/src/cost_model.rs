use crate::{Cost, Error, Matrix, Purpose, Result, Seed, Stream};
use std::sync::Arc;

/// Which matrix a series of weights multiplies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weighted {
    /// `Q`.
    State,
    /// `R`.
    Input,
}

#[derive(Debug, PartialEq)]
enum Kind {
    UniformDiagonal(f64),
    Scaled([f64; 2], [f64; 2]),
    Switching { regimes: Vec<Cost>, period: u64, schedules: Vec<Vec<usize>> },
    Series { columns: Vec<Vec<f64>>, weighted: Weighted },
}

/// How each agent's costs change over time. Cloning is cheap.
#[derive(Debug, Clone, PartialEq)]
pub struct CostModel {
    base: Arc<Cost>,
    kind: Arc<Kind>,
}

/// Weights beyond this overflow once they multiply a cost.
const LARGEST_WEIGHT: f64 = 1e60;

fn check_weight(name: &str, weight: f64) -> Result<()> {
    if (0.0..=LARGEST_WEIGHT).contains(&weight) {
        return Ok(());
    }
    Err(Error::invalid(
        name,
        format!("must lie between 0 and {LARGEST_WEIGHT:e}, but has the value {weight:?}"),
    ))
}

impl CostModel {
    fn new(base: Cost, kind: Kind) -> Self {
        Self { base: Arc::new(base), kind: Arc::new(kind) }
    }

    /// The paper's costs: diagonal, with entries uniform on `[0, C / d]` in `Q` and `[0, C / k]` in `R`.
    pub fn uniform_diagonal(states: usize, inputs: usize, trace_bound: f64) -> Result<Self> {
        check_weight("trace_bound", trace_bound)?;
        Ok(Self::new(Cost::zero(states, inputs), Kind::UniformDiagonal(trace_bound)))
    }

    /// The same cost for every agent at every step.
    pub fn constant(cost: Cost) -> Self {
        Self::new(cost, Kind::Scaled([1.0; 2], [1.0; 2]))
    }

    /// `Q` and `R`, each times a fresh uniform draw from its `[low, high]`.
    pub fn scaled(base: Cost, state_range: [f64; 2], input_range: [f64; 2]) -> Result<Self> {
        for (name, [low, high]) in [("q_scale", state_range), ("r_scale", input_range)] {
            check_weight(name, low)?;
            check_weight(name, high)?;
            if low > high {
                return Err(Error::invalid(name, format!("must be [low, high], but {low} exceeds {high}")));
            }
        }
        Ok(Self::new(base, Kind::Scaled(state_range, input_range)))
    }

    /// Regimes that last `period` steps each.
    ///
    /// A schedule is a cycle of indices into `regimes`, and the schedules are dealt to the agents
    /// in turn. With no schedules, every agent cycles through all regimes in order.
    pub fn switching(regimes: Vec<Cost>, period: u64, mut schedules: Vec<Vec<usize>>) -> Result<Self> {
        let base = regimes.first().ok_or_else(|| Error::invalid("regimes", "must not be empty"))?.clone();
        for regime in &regimes {
            regime.check_shape(base.state.nrows(), base.input.nrows())?;
        }
        if period == 0 {
            return Err(Error::invalid("period", "must be at least 1"));
        }
        if schedules.is_empty() {
            schedules.push((0..regimes.len()).collect());
        }
        if schedules.iter().any(|cycle| cycle.is_empty() || cycle.iter().any(|r| *r >= regimes.len())) {
            let cause = format!("must be non-empty lists of regime numbers from 0 to {}", regimes.len() - 1);
            return Err(Error::invalid("schedules", cause));
        }
        Ok(Self::new(base, Kind::Switching { regimes, period, schedules }))
    }

    /// One of `Q` and `R` times a recorded weight per step. Columns are dealt to the agents in turn.
    pub fn series(base: Cost, columns: Vec<Vec<f64>>, weighted: Weighted) -> Result<Self> {
        if columns.is_empty() || columns.iter().any(Vec::is_empty) {
            return Err(Error::invalid("columns", "must hold at least one weight each"));
        }
        columns.iter().flatten().try_for_each(|weight| check_weight("columns", *weight))?;
        Ok(Self::new(base, Kind::Series { columns, weighted }))
    }

    /// The same costs about a set-point. A regime that has one of its own keeps it.
    ///
    /// An agent holds a target until it is given another, so if any regime has one, all should.
    #[doc(hidden)]
    pub fn with_target(self, target: &[f64]) -> Result<Self> {
        self.map(|cost| match cost.target() {
            Some(_) => Ok(cost.clone()),
            None => cost.clone().with_target(target),
        })
    }

    /// The same costs with a weight on moves of the input. Whatever scales `R` scales it too.
    #[doc(hidden)]
    pub fn with_move(self, weight: &Matrix) -> Result<Self> {
        self.map(|cost| cost.clone().with_move(weight.clone()))
    }

    fn map(self, change: impl Fn(&Cost) -> Result<Cost>) -> Result<Self> {
        let kind = match &*self.kind {
            Kind::Switching { regimes, period, schedules } => Arc::new(Kind::Switching {
                regimes: regimes.iter().map(&change).collect::<Result<_>>()?,
                period: *period,
                schedules: schedules.clone(),
            }),
            _ => self.kind,
        };
        Ok(Self { base: Arc::new(change(&self.base)?), kind })
    }

    /// How many steps a series covers; past that it repeats. Other costs have no end.
    pub fn steps(&self) -> Option<u64> {
        match &*self.kind {
            Kind::Series { columns, .. } => columns.iter().map(|c| c.len() as u64).min(),
            _ => None,
        }
    }

    /// The costs that `agent` is shown.
    pub fn stream(&self, agent: usize, seed: Seed) -> CostStream {
        let (stream, current) = (seed.stream(Purpose::Cost), Cost::clone(&self.base));
        CostStream { model: self.clone(), agent, step: 0, stream, current }
    }

    /// The expected cost per step of the whole network: the sum over agents of their means.
    pub fn expected_total(&self, agents: usize, horizon: u64) -> Cost {
        let (mut total, count) = (Cost::clone(&self.base), agents as f64);
        let horizon = horizon.max(1);
        let share = |index: usize, dealt: usize| agents.saturating_sub(index).div_ceil(dealt) as f64;
        match &*self.kind {
            Kind::UniformDiagonal(bound) => {
                for matrix in [&mut total.state, &mut total.input] {
                    matrix.fill_diagonal(count * bound / (2 * matrix.nrows()) as f64);
                }
                total.moves.iter_mut().for_each(|weight| **weight *= count);
            }
            Kind::Scaled(q, r) => {
                total.set_scaled(&self.base, count * (q[0] + q[1]) / 2.0, count * (r[0] + r[1]) / 2.0)
            }
            Kind::Switching { regimes, period, schedules } => {
                total.set_scaled(&self.base, 0.0, 0.0);
                for (index, cycle) in schedules.iter().enumerate() {
                    let length = period.saturating_mul(cycle.len() as u64);
                    for (slot, regime) in cycle.iter().enumerate() {
                        let last = (horizon % length).saturating_sub(period.saturating_mul(slot as u64));
                        let steps = horizon / length * period + last.min(*period);
                        total.blend(
                            1.0,
                            share(index, schedules.len()) * steps as f64 / horizon as f64,
                            &regimes[*regime],
                        );
                    }
                }
            }
            Kind::Series { columns, weighted } => {
                let mean = |column: &[f64]| {
                    let used = &column[..column.len().min(usize::try_from(horizon).unwrap_or(usize::MAX))];
                    used.iter().sum::<f64>() / used.len() as f64
                };
                let weight = columns.iter().enumerate().map(|(i, c)| share(i, columns.len()) * mean(c)).sum();
                match weighted {
                    Weighted::State => total.set_scaled(&self.base, weight, count),
                    Weighted::Input => total.set_scaled(&self.base, count, weight),
                }
            }
        }
        total
    }
}

/// One agent's sequence of costs.
#[derive(Debug, Clone)]
pub struct CostStream {
    model: CostModel,
    agent: usize,
    step: u64,
    stream: Stream,
    current: Cost,
}

impl CostStream {
    /// Moves to the next step, and returns its cost.
    #[inline]
    pub fn draw(&mut self) -> &Cost {
        let Self { model, agent, step, stream, current } = self;
        match &*model.kind {
            Kind::UniformDiagonal(bound) => {
                // A copy stays in registers, as no store can change it.
                let mut local = stream.clone();
                for matrix in [&mut current.state, &mut current.input] {
                    let (size, entries) = (matrix.nrows(), matrix.as_mut_slice());
                    let top = bound / f64::from(size as u32);
                    (0..size).for_each(|i| entries[i * (size + 1)] = top * local.uniform());
                }
                *stream = local;
            }
            Kind::Scaled(q, r) => {
                let [q, r] = [q, r].map(|[low, high]| low + (high - low) * stream.uniform());
                current.set_scaled(&model.base, q, r);
            }
            Kind::Switching { regimes, period, schedules } => {
                let cycle = &schedules[*agent % schedules.len()];
                current.set_scaled(&regimes[cycle[(*step / period % cycle.len() as u64) as usize]], 1.0, 1.0);
            }
            Kind::Series { columns, weighted } => {
                let column = &columns[*agent % columns.len()];
                let weight = column[(*step % column.len() as u64) as usize];
                match weighted {
                    Weighted::State => current.set_scaled(&model.base, weight, 1.0),
                    Weighted::Input => current.set_scaled(&model.base, 1.0, weight),
                }
            }
        }
        *step += 1;
        current
    }

    /// The cost that [`draw`](Self::draw) last returned.
    #[inline]
    pub fn current(&self) -> &Cost {
        &self.current
    }
}
