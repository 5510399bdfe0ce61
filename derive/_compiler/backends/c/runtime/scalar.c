/* Special functions of plain doubles that libm lacks. */

static const double PI = 3.141592653589793;

/* The Bernoulli numbers B2 to B16. */
static const double BERNOULLI[] = {
    1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66, -691.0 / 2730, 7.0 / 6, -3617.0 / 510,
};

static double whole_power(double base, int exponent) {
    double power = 1;
    while (exponent-- > 0) power *= base;
    return power;
}

/* By the recurrence up to 10, and Stirling's series from there. */
static double digamma(double a) {
    if (a <= 0) return a == floor(a) ? NAN : digamma(1 - a) - PI / tan(PI * (a - round(a)));
    double steps = 0, series = 0;
    for (; a < 10; a++) steps += 1 / a;
    const double z = 1 / (a * a);
    for (int n = 8; n > 0; n--) series = (series + BERNOULLI[n - 1] / (2 * n)) * z;
    return log(a) - 0.5 / a - series - steps;
}

/* From Hurwitz's zeta function, by the Euler-Maclaurin formula. */
static double polygamma(double order, double a) {
    if (order == 0) return digamma(a);
    if (!(a > -1e6 && order > 0 && order < 170)) return NAN;
    const int n = (int)order;
    double steps = 0, series = 0, factor = -1;
    for (; a < 10 + 2 * n; a++) steps += whole_power(1 / a, n + 1);
    const double z = 1 / (a * a);
    double term = (n + 1) * z / 2;
    for (int k = 1; k <= 8; k++) {
        series += BERNOULLI[k - 1] * term;
        term *= (n + 2.0 * k) * (n + 2 * k + 1) / ((2 * k + 1) * (2 * k + 2)) * z;
    }
    for (int k = 1; k <= n; k++) factor *= -k;
    return factor * (steps + whole_power(1 / a, n) * (1.0 / n + 0.5 / a + series));
}

/* log(gamma(1 + a)), with the digits of a small a that 1 + a loses. */
static double lgamma1p(double a) {
    const double rounded = 1 + a;
    return lgamma(rounded) + (a - (rounded - 1)) * digamma(rounded);
}

/* exp(z^2) erfc(z). Far out, Laplace's continued fraction serves. */
static double erfcx(double z) {
    if (z < -26.7) return INFINITY;
    if (z < 12) {
        const double square = z * z;
        return exp(square) * (1 + fma(z, z, -square)) * erfc(z);
    }
    double rest = 0;
    for (int n = 12; n > 0; n--) rest = 0.5 * n / (z + rest);
    return 1 / sqrt(PI) / (z + rest);
}

/* By Newton's method on log(erfc), which is concave. */
static double erfcinv(double q) {
    if (!(q > 0 && q < 2)) return q == 0 ? INFINITY : q == 2 ? -INFINITY : NAN;
    if (q > 1) return -erfcinv(2 - q);
    const double target = log(q);
    double z = sqrt(-target);
    for (int count = 0; count < 20; count++) {
        const double scaled = erfcx(z), value = z < 0.4 ? log1p(-erf(z)) : log(scaled) - z * z;
        const double step = (value - target) * scaled * sqrt(PI) / 2;
        z += step;
        if (fabs(step) <= 1e-10 * z) break;
    }
    return z;
}

static double erfinv(double y) {
    if (!(fabs(y) < 0.5)) return copysign(erfcinv(1 - fabs(y)), y);
    double z = 0;
    for (int count = 0; count < 6; count++) z -= (erf(z) - y) * exp(z * z) * sqrt(PI) / 2;
    return z;
}

/* Lambert's W on branch 0 or -1, from the series at -1/e or the asymptote, and Newton's method. */
static double lambert(double z, double branch) {
    const double square = 2 + 2 * 2.718281828459045 * z;
    const double root = (square < 0 ? 0 : sqrt(square)) * (1 + 2 * branch);
    double w = branch != 0 ? log(-z) - log(-log(-z)) : log1p(z);
    if (z < -0.25) w = root * (1 - root * (1.0 / 3 - root * (11.0 / 72 - root * 43 / 540))) - 1;
    if (z == 0 || isinf(z) || fabs(root) < 1e-3) return w;
    for (int count = 0; count < 6; count++) w *= (1 + log(z / w)) / (1 + w);
    return w;
}

