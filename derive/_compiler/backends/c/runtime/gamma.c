/* The incomplete gamma function in logs, with its derivatives in the shape. */

/* log(y^a exp(-y)/gamma(a)). For large a, Stirling's series cancels the large terms beforehand. */
static real log_gamma_kernel(real a, real y, real log_y) {
    const real plain = a * log_y - y - lgamma(a);
    const mask is_near_mode = (a > 30) & (fabs(y - a) < a * 0.5);
    if (!any(is_near_mode)) return plain;
    const real excess = (y - a) / a, z = 1 / (a * a);
    const real stirling = (1.0 / 12 - z * (1.0 / 360 - z * (1.0 / 1260 - z / 1680))) / a;
    return where(is_near_mode, a * (log1p(excess) - excess) + 0.5 * log(a / (2 * PI)) - stirling, plain);
}

/* Where the continued fraction takes over from the series. The upper tail is not yet small there. */
static real gamma_switch(real a) {
    return a + 1.5 + minimum(a, 2.5);
}

/* log P as a sum of terms that vanish with a, since Q = 1 - P is then of the size of a. */
static real gamma_small_shape(real a, real log_y, real y) {
    real term = splat(1), total = splat(0);
    for (int n = 1; n < 28; n++) {
        term *= y * (-1.0 / n);
        total += term / (a + (double)n);
    }
    return a * log_y - lgamma1p(a) + log1p(a * total);
}

/* P = kernel (1 + rest)/a, where rest is the sum over n >= 1 of y^n/((a + 1)...(a + n)).
   It is differentiated term by term, as in Moore (1982), algorithm AS 187. */
static void gamma_series(real a, real log_y, real y, int derivatives, real *out) {
    real term = splat(1), rest = splat(0), first = rest, second = rest, harmonic = rest, squares = rest;
    for (double n = 1; n < 400 && any(term > 2e-18 * rest); n++) {
        const real step = 1 / (a + n);
        term *= y * step;
        rest += term;
        harmonic += step;
        squares += step * step;
        first -= term * harmonic;
        second += term * (harmonic * harmonic + squares);
    }
    out[0] = log_gamma_kernel(a, y, log_y) + log((1 + rest) / a);
    update(a < 0.25, out[0], gamma_small_shape(a, log_y, y));
    if (!derivatives) return;
    const real share = 1 / (1 + rest), mean = first * share, slope = a * share;
    out[1] = log_y - polygamma(0, a + 1) + mean;
    out[2] = slope;
    out[3] = second * share - mean * mean - polygamma(1, a + 1);
    out[4] = share - slope * mean;
    out[5] = slope * (slope * rest - y);
}

/* Q = kernel/(y + 1 - a - T1), with Tn = n (n - a)/(y + 2n + 1 - a - Tn+1), from the far end. */
static void gamma_fraction(real a, real log_y, real y, int depth, real *out) {
    const real excess = y - a;
    real tail = splat(0), first = tail, second = tail;
    for (double n = depth; n > 0; n--) {
        const real inverse = 1 / (excess + (2 * n + 1) - tail), fall = 1 + first;
        tail = n * (n - a) * inverse;
        first = (tail * fall - n) * inverse;
        second = (2 * first * fall + tail * second) * inverse;
    }
    const real whole = excess + 1 - tail, slope = (1 + first) / whole;
    out[0] = where(isinf(y), -log_y, -log_y - log(whole / y));
    out[1] = slope;
    out[2] = tail - 1;
    out[3] = second / whole + slope * slope;
    out[4] = first;
    out[5] = tail * (whole + 1) + (a - 1);
}

/* Either tail is the kernel times the integral of exp(a s - y expm1(s)) over one half of the line.
   For large a that takes a fixed Gauss rule, where series and fraction need ever more terms. */
static void gamma_integral(real a, real log_y, real unbounded, real *out) {
    const mask is_beyond = unbounded > gamma_switch(a);
    const real y = minimum(unbounded, 1e300), distance = fabs(y - a);
    real width = 100 / (distance + hypot(distance, sqrt(100 * y)));
    width = where(is_beyond, minimum(width, log1p((50 + a * width) / y)), -width);
    real growth[GAUSS], mass[GAUSS], total = splat(0), mean_s = total, mean_growth = total;
    for (int i = 0; i < GAUSS; i++) {
        const real s = width * GAUSS_NODES[i];
        growth[i] = y * expm1(s);
        total += mass[i] = GAUSS_WEIGHTS[i] * exp(a * s - growth[i]);
        mean_s += mass[i] * s;
        mean_growth += mass[i] * growth[i];
    }
    mean_s /= total;
    mean_growth /= total;
    out[0] = log(total * fabs(width));
    out[0] += where(is_beyond, minimum(log(1e300) - log_y, 0), log_gamma_kernel(a, y, log_y));
    out[1] = mean_s + where(is_beyond, 0, log_y - polygamma(0, a));
    out[2] = where(is_beyond, 0, a - y) - mean_growth;
    out[3] = where(is_beyond, 0, -polygamma(1, a));
    out[4] = where(is_beyond, 0, 1);
    out[5] = where(is_beyond, 0, -y) - mean_growth;
    for (int i = 0; i < GAUSS; i++) {
        const real share = mass[i] / total, ds = width * GAUSS_NODES[i] - mean_s,
                   dg = growth[i] - mean_growth;
        out[3] += share * ds * ds;
        out[4] -= share * ds * dg;
        out[5] += share * dg * dg;
    }
}

