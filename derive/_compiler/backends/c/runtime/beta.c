/* The beta function and the continued fraction of the incomplete one, with their derivatives. */

/* a^-power - (a + b)^-power. */
static real power_gap(real a, real b, int power) {
    real gap = -expm1(-(double)power * log1p(b / a));
    while (power-- > 0) gap /= a;
    return gap;
}

/* For a large shape the logs of the gammas cancel, so Stirling's series are subtracted beforehand. */
static real log_beta(real a, real b) {
    const real small = minimum(a, b), large = maximum(a, b), plain = lgamma(a) + lgamma(b) - lgamma(a + b);
    if (!any(large > 20)) return plain;
    real far = small - (large - 0.5) * log1p(small / large) - small * log(a + b);
    for (int n = 1; n <= 6; n++)
        far += BERNOULLI[n - 1] / (2 * n * (2 * n - 1)) * power_gap(large, small, 2 * n - 1);
    return where(large > 20, far + lgamma(small), plain);
}

/* The first and the second derivative of log_beta in a. */
static void log_beta_slopes(real a, real b, real *first, real *second) {
    *first = polygamma(0, a) - polygamma(0, a + b);
    *second = polygamma(1, a) - polygamma(1, a + b);
    if (!any(a > 20)) return;
    real slope = -log1p(b / a) - power_gap(a, b, 1) / 2, bend = power_gap(a, b, 1) + power_gap(a, b, 2) / 2;
    for (int n = 1; n <= 6; n++) {
        slope -= BERNOULLI[n - 1] / (2 * n) * power_gap(a, b, 2 * n);
        bend += BERNOULLI[n - 1] * power_gap(a, b, 2 * n + 1);
    }
    *first = where(a > 20, slope, *first);
    *second = where(a > 20, bend, *second);
}

/* In the order a, b, aa, ab, bb. */
static void log_beta_derivatives(real a, real b, real *out) {
    log_beta_slopes(a, b, &out[0], &out[2]);
    log_beta_slopes(b, a, &out[1], &out[4]);
    out[3] = -polygamma(1, a + b);
}

/* Put 1 + term/rest in the place of `rest`, which is a value, its gradient in (a, b, w) and its Hessian.
   The term is w linear c, where `linear` is b plus a shift that may hold a, and c is a function of a with
   c'/c = slope and c''/c = bend. */
static void beta_step(real w, real linear, double has_a, real c, real slope, real bend, real *rest) {
    const real inverse = 1 / rest[0], scaled = c * inverse, cw = scaled * w, term = cw * linear;
    const real in_a = linear * slope + has_a;
    real first[3] = {cw * in_a, cw, scaled * linear};
    for (int i = 0; i < 3; i++) first[i] -= term * inverse * rest[1 + i];
    for (int i = 0, place = 4; i < 3; i++)
        for (int j = i; j < 3; j++, place++)
            rest[place] = -inverse * (term * rest[place] + (first[i] * rest[1 + j] + first[j] * rest[1 + i]));
    rest[4] += cw * (linear * bend + 2 * has_a * slope);
    rest[5] += cw * slope;
    rest[6] += scaled * in_a;
    rest[8] += scaled;
    rest[0] = 1 + term;
    for (int i = 0; i < 3; i++) rest[1 + i] = first[i];
}

/* The derivatives of minus the log of the fraction, from its far end. */
static void beta_slopes(real a, real b, real w, int depth, real *out) {
    real rest[10] = {splat(1)};
    for (double m = depth; m >= 0; m--) {
        const real low = 1 / (a + 2 * m), middle = 1 / (a + (2 * m + 1)), high = 1 / (a + (2 * m + 2));
        const real own = 1 / (a + m), even = -middle - high, odd = m * own * low - middle;
        const real even_bend = even * even + middle * middle + high * high;
        const real odd_bend = odd * odd + middle * middle - m * own * low * (own + low);
        beta_step(w, b - (m + 1), 0, (m + 1) * middle * high, even, even_bend, rest);
        beta_step(w, a + b + m, 1, -(a + m) * low * middle, odd, odd_bend, rest);
    }
    for (int i = 1; i < 4; i++) out[i] = -rest[i] / rest[0];
    for (int i = 1, place = 4; i < 4; i++)
        for (int j = i; j < 4; j++, place++) out[place] = out[i] * out[j] - rest[place] / rest[0];
}

