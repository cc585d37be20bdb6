typedef @prefix@_state planner;
typedef @prefix@_forecast news;

enum { TARGET, PRICE, LEAST, MOST, RATE, FLOOR, CEILING, MEASURED };

/* The rows of a plan are its inputs, its outputs and the moves of its inputs. */
enum { OUT = N * M, MOVE = OUT + N * P, ROWS = MOVE + N * M, HELD = @PREFIX@_HELD };

static real larger(real a, real b) { return a > b ? a : b; }
static real smaller(real a, real b) { return a < b ? a : b; }
static real size(real a) { return a < 0 ? -a : a; }
static real within(real a, real low, real high) { return smaller(larger(a, low), high); }
static int bounded(real a) { return size(a) < ENDLESS; }

static void clear(real *list, int count)
{
    for (int i = 0; i < count; i++) list[i] = 0;
}

static void copy(real *to, const real *from, int count)
{
    for (int i = 0; i < count; i++) to[i] = from[i];
}

static real dot(const real *a, const real *b, int count)
{
    real sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* out += matrix * in, and the same with its transpose. A zero ends a matrix. */
static void push(real *out, const entry *matrix, const real *in)
{
    for (; matrix->value != 0; matrix++) out[matrix->row] += matrix->value * in[matrix->column];
}

static void pull(real *out, const entry *matrix, const real *in)
{
    for (; matrix->value != 0; matrix++) out[matrix->column] += matrix->value * in[matrix->row];
}

static const @prefix@_rows *part_of(const news *f, int part)
{
    switch (part) {
    case TARGET: return &f->target;
    case PRICE: return &f->price;
    case LEAST: return &f->input_min;
    case MOST: return &f->input_max;
    case RATE: return &f->input_rate;
    case FLOOR: return &f->output_min;
    case CEILING: return &f->output_max;
    default: return &f->signals;
    }
}

static real given(const news *f, int part, int t, int i)
{
    const @prefix@_rows *own = part_of(f, part);
    if (own->count <= 0) return USUAL[FIRST[part] + i];
    t = t < own->count ? t : own->count - 1;
    return within(own->rows[(long)t * (FIRST[part + 1] - FIRST[part]) + i], -ENDLESS, ENDLESS);
}

static long stage(int t) { return t < STAGES ? t : STAGES - 1; }

/* out += table * [signals; 1]. */
static void add_drift(real *out, const real *table, const news *f, int t)
{
    for (int j = 0; j <= S; j++) {
        const real signal = j < S ? given(f, MEASURED, t, j) : 1;
        for (int i = 0; i < Z; i++) out[i] += table[j * Z + i] * signal;
    }
}

/* Finds each step's feedforward for the linear cost in `force`, from the value's gradient in sweep[0].
   Without a forecast, the model has no drift and the cost no other linear term. */
static void sweep_back(planner *s, const news *f)
{
    real *next = s->sweep[0], *now = s->sweep[1];
    for (int t = N - 1; t >= 0; t--) {
        pull(next, READ, s->force + OUT + t * P);
        clear(now, Z + M);
        if (f) {
            add_drift(next, PULLED + stage(t) * Z * (S + 1), f, t);
            copy(now, GRADIENT, Z + M);
        }
        pull(now, FLOW, next);
        copy(next, now, Z);
        for (int i = 0; i < M; i++) now[Z + i] += s->force[t * M + i];
        for (int i = 0; i < M; i++) {
            s->feed[t * M + i] = -dot(CURVATURE + (stage(t) * M + i) * M, now + Z, M);
            for (int j = 0; j < Z; j++) next[j] += GAIN[(stage(t) * M + i) * Z + j] * now[Z + i];
        }
    }
}

/* Runs the model under the feedback, or else under the inputs that `out` holds. */
static void sweep_forth(planner *s, const news *f, int feedback, real *out)
{
    real *next = s->sweep[0], *now = s->sweep[1];
    clear(now, Z);
    if (f) copy(now, s->start, Z);
    clear(out + OUT, ROWS - OUT);
    for (int t = 0; t < N; t++) {
        for (int i = 0, row = t * M; i < M; i++, row++) {
            if (feedback) out[row] = s->feed[row] + dot(GAIN + (stage(t) * M + i) * Z, now, Z);
            if (t > 0) out[MOVE + row] = out[row] - out[row - M];
            now[Z + i] = out[row];
        }
        clear(next, Z);
        if (f) add_drift(next, DRIFT, f, t);
        push(next, FLOW, now);
        push(out + OUT + t * P, READ, next);
        copy(now, next, Z);
    }
}

/* out = G * multipliers, for the Gram matrix G of the rows. */
static void respond(planner *s, const int *rows, const real *multipliers, int count, real *out)
{
#ifdef TABULATED
    (void)s;
    clear(out, ROWS);
    for (int k = 0; k < count; k++) {
        const int j = rows[k];
        for (int i = 0; i < ROWS; i++) out[i] += multipliers[k] * GRAM[i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j];
    }
#else
    clear(s->force, MOVE);
    for (int k = 0; k < count; k++) {
        s->force[rows[k] < MOVE ? rows[k] : rows[k] - MOVE] -= multipliers[k];
        if (rows[k] >= MOVE + M) s->force[rows[k] - MOVE - M] += multipliers[k];
    }
    clear(s->sweep[0], Z);
    sweep_back(s, 0);
    sweep_forth(s, 0, 1, out);
#endif
}

