/* A planner on a learned model, written by dolqr $version$. It keeps the past steps that the plan starts from. See $prefix$_plan.h. */
#include "$prefix$_plan.h"

typedef $real$ real;

/* A past step has WIDTH actions and signals. */
enum { OUTPUTS = $d$, INPUTS = $k$, WIDTH = $width$, PAST_Y = $y_length$, PAST = $past_length$ };

$tables$
void $prefix$_plan_init($prefix$_plan_state *state) {
    int i;
    $prefix$_qp_init(&state->qp);
    for (i = 0; i < PAST; i++) state->past[i] = first_past[i];
    for (i = 0; i < INPUTS; i++) state->qp.run[i] = (long)first_run[i];
@warm     state->follows = 1;
@cold     state->follows = 0;
}

void $prefix$_plan_applied($prefix$_plan_state *state, const $real$ *u) {
    int i;
    for (i = 0; i < INPUTS; i++)
        if (u[i] > -$largest$ && u[i] < $largest$) state->past[PAST_Y + i] = state->qp.last[i] = u[i];
}

void $prefix$_plan_restart($prefix$_plan_state *state, const $real$ *u) {
    $prefix$_plan_applied(state, u);
    state->follows = 0;
}

int $prefix$_plan_step($prefix$_plan_state *state, const $real$ *y, const $prefix$_qp_forecast *forecast, $real$ *u) {
    static const $prefix$_qp_forecast none = {{0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}};
    $prefix$_qp_forecast given = forecast ? *forecast : none;
    real x[PAST], latest[WIDTH];
    int i, status;
    for (i = 0; i < INPUTS; i++) latest[i] = state->qp.last[i];
@signals     for (i = INPUTS; i < WIDTH; i++)
@signals         latest[i] = (given.signals.count > 0 && given.signals.rows ? given.signals.rows : usual_signals)[i - INPUTS];
    for (i = 0; i < PAST_Y; i++) x[i] = state->follows && i >= OUTPUTS ? state->past[i - OUTPUTS] : y[i % OUTPUTS];
    for (i = PAST_Y; i < PAST; i++) x[i] = state->follows ? state->past[i] : latest[(i - PAST_Y) % WIDTH];
@refund
@refund     /* With a cost on moves, holding an input is free: R charges only the distance from the last action. */
@refund     if (given.price.count <= 0) {
@refund         given.price.rows = usual_price;
@refund         given.price.count = 1;
@refund     }
@refund     if (given.price.rows) {
@refund         for (i = 0; i < ($PREFIX$_QP_STEPS + 1) * INPUTS; i++) {
@refund             int j, row = i / INPUTS < given.price.count ? i / INPUTS : given.price.count - 1;
@refund             state->price[i] = given.price.rows[row * INPUTS + i % INPUTS];
@refund             for (j = 0; j < INPUTS; j++) state->price[i] += refund[i % INPUTS * INPUTS + j] * latest[j];
@refund         }
@refund         given.price.rows = state->price;
@refund         given.price.count = $PREFIX$_QP_STEPS + 1;
@refund     }

    status = $prefix$_qp_step(&state->qp, x, &given, u);
    if (status == $PREFIX$_QP_REFUSED) return status;
    for (i = 0; i < INPUTS; i++) latest[i] = u[i];
    for (i = 0; i < PAST; i++) state->past[i] = i < PAST_Y ? x[i] : i < PAST_Y + WIDTH ? latest[i - PAST_Y] : x[i - WIDTH];
    state->follows = 1;
    return status;
}
