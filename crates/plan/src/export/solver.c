/* The dual active-set method. The held rows' Gram matrix is kept as L D L'. */

static int is_soft(int row) { return row >= OUT && row < MOVE; }
static real slack(const planner *s, int row) { return is_soft(row) ? larger(s->softness[(row - OUT) % P], GIVE[(row - OUT) % P]) : 0; }
static real limit(const planner *s, int k) { return s->side[k] > 0 ? s->upper[s->row[k]] : s->lower[s->row[k]]; }
static real *factor_row(planner *s, int k) { return s->factor + (long)k * (k - 1) / 2; }

/* work[0] = L^-1 work[0], work[1] = D^-1 work[0] and work[2] = L'^-1 work[1]. */
static void substitute(planner *s, int whole)
{
    for (int k = 0; k < s->count; k++) {
        s->work[0][k] -= dot(factor_row(s, k), s->work[0], k);
        s->work[2][k] = s->work[1][k] = s->work[0][k] * s->inverse[k];
    }
    for (int k = whole ? s->count - 1 : 0; k > 0; k--) {
        const real *own = factor_row(s, k);
        for (int j = 0; j < k; j++) s->work[2][j] -= own[j] * s->work[2][k];
    }
}

/* The pivot that the row in `column` would have. */
static real couple(planner *s, int row, int whole)
{
    for (int k = 0; k < s->count; k++) s->work[0][k] = s->column[s->row[k]];
    substitute(s, whole);
    return larger(s->column[row] - dot(s->work[0], s->work[1], s->count), 0) + slack(s, row);
}

static void hold(planner *s, int row, real side, real multiplier, real pivot)
{
    const int k = s->count++;
    copy(factor_row(s, k), s->work[1], k);
    s->inverse[k] = 1 / pivot;
    s->row[k] = row;
    s->side[k] = side;
    s->multiplier[k] = multiplier;
    s->shift[k] = s->change[k] = 0;
    s->is_held[row] = 1;
}

static void release(planner *s, int at)
{
    real weight = s->inverse[at], *spilt = s->work[3], *keep = s->work[4], *take = s->work[5];
    s->is_held[s->row[at]] = 0;
    for (int k = at + 1; k < s->count; k++) {
        const real *from = factor_row(s, k);
        real *to = factor_row(s, k - 1), spill = from[at];
        copy(to, from, at);
        for (int j = at + 1; j < k; j++) {
            to[j - 1] = keep[j] * from[j] + take[j] * spill;
            spill -= spilt[j] * from[j];
        }
        const real grown = weight + spill * spill * s->inverse[k];
        spilt[k] = spill;
        keep[k] = weight / grown;
        take[k] = spill * s->inverse[k] / grown;
        weight = grown;
        s->inverse[k - 1] = s->inverse[k] * keep[k];
        s->row[k - 1] = s->row[k];
        s->side[k - 1] = s->side[k];
        s->multiplier[k - 1] = s->multiplier[k];
        s->shift[k - 1] = s->shift[k];
        s->change[k - 1] = s->change[k];
    }
    s->count--;
}

/* Moves the multipliers by up to length * sign * direction. Returns the one that reaches zero first, or -1. */
static int advance(planner *s, const real *direction, real sign, real *length)
{
    int blocked = -1;
    for (int k = 0; k < s->count; k++) {
        const real room = larger(s->side[k] * s->multiplier[k], 0), rate = -s->side[k] * sign * direction[k];
        if (room < *length * rate) {
            *length = room / rate;
            blocked = k;
        }
    }
    for (int k = 0; k < s->count; k++) s->multiplier[k] += sign * *length * direction[k];
    return blocked;
}

/* Puts every held row at its limit, and lets go of those that would have to pull. */
static int settle(planner *s)
{
    for (;; s->budget--) {
        real length = 1;
        for (int k = 0; k < s->count; k++) s->work[0][k] = s->unbound[s->row[k]] - limit(s, k) + s->shift[k];
        substitute(s, 1);
        for (int k = 0; k < s->count; k++) s->work[0][k] = s->work[2][k] - s->multiplier[k];
        const int blocked = advance(s, s->work[0], 1, &length);
        if (blocked < 0) copy(s->multiplier, s->work[2], s->count);
        if (blocked < 0 || s->budget == 0) return blocked < 0;
        release(s, blocked);
    }
}

