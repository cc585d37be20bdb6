/* A frozen control law, written by dolqr $version$. See $prefix$_law.h. Matrices are stored by rows.
 *
 *   u = gain_y past_y + gain_u past_u + gain_target target + bias
@lead  *         + gain_past_target (the last step's target)
@order  *         + gain_fallback fallback
 *
 * past_u holds the actions after the limits, so the law does not wind up. */
#include "$prefix$_law.h"

typedef $real$ real;

enum { OUTPUTS = $d$, INPUTS = $k$, PAST_Y = $y_length$, PAST_U = $u_length$ };
@order enum { ORDER = $order$ };

$tables$
static real clamp(real value, real low, real high) {
    return value > high ? high : value >= low ? value : low;
}

@cap static real magnitude(real value) {
@cap     return value < 0 ? -value : value;
@cap }
@cap
static int is_finite(const real *values, int count) {
    int i;
    for (i = 0; i < count; i++)
        if (!(values[i] > -$largest$ && values[i] < $largest$)) return 0;
    return 1;
}

static void copy(real *to, const real *from, int count) {
    int i;
    for (i = 0; i < count; i++) to[i] = from[i];
}

/* Puts count new values in front of a history. */
static void push(real *history, int length, const real *values, int count) {
    int i;
    for (i = length - 1; i >= count; i--) history[i] = history[i - count];
    copy(history, values, count);
}

/* sum += matrix values */
static void add_product(real *sum, int rows, const real *matrix, const real *values, int columns) {
    int i, j;
    for (i = 0; i < rows; i++)
        for (j = 0; j < columns; j++) sum[i] += matrix[i * columns + j] * values[j];
}

/* Brings an action within each input's range, and within its rate of the last action. */
static void limit(const $prefix$_law_state *state, real *u) {
    int i;
    for (i = 0; i < INPUTS; i++) {
        real last = state->past_u[i];
        u[i] = clamp(clamp(u[i], last - input_rate[i], last + input_rate[i]), input_min[i], input_max[i]);
    }
}