/* Hankel's series, of sqrt(2 pi z) exp(-z) I for a side of -1, and of sqrt(2 z/pi) exp(z) K for 1. */
static double hankel_series(double side, double order, double z) {
    double term = 1, total = 1;
    for (int k = 1; k < 60 && fabs(term) > 1e-17; k++) {
        term *= side * (4 * order * order - (2 * k - 1) * (2 * k - 1)) / (8 * k * z);
        total += term;
    }
    return total;
}

/* log|exp(-z) I(order, z)| for z > 0, by the power series. I can be negative for an order below -1. */
static double log_abs_besseli(double order, double z, double *sign) {
    *sign = 1;
    if (z > 30 && z > order * order / 2) return log(hankel_series(-1, order, z)) - (log(2 * PI) + log(z)) / 2;
    if (!(z < 1e7 && order > -1e7)) return NAN;
    if (order == floor(order)) order = fabs(order);
    double term = 1, total = 1, scale = (order == 0 ? 0 : order * log(z / 2)) - lgamma(order + 1) - z;
    for (int k = 1; fabs(term) > 1e-17 * fabs(total) || k + order < 1; k++) {
        term *= z * z / (4 * k * (k + order));
        total += term;
        if (fabs(total) > 1e250) term *= 1e-250, total *= 1e-250, scale += 250 * log(10.0);
    }
    *sign = copysign(1, total) * (order < -1 && fmod(floor(order), 2) == 0 ? -1 : 1);
    return scale + log(fabs(total));
}

static double log_scaled_besseli(double order, double z) {
    double sign;
    const double size = log_abs_besseli(order, z, &sign);
    return sign > 0 ? size : NAN;
}

static double besseli(double order, double z) {
    if (z < 0) return order == floor(order) ? pow(-1, order) * besseli(order, -z) : NAN;
    double sign;
    const double size = log_abs_besseli(order, z, &sign);
    return sign * exp(size + z);
}

/* By the trapezoidal rule, for the integral of exp(order t - z (cosh(t) - 1))/2 over the real line. */
static double log_scaled_besselk(double order, double z) {
    if (z > 30 && z > order * order / 2) return log(hankel_series(1, order, z)) + (log(PI / 2) - log(z)) / 2;
    if (!(z > 0 && fabs(order) < 1e7)) return z == 0 ? INFINITY : NAN;
    const double size = fabs(order), bend = hypot(size, z), step = 0.5 / sqrt(bend + 9);
    const double peak = log(size + bend) - log(z), top = size * peak - size * size / (bend + z);
    double total = 1;
    for (int side = -1; side <= 1; side += 2) {
        double term = 1;
        for (int k = 1; term > 1e-18; k++) {
            const double shift = side * k * step;
            const double fall = 2 * sinh(shift / 2) *
                (exp(log(z) + peak + shift / 2) / 2 - exp(log(z) - peak - shift / 2) / 2);
            total += term = exp(size * shift - fall);
        }
    }
    return top + log(total * step / 2);
}

static double besselk(double order, double z) {
    return exp(log_scaled_besselk(order, z) - z);
}

/* The log of a normal cdf of deviation 1.5, by which a sum fades into an integral. */
static double log_fading(double distance) {
    return distance > 14 ? 0 : log(erfc(-distance / (1.5 * sqrt(2.0))) / 2);
}

/* The float with as many floats between it and either end. */
static double midway(double low, double high) {
    const double sizes[] = {fabs(low), fabs(high)};
    int64_t ranks[2];
    double middle;
    memcpy(ranks, sizes, sizeof ranks);
    const int64_t first = low < 0 ? -ranks[0] : ranks[0], last = high < 0 ? -ranks[1] : ranks[1];
    const int64_t rank = first / 2 + last / 2 + (first % 2 + last % 2) / 2, size = rank < 0 ? -rank : rank;
    memcpy(&middle, &size, sizeof middle);
    return rank < 0 ? -middle : middle;
}
