/* Density, tails and hazard at any argument, with their limits outside the support. */

/* One member of the family: its parameters and constants, and the ends of its support. */
typedef struct {
    real p[ARGUMENTS + 1], lower, upper;
} Member;

/* Finish a member whose parameters are set. Says whether each lies in its interval. */
static int is_member(Member *member) {
    real ends[2];
    if (!are_allowed(member->p)) return 0;
    support(member->p, ends);
    member->lower = ends[0];
    member->upper = ends[1];
    return 1;
}

static int set_member(Member *member, const double *parameters) {
    for (int j = 0; j < ARGUMENTS; j++) member->p[j] = splat(parameters[j]);
    return is_member(member);
}

static real at(Kernel *kernel, real x, const Member *member) {
    real value;
    kernel(1, &x, member->p, &value);
    return value;
}

static mask is_inside(real x, const Member *member) {
    return (x > member->lower) & (x < member->upper);
}

/* Some point inside the support. */
static real centre(const Member *member) {
    const real lower = member->lower, upper = member->upper;
    const real below_upper = where(isinf(upper), 0, upper - 1 - fabs(upper));
    return where(isinf(lower), below_upper,
                 where(isinf(upper), lower + 1 + fabs(lower), (lower + upper) / 2));
}

enum Approach { TO_ZERO, TO_INFINITY, TO_PLATEAU };

/* The limit of a log, which may depend on the parameters; on a plateau, that of log(-log).

   Each probe doubles the log of the argument. If the steps between probes shrink the limit is finite, and
   the first probe that has reached it has the least rounding error. Otherwise it is infinite. `on_overflow`
   is the limit where the tail falls so fast that its log has overflowed by the second probe. */
static real limit(Kernel *kernel, enum Approach approach, const Member *member, double on_overflow) {
    real points[8], probes[8], last = splat(NAN), step = last, previous = last;
    for (int k = 0; k < 8; k++) points[k] = splat(exp((approach == TO_ZERO ? -5.0 : 5.0) * (1 << k)));
    kernel(8, points, member->p, probes);
    for (int k = 0; k < 8; k++) {
        if (approach == TO_PLATEAU) probes[k] = log(-probes[k]);
        previous = where(isnan(probes[k]), previous, step);
        step = where(isnan(probes[k]), step, probes[k] - last);
        last = where(isnan(probes[k]), last, probes[k]);
    }
    const mask settles = fabs(step) <= fmax(0.75 * fabs(previous), 1e-11);
    real found = where(settles | isinf(last), last, sign(step) * INFINITY);
    for (int k = 7; k >= 0; k--) found = where(settles & (fabs(probes[k] - last) < 4e-13), probes[k], found);
    return where(isnan(found), on_overflow, found);
}

/* The limit of the log of a defective model's cdf or survival function, to a relative accuracy. */
static real plateau(enum Function tail, const Member *member) {
    const real known = at(LOGS[tail], splat(INFINITY), member);
    if (!any(isnan(known))) return known;
    const real probed = limit(LOGS[tail], TO_PLATEAU, member, tail == SURVIVAL ? INFINITY : -INFINITY);
    return where(isnan(known), -exp(probed), known);
}

/* Outside the support, at its ends, and so far out that even the log of a tail overflows. */
static real log_limit(enum Function function, real x, const Member *member) {
    static const double BELOW[] = {-INFINITY, -INFINITY, 0, -INFINITY},
                        ABOVE[] = {-INFINITY, 0, -INFINITY, INFINITY};
    const real lower = member->lower, upper = member->upper;
    real tails[2];
    baseline_tails(1, &x, member->p, tails);
    const mask is_far = is_inside(x, member) & not((tails[0] > -1000) & (tails[1] > -1000));
    const mask is_low =
        (tails[0] < -1) | (tails[1] > -1) | (isnan(tails[0]) & isnan(tails[1]) & (x < centre(member)));
    const mask at_lower = (x <= lower) | (is_far & is_low), at_upper = (x >= upper) | (is_far & not(is_low));
    real value = where(at_lower, BELOW[function], where(at_upper, ABOVE[function], NAN));
    if (function == CDF || function == SURVIVAL) {
        if (DEFECTIVE) update(at_upper, value, plateau(function, member));
        return value;
    }
    if (NEAR_END[0]) update(at_lower & (x >= lower), value, limit(NEAR_END[0], TO_ZERO, member, -INFINITY));
    if (function == DENSITY) {
        if (NEAR_END[1])
            update(at_upper & (x <= upper), value, limit(NEAR_END[1], TO_ZERO, member, -INFINITY));
        return value;
    }
    update(at_upper & isinf(upper), value, limit(LOGS[HAZARD], TO_INFINITY, member, INFINITY));
    if (DEFECTIVE) {
        /* Those who outlive a bounded support never fail. */
        const real last = plateau(SURVIVAL, member);
        update(at_upper & isfinite(upper) & (last > -INFINITY), value, log_limit(DENSITY, x, member) - last);
    }
    return value;
}

/* The log of a function at n points. `out` is another array than x. */
static void log_values(enum Function function, size_t n, const real *x, const Member *member, real *out) {
    /* A product with x that overflows would spoil a tail that has levelled off long before. */
    for (size_t i = 0; DEFECTIVE && i < n; i++) out[i] = minimum(x[i], 1e300);
    LOGS[function](n, DEFECTIVE ? out : x, member->p, out);
    for (size_t i = 0; i < n; i++) {
        const mask has_value = function == HAZARD ? out[i] <= INFINITY : out[i] < INFINITY;
        const mask is_regular = is_inside(x[i], member) & has_value;
        update(not(is_regular), out[i], log_limit(function, x[i], member));
    }
}

static real log_value(enum Function function, real x, const Member *member) {
    real value;
    log_values(function, 1, &x, member, &value);
    return value;
}

enum Scale { PLAIN, LOG, MINUS_LOG, INVERSE };

/* A function at n points, on any scale but the inverse. */
static void values(enum Function function, enum Scale scale, size_t n, const real *x, const Member *member,
                   real *out) {
    log_values(function, n, x, member, out);
    if (DEFECTIVE && (function == CDF || function == SURVIVAL)) {
        /* Rounding errors must not take a tail past its limit, nor make it waver there. */
        const real last = plateau(function, member);
        for (size_t i = 0; i < n; i++) {
            const real gap = (out[i] / last - 1) * (function == CDF ? 1.0 : -1.0);
            update((gap > -3e-13) & (gap < 3e-13 / maximum(-last, 1)), out[i], last);
        }
    }
    /* Adding 0 turns -0 into 0. */
    for (size_t i = 0; i < n; i++)
        out[i] = scale == PLAIN ? exp(out[i]) : scale == LOG ? 0 + out[i] : 0 - out[i];
}