/* By 1 + d1/(1 + d2/(1 + ...)), with the terms of DLMF 8.17.22, as deep as is needed. */
static void beta_continued(real a, real b, real w, int derivatives, real *out) {
    static const double DEPTHS[] = {6, 10, 16, 26, 42, 70, 120, 200, 400, 1000};
    real value = splat(INFINITY), depth = splat(0);
    mask is_going = not(NOWHERE);
    for (int k = 0; k < 10 && any(is_going); k++) {
        real rest = splat(1);
        for (double m = DEPTHS[k]; m >= 0; m--) {
            const real middle = a + (2 * m + 1);
            rest = (b - (m + 1)) * w * (m + 1) / (middle * (a + (2 * m + 2)) * rest) + 1;
            rest = 1 - (a + m) * (a + b + m) * w / ((a + 2 * m) * middle * rest);
        }
        const real found = -log(rest), change = fabs(found - value);
        value = where(is_going, found, value);
        depth = where(is_going, DEPTHS[k], depth);
        is_going = is_going & (change > 1e-13 * (1 + 1 / rest));
    }
    out[0] = where(is_going, NAN, value);
    if (!derivatives) return;
    /* A whole b ends the fraction early, but not its derivatives. */
    const mask is_cut = (fabs(b - floor(b + 0.5)) < 0.01) & (b < depth + 2);
    depth += where(is_cut, 10 + fmin(fabs(20 / sqrt(-log(w))), 100), 0);
    beta_slopes(a, b, w, (int)largest(where(is_going, 0, depth)), out);
}

/* As a times the integral of exp(-a s - (a + b) log1p(w expm1(-s))) over s > 0. For large a and b that
   takes a fixed Gauss rule, where the fraction needs ever more terms. */
static void beta_integral(real a, real b, real w, real *out) {
    const real fall = maximum(a * (1 - w) - b * w, 0);
    const real width = 100 / (fall + hypot(fall, sqrt(100 * (a + b) * w * (1 - w))));
    real scores[GAUSS][3], mass[GAUSS], total = splat(0);
    for (int k = 0; k < GAUSS; k++) {
        const real s = width * GAUSS_NODES[k];
        /* Each of these has the form that does not cancel, whichever of w and 1 - w is small. */
        scores[k][0] = -log1p((1 - w) * expm1(s));
        scores[k][1] = -log1p(w * expm1(-s));
        scores[k][2] = -(a + b) * expm1(-s) * exp(scores[k][1]);
        total += mass[k] = GAUSS_WEIGHTS[k] * exp(a * scores[k][0] + b * scores[k][1]);
    }
    out[0] = log(a * total * width);
    for (int j = 1; j < 10; j++) out[j] = splat(0);
    for (int k = 0; k < GAUSS; k++) {
        mass[k] /= total;
        for (int i = 0; i < 3; i++) out[1 + i] += mass[k] * scores[k][i];
    }
    for (int k = 0; k < GAUSS; k++) {
        for (int i = 0, place = 4; i < 3; i++)
            for (int j = i; j < 3; j++, place++)
                out[place] += mass[k] * (scores[k][i] - out[1 + i]) * (scores[k][j] - out[1 + j]);
        out[9] += mass[k] * scores[k][2] * scores[k][2] / (a + b);
    }
    out[1] += 1 / a;
    out[4] -= 1 / (a * a);
    out[6] += out[3] / (a + b);
    out[8] += out[3] / (a + b);
}

/* log(I(w; a, b) a beta(a, b)/(w^a (1 - w)^b)), for w below (a + 1)/(a + b + 2). With `derivatives`, its
   gradient in (a, b, w) and the upper triangle of its Hessian follow. */
static void beta_fraction(real a, real b, real w, int derivatives, real *out) {
    /* Well below the mean the fraction is short for any shapes. */
    const mask is_large = (minimum(a, b) > 200) & (w * (a + b) > 0.7 * a);
    beta_continued(a, b, where(is_large, 0, w), derivatives, out);
    if (!any(is_large)) return;
    real other[10];
    beta_integral(a, b, w, other);
    for (int j = 0; j < (derivatives ? 10 : 1); j++) out[j] = where(is_large, other[j], out[j]);
}
