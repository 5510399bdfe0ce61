/* Sum log-likelihood, score and Hessian over rows of every kind, block by block. */

enum Kind { EXACT, LEFT, RIGHT, ENTRY, INTERVAL, KINDS };

static const enum Function FUNCTION_OF[KINDS] = {DENSITY, CDF, SURVIVAL, SURVIVAL};

/* The rows that wait for their block to fill, by kind, and the total of those that are done. */
typedef struct {
    Member member;
    int size;
    size_t count[KINDS];
    real x[KINDS][vectors(BLOCK)], weights[KINDS][vectors(BLOCK)], ends[vectors(BLOCK)], total[TERMS];
} Accumulator;

/* Add rows by the kernel that sums them, unless some need more care than it takes. */
static int added_at_once(Accumulator *sum, enum Function function, size_t n, const real *x,
                         const real *weights) {
    const Member *member = &sum->member;
    real terms[TERMS] = {splat(0)}, logs[vectors(BLOCK)], count = splat(0);
    mask is_sound = not(NOWHERE);
    for (size_t i = 0; i < n; i++) is_sound = is_sound & is_inside(x[i], member);
    if (!every(is_sound)) return 0;
    if (sum->size == 1) {
        LOGS[function](n, x, member->p, logs);
        for (size_t i = 0; i < n; i++) terms[0] += weights[i] * logs[i];
    } else {
        ROWS[function](n, x, weights, member->p, terms);
    }
    if (sum->size > 1 && NEAR_ONE[function]) {
        /* A tail's plain log has a small absolute error, which is enough if the rows' mean is not near 0. */
        for (size_t i = 0; i < n; i++) count += weights[i];
        if (!(fabs(across(terms[0])) >= 0.05 * fabs(across(count)))) {
            LOGS[function](n, x, member->p, logs);
            for (size_t i = 0; i < n; i++) is_sound = is_sound & (logs[i] > -3);
            NEAR_ONE[function](n, x, weights, member->p, terms);
        }
    }
    if (!every(is_sound & are_finite(terms, sum->size))) return 0;
    for (int j = 0; j < sum->size; j++) sum->total[j] += terms[j];
    return 1;
}

static void add_block(Accumulator *sum, enum Kind kind) {
    const enum Function function = FUNCTION_OF[kind];
    const size_t n = vectors(sum->count[kind]);
    real *x = sum->x[kind], *weights = sum->weights[kind], terms[TERMS];
#ifdef LANES
    for (size_t i = sum->count[kind]; i < n * LANES; i++) {
        lanes(x)[i] = lanes(x)[i - 1], lanes(weights)[i] = 0;
        if (kind == INTERVAL) lanes(sum->ends)[i] = lanes(sum->ends)[i - 1];
    }
#endif
    sum->count[kind] = 0;
    if (kind != INTERVAL && added_at_once(sum, function, n, x, weights)) return;
    for (size_t i = 0; i < n; i++) {
        if (kind == INTERVAL)
            interval_terms(x[i], sum->ends[i], &sum->member, sum->size, terms);
        else
            point_terms(function, x[i], &sum->member, sum->size, terms);
        for (int j = 0; j < sum->size; j++) sum->total[j] += where(weights[i] == 0, 0, weights[i] * terms[j]);
    }
}

static inline void add_row(Accumulator *sum, enum Kind kind, double x, double weight) {
    lanes(sum->x[kind])[sum->count[kind]] = x;
    lanes(sum->weights[kind])[sum->count[kind]] = weight;
    if (++sum->count[kind] == BLOCK) add_block(sum, kind);
}

