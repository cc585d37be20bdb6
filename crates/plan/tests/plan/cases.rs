//! Seeded problems.

use dolqr_core::matrix::spectral_radius;
use dolqr_core::{Actuators, Cost, Dynamics, Limits, Matrix, Objective, Part};
use dolqr_plan::Setup;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) struct Draws(Xoshiro256PlusPlus);

impl Draws {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(crate) fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub(crate) fn list(&mut self, length: usize, low: f64, high: f64) -> Vec<f64> {
        (0..length).map(|_| self.between(low, high)).collect()
    }

    pub(crate) fn matrix(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_vec(rows, columns, self.list(rows * columns, -1.0, 1.0))
    }

    fn weight(&mut self, size: usize, scale: f64) -> Matrix {
        let root = self.matrix(size, size + 1);
        &root * root.transpose() * scale
    }

    fn often(&mut self) -> bool {
        self.0.random_bool(0.5)
    }
}

pub(crate) fn column(values: &[f64]) -> Matrix {
    Matrix::from_column_slice(values.len(), 1, values)
}

#[derive(Clone)]
pub(crate) struct Case {
    pub(crate) setup: Setup,
    pub(crate) objective: Objective,
    pub(crate) actuators: Actuators,
    pub(crate) state: Vec<f64>,
}

impl Case {
    /// A model, and each part of the cost half of the time. It has no limits.
    pub(crate) fn free(draws: &mut Draws) -> Self {
        let [states, inputs, outputs, steps] = [11, 3, 3, 12].map(|most| draws.0.random_range(1..=most));
        let a = draws.matrix(states, states);
        let a = &a * (draws.between(0.3, 1.15) / spectral_radius(&a));
        let mut cost = Cost::new(draws.weight(outputs, 1.0), draws.weight(inputs, 0.1)).unwrap();
        if draws.often() {
            cost = cost.with_move(draws.weight(inputs, 0.3)).unwrap();
        }
        let mut setup = Setup::new(Dynamics::new(a, draws.matrix(states, inputs)).unwrap(), cost, steps);
        setup.outputs = Some(draws.matrix(outputs, states));
        setup.signals = Some(draws.matrix(states, 2) * 0.2);
        if draws.often() {
            setup.extra = Some(draws.weight(states + inputs, 0.02));
            setup.centre = draws.list(states + inputs, -1.0, 1.0);
        }
        if draws.often() {
            (setup.offset, setup.price_offset) =
                (draws.list(states, -0.1, 0.1), draws.list(inputs, -0.3, 0.3));
        }
        if draws.often() {
            setup.discount = 0.9;
        }
        let mut objective = Objective::new(outputs, inputs, 2);
        for part in [Part::Target, Part::Price, Part::Signals] {
            let rows = draws.0.random_range(1..=steps + 1);
            if draws.often() {
                objective.set(part, &draws.list(rows * objective.width(part), -1.0, 1.0)).unwrap();
            }
        }
        let actuators = Actuators::at(&draws.list(inputs, -0.2, 0.2));
        Self { setup, objective, actuators, state: draws.list(states, -1.0, 1.0) }
    }

    /// The same with ranges, and half of the time with rates, and with bands that may be out of reach.
    pub(crate) fn limited(draws: &mut Draws) -> Self {
        let mut case = Self::free(draws);
        let ((outputs, inputs, _), steps) = (case.setup.shape(), case.setup.steps);
        case.actuators.limit(&Limits::new(vec![-0.5; inputs], vec![0.6; inputs]).unwrap()).unwrap();
        if draws.often() {
            // A range of a whole number of moves makes rates and ranges meet in one point.
            case.actuators.limit_rates(&vec![0.275; inputs]).unwrap();
        }
        if draws.often() {
            case.objective.set(Part::InputMax, &draws.list(steps * inputs, 0.1, 0.7)).unwrap();
        }
        if draws.often() {
            case.objective.set(Part::OutputMin, &draws.list(steps * outputs, -1.5, -0.3)).unwrap();
            case.objective.set(Part::OutputMax, &draws.list(outputs, 0.3, 1.5)).unwrap();
        }
        case
    }

    /// A radiator, the air and the walls at steps of half an hour, with a band, a price and a weight on the heat.
    pub(crate) fn house(input_weight: f64) -> Self {
        let flows = [-0.3 / 0.35, 0.3 / 0.35, 0.0, 0.2, -1.27 / 1.5, 0.6, 0.0, 0.9 / 14.0, -1.01 / 14.0];
        let pushes = Matrix::from_row_slice(3, 2, &[1.0 / 0.35, 0.0, 0.0, 0.07 / 1.5, 0.0, 0.11 / 14.0]);
        let both =
            Dynamics::new(Matrix::from_row_slice(3, 3, &flows), pushes).unwrap().discretize(0.5).unwrap();
        let dynamics = Dynamics::new(both.a().clone(), both.b().columns(0, 1).into()).unwrap();
        let mut setup = Setup::new(dynamics, Cost::new(column(&[0.0]), column(&[input_weight])).unwrap(), 36);
        setup.outputs = Some(Matrix::from_row_slice(1, 3, &[0.0, 1.0, 0.0]));
        setup.signals = Some(both.b().columns(1, 1).into());
        let mut objective = Objective::new(1, 1, 1);
        let mut give = |part, value: &dyn Fn(f64) -> f64| {
            objective
                .set(part, &(0..500).map(|step| value(f64::from(step) / 2.0)).collect::<Vec<_>>())
                .unwrap();
        };
        give(Part::Price, &|hour| {
            0.06 + 0.04 * (hour.floor() / 1.9).sin() + 0.03 * (hour.floor() / 7.0).cos()
        });
        give(Part::Signals, &|hour| 2.0 - 3.0 * (hour / 3.82).cos());
        give(Part::OutputMin, &|hour| if (7.0..22.0).contains(&(hour % 24.0)) { 20.0 } else { 17.0 });
        give(Part::OutputMax, &|_| 23.0);
        let mut actuators = Actuators::at(&[0.0]);
        actuators.limit(&Limits::new(vec![0.0], vec![8.0]).unwrap()).unwrap();
        Self { setup, objective, actuators, state: vec![28.0, 20.0, 18.5] }
    }

    /// The state after `state`, `step` steps from now.
    pub(crate) fn next(&self, state: &Matrix, action: &Matrix, step: usize) -> Matrix {
        let setup = &self.setup;
        let mut next = setup.dynamics.a() * state + setup.dynamics.b() * action;
        if let Some((signals, row)) = setup.signals.as_ref().zip(self.objective.row(Part::Signals, step)) {
            next += signals * column(row);
        }
        if setup.offset.is_empty() { next } else { next + column(&setup.offset) }
    }

    pub(crate) fn read(&self, state: &Matrix) -> Matrix {
        self.setup.outputs.as_ref().map_or(state.clone(), |read| read * state)
    }

    /// Lets a step pass, with uniform noise on every state.
    pub(crate) fn advance(&mut self, action: &[f64], noise: f64, draws: &mut Draws) {
        let next =
            self.next(&column(&self.state), &column(action), 0) + draws.matrix(self.state.len(), 1) * noise;
        self.state = next.as_slice().to_vec();
        self.objective.advance();
        self.actuators.advance(action);
    }
}
