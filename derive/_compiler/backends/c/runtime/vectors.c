/* Several rows at once, in the vector types of GCC and Clang.

   The files after this one are written for a type `real` with one row in each lane, and a type `mask` for
   the result of a comparison. export.py turns them into plain C for one row at a time. */

#if defined __AVX512DQ__
#include <immintrin.h>
#define LANES 8
#elif defined __AVX2__ && defined __FMA__
#include <immintrin.h>
#define LANES 4
#else
#define LANES 2
#endif

typedef double real __attribute__((vector_size(8 * LANES)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));

/* The vectors that go through one stage of a kernel together. */
enum { RUN = 16 };

#define HOT static inline __attribute__((always_inline))
#define splat(x) ((x) - (real){0})
#define NOWHERE ((mask){0})
#define not(m) (~(m))
#define every(m) (!any(not(m)))
#define where(m, yes, no) choose(m, splat(yes), splat(no))
/* The value is only computed if some lane needs it. */
#define update(m, target, value) if (any(m)) target = where(m, value, target)
/* An array of vectors as one of doubles, and the number of vectors that hold so many doubles. */
#define lanes(array) ((double *)(array))
#define vectors(count) (((count) + LANES - 1) / LANES)

HOT real choose(mask chosen, real yes, real no) {
    return (real)(((mask)yes & chosen) | ((mask)no & ~chosen));
}

HOT int any(mask m) {
#if LANES == 8
    return _mm512_movepi64_mask((__m512i)m) != 0;
#elif LANES == 4
    return _mm256_movemask_pd((real)m) != 0;
#else
    return (m[0] | m[1]) != 0;
#endif
}

HOT double across(real x) {
#if LANES == 8
    return _mm512_reduce_add_pd(x);
#elif LANES == 4
    return (x[0] + x[2]) + (x[1] + x[3]);
#else
    return x[0] + x[1];
#endif
}

HOT double largest(real x) {
    double top = x[0];
    for (int lane = 1; lane < LANES; lane++) top = x[lane] > top ? x[lane] : top;
    return top;
}

/* a b + c. The compiler may not fuse the model's own formulas, whose terms must cancel exactly. */
#define fused(a, b, c) multiply_add(splat(a), splat(b), splat(c))
HOT real multiply_add(real a, real b, real c) {
#if LANES == 8
    return _mm512_fmadd_pd(a, b, c);
#elif LANES == 4
    return _mm256_fmadd_pd(a, b, c);
#else
    return a * b + c;
#endif
}

HOT real vector_fabs(real x) { return (real)((bits)x & 0x7fffffffffffffff); }
HOT real vector_maximum(real a, real b) { return choose((a > b) | (a != a), a, b); }
HOT real vector_minimum(real a, real b) { return choose((a < b) | (a != a), a, b); }
HOT real vector_fmax(real a, real b) { return choose((a > b) | (b != b), a, b); }
HOT real vector_fmin(real a, real b) { return choose((a < b) | (b != b), a, b); }

HOT real vector_sqrt(real x) {
    for (int lane = 0; lane < LANES; lane++) x[lane] = __builtin_sqrt(x[lane]);
    return x;
}

static const double LN2_HIGH = 0.6931471803691238, LN2_LOW = 1.9082149292705877e-10;
/* Adding it leaves the nearest whole number in the low bits. */
static const double ROUNDER = 0x1.8p52;

/* x 2^k, for a whole k of at most 2046 in size. */
HOT real scaled(real x, real k) {
#if LANES == 8
    return _mm512_scalef_pd(x, k);
#else
    const real half = fused(k, 0.5, ROUNDER), rest = k - (half - ROUNDER) + ROUNDER;
    return x * (real)(((bits)half + 1023) << 52) * (real)(((bits)rest + 1023) << 52);
#endif
}

/* y = k log(2) + r. Gives expm1(r), from which both exp and expm1 follow, so that they share their work. */
HOT real reduced(real y, real *k) {
#if LANES == 8
    y = _mm512_max_pd(splat(-750), _mm512_min_pd(splat(710), y));
#elif LANES == 4
    y = _mm256_max_pd(splat(-750), _mm256_min_pd(splat(710), y));
#else
    y = where(y < -750, -750, where(y > 710, 710, y));
#endif
    *k = fused(y, 1.4426950408889634, ROUNDER) - ROUNDER;
    const real r = fused(*k, -LN2_LOW, fused(*k, -LN2_HIGH, y)), r2 = r * r, r4 = r2 * r2;
    const real low = fused(r2, fused(r, 1 / 120.0, 1 / 24.0), fused(r, 1 / 6.0, 0.5));
    const real middle = fused(r2, fused(r, 1 / 362880.0, 1 / 40320.0), fused(r, 1 / 5040.0, 1 / 720.0));
    const real high =
        fused(r2, fused(r, 1 / 6227020800.0, 1 / 479001600.0), fused(r, 1 / 39916800.0, 1 / 3628800.0));
    return fused(r2, fused(r4, fused(r4, high, middle), low), r);
}