static void add(planner *s, int row)
{
    const real one = 1, side = s->values[row] > s->upper[row] ? 1 : -1;
    real excess = larger(s->values[row] - s->upper[row], s->lower[row] - s->values[row]), multiplier = 0;
    respond(s, &row, &one, 1, s->column);
    for (;;) {
        const real pivot = larger(couple(s, row, 1), LEAST_PIVOT * s->column[row]);
        real length = larger(excess, 0) / pivot;
        const int blocked = advance(s, s->work[2], -side, &length);
        multiplier += side * length;
        excess -= length * pivot;
        if (--s->budget == 0 || blocked < 0) {
            hold(s, row, side, multiplier, pivot);
            return;
        }
        release(s, blocked);
    }
}

/* The rounding in a value, over its row's norm. */
static real noise(const planner *s)
{
    real sum = 0;
    for (int k = 0; k < s->count; k++) sum += NORM[s->row[k]] * size(s->multiplier[k]);
    return ROUNDING * sum;
}

static int descend(planner *s)
{
    for (;;) {
        const int settled = settle(s);
        real most = noise(s);
        int worst = -1;
        respond(s, s->row, s->multiplier, s->count, s->values);
        for (int row = 0; row < ROWS; row++) {
            const real value = s->values[row] = s->unbound[row] - s->values[row];
            const real excess = larger(s->lower[row] - value, value - s->upper[row]) - TOLERANCE * size(value);
            if (!s->is_held[row] && NORM[row] > 0 && excess > most * NORM[row]) {
                most = excess / NORM[row];
                worst = row;
            }
        }
        if (!settled || !bounded(most)) return 0;
        if (worst < 0 || s->budget == 0 || s->count == HELD) return worst < 0;
        add(s, worst);
    }
}

/* One step of the method of multipliers, which takes the give out of the soft limits. */
static int shift_soft_limits(planner *s)
{
    const real rounding = noise(s);
    real shifted = 0, changed = 0, leap = ENDLESS;
    int moving = 0;
    for (int k = 0; k < s->count; k++) {
        const int row = s->row[k];
        if (!is_soft(row)) continue;
        const real shift = (slack(s, row) - s->softness[(row - OUT) % P]) * s->multiplier[k];
        real change = shift - s->shift[k];
        if (size(change) <= rounding * NORM[row] + TOLERANCE * size(limit(s, k))) change = 0;
        moving |= change != 0 && 20 * size(change - s->change[k]) > size(change);
        s->shift[k] = shift;
        s->change[k] = change;
        shifted = larger(shifted, size(shift) / NORM[row]);
        changed = larger(changed, size(change) / NORM[row]);
        if (shift * change < 0) leap = smaller(leap, -shift / change);
    }
    if (moving || changed == 0 || shifted < 4 * changed) return moving;
    for (int k = 0; k < s->count; k++) s->shift[k] += smaller(leap, shifted / changed) * s->change[k];
    return 1;
}

/* Starts from `guess`, and leaves the plan in `values`. Returns whether it is the best one. */
static int solve(planner *s)
{
    const real one = 1;
    real furthest = 0;
    while (s->count > 0) release(s, s->count - 1);
    for (int row = 0; row < ROWS && s->count < HELD; row++) {
        const real guess = s->guess[row];
        if (guess == 0 || NORM[row] == 0 || !bounded(guess > 0 ? s->upper[row] : s->lower[row])) continue;
        respond(s, &row, &one, 1, s->column);
        const real pivot = couple(s, row, 0);
        if (pivot >= DEPENDENT * s->column[row]) hold(s, row, guess > 0 ? 1 : -1, guess, pivot);
    }
    int converged = descend(s);
    for (int pass = 0; converged && pass < SHIFTS && shift_soft_limits(s); pass++) converged = descend(s);
    for (int k = 0; k < s->count; k++) furthest = larger(furthest, size(s->unbound[s->row[k]] - limit(s, k)) / NORM[s->row[k]]);
    if (!converged || noise(s) > SWAMPED * furthest) return 0;
    for (int k = 0; k < s->count; k++) {
        if (s->row[k] < OUT) s->values[s->row[k]] = limit(s, k);
    }
    return 1;
}