#ifdef LANES
/* Append the chosen lanes to the rows of a kind, which must have room for a whole vector. */
HOT void add_lanes(Accumulator *sum, enum Kind kind, mask chosen, real x, real weights) {
    double *to_x = lanes(sum->x[kind]) + sum->count[kind],
           *to_weights = lanes(sum->weights[kind]) + sum->count[kind];
#if LANES == 8
    const __mmask8 flags = _mm512_movepi64_mask((__m512i)chosen);
    x = _mm512_mask_compress_pd(x, flags, x);
    weights = _mm512_mask_compress_pd(weights, flags, weights);
    memcpy(to_x, &x, sizeof x);
    memcpy(to_weights, &weights, sizeof weights);
    sum->count[kind] += __builtin_popcount(flags);
#else
    size_t count = 0;
    for (int lane = 0; lane < LANES; lane++) {
        to_x[count] = x[lane], to_weights[count] = weights[lane];
        count += chosen[lane] & 1;
    }
    sum->count[kind] += count;
#endif
    if (sum->count[kind] > BLOCK - LANES) add_block(sum, kind);
}

/* Sort exact and right-censored rows without a branch for each. Gives the place of the first other. */
static size_t add_plain_rows(Accumulator *sum, size_t n, const double *x, const double *upper,
                             const double *weights) {
    size_t i = 0;
    for (; !upper && !weights && i < n; i += BLOCK) {
        const size_t count = sum->count[EXACT] = n - i < BLOCK ? n - i : BLOCK;
        memcpy(sum->x[EXACT], x + i, count * sizeof *x);
        for (size_t j = 0; j < vectors(count); j++) sum->weights[EXACT][j] = splat(1);
        add_block(sum, EXACT);
    }
    for (; i + LANES <= n; i += LANES) {
        real start, end, weight = splat(1);
        memcpy(&start, x + i, sizeof start);
        memcpy(&end, (upper ? upper : x) + i, sizeof end);
        if (weights) memcpy(&weight, weights + i, sizeof weight);
        const mask is_exact = start == end, is_right = (end == INFINITY) & (start < end);
        if (!every((is_exact | is_right) & (weight >= 0))) break;
        add_lanes(sum, EXACT, is_exact & (weight > 0), start, weight);
        if (upper)
            add_lanes(sum, RIGHT, is_right & (weight > 0) & (start > sum->member.lower), start, weight);
    }
    return i;
}
#endif

/* The first `size` terms of the log-likelihood of n rows. `upper`, `entry` and `weights` may be null. */
static enum Status sum_rows(size_t n, const double *x, const double *upper, const double *entry,
                            const double *weights, const double *parameters, int size, double *out) {
    Accumulator sum;
    if (!set_member(&sum.member, parameters)) return BAD_PARAMETER;
    sum.size = size;
    memset(sum.count, 0, sizeof sum.count);
    memset(sum.total, 0, sizeof sum.total);
    const double first = largest(sum.member.lower), last = DEFECTIVE ? INFINITY : largest(sum.member.upper);
    size_t i = 0;
#ifdef LANES
    if (!entry) i = add_plain_rows(&sum, n, x, upper, weights);
#endif
    for (; i < n; i++) {
        const double end = upper ? upper[i] : x[i], weight = weights ? weights[i] : 1;
        double start = x[i];
        if (end < start || weight < 0 || (entry && end < entry[i])) return BAD_ROW;
        if (weight == 0) continue;
        if (entry && !(entry[i] <= first)) add_row(&sum, ENTRY, entry[i], -weight);
        if (!(start < end)) {
            add_row(&sum, EXACT, isnan(end) ? end : start, weight);
            continue;
        }
        if (entry && entry[i] > start) start = entry[i];
        if (end >= last) {
            if (start > first) add_row(&sum, RIGHT, start, weight);
        } else if (start <= first) {
            add_row(&sum, LEFT, end, weight);
        } else {
            lanes(sum.ends)[sum.count[INTERVAL]] = end;
            add_row(&sum, INTERVAL, start, weight);
        }
    }
    for (enum Kind kind = EXACT; kind < KINDS; kind++)
        if (sum.count[kind]) add_block(&sum, kind);
    for (int j = 0; j < size; j++) out[j] = across(sum.total[j]);
    return DONE;
}