HOT real inline_exp(real y) {
    real k;
    const real rest = reduced(y, &k);
    return scaled(1 + rest, k);
}

HOT real inline_expm1(real y) {
    real k;
    const real rest = reduced(y, &k), power = scaled(splat(1), k);
    return choose(y > 700, scaled(1 + rest, k), choose(y == 0, y, fused(power, rest, power - 1)));
}

/* log(2^k (1 + f)) for a small f, from log(1 + f) = 2 atanh(f/(2 + f)). */
HOT real split_log(real k, real f) {
    const real s = f / (2 + f), t = s * s, t2 = t * t, t4 = t2 * t2;
    const real low = fused(t2, fused(t, 2 / 9.0, 2 / 7.0), fused(t, 2 / 5.0, 2 / 3.0));
    const real high = fused(t2, fused(t, 2 / 17.0, 2 / 15.0), fused(t, 2 / 13.0, 2 / 11.0));
    const real series = fused(t4, fused(t4, fused(t, 2 / 21.0, 2 / 19.0), high), low);
    return fused(k, LN2_HIGH, fused(k, LN2_LOW, fused(s, fused(t, series, -f), f)));
}

HOT real inline_log(real y) {
#if LANES == 8
    /* These instructions give the right k for 0, infinity and subnormal numbers, and NaN below 0. */
    const real m = _mm512_getmant_pd(y, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_nan | _MM_MANT_SIGN_zero);
    const real k = _mm512_getexp_pd(y);
    const __mmask8 is_high = _mm512_cmp_pd_mask(m, splat(1.4142135623730951), _CMP_GT_OQ);
    const real f = _mm512_mask_blend_pd(is_high, m - 1, fused(m, 0.5, -1));
    return split_log(_mm512_mask_add_pd(k, is_high, k, splat(1)), f);
#else
    const mask is_tiny = y < DBL_MIN;
    const bits moved = (bits)choose(is_tiny, y * 0x1p54, y) + (0x3ff0000000000000 - 0x3fe6a09e667f3bcd);
    const real k = (real)((moved >> 52) | 0x4330000000000000) - (0x1p52 + 1023 + where(is_tiny, 54, 0));
    const real value = split_log(k, (real)((moved & 0x000fffffffffffff) + 0x3fe6a09e667f3bcd) - 1);
    return choose((y > 0) & (y < INFINITY), value, where(y == 0, -INFINITY, where(y < 0, NAN, y)));
#endif
}

/* The rounding error of 1 + z is put back to first order. */
HOT real inline_log1p(real z) {
    const real u = 1 + z;
    return choose(u == 1, z, inline_log(u) + where((u > 0) & (u < INFINITY), (z - (u - 1)) / u, 0));
}

/* Only the kernels that most rows go through have these inline, which keeps the compiler quick. */
#define CALLED static __attribute__((noinline, const))
CALLED real vector_exp(real y) { return inline_exp(y); }
CALLED real vector_expm1(real y) { return inline_expm1(y); }
CALLED real vector_log(real y) { return inline_log(y); }
CALLED real vector_log1p(real z) { return inline_log1p(z); }

typedef struct {
    uint64_t first, second;
    double value;
    int is_known;
} Remembered;

/* A function of doubles, lane by lane. Where all lanes are equal they hold a parameter or the node of a
   rule, which will come again, so such results are kept in a table. */
static real by_lane(double (*function)(double, double), real a, real b, Remembered *table, size_t size) {
    const uint64_t first = ((bits)a)[0], second = ((bits)b)[0];
    if (any(((bits)a != first) | ((bits)b != second))) {
        for (int lane = 0; lane < LANES; lane++) a[lane] = function(a[lane], b[lane]);
        return a;
    }
    const uint64_t hash = (first ^ first >> 32 ^ second >> 7) * 0x9e3779b97f4a7c15 >> 40;
    Remembered *entry = table + (hash & (size - 1));
    if (!entry->is_known || entry->first != first || entry->second != second)
        *entry = (Remembered){first, second, function(a[0], b[0]), 1};
    return splat(entry->value);
}

