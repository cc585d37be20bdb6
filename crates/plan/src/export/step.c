static int is_sound(const planner *s, const real *x, const news *f)
{
    int sound = 1;
    for (int i = 0; i < X; i++) sound &= bounded(x[i]);
    for (int i = 0; i < M; i++) sound &= bounded(s->last[i]);
    for (int part = TARGET; part <= MEASURED; part++) {
        const @prefix@_rows *own = part_of(f, part);
        if (own->count > 0 && !own->rows) return 0;
        for (long at = 0; at < (long)own->count * (FIRST[part + 1] - FIRST[part]); at++) {
            const real value = own->rows[at];
            if (part == RATE) sound &= value > 0;
            else if (part == LEAST || part == FLOOR) sound &= value < ENDLESS;
            else if (part == MOST || part == CEILING) sound &= value > -ENDLESS;
            else sound &= bounded(value);
        }
    }
    for (int t = 0; t <= N; t++) {
        for (int i = 0; i < M; i++) sound &= given(f, LEAST, t, i) <= given(f, MOST, t, i);
        for (int i = 0; i < P; i++) sound &= given(f, FLOOR, t, i) <= given(f, CEILING, t, i);
    }
    return sound;
}

static real end_of(const news *f, int part, int t, int i) { return within(given(f, part, t, i), OFF[i], ON[i]); }
static real rate_of(const news *f, int t, int i) { return RUN[i] > 0 ? ENDLESS : smaller(SPEED[i], given(f, RATE, t, i)); }

static void narrow(planner *s, int row, real least, real most)
{
    const real low = s->lower[row], high = s->upper[row];
    s->lower[row] = within(least, low, high);
    s->upper[row] = within(most, low, high);
}

/* Ranges come first, so a rate that cannot meet them is raised. */
static void limit_input(planner *s, const news *f, int i)
{
    real travel = 0, rate = rate_of(f, 0, i);
    for (int t = 0; t < N; t++) {
        s->lower[t * M + i] = end_of(f, LEAST, t, i);
        s->upper[t * M + i] = end_of(f, MOST, t, i);
    }
    if (bounded(rate)) narrow(s, i, s->last[i] - rate, s->last[i] + rate);
    for (int t = 1; t < f->input_min.count || t < f->input_max.count; t++) {
        travel += rate_of(f, t, i);
        if (!bounded(travel)) break;
        narrow(s, i, end_of(f, LEAST, t, i) - travel, end_of(f, MOST, t, i) + travel);
    }
    real low = s->lower[i], high = s->upper[i];
    s->lower[MOVE + i] = -ENDLESS;
    s->upper[MOVE + i] = ENDLESS;
    for (int t = 1, row = M + i; t < N; t++, row += M) {
        rate = larger(rate_of(f, t, i), larger(s->lower[row] - high, low - s->upper[row]));
        s->lower[MOVE + row] = -rate;
        s->upper[MOVE + row] = rate;
        low = within(low - rate, s->lower[row], s->upper[row]);
        high = within(high + rate, s->lower[row], s->upper[row]);
    }
}

static void limit_outputs(planner *s, const news *f)
{
    for (int at = 0; at < N * P; at++) {
        const real low = given(f, FLOOR, at / P + 1, at % P), high = given(f, CEILING, at / P + 1, at % P);
        const real margin = smaller(MARGIN[at], (high - low) / 2);
        s->lower[OUT + at] = low + margin;
        s->upper[OUT + at] = larger(high - margin, low + margin);
    }
}

static real price_of(const news *f, int t, int i) { return given(f, PRICE, t, i) + SURCHARGE[i]; }

/* Prices are scaled down until the plan that ignores the limits is not so far out that rounding would swamp it. */
static real price_scale(const planner *s, const news *f)
{
    real furthest = FURTHEST;
    for (int i = 0; i < M; i++) {
        real span = 0, price = 0;
        int closed = 1;
        for (int t = 0; t < 2 * N; t++) {
            const real end = t < N ? s->lower[t * M + i] : s->upper[(t - N) * M + i];
            if (bounded(end)) span = larger(span, size(end));
            closed &= bounded(end);
            price = larger(price, size(price_of(f, t % N, i)));
        }
        if (REGULARISED || (closed && span > 0)) furthest = larger(furthest, price * NORM[i] * NORM[i] / (span > 0 ? span : 1));
    }
    return FURTHEST / furthest;
}

