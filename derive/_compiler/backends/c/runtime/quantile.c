/* Quantiles: a closed form where there is one, then Newton's method in a bracket. */

/* x + shift to first order, but by scaling the distance to the anchor, if that is finite. */
static real moved(real x, real shift, real anchor) {
    const real distance = x - anchor, step = shift / distance;
    real by_scale = x + distance * expm1(step);
    update(not(fabs(step) < 1), by_scale, anchor + distance * exp(step));
    return where(isfinite(anchor), by_scale, x + shift);
}

/* The search for one quantile. */
typedef struct {
    real target, low, high, found;
    mask is_going;
} Bracket;

/* Newton's method on log(-log(tail)) against the log of the distance to an end, which is close to a line.
   Gives the next point, from the logs of the tail and the density at x. */
static real next_point(enum Function tail, Bracket *its, real x, real value, real density, real anchor,
                       int count) {
    const double rising = tail == CDF ? 1 : -1;
    const real miss = value - its->target;
    const real low = its->low = where(rising * miss < 0, x, its->low);
    const real high = its->high = where(rising * miss > 0, x, its->high);
    real ratio = log1p(miss / its->target);
    update(not(fabs(miss) < 0.5), ratio, log(value / its->target));
    const real newton = moved(x, -rising * value * ratio * exp(value - density), anchor);
    const mask is_usable = (newton >= low) & (newton <= high);
    update(its->is_going, its->found, where(is_usable, newton, where(isnan(miss), NAN, x)));

    const real above = nextafter(low, high), spacing = nextafter(fabs(x), INFINITY) - fabs(x);
    const mask is_stuck = not(above < high) | ((fabs(newton - x) <= 2 * spacing) & (fabs(miss) < 1));
    /* Just short of a plateau, a small miss is still a long way to go. */
    its->is_going = its->is_going & (fabs(miss) >= (DEFECTIVE ? 1e-12 : 1e-9)) & not(is_stuck);
    /* Every other late step halves the bracket, so that 200 steps exhaust the doubles. */
    const mask is_taken = count < 12 || count % 2 == 0 ? is_usable & (newton != x) : NOWHERE;
    update(its->is_going & is_taken, x, minimum(maximum(newton, above), nextafter(high, low)));
    update(its->is_going & not(is_taken), x, midway(low, high));
    return x;
}

enum { SEARCHES = 8 };

/* The points at which a tail has n levels, at most SEARCHES. Where a level is NaN, `out` stays as it is. */
static void solve(enum Function tail, size_t n, const real *levels, const Member *member, real *out) {
    const real lower = member->lower, upper = member->upper;
    const real anchor =
        tail == CDF ? where(isfinite(lower), lower, upper) : where(isfinite(upper), upper, lower);
    Bracket brackets[SEARCHES];
    real x[SEARCHES] = {splat(0)}, logs[SEARCHES], densities[SEARCHES];
    for (size_t i = 0; i < n; i++) x[i] = tail == CDF ? levels[i] : 1 - levels[i];
    quantile_guess(n, x, member->p, x);
    for (size_t i = 0; i < n; i++) {
        brackets[i] = (Bracket){log(levels[i]), lower, upper, splat(NAN), levels[i] > 0};
        update(not(is_inside(x[i], member)), x[i], centre(member));
    }
    for (int count = 0, going = 1; count < 200 && going; count++) {
        log_values(tail, n, x, member, logs);
        LOGS[DENSITY](n, x, member->p, densities);
        going = 0;
        for (size_t i = 0; i < n; i++) {
            if (any(brackets[i].is_going))
                x[i] = next_point(tail, &brackets[i], x[i], logs[i], densities[i], anchor, count);
            going += any(brackets[i].is_going);
        }
    }
    for (size_t i = 0; i < n; i++) {
        const real found = where(brackets[i].is_going, NAN, brackets[i].found);
        update(levels[i] > 0, out[i], where(fabs(found) == DBL_MAX, found * INFINITY, found));
    }
}

/* The x at which the cdf or the survival function equals each q. It is solved in the tail that is at most
 * 1/2. */
static void quantiles(enum Function given, size_t n, const real *q, const Member *member, real *out) {
    for (size_t i = 0; i < n; i++) out[i] = splat(NAN);
    for (enum Function tail = CDF; tail <= SURVIVAL; tail++) {
        const real last = DEFECTIVE ? exp(plateau(tail, member)) : splat(NAN);
        real levels[SEARCHES];
        int is_wanted = 0;
        for (size_t i = 0; i < n; i++) {
            const real level =
                tail == given ? where(q[i] <= 0.5, q[i], NAN) : where(q[i] > 0.5, 1 - q[i], NAN);
            const mask is_beyond = tail == CDF ? (level >= last) & (level > 0) : (level <= last) & (last > 0);
            update(level == 0, out[i], tail == CDF ? member->lower : member->upper);
            update(is_beyond & (level >= 0), out[i], INFINITY);
            levels[i] = where(is_beyond, NAN, level);
            is_wanted += any(levels[i] > 0);
        }
        if (is_wanted) solve(tail, n, levels, member, out);
    }
}

enum { BLOCK = 512 };

/* Any function at n points, at most BLOCK. */
static void evaluate_block(enum Function function, enum Scale scale, size_t n, const double *x,
                           const Member *member, double *out) {
    real block[vectors(BLOCK)], found[vectors(BLOCK)];
    const size_t count = vectors(n);
#ifdef LANES
    block[count - 1] = splat(x[n - 1]);
#endif
    memcpy(block, x, n * sizeof *x);
    if (scale != INVERSE) values(function, scale, count, block, member, found);
    for (size_t i = 0; scale == INVERSE && i < count; i += SEARCHES)
        quantiles(function, count - i < SEARCHES ? count - i : SEARCHES, block + i, member, found + i);
    memcpy(out, found, n * sizeof *out);
}

enum Status { DONE, BAD_PARAMETER, BAD_ROW };

static enum Status evaluate(enum Function function, enum Scale scale, size_t n, const double *x,
                            const double *parameters, double *out) {
    Member member;
    if (!set_member(&member, parameters)) return BAD_PARAMETER;
    for (size_t start = 0; start < n; start += BLOCK) {
        const size_t count = n - start < BLOCK ? n - start : BLOCK;
        if (scale != INVERSE) {
            evaluate_block(function, scale, count, x + start, &member, out + start);
            continue;
        }
        /* Those of one tail are solved together. */
        double sorted[BLOCK];
        size_t places[BLOCK], low = 0, high = count;
        for (size_t i = 0; i < count; i++)
            sorted[places[i] = x[start + i] <= 0.5 ? low++ : --high] = x[start + i];
        evaluate_block(function, scale, count, sorted, &member, sorted);
        for (size_t i = 0; i < count; i++) out[start + i] = sorted[places[i]];
    }
    return DONE;
}
