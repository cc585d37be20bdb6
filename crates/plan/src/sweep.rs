//! The plan that is best when no limit binds, by one sweep back through the steps and one forward.
//!
//! Forward, each input is `K z + k`. The sweep back finds the `k` for a linear term in the cost. A limit's multiplier is
//! such a term, so the same sweeps give the plan for any multipliers, in time that is linear in its length.

use crate::lanes::{Aligned, Lane, WIDTH, add_lanes, lanes, lanes_mut, padded, plus};
use crate::model::Model;
use dolqr_core::Matrix;
use dolqr_core::dense::{add_scaled, widest};

/// The terms of a step that do not depend on the state.
#[derive(Debug, Clone)]
pub(crate) struct Affine {
    /// `E s + c` for each step and the one after the last, in whole lanes. It is read only if `drifts`.
    pub(crate) drift: Aligned,
    pub(crate) drifts: bool,
    /// The gradient of a step's cost that all steps share, on the padded `[z; u]`.
    pub(crate) gradient: Aligned,
    /// The price after the last step.
    pub(crate) last_price: Vec<f64>,
}

impl Affine {
    pub(crate) fn new(model: &Model) -> Self {
        Self {
            drift: Aligned::zeros((model.layout.steps + 1) * model.split),
            drifts: false,
            gradient: Aligned::zeros(model.split + model.layout.inputs),
            last_price: vec![0.0; model.layout.inputs],
        }
    }

