/* A model predictive controller, written by dolqr. It is C99, allocates nothing and needs no library. */
#ifndef @PREFIX@_H
#define @PREFIX@_H

#ifdef __cplusplus
extern "C" {
#endif

@SIZES@
#define @PREFIX@_ROWS (@PREFIX@_STEPS * (2 * @PREFIX@_INPUTS + @PREFIX@_OUTPUTS))
#define @PREFIX@_HELD (@PREFIX@_STEPS * (@PREFIX@_INPUTS + @PREFIX@_OUTPUTS) + 1)

/* What a step returns. The action is within the inputs' limits in every case. */
enum {
    @PREFIX@_OPTIMAL,  /* The best plan, which keeps every limit. */
    @PREFIX@_VIOLATED, /* The best plan, but an output leaves its limits. */
    @PREFIX@_CAPPED,   /* The iterations ran out. */
    @PREFIX@_STALLED,  /* The arithmetic broke down, and the plan that ignores the limits was clipped. */
    @PREFIX@_REFUSED   /* A NaN, or a minimum above its maximum. The action is the last one. */
};

/* `count` rows, one after another. Row j is for j steps from now, and the last holds from there on.
   With a count of zero, the part is as it was when this file was written. Limits may be infinite. */
typedef struct {
    const @REAL@ *rows;
    int count;
} @prefix@_rows;

typedef struct {
    @prefix@_rows target, price, input_min, input_max, input_rate, output_min, output_max, signals;
} @prefix@_forecast;

/* All the memory that a step uses. It is large, so keep it off the stack. */
typedef struct {
    /* The last action. Overwrite it if the plant got another. */
    @REAL@ last[@PREFIX@_INPUTS];
    /* The last step's iterations, and the furthest that a planned output is outside its limits. */
    long iterations;
    @REAL@ violation;
    /* The last plan: the inputs of steps 0 to N - 1, then the outputs of steps 1 to N. */
    @REAL@ values[@PREFIX@_ROWS];

    /* The rest is private. */
    @REAL@ before[@PREFIX@_INPUTS], softness[@PREFIX@_OUTPUTS];
    long run[@PREFIX@_INPUTS], budget;
    int count, row[@PREFIX@_HELD];
    unsigned char is_held[@PREFIX@_ROWS];
    @REAL@ unbound[@PREFIX@_ROWS], lower[@PREFIX@_ROWS], upper[@PREFIX@_ROWS];
    @REAL@ guess[@PREFIX@_ROWS], kept[@PREFIX@_ROWS], force[@PREFIX@_ROWS], column[@PREFIX@_ROWS];
    @REAL@ multiplier[@PREFIX@_HELD], side[@PREFIX@_HELD], shift[@PREFIX@_HELD], change[@PREFIX@_HELD];
    @REAL@ inverse[@PREFIX@_HELD], work[6][@PREFIX@_HELD];
    @REAL@ factor[(long)@PREFIX@_HELD * (@PREFIX@_HELD - 1) / 2];
    @REAL@ feed[@PREFIX@_STEPS * @PREFIX@_INPUTS], range[2][@PREFIX@_STEPS];
    @REAL@ start[@PREFIX@_STATES + @PREFIX@_INPUTS], sweep[2][@PREFIX@_STATES + 2 * @PREFIX@_INPUTS];
} @prefix@_state;

void @prefix@_init(@prefix@_state *state);

/* Plans from the state `x`, writes the action to `u` and returns a status. `forecast` may be null. */
int @prefix@_step(@prefix@_state *state, const @REAL@ *x, const @prefix@_forecast *forecast, @REAL@ *u);

#ifdef __cplusplus
}
#endif

#endif
