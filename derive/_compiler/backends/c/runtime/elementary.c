/* Compositions of exp and log that keep their digits over the whole real line. */

#ifndef LANES
/* Unlike fmax, it passes a NaN on. */
static real maximum(real a, real b) {
    return a > b || isnan(a) ? a : b;
}

static real minimum(real a, real b) {
    return a < b || isnan(a) ? a : b;
}
#endif

static real sign(real x) {
    return where(x > 0, 1, where(x < 0, -1, x));
}

/* log(1 + a b), also where the product overflows. */
static real log1p_product(real a, real b) {
    real value = log1p(a * b);
    update(value == INFINITY, value, log(fabs(a)) + log(fabs(b)));
    return value;
}

/* log(1 + exp(t)). */
static real softplus(real t) {
    return maximum(t, 0) + log1p(exp(-fabs(t)));
}

/* log(log(1 + exp(t))), which is t to the last digit below -40. */
static real log_softplus(real t) {
    return where(t < -40, t, log(softplus(t)));
}

/* log(1 - exp(-exp(t))), the log of the inverse cloglog link. It is t to the last digit below -40. */
static real log_inv_cloglog(real t) {
    const real y = exp(t);
    return where(t < -40, t, where(y < 0.7, log(-expm1(-y)), log1p(-exp(-y))));
}

/* log(1 - exp(t)) for t < 0. */
static real log1mexp(real t) {
    return log(-expm1(t));
}

/* log((1 - exp(-y))/y). */
static real log_exprel_neg(real y) {
    const real size = minimum(-fabs(y), -1e-300);
    return log(expm1(size) / size) - minimum(y, 0);
}

/* Both derivatives of log_exprel_neg. Near 0 they cancel, and the series of y/expm1(y) takes over. */
static void log_exprel_neg_derivatives(real y, real *out) {
    const real z = y * y, inverse = 1 / y, odds = 1 / expm1(y);
    const real first = 1.0 / 720 - z * (1.0 / 30240 - z * (1.0 / 1209600 - z * (1.0 / 47900160)));
    const real second = 1.0 / 240 - z * (1.0 / 6048 - z * (1.0 / 172800 - z * (1.0 / 5322240)));
    out[0] = where(fabs(y) < 0.2, y * (1.0 / 12 - z * first) - 0.5, odds - inverse);
    out[1] = where(fabs(y) < 0.2, 1.0 / 12 - z * second, inverse * inverse - odds * (1 + odds));
}

/* The first `order` terms of the series of exp(y), for an order of 2 or more. */
static real exp_head(int order, real y) {
    real total = y;
    for (int power = order - 1; power > 1; power--) total = y * (1 + total * (1.0 / power));
    return 1 + total;
}

/* The rest of that series over its own first term, for |y| below (order - 1)/2. */
static real exp_tail(int order, real y) {
    real total = splat(1);
    for (int power = 3 * order + 9; power > order; power--) total = 1 + total * (y * (1.0 / power));
    return total;
}

/* The gamma cdf of whole shape, 1 - decay (1 + y + ... + y^(order - 1)/(order - 1)!), given exp(-y). */
static real erlang_cdf(int order, real y, real decay) {
    const real far = 1 - decay * exp_head(order, minimum(y, 1000));
    const mask is_near = y < (order - 1) / 2.0;
    if (!any(is_near)) return far;
    real near = decay * exp_tail(order, y);
    for (int power = 1; power <= order; power++) near *= y * (1.0 / power);
    return where(is_near, near, far);
}

/* log(erlang_cdf order!/y^order), for y of either sign. */
static real log_erlang_ratio(int order, real y) {
    const mask is_near = fabs(y) < (order - 1) / 2.0;
    const real near = any(is_near) ? log(exp_tail(order, y)) - y : y, held = minimum(y, 1000);
    if (every(is_near)) return near;
    real rest = exp(minimum(held, 0)) - exp(-maximum(held, 0)) * exp_head(order, held);
    for (int power = 2; power <= order; power++) rest *= (double)power;
    return where(is_near, near, log(fabs(rest)) - (double)order * log(fabs(y)) - minimum(y, 0));
}

/* log(erfc(z)), also after erfc has underflowed. */
static real log_erfc(real z) {
    real value = log(erfc(z));
    update(z > 10, value, log(erfcx(z)) - z * z);
    return value;
}

/* log(erfc(z)) + z^2. Below -10, erfc is 2. */
static real log_erfcx(real z) {
    return where(z < -10, z * z + log(2.0), log(erfcx(z)));
}

/* Both derivatives of log_erfcx. For large z they cancel, and Laplace's continued fraction serves. */
static void log_erfcx_derivatives(real z, real *out) {
    const real hazard = exp(-log_erfcx(z)) * (2 / sqrt(PI));
    out[0] = 2 * z - hazard;
    out[1] = 2 + hazard * out[0];
    if (every(z < 4)) return;
    real outer = splat(0), inner = splat(0);
    for (int n = 24; n > 0; n--) {
        inner = outer;
        outer = 0.5 * n / (z + inner);
    }
    out[0] = where(z < 4, out[0], -2 * outer);
    out[1] = where(z < 4, out[1], 2 * (inner - outer) / (z + inner));
}

/* A sum to twice the digits of a double, by Knuth's two-sum. Each number is a value and its error. */
static void paired_sum(real a, real a_error, real b, real b_error, real *out) {
    const real total = a + b, part = total - a;
    out[0] = total;
    out[1] = (a - (total - part)) + (b - part) + (a_error + b_error);
}

static void paired_product(real a, real a_error, real b, real b_error, real *out) {
    out[0] = a * b;
    out[1] = fma(a, b, -out[0]) + (a * b_error + a_error * b);
}

static void paired_reciprocal(real a, real a_error, real *out) {
    real one[2];
    out[0] = 1 / (a + a_error);
    paired_product(a, a_error, out[0], splat(0), one);
    out[1] = (1 - one[0] - one[1]) * out[0];
}

/* A value and its error as one double, unless they have overflowed. */
static real refined(real rough, real value, real error) {
    return where(isfinite(value + error), value + error, rough);
}
