/* A frozen control law, written by dolqr $version$. It is C99, and needs no library and no allocation.
 *
 * Call $prefix$_law_init once, and then $prefix$_law_step $period$.
 *
$legend$ */
#ifndef $PREFIX$_LAW_H
#define $PREFIX$_LAW_H

#ifdef __cplusplus
extern "C" {
#endif

#define $PREFIX$_LAW_OUTPUTS $d$
#define $PREFIX$_LAW_INPUTS $k$
@timed #define $PREFIX$_LAW_SAMPLE_TIME $sample_time$

typedef struct $prefix$_law_state {
    $real$ past_y[$y_length$]; /* measurements, from the latest back */
    $real$ past_u[$u_length$]; /* actions that were applied, from the latest back */
@order     $real$ fallback[$order$];
@aim     $real$ target[$d$];
@cap     $real$ cap[$k$], ceiling[$k$]; /* on the distance from the fallback's action */
@switch     $real$ last[$k$], wanted[$k$], owed[$k$]; /* of inputs that are on or off */
@switch     unsigned long held[$k$];
@switch     int is_pending;
    int follows;
} $prefix$_law_state;

@warm /* Goes on from the step at which the law was exported. If the plant has moved since, call $prefix$_law_restart next. */
@cold /* Starts from the first measurement. If the inputs are not at rest, call $prefix$_law_restart next. */
void $prefix$_law_init($prefix$_law_state *state);

/* Forgets the past steps, for a plant that has rested under the action u at wherever it is measured next. */
void $prefix$_law_restart($prefix$_law_state *state, const $real$ *u);

/* Writes the action u for the measurement y. It is always within its limits.
 * If y or the target is not finite, u is the last action, and the state stays as it is. */
void $prefix$_law_step($prefix$_law_state *state, const $real$ *y, const $real$ *target, $real$ *u);

/* After a step, gives the action that the plant really got, if that was another one, such as an operator's. */
void $prefix$_law_applied($prefix$_law_state *state, const $real$ *u);

#ifdef __cplusplus
}
#endif

#endif