/* The plan that ignores the limits. The last rows of the forecasts hold for ever after it. */
static void plan_freely(planner *s, const news *f)
{
    const real scale = price_scale(s, f);
    real *next = s->sweep[0], *now = s->sweep[1];
    for (int i = 0; i < P; i++) s->softness[i] = SOFTNESS[i] / scale;
    for (int row = 0; row < OUT; row++) s->force[row] = scale * price_of(f, row / M, row % M);
    clear(s->force + OUT, N * P);
    for (int t = 0; t < N; t++) {
        for (int i = 0; i < P; i++) s->column[i] = given(f, TARGET, t + 1, i);
        push(s->force + OUT + t * P, AIM, s->column);
    }
    clear(next, Z);
    pull(next, READ, s->force + MOVE - P);
    add_drift(next, PULLED + stage(N) * Z * (S + 1), f, N);
    for (int i = 0; i < Z + M; i++) now[i] = GRADIENT[i] + (i < Z ? next[i] : scale * price_of(f, N, i - Z));
    for (int i = 0; i < Z; i++) next[i] = -next[i];
    push(next, TAIL, now);
    sweep_back(s, f);
    sweep_forth(s, f, 1, s->unbound);
}

/* Fixes an input that is on or off where its range or its present run leaves it no choice. */
static void lock(planner *s, int i)
{
    const long left = s->last[i] == OFF[i] || s->last[i] == ON[i] ? RUN[i] - s->run[i] : 0;
    for (int t = 0, row = i; t < N; t++, row += M) {
        if (s->upper[row] < ON[i]) s->upper[row] = s->lower[row];
        else if (s->lower[row] > OFF[i]) s->lower[row] = s->upper[row];
        else if (t < left) s->lower[row] = s->upper[row] = s->last[i];
    }
}

/* The input stays until step `from`, is switched until step `to`, and is free after. */
static void pin(planner *s, int i, real stay, real other, int from, int to)
{
    for (int t = 0, row = i; t < N; t++, row += M) {
        const real value = within(t < from ? stay : other, s->range[0][t], s->range[1][t]);
        s->lower[row] = t < to ? value : s->range[0][t];
        s->upper[row] = t < to ? value : s->range[1][t];
    }
}

/* Twice what the plan costs above the one that ignores the limits. */
static real cost(const planner *s)
{
    real sum = 0;
    for (int k = 0; k < s->count; k++) sum += (s->unbound[s->row[k]] - s->values[s->row[k]]) * s->multiplier[k];
    for (int row = OUT; row < MOVE; row++) {
        const real excess = larger(s->lower[row] - s->values[row], s->values[row] - s->upper[row]);
        const real softness = larger(s->softness[(row - OUT) % P], FIRMNESS * GIVE[(row - OUT) % P]);
        if (excess > NEGLIGIBLE * size(s->values[row]) && NORM[row] > 0) sum += excess * excess / softness;
    }
    return sum;
}

/* Compares switching now, staying for a run, and switching a step later. */
static int choose(planner *s, int i, int converged)
{
    const real off = s->lower[i], on = s->upper[i];
    const real stay = 2 * s->last[i] > off + on ? on : off, other = stay == on ? off : on;
    const int run = RUN[i] < N ? (int)RUN[i] : N, from[4] = {0, run, 1, 1}, to[4] = {run, run, run + 1, 1};
    real mean = 0, least = ENDLESS;
    if (off == on || size(s->values[i] - stay) <= WHOLE * (on - off)) {
        s->lower[i] = s->upper[i] = stay;
        return converged;
    }
    for (int t = 0; t < N; t++) {
        s->range[0][t] = s->lower[t * M + i];
        s->range[1][t] = s->upper[t * M + i];
        if (t < run) mean += s->values[t * M + i] / (real)run;
    }
    int best = size(mean - other) < size(mean - stay) ? 0 : 3;
    copy(s->kept, s->values, ROWS);
    for (int choice = 0; converged && choice < (run == 1 ? 2 : 3); choice++) {
        pin(s, i, stay, other, from[choice], to[choice]);
        converged = solve(s);
        if (converged && cost(s) < least) {
            least = cost(s);
            best = choice;
            copy(s->kept, s->values, ROWS);
        }
    }
    pin(s, i, stay, other, from[best], to[best]);
    copy(s->values, s->kept, ROWS);
    return converged;
}

