/* A planner on a learned model, written by dolqr $version$. It is C99, and needs no library and no allocation.
 * Compile $prefix$_plan.c and $prefix$_qp.c. The forecasts and the statuses are in $prefix$_qp.h.
 *
 * Call $prefix$_plan_init once, and then $prefix$_plan_step $period$. It has no guard.
 *
$legend$$signals$ */
#ifndef $PREFIX$_PLAN_H
#define $PREFIX$_PLAN_H

#include "$prefix$_qp.h"

#ifdef __cplusplus
extern "C" {
#endif

@timed #define $PREFIX$_PLAN_SAMPLE_TIME $sample_time$
@timed
/* It is large, so keep it off the stack. */
typedef struct $prefix$_plan_state {
    $prefix$_qp_state qp; /* has the last plan, and the iterations that it took */
    $real$ past[$past_length$]; /* measurements, and then actions with their signals, each from the latest back */
@refund     $real$ price[($PREFIX$_QP_STEPS + 1) * $k$];
    int follows;
} $prefix$_plan_state;

/* Goes on from the step at which it was exported. If the plant has moved since, call $prefix$_plan_restart next. */
void $prefix$_plan_init($prefix$_plan_state *state);

/* Forgets the past steps, for a plant that has rested under the action u at wherever it is measured next. */
void $prefix$_plan_restart($prefix$_plan_state *state, const $real$ *u);

/* Writes the action u for the measurement y, and returns a status such as $PREFIX$_QP_OPTIMAL.
 * It takes at most $PREFIX$_QP_ITERATIONS iterations, and u is within its limits whatever the status.
 * The first row of the forecast's signals is their measurement. After $PREFIX$_QP_REFUSED, the past stays as it was. */
int $prefix$_plan_step($prefix$_plan_state *state, const $real$ *y, const $prefix$_qp_forecast *forecast, $real$ *u);

/* After a step, gives the action that the plant really got, if that was another one. */
void $prefix$_plan_applied($prefix$_plan_state *state, const $real$ *u);

#ifdef __cplusplus
}
#endif

#endif