@fallback /* Writes the action u of the fallback, which runs beside the law. */
@order /* It adds the part of the law's action that comes from its state, and advances that with its anti-windup. */
@fallback static void run_fallback($prefix$_law_state *state, const real *y, const real *target,
@order                          real *action,
@fallback                          real *u) {
@fallback     real error[OUTPUTS];
@order     real excess[INPUTS], next[ORDER] = {0};
@fallback     int i;
@fallback     for (i = 0; i < OUTPUTS; i++) error[i] = y[i] - target[i];
@settled     if (!state->follows) {
@settled         for (i = $first_settled$; i < ORDER; i++) state->fallback[i] = 0;
@settled         add_product(state->fallback + $first_settled$, ORDER - $first_settled$, fallback_start, error, OUTPUTS);
@settled     }
@fallback     copy(u, fallback_rest, INPUTS);
@fallback     add_product(u, INPUTS, fallback_d, error, OUTPUTS);
@order     add_product(u, INPUTS, fallback_c, state->fallback, ORDER);
@order     copy(excess, u, INPUTS);
@fallback     limit(state, u);
@order     for (i = 0; i < INPUTS; i++) excess[i] = u[i] - excess[i];
@order     add_product(next, ORDER, fallback_a, state->fallback, ORDER);
@order     add_product(next, ORDER, fallback_b, error, OUTPUTS);
@order     add_product(next, ORDER, anti_windup, excess, INPUTS);
@order     add_product(action, INPUTS, gain_fallback, state->fallback, ORDER);
@order     copy(state->fallback, next, ORDER);
@fallback }
@fallback
@cap /* Makes room in the cap for the answer to a jump. Only one of the target lifts its ceiling. */
@cap static void widen($prefix$_law_state *state, const real *from, const real *to, int is_target) {
@cap     real jump[OUTPUTS], answer[INPUTS] = {0};
@cap     int i;
@cap     for (i = 0; i < OUTPUTS; i++) jump[i] = to[i] - from[i];
@cap     add_product(answer, INPUTS, fallback_d, jump, OUTPUTS);
@cap     for (i = 0; i < INPUTS; i++) {
@cap         real room = $room$ * magnitude(answer[i]);
@cap         if (is_target && room > state->ceiling[i]) state->ceiling[i] = room;
@cap         state->cap[i] = clamp(room > state->cap[i] ? room : state->cap[i], 0, state->ceiling[i]);
@cap     }
@cap }
@cap
@cap /* Draws an action toward the fallback's until it is within the cap, which then grows. */
@cap static void cut($prefix$_law_state *state, real *u, const real *backup) {
@cap     real share = 1;
@cap     int i;
@cap     for (i = 0; i < INPUTS; i++) {
@cap         real distance = magnitude(u[i] - backup[i]);
@cap         if (distance > state->cap[i]) share = clamp(state->cap[i] / distance, 0, share);
@cap     }
@cap     for (i = 0; i < INPUTS && share < 1; i++) {
@cap         u[i] = backup[i] + share * (u[i] - backup[i]);
@cap         state->cap[i] = clamp($growth$ * state->cap[i], 0, state->ceiling[i]);
@cap     }
@cap     limit(state, u);
@cap }
@cap
@switch /* Switches each input that is on or off, so that its sum over time follows that of what is asked. */
@switch static void switch_inputs($prefix$_law_state *state, real *u) {
@switch     int i;
@switch     for (i = 0; i < INPUTS; i++) {
@switch         real off = input_min[i], on = input_max[i], last = state->past_u[i], run = (real)least_run[i];
@switch         if (least_run[i] == 0) continue;
@switch         if (state->is_pending) {
@switch             if (last != state->last[i]) state->held[i] = 0;
@switch             if (state->held[i] < least_run[i]) state->held[i]++;
@switch             state->owed[i] = clamp(state->owed[i] + state->wanted[i] - last, run * (off - on), run * (on - off));
@switch         }
@switch         state->last[i] = last;
@switch         state->wanted[i] = u[i];
@switch         if (state->held[i] < least_run[i] && (last == off || last == on))
@switch             u[i] = last;
@switch         else if (u[i] != off && u[i] != on)
@switch             u[i] = 2 * (u[i] + state->owed[i] / run) > off + on ? on : off;
@switch     }
@switch     state->is_pending = 1;
@switch }
@switch
void $prefix$_law_init($prefix$_law_state *state) {
@switch     int i;
@switch     for (i = 0; i < INPUTS; i++) state->held[i] = first_held[i];
@switch     copy(state->last, first_last, INPUTS);
@switch     copy(state->wanted, first_last, INPUTS);
@switch     copy(state->owed, first_owed, INPUTS);
@switch     state->is_pending = 0;
    copy(state->past_y, first_y, PAST_Y);
    copy(state->past_u, first_u, PAST_U);
@order     copy(state->fallback, first_fallback, ORDER);
@aim     copy(state->target, first_target, OUTPUTS);
@cap     copy(state->cap, first_cap, INPUTS);
@cap     copy(state->ceiling, first_ceiling, INPUTS);
@warm     state->follows = 1;
@cold     state->follows = 0;
}

void $prefix$_law_restart($prefix$_law_state *state, const $real$ *u) {
    int i;
    $prefix$_law_applied(state, u);
    for (i = INPUTS; i < PAST_U; i++) state->past_u[i] = state->past_u[i - INPUTS];
@switch     state->is_pending = 1;
    state->follows = 0;
}

void $prefix$_law_applied($prefix$_law_state *state, const $real$ *u) {
    if (is_finite(u, INPUTS)) copy(state->past_u, u, INPUTS);
}

void $prefix$_law_step($prefix$_law_state *state, const $real$ *y, const $real$ *target, $real$ *u) {
    real action[INPUTS];
@fallback     real backup[INPUTS];
    int i;
    if (!is_finite(y, OUTPUTS) || !is_finite(target, OUTPUTS)) {
        copy(u, state->past_u, INPUTS);
        limit(state, u);
        return;
    }
@cap     widen(state, state->target, target, 1);
@cap     if (!state->follows) widen(state, state->past_y, y, 0);
    for (i = 0; i < PAST_Y && !state->follows; i += OUTPUTS) copy(state->past_y + i, y, OUTPUTS);
    push(state->past_y, PAST_Y, y, OUTPUTS);

    copy(action, bias, INPUTS);
    add_product(action, INPUTS, gain_y, state->past_y, PAST_Y);
    add_product(action, INPUTS, gain_u, state->past_u, PAST_U);
    add_product(action, INPUTS, gain_target, target, OUTPUTS);
@lead     add_product(action, INPUTS, gain_past_target, state->follows ? state->target : y, OUTPUTS);
@aim     copy(state->target, target, OUTPUTS);
@order     run_fallback(state, y, target, action, backup);
@stateless     run_fallback(state, y, target, backup);
    limit(state, action);
@cap     cut(state, action, backup);
@switch     switch_inputs(state, action);

    push(state->past_u, PAST_U, action, INPUTS);
    copy(u, action, INPUTS);
    state->follows = 1;
}