    #[inline(always)]
    fn drift(&self, model: &Model, step: usize) -> Option<&[f64]> {
        self.drifts.then(|| &self.drift[step * model.split..][..model.split])
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Sweep {
    /// The linear term of the cost on each input and output.
    pub(crate) force: Aligned,
    /// `k` for each step, in whole lanes.
    feed: Aligned,
    /// Two of the padded `[z; u]`.
    now: Aligned,
    next: Aligned,
}

impl Sweep {
    pub(crate) fn new(model: &Model) -> Self {
        let layout = &model.layout;
        Self {
            force: Aligned::zeros(layout.first_move),
            feed: Aligned::zeros(layout.steps * padded(layout.inputs)),
            now: Aligned::zeros(model.split + layout.inputs),
            next: Aligned::zeros(model.split + layout.inputs),
        }
    }

    /// The rows' response to column `input` of a root of `H^-1`, given as the `k` of one step.
    pub(crate) fn impulse(&mut self, model: &Model, step: usize, input: usize, values: &mut [f64]) {
        let root = dolqr_core::matrix::square_root(&model.stage(step).inverse);
        self.feed.fill(0.0);
        let feed = &mut self.feed[step * padded(model.layout.inputs)..];
        feed.iter_mut().zip(root.column(input).iter()).for_each(|(feed, entry)| *feed = *entry);
        self.forward(model, &[], None, values);
    }

    /// `values = G * multipliers`, for the Gram matrix `G` of the rows.
    pub(crate) fn respond(
        &mut self,
        model: &Model,
        multipliers: impl Iterator<Item = (usize, f64)>,
        values: &mut [f64],
    ) {
        let (layout, force) = (&model.layout, &mut *self.force);
        force.fill(0.0);
        let (mut input_end, mut output_end) = (0, 0);
        for (row, multiplier) in multipliers.filter(|(_, multiplier)| *multiplier != 0.0) {
            let own = row.checked_sub(layout.first_move).unwrap_or(row);
            force[own] -= multiplier;
            if own != row {
                force[own - layout.inputs] += multiplier;
            }
            match own.checked_sub(layout.first_output) {
                Some(at) => output_end = output_end.max(at + 1),
                None => input_end = input_end.max(own + 1),
            }
        }
        self.next.fill(0.0);
        self.backward(
            model,
            input_end.div_ceil(layout.inputs).max(output_end.div_ceil(layout.outputs)),
            None,
        );
        self.forward(model, &[], None, values);
    }

    /// The best plan from `state`.
    pub(crate) fn plan(&mut self, model: &Model, state: &[f64], affine: &Affine, values: &mut [f64]) {
        self.end(model, affine);
        self.backward(model, model.layout.steps, Some(affine));
        self.forward(model, state, Some(affine), values);
    }

    /// The same where the cost has no linear term and the model no drift.
    pub(crate) fn regulate(&mut self, model: &Model, state: &[f64], values: &mut [f64]) {
        let Some(response) = &model.response else {
            self.feed.fill(0.0);
            return self.forward(model, state, None, values);
        };
        let columns = || state.iter().enumerate().map(|(at, value)| (at, *value));
        values.fill(0.0);
        add_lanes(values, response, model.layout.rows, columns);
    }

    /// Leaves in `next` the terminal value's gradient at zero, less the last output's force, which the sweep adds.
    fn end(&mut self, model: &Model, affine: &Affine) {
        let (layout, Self { force, now, next, .. }) = (&model.layout, self);
        next.fill(0.0);
        model.read_back.add_product(next, &force[layout.output_rows().end - layout.outputs..]);
        if let Some(drift) = affine.drift(model, layout.steps) {
            add_columns(next, &model.stage(layout.steps).next_value, drift);
        }
        now.copy_from_slice(&affine.gradient);
        add_scaled(now, 1.0, next);
        add_scaled(&mut now[model.split..], 1.0, &affine.last_price);
        next.iter_mut().for_each(|value| *value = -*value);
        widest(
            #[inline(always)]
            || model.tail.add_product(next, now),
        );
    }

    /// Finds each `k`, from the value's gradient in `next` after this many steps. The later ones are zero.
    fn backward(&mut self, model: &Model, steps: usize, affine: Option<&Affine>) {
        let (layout, split, width) = (model.layout, model.split, padded(model.layout.inputs));
        let (force, feed, now, next) = (&*self.force, &mut *self.feed, &mut *self.now, &mut *self.next);
        feed[steps * width..].fill(0.0);
        widest(
            #[inline(always)]
            || {
                for step in (0..steps).rev() {
                    model.read_back.add_product(next, &force[layout.first_output + step * layout.outputs..]);
                    if let Some(drift) = affine.and_then(|affine| affine.drift(model, step)) {
                        add_columns(next, &model.stage(step).next_value, drift);
                    }
                    let (sums, shared) = (lanes_mut(now), affine.map(|affine| lanes(&affine.gradient)));
                    model.flow_back.product(next, |at, lane| {
                        sums[at] = shared.map_or(lane, |shared| plus(lane, 1.0, &shared[at]));
                    });
                    let (on_state, on_input) = now.split_at_mut(split);
                    for (sum, own) in
                        lanes_mut(on_input).iter_mut().zip(lanes(&force[step * layout.inputs..]))
                    {
                        *sum = plus(*sum, 1.0, own);
                    }
                    let (on_state, next, feed) =
                        (lanes(on_state), lanes_mut(next), lanes_mut(&mut feed[step * width..]));
                    model.feedback(step).back.product(on_input, |at, lane| match on_state.get(at) {
                        Some(own) => next[at] = plus(lane, 1.0, own),
                        None => feed[at - on_state.len()] = lane,
                    });
                }
            },
        );
    }

    fn forward(&mut self, model: &Model, state: &[f64], affine: Option<&Affine>, values: &mut [f64]) {
        self.simulate::<true>(model, state, affine, values);
    }

    /// Works out the outputs and moves of the inputs in `values`.
    pub(crate) fn follow(&mut self, model: &Model, state: &[f64], affine: &Affine, values: &mut [f64]) {
        self.simulate::<false>(model, state, Some(affine), values);
    }

    fn simulate<const FEEDBACK: bool>(
        &mut self,
        model: &Model,
        state: &[f64],
        affine: Option<&Affine>,
        values: &mut [f64],
    ) {
        let (layout, split, width) = (model.layout, model.split, padded(model.layout.inputs));
        let (feed, mut now, mut next) = (&*self.feed, &mut *self.now, &mut *self.next);
        now.fill(0.0);
        now[..state.len()].copy_from_slice(state);
        // The zeros that pad a step's last lane fall on the next step, which overwrites them.
        let put = |values: &mut [f64], at: usize, lane: Lane| values[at..][..WIDTH].copy_from_slice(&lane);
        widest(
            #[inline(always)]
            || {
                for step in 0..layout.steps {
                    let (state, input) = now.split_at_mut(split);
                    if FEEDBACK {
                        let (input, feed) = (lanes_mut(input), lanes(&feed[step * width..]));
                        model.feedback(step).gain.product(state, |at, lane| {
                            input[at] = plus(lane, 1.0, &feed[at]);
                            put(values, step * layout.inputs + at * WIDTH, input[at]);
                        });
                    } else {
                        input[..layout.inputs]
                            .copy_from_slice(&values[step * layout.inputs..][..layout.inputs]);
                    }
                    let (sums, drift) =
                        (lanes_mut(next), affine.and_then(|affine| affine.drift(model, step)));
                    model.flow.product(now, |at, lane| {
                        sums[at] = drift.map_or(lane, |drift| plus(lane, 1.0, &lanes(drift)[at]));
                    });
                    let first = layout.first_output + step * layout.outputs;
                    model.read.product(next, |at, lane| put(values, first + at * WIDTH, lane));
                    std::mem::swap(&mut now, &mut next);
                }
                let (inputs, moves) = values.split_at_mut(layout.first_move);
                let inputs = &inputs[layout.input_rows()];
                for ((change, input), last) in
                    moves[layout.inputs..].iter_mut().zip(&inputs[layout.inputs..]).zip(inputs)
                {
                    *change = input - last;
                }
            },
        );
    }
}

/// `out += matrix * vector`, for a vector that is mostly zero.
#[inline(always)]
pub(crate) fn add_columns(out: &mut [f64], matrix: &Matrix, vector: &[f64]) {
    for (column, value) in matrix.as_slice().chunks_exact(matrix.nrows()).zip(vector) {
        if *value != 0.0 {
            add_scaled(out, *value, column);
        }
    }
}
