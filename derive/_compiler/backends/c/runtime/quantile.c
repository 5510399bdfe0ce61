/* Quantiles: a closed form where there is one, then Newton's method in a bracket. */

/* x + shift to first order, but by scaling the distance to the anchor, if that is finite. */
static real moved(real x, real shift, real anchor) {
    const real distance = x - anchor, step = shift / distance;
    const real by_scale = where(fabs(step) < 1, x + distance * expm1(step), anchor + distance * exp(step));
    return where(isfinite(anchor), by_scale, x + shift);
}

/* Newton's method on log(-log(tail)) against the log of the distance to an end: close to a line. */
static real solve(enum Function tail, real level, const Member *member, mask is_going) {
    const double rising = tail == CDF ? 1 : -1;
    real low = member->lower, high = member->upper, found = splat(NAN);
    const real anchor = tail == CDF ? where(isfinite(low), low, high) : where(isfinite(high), high, low);
    const real target = log(level), guess = at(quantile_guess, tail == CDF ? level : 1 - level, member);
    real x = where(is_going & is_inside(guess, member), guess, centre(member));
    for (int count = 0; count < 200; count++) {
        const real value = log_value(tail, x, member), miss = value - target;
        low = where(rising * miss < 0, x, low);
        high = where(rising * miss > 0, x, high);
        const real ratio = where(fabs(miss) < 0.5, log1p(miss / target), log(value / target));
        const real newton = moved(x, -rising * value * ratio * exp(value - at(LOGS[DENSITY], x, member)), anchor);
        const mask is_usable = (newton >= low) & (newton <= high);
        found = where(is_going, where(is_usable, newton, where(isnan(miss), NAN, x)), found);
        is_going = is_going & (fabs(miss) >= 1e-9);
        if (!any(is_going)) break;
        const real above = nextafter(low, high), spacing = nextafter(fabs(x), INFINITY) - fabs(x);
        is_going = is_going & (above < high) & not((fabs(newton - x) <= 2 * spacing) & (fabs(miss) < 1));
        if (!any(is_going)) break;
        /* Every other late step halves the bracket, so that 200 steps exhaust the doubles. */
        const mask is_taken = count < 12 || count % 2 == 0 ? is_usable & (newton != x) : NOWHERE;
        const real next = where(is_taken, minimum(maximum(newton, above), nextafter(high, low)), midway(low, high));
        x = where(is_going, next, x);
    }
    return where(is_going, NAN, where(fabs(found) == DBL_MAX, found * INFINITY, found));
}

/* The x at which the cdf or the survival function equals q. Each is solved in the tail that is at most 1/2. */
static real quantile(enum Function given, real q, const Member *member) {
    const real level = minimum(q, 1 - q);
    const mask is_from_below = given == CDF ? q <= 0.5 : not(q <= 0.5);
    real x = where(level == 0, where(is_from_below, member->lower, member->upper), NAN);
    for (enum Function tail = CDF; tail <= SURVIVAL; tail++) {
        mask is_wanted = tail == CDF ? is_from_below : not(is_from_below);
        if (DEFECTIVE && any(is_wanted)) {
            const real last = exp(plateau(tail, member));
            const mask is_beyond = tail == CDF ? (level >= last) & (level > 0) : (level <= last) & (last > 0);
            x = where(is_wanted & is_beyond & (level >= 0), INFINITY, x);
            is_wanted = is_wanted & not(is_beyond);
        }
        is_wanted = is_wanted & (level > 0);
        if (any(is_wanted)) x = where(is_wanted, solve(tail, level, member, is_wanted), x);
    }
    return x;
}

enum { BLOCK = 512 };

enum Status { DONE, BAD_PARAMETER, BAD_ROW };

/* Any function at n points. */
static enum Status evaluate(enum Function function, enum Scale scale, size_t n, const double *x,
                            const double *parameters, double *out) {
    Member member;
    real block[vectors(BLOCK)], found[vectors(BLOCK)];
    if (!set_member(&member, parameters)) return BAD_PARAMETER;
    for (size_t start = 0; start < n; start += BLOCK) {
        const size_t count = n - start < BLOCK ? n - start : BLOCK;
#ifdef LANES
        block[vectors(count) - 1] = splat(x[start]);
#endif
        memcpy(block, x + start, count * sizeof *x);
        if (scale == INVERSE)
            for (size_t i = 0; i < vectors(count); i++) found[i] = quantile(function, block[i], &member);
        else
            values(function, scale, vectors(count), block, &member, found);
        memcpy(out + start, found, count * sizeof *out);
    }
    return DONE;
}
