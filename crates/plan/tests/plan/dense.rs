//! The plan as a dense program in its inputs, solved by an interior-point method. It shares no code with the planner.

use crate::cases::{Case, column};
use dolqr_core::{Matrix, Part};

/// Quadratics are kept as matrices on `[variables; 1]`, and affine maps as matrices with that last column.
fn constant(values: &[f64], width: usize) -> Matrix {
    Matrix::from_fn(values.len(), width, |i, j| if j + 1 == width { values[i] } else { 0.0 })
}

fn pick(first: usize, count: usize, width: usize) -> Matrix {
    Matrix::from_fn(count, width, |i, j| f64::from(j == first + i))
}

fn stack(parts: &[&Matrix]) -> Matrix {
    let rows: Vec<_> = parts.iter().flat_map(|part| part.row_iter()).collect();
    Matrix::from_rows(&rows)
}

impl Case {
    fn row(&self, part: Part, step: usize) -> Vec<f64> {
        (0..self.objective.width(part)).map(|entry| self.objective.value(part, step, entry)).collect()
    }

    fn charge(&self, step: usize, state: &Matrix, last: &Matrix, input: &Matrix) -> Matrix {
        let (setup, width) = (&self.setup, state.ncols());
        let square = |map: Matrix, weight: &Matrix| map.transpose() * weight * map;
        let error = self.read(state) - constant(&self.row(Part::Target, step), width);
        let mut cost = square(error, setup.cost.state()) + square(input.clone(), setup.cost.input());
        if let Some(weight) = setup.cost.move_weight() {
            cost += square(input - last, weight);
        }
        if let Some(weight) = &setup.extra {
            cost += square(stack(&[state, input]) - constant(&setup.centre, width), weight);
        }
        for price in
            [&self.row(Part::Price, step), &setup.price_offset].into_iter().filter(|price| !price.is_empty())
        {
            let linear = input.transpose() * constant(price, width);
            cost += (&linear + linear.transpose()) * 0.5;
        }
        cost
    }

    fn flow(&self, step: usize, state: &Matrix, input: &Matrix) -> Matrix {
        let drift = self.next(&Matrix::zeros(state.nrows(), 1), &Matrix::zeros(input.nrows(), 1), step);
        self.setup.dynamics.a() * state
            + self.setup.dynamics.b() * input
            + constant(drift.as_slice(), state.ncols())
    }

    /// The value of `[x; last u; 1]` after the plan, by value iteration.
    fn terminal(&self) -> Matrix {
        let (states, inputs) = (self.state.len(), self.setup.dynamics.inputs());
        let (kept, width) = (states + inputs, states + 2 * inputs + 1);
        let [state, last, input, one] = [(0, states), (states, inputs), (kept, inputs), (width - 1, 1)]
            .map(|(first, count)| pick(first, count, width));
        let charge = self.charge(self.setup.steps, &state, &last, &input);
        let (next, own) = (
            stack(&[&self.flow(self.setup.steps, &state, &input), &input, &one]),
            stack(&[&state, &last, &one]),
        );
        let mut value = Matrix::zeros(kept + 1, kept + 1);
        for _ in 0..20_000 {
            let whole = &charge + next.transpose() * &value * &next * self.setup.discount;
            let (cross, curvature) = (&input * &whole * own.transpose(), &input * &whole * input.transpose());
            let Some(gain) = curvature.lu().solve(&cross) else { break };
            let mut better = &own * &whole * own.transpose() - cross.transpose() * gain;
            better[(kept, kept)] = 0.0;
            let change = (&better - &value).amax();
            value = (&better + better.transpose()) * 0.5;
            if change <= 1e-14 * value.amax() {
                break;
            }
        }
        value
    }