#define BY_LANE(name, call, size)                                       \
    static double plain_##name(double a, double b) {                    \
        return (void)b, call;                                           \
    }                                                                   \
    CALLED real vector_##name(real a, real b) {                         \
        static _Thread_local Remembered table[size];                    \
        return by_lane(plain_##name, a, b, table, size);                \
    }
#define OF_ONE(name, size) BY_LANE(name, name(a), size)
#define OF_TWO(name, size) BY_LANE(name, name(a, b), size)
OF_ONE(lgamma, 2048) OF_TWO(polygamma, 4096) OF_ONE(lgamma1p, 1) OF_ONE(tgamma, 16) OF_ONE(floor, 1)
OF_ONE(sin, 1) OF_ONE(cos, 1) OF_ONE(tan, 1) OF_ONE(asin, 1) OF_ONE(acos, 1) OF_ONE(atan, 1) OF_ONE(asinh, 1)
OF_ONE(erf, 1) OF_ONE(erfc, 1) OF_ONE(erfcx, 1) OF_ONE(erfinv, 1) OF_ONE(erfcinv, 1) OF_TWO(lambert, 1)
OF_TWO(besseli, 1) OF_TWO(besselk, 1) OF_TWO(log_scaled_besseli, 1) OF_TWO(log_scaled_besselk, 1)
OF_TWO(hypot, 1) OF_TWO(midway, 1)

static real vector_nextafter(real from, real to) {
    const real moved = (real)((bits)from + (bits)(((from < to) ^ (from > 0)) | 1));
    const real next = where(from == 0, where(to > 0, 0x1p-1074, -0x1p-1074), moved);
    return where((from < to) | (from > to), next, where(from == to, to, NAN));
}

static real vector_fma(real a, real b, real c) {
    for (int lane = 0; lane < LANES; lane++) a[lane] = fma(a[lane], b[lane], c[lane]);
    return a;
}

/* From here on, the usual names take vectors. */
#define EITHER(name, x) _Generic((x), real: vector_##name, default: name)(x)
#define WITH_ONE(name, a) vector_##name(splat(a), splat(0))
#define WITH_TWO(name, a, b) vector_##name(splat(a), splat(b))
#undef isnan
#undef isinf
#undef isfinite
#define isnan(x) ((x) != (x))
#define isinf(x) (fabs(x) == INFINITY)
#define isfinite(x) (fabs(x) < INFINITY)
#define exp(x) EITHER(exp, x)
#define expm1(x) EITHER(expm1, x)
#define log(x) EITHER(log, x)
#define log1p(x) EITHER(log1p, x)
#define fabs(x) EITHER(fabs, x)
#define sqrt(x) EITHER(sqrt, x)
#define fma(a, b, c) vector_fma(a, b, c)
#define lgamma(a) WITH_ONE(lgamma, a)
#define lgamma1p(a) WITH_ONE(lgamma1p, a)
#define tgamma(a) WITH_ONE(tgamma, a)
#define floor(a) WITH_ONE(floor, a)
#define sin(a) WITH_ONE(sin, a)
#define cos(a) WITH_ONE(cos, a)
#define tan(a) WITH_ONE(tan, a)
#define asin(a) WITH_ONE(asin, a)
#define acos(a) WITH_ONE(acos, a)
#define atan(a) WITH_ONE(atan, a)
#define asinh(a) WITH_ONE(asinh, a)
#define erf(a) WITH_ONE(erf, a)
#define erfc(a) WITH_ONE(erfc, a)
#define erfcx(a) WITH_ONE(erfcx, a)
#define erfinv(a) WITH_ONE(erfinv, a)
#define erfcinv(a) WITH_ONE(erfcinv, a)
#define maximum(a, b) WITH_TWO(maximum, a, b)
#define minimum(a, b) WITH_TWO(minimum, a, b)
#define fmax(a, b) WITH_TWO(fmax, a, b)
#define fmin(a, b) WITH_TWO(fmin, a, b)
#define hypot(a, b) WITH_TWO(hypot, a, b)
#define nextafter(a, b) WITH_TWO(nextafter, a, b)
#define midway(a, b) WITH_TWO(midway, a, b)
#define polygamma(a, b) WITH_TWO(polygamma, a, b)
#define lambert(a, b) WITH_TWO(lambert, a, b)
#define besseli(a, b) WITH_TWO(besseli, a, b)
#define besselk(a, b) WITH_TWO(besselk, a, b)
#define log_scaled_besseli(a, b) WITH_TWO(log_scaled_besseli, a, b)
#define log_scaled_besselk(a, b) WITH_TWO(log_scaled_besselk, a, b)
