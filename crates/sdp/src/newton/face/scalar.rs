//! Newton's method for one state and one input, where the series and the Hessian have closed forms.
//!
//! The gains that keep the trace bound are an interval, so the iterates are clamped to it.
//! It takes the place of the [sprint](super::sprint), and has the same certificate.

use super::sprint::Finish;
use super::state::State;
use crate::newton::lanes::Lanes;
use crate::newton::shape::Shape;
use crate::scale::squared_scale;

const MOST_EVALUATIONS: u32 = 16;
/// A discriminant below this share of its terms has lost too many digits to place the interval's ends.
const NARROWEST: f64 = 1e-4;
/// Likewise `1 - F^2`, to give `X`.
const LEAST_DECAY: f64 = 1e-6;

impl<T: Lanes, S: Shape> State<T, S> {
    /// Runs the lanes that are `alive`. One that has ended keeps its gain, so the last evaluation holds every answer.
    #[inline(always)]
    pub(super) fn solve_scalar(&mut self, mut alive: T, tolerance: f64, limit: u32) -> Finish<T> {
        let [zero, quarter, half, one, two] = [0.0, 0.25, 0.5, 1.0, 2.0].map(|value| alive.splat(value));
        let (a, b, noise, goal) = (self.a[0], self.b[0], self.noise[0], zero.splat(tolerance * tolerance));
        let (xx, ux, uu) = (self.point.xx[0], self.point.ux[0], self.point.uu[0]);
        let ([low, high], is_wide) = self.gains_within_bound();
        let (centre, radius) = ((zero - a) / b, one / b.abs());
        alive = alive * is_wide;
        let (mut gain, mut ended, mut evaluations) = (self.gain[0].max(low).min(high), zero, zero);
        let mut left = limit.min(MOST_EVALUATIONS);
        loop {
            let (closed, lift) = (b.mul_add(gain, a), gain.mul_add(gain, one));
            let decay = (zero - closed).mul_add(closed, one);
            let (series, lever) = (one / decay, b * closed);
            let sigma = [noise * series, noise * gain * series, noise * gain * gain * series];
            let (own, cross, input) = (sigma[0] - xx, sigma[1] - ux, sigma[2] - uu);
            let direct = input.mul_add(gain, cross);
            let stage = gain.mul_add(cross + direct, own);
            let gradient = (lever * series).mul_add(stage, direct);
            let curvature = (b * b * series).mul_add(stage, input);

            // At an end of the interval, the bound's multiplier cancels a gradient that points out of it.
            let outwards = low.if_below(gain, zero, gradient).max(gain.if_below(high, zero, zero - gradient));
            let (trace, scale) = (sigma[0] * lift, squared_scale(square(sigma), self.point_squared));
            let excess = trace - self.trace_bound;
            let bound = zero.if_below(outwards, excess * excess, gradient * gradient * lift * two * two);
            alive = zero.splat(LEAST_DECAY).if_below(decay, alive, zero);
            let arrived = bound.if_below(goal * scale, alive, zero);
            (evaluations, ended, alive) = (evaluations + alive, ended + arrived, alive - arrived);
            alive = zero.if_below(outwards, zero, alive);
            left = left.saturating_sub(1);
            if left == 0 || !alive.any_positive() {
                let trace_value = lift * series;
                let multiplier =
                    zero.if_below(outwards, (zero - gradient) / lever.mul_add(trace_value, gain), zero);
                let curvature = (b * b).mul_add(trace_value, one).mul_add(multiplier, curvature);
                let definite =
                    (zero - curvature * lift).if_below(trace * zero.splat(self.negligible), one, zero);
                (self.sigma.xx[0], self.sigma.ux[0], self.sigma.uu[0]) = (sigma[0], sigma[1], sigma[2]);
                (self.gain[0], self.weight.xx[0]) = (gain, multiplier.mul_add(trace_value, stage * series));
                let (solved, off_face) = (ended * definite, ended * (one - definite));
                return Finish { solved, off_face, evaluations, residual_squared: bound / scale, multiplier };
            }

            // How `Sigma` changes with `D`. The Hessian is `J X + H`, unless `H` is so negative that it would overshoot.
            let moved = two * lever * series;
            let moved_cross = gain.mul_add(moved, one);
            let gram = square([moved, moved_cross, gain.mul_add(moved_cross, gain)]) * half * sigma[0];
            let next = gain - gradient / (gram + curvature).max(gram * quarter);
            // It goes at most half-way to an unstable gain.
            let lowest = ((gain + centre - radius) * half).max(low);
            let highest = ((gain + centre + radius) * half).min(high);
            gain = zero.if_below(alive, next.max(lowest).min(highest), gain);
        }
    }

    /// The roots of `W (1 + K^2) = nu (1 - (A + B K)^2)`, and a mask of the lanes where they are accurate.
    #[inline(always)]
    fn gains_within_bound(&self) -> ([T; 2], T) {
        let (a, b, share) = (self.a[0], self.b[0], self.noise[0] / self.trace_bound);
        let (zero, one) = (a.splat(0.0), a.splat(1.0));
        let (leading, loss) = (b.mul_add(b, share), share * (a.mul_add(a, b * b) + share));
        let discriminant = leading - loss;
        let (root, middle, per_leading) = (discriminant.sqrt(), zero - a * b, one / leading);
        let is_wide = (leading * a.splat(NARROWEST)).if_below(discriminant, one, zero);
        ([(middle - root) * per_leading, (middle + root) * per_leading], is_wide)
    }
}

/// The squared norm of a symmetric matrix with these entries.
#[inline(always)]
fn square<T: Lanes>([xx, ux, uu]: [T; 3]) -> T {
    xx.mul_add(xx, (ux + ux).mul_add(ux, uu * uu))
}