/* log P(a, y) up to the switch, and log(Q(a, y)/kernel) beyond it. With `derivatives`, those in a and
   t = log(y) follow, in the order a, t, aa, at, tt. */
static void gamma_tail(real a, real log_y, real y, int derivatives, real *out) {
    const int size = derivatives ? 6 : 1;
    const mask is_large = a > 200, is_beyond = (y > gamma_switch(a)) & (a > 0) & not(is_large);
    real other[6];
    gamma_series(a, log_y, where(is_large | is_beyond, 0, y), derivatives, out);
    if (any(is_beyond)) {
        gamma_fraction(a, log_y, y, (int)largest(where(is_beyond, 8 + 100 / y + 3.2 * sqrt(a), 0)), other);
        for (int j = 0; j < size; j++) out[j] = where(is_beyond, other[j], out[j]);
    }
    if (any(is_large)) {
        gamma_integral(a, log_y, y, other);
        for (int j = 0; j < size; j++) out[j] = where(is_large, other[j], out[j]);
    }
}

/* A derivative of (exp(z) - 1 - z)/z^2 at `count` multiples of z, each at most 2 in size. */
static void exp_remainders(real z, int count, const double *multiples, int order, real *out) {
    double coefficients[22], factorial = 1;
    for (int n = 0; n < 22; factorial *= ++n)
        coefficients[n] = 1 / (factorial * (n + order + 1) * (n + order + 2));
    for (int i = 0; i < count; i++) out[i] = splat(0);
    for (int n = 21; n >= 0; n--)
        for (int i = 0; i < count; i++) out[i] = out[i] * (z * multiples[i]) + coefficients[n];
}

/* The log of the integral of exp(-slope s - (1 + q slope) (exp(q s) - 1 - q s)/q^2) over s > 0, for
   |q| <= 0.15 and slope >= 0. With `derivatives`, its gradient in (q, slope) and the upper triangle of its
   Hessian follow, as means and covariances under the integrand. */
static void gamma_ratio(real q, real slope, int derivatives, real *out) {
    const real bend = maximum(1 + q * slope, 0);
    /* The integrand has fallen to about exp(-42) at `width`. */
    real width = 84 / (slope + hypot(slope, sqrt(84 * bend)));
    real rise[GAUSS], mass[GAUSS], first[GAUSS], second[GAUSS], total = splat(0);
    exp_remainders(q * width, 1, (const double[]){1.2}, 0, rise);
    width = 84 / (slope + hypot(slope, sqrt(168 * bend * rise[0])));
    width *= where(q > 0, 1.1, 1);
    exp_remainders(q * width, GAUSS, GAUSS_NODES, 0, rise);
    for (int i = 0; i < GAUSS; i++) {
        const real s = width * GAUSS_NODES[i];
        rise[i] *= s * s;
        total += mass[i] = GAUSS_WEIGHTS[i] * exp(-slope * s - bend * rise[i]);
    }
    out[0] = log(total * width);
    if (!derivatives) return;
    exp_remainders(q * width, GAUSS, GAUSS_NODES, 1, first);
    exp_remainders(q * width, GAUSS, GAUSS_NODES, 2, second);
    for (int j = 1; j < 6; j++) out[j] = splat(0);
    for (int i = 0; i < GAUSS; i++) {
        const real s = width * GAUSS_NODES[i];
        mass[i] /= total;
        first[i] *= s * s * s;
        second[i] *= s * s * s * s;
        out[1] -= mass[i] * (slope * rise[i] + bend * first[i]);
        out[2] -= mass[i] * (s + q * rise[i]);
    }
    for (int i = 0; i < GAUSS; i++) {
        const real s = width * GAUSS_NODES[i];
        const real by_q = slope * rise[i] + bend * first[i] + out[1], by_slope = s + q * rise[i] + out[2];
        out[3] += mass[i] * (by_q * by_q - 2 * slope * first[i] - bend * second[i]);
        out[4] += mass[i] * (by_q * by_slope - rise[i] - q * first[i]);
        out[5] += mass[i] * by_slope * by_slope;
    }
}