    pub(crate) fn dense(&self) -> Dense {
        let ((outputs, inputs, _), steps) = (self.setup.shape(), self.setup.steps);
        let (width, objective, actuators) = (steps * inputs + 1, &self.objective, &self.actuators);
        let mut last = constant(&(0..inputs).map(|input| actuators.last(input).0).collect::<Vec<_>>(), width);
        let (mut state, mut cost) = (constant(&self.state, width), Matrix::zeros(width, width));
        let (mut hard, mut soft) = (Vec::new(), Vec::new());
        let between = |list: &mut Vec<Matrix>, map: Matrix, (low, high): (f64, f64)| {
            list.extend(high.is_finite().then(|| &map - constant(&[high], width)));
            list.extend(low.is_finite().then(|| constant(&[low], width) - &map));
        };
        for step in 0..steps {
            let input = pick(step * inputs, inputs, width);
            cost += self.charge(step, &state, &last, &input);
            state = self.flow(step, &state, &input);
            for at in 0..inputs {
                let rate = actuators.rate(objective, step, at);
                between(&mut hard, input.rows(at, 1).into(), actuators.range(objective, step, at));
                between(&mut hard, (&input - &last).rows(at, 1).into(), (-rate, rate));
            }
            for at in 0..outputs {
                let band = [Part::OutputMin, Part::OutputMax].map(|part| objective.value(part, step + 1, at));
                between(&mut soft, self.read(&state).rows(at, 1).into(), band.into());
            }
            last = input;
        }
        let end = stack(&[&state, &last, &constant(&[1.0], width)]);
        Dense { cost: cost + end.transpose() * self.terminal() * end, hard, soft }
    }
}

/// Each limit is a row that must not be positive.
pub(crate) struct Dense {
    cost: Matrix,
    hard: Vec<Matrix>,
    soft: Vec<Matrix>,
}

fn homogeneous(inputs: &[f64]) -> Matrix {
    column(&[inputs, &[1.0]].concat())
}

impl Dense {
    pub(crate) fn cost(&self, inputs: &[f64]) -> f64 {
        (homogeneous(inputs).transpose() * &self.cost * homogeneous(inputs))[0]
    }

    fn excesses(rows: &[Matrix], inputs: &[f64]) -> Matrix {
        Matrix::from_fn(rows.len(), 1, |i, _| (&rows[i] * homogeneous(inputs))[0].max(0.0))
    }

    pub(crate) fn hard_excess(&self, inputs: &[f64]) -> f64 {
        Self::excesses(&self.hard, inputs).amax()
    }

    pub(crate) fn soft_excesses(&self, inputs: &[f64]) -> Matrix {
        Self::excesses(&self.soft, inputs)
    }

    /// The inputs that minimise `scale * cost + weight * (squared excesses)`. An infinite weight makes the bands hard.
    pub(crate) fn solve(&self, scale: f64, weight: f64) -> Vec<f64> {
        let size = self.cost.nrows() - 1;
        let hessian = self.cost.view((0, 0), (size, size)) * (2.0 * scale);
        let gradient = self.cost.view((0, size), (size, 1)) * (2.0 * scale);
        let all: Vec<_> = self.hard.iter().chain(&self.soft).collect();
        let count = all.len();
        let rows = Matrix::from_fn(count, size, |i, j| all[i][j]);
        let offsets = Matrix::from_fn(count, 1, |i, _| all[i][size]);
        let give = Matrix::from_fn(count, 1, |i, _| if i < self.hard.len() { 0.0 } else { 0.5 / weight });
        let (mut inputs, mut slack) = (Matrix::zeros(size, 1), Matrix::from_element(count, 1, 1.0));
        let (mut dual, mut best) = (slack.clone(), (f64::INFINITY, inputs.clone()));
        for _ in 0..100 {
            let gap = slack.dot(&dual) / count.max(1) as f64;
            let stationarity = &hessian * &inputs + &gradient + rows.tr_mul(&dual);
            let feasibility = &rows * &inputs + &offsets + &slack - give.component_mul(&dual);
            let error = gap + stationarity.amax() + feasibility.amax();
            if error < best.0 {
                best = (error, inputs.clone());
            }
            let centring = dual.zip_map(&slack, |dual, slack| 0.2 * gap / dual - slack);
            let stiffness = (slack.component_div(&dual) + &give).map(f64::recip);
            let pull = (feasibility + &centring).component_mul(&stiffness);
            let reduced = &hessian + rows.tr_mul(&rows.map_with_location(|i, _, entry| entry * stiffness[i]));
            let Some(step) =
                reduced.lu().solve(&-(stationarity + rows.tr_mul(&pull))).filter(|_| error > 1e-13)
            else {
                break;
            };
            let dual_step = pull + (&rows * &step).component_mul(&stiffness);
            let slack_step = centring - slack.component_div(&dual).component_mul(&dual_step);
            let shrink = -dual_step
                .component_div(&dual)
                .iter()
                .chain(&slack_step.component_div(&slack))
                .fold(0.0, |a, b| b.min(a));
            let length = 0.99 / shrink.max(0.99);
            (inputs, dual, slack) =
                (inputs + step * length, dual + dual_step * length, slack + slack_step * length);
        }
        assert!(best.0 < 1e-6, "the reference is left with an error of {}", best.0);
        best.1.as_slice().to_vec()
    }
}