/* Brings the plan within the inputs' limits, and moves the guess on a step. */
static int finish(planner *s, const news *f, int converged)
{
    int sound = converged || s->budget == 0;
    for (int row = 0; row < ROWS; row++) sound &= bounded(s->values[row]) && bounded(s->guess[row]);
    if (!sound) clear(s->guess, ROWS);
    for (int row = 0; row < OUT; row++) {
        real value = sound ? s->values[row] : bounded(s->unbound[row]) ? s->unbound[row] : s->last[row % M];
        if (row >= M) value = within(value, s->values[row - M] + s->lower[MOVE + row], s->values[row - M] + s->upper[MOVE + row]);
        s->values[row] = within(value, s->lower[row], s->upper[row]);
    }
    if (!sound || !converged) sweep_forth(s, f, 0, s->values);
    s->violation = 0;
    for (int i = 0; i < P; i++) {
        real furthest = 0;
        for (int t = 0; t < N; t++) furthest = larger(furthest, size(s->unbound[OUT + t * P + i]));
        for (int t = 0; t < N; t++) {
            const real value = s->values[OUT + t * P + i];
            const real excess = larger(given(f, FLOOR, t + 1, i) - value, value - given(f, CEILING, t + 1, i));
            if (excess > NEGLIGIBLE * size(value) && excess > TOLERANCE * furthest) s->violation = larger(s->violation, excess);
        }
    }
    copy(s->guess, s->guess + M, OUT - M);
    copy(s->guess + OUT, s->guess + OUT + P, MOVE - OUT - P);
    copy(s->guess + MOVE, s->guess + MOVE + M, OUT - M);
    for (int i = 0; i < M; i++) s->guess[i] += s->guess[MOVE + i];
    clear(s->guess + MOVE, M);
    if (!sound || !converged) return sound ? @PREFIX@_CAPPED : @PREFIX@_STALLED;
    return s->violation > 0 ? @PREFIX@_VIOLATED : @PREFIX@_OPTIMAL;
}

void @prefix@_init(@prefix@_state *s)
{
    for (int i = 0; i < M; i++) {
        s->last[i] = s->before[i] = INITIAL[i];
        s->run[i] = RUN[i];
    }
    for (int row = 0; row < ROWS; row++) s->is_held[row] = 0;
    clear(s->guess, ROWS);
    clear(s->values, ROWS);
    s->violation = 0;
    s->iterations = s->count = 0;
}

int @prefix@_step(@prefix@_state *s, const real *x, const @prefix@_forecast *forecast, real *u)
{
    static const news nothing = {{0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}};
    const news *f = forecast ? forecast : &nothing;
    if (!is_sound(s, x, f)) {
        for (int i = 0; i < M; i++) u[i] = s->last[i] = within(bounded(s->last[i]) ? s->last[i] : s->before[i], OFF[i], ON[i]);
        return @PREFIX@_REFUSED;
    }
    copy(s->start, x, X);
    for (int i = 0; i < M; i++) {
        s->run[i] = s->last[i] != s->before[i] ? 1 : s->run[i] + (s->run[i] < RUN[i]);
        s->before[i] = s->start[X + i] = s->last[i];
        limit_input(s, f, i);
    }
    limit_outputs(s, f);
    plan_freely(s, f);
    for (int i = 0; i < M; i++) {
        if (RUN[i] > 0) lock(s, i);
    }
    s->budget = @PREFIX@_ITERATIONS;
    int converged = solve(s);
    clear(s->guess, ROWS);
    for (int k = 0; k < s->count; k++) s->guess[s->row[k]] = s->side[k] * larger(s->side[k] * s->multiplier[k], 0);
    for (int i = 0; i < M; i++) {
        if (RUN[i] > 0) converged = choose(s, i, converged);
    }
    const int status = finish(s, f, converged);
    s->iterations = @PREFIX@_ITERATIONS - s->budget;
    copy(s->last, s->values, M);
    copy(u, s->values, M);
    return status;
}
