/* Call every entry point on empty, odd-sized, strided and non-finite input, and print the number of calls.
   Each array is allocated at its exact size, so that the sanitizer sees a step past it. */

#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double GIVEN[] = {VALUES};
enum { COUNT = sizeof GIVEN / sizeof *GIVEN, SIZE = 1 + FREE * (FREE + 3) / 2 };
static const double ODD[] = {NAN, INFINITY, -INFINITY, 0, -0.0, 5e-324, 1e-300, 1.7e308, -1e308, 1, -1, 1e18};

#ifdef EXPORTED
#define DECLARED(function) int EXPORTED(function)(size_t, const double *, const double *, double *);
DECLARED(pdf) DECLARED(logcdf) DECLARED(sf) DECLARED(hazard) DECLARED(cumhazard) DECLARED(ppf) DECLARED(isf)
int EXPORTED(loglik_score_hessian)(size_t, const double *, const double *, const double *, const double *,
                                   const double *, double *, double *, double *);
#else
#include SEARCH
SumRows derive_sum_rows;
int derive_evaluate(int, int, size_t, const double *, const double *, double *);
int derive_evaluate_each(int, int, size_t, const double *, const double *, double *);
int derive_row_terms(size_t, const double *, const double *, const double *, int, double *);
#endif

static double *doubles(size_t n) {
    return malloc(n * sizeof(double));
}

static int call_all(size_t n, const double *x, const double *upper, const double *entry, const double *weights,
                    const double *p) {
    double *out = doubles(n), *terms = doubles(SIZE);
#ifdef EXPORTED
    double *score = doubles(FREE), *hessian = doubles(FREE * FREE);
    EXPORTED(pdf)(n, x, p, out), EXPORTED(logcdf)(n, x, p, out), EXPORTED(sf)(n, x, p, out);
    EXPORTED(hazard)(n, x, p, out), EXPORTED(cumhazard)(n, x, p, out);
    EXPORTED(ppf)(n, x, p, out), EXPORTED(isf)(n, x, p, out);
    EXPORTED(loglik_score_hessian)(n, x, upper, entry, weights, p, terms, score, hessian);
    EXPORTED(loglik_score_hessian)(n, x, upper, NULL, NULL, p, terms, NULL, NULL);
    free(score), free(hessian);
#else
    double *each = doubles(COUNT * n), *by_row = doubles(SIZE * n), *twice = doubles(2 * COUNT);
    double *both = doubles(2 * SIZE);
    for (size_t i = 0; i < COUNT * n; i++) each[i] = p[i / n];
    for (int i = 0; i < 2 * COUNT; i++) twice[i] = p[i % COUNT];
    for (int function = 0; function < 4; function++) {
        const int scale = function == 1 || function == 2 ? 3 : 0;
        derive_evaluate(function, 1, n, x, p, out), derive_evaluate(function, scale, n, x, p, out);
        derive_evaluate_each(function, scale, n, x, each, out);
    }
    const double *all[] = {x, upper, entry, weights}, *plain[] = {x, upper, NULL, weights}, *bare[4] = {x};
    const ptrdiff_t apart = n - n / 3, shared[4] = {0}, strides[] = {apart, apart, 0, apart};
    derive_sum_rows(1, n, all, shared, p, SIZE, terms), derive_sum_rows(1, n, bare, shared, p, 1, terms);
    derive_sum_rows(2, n / 3, plain, strides, twice, SIZE, both);
    derive_row_terms(n, x, upper, each, SIZE, by_row);

    Coordinate *coordinates = malloc(FREE * sizeof *coordinates);
    for (int j = 0; j < FREE; j++) coordinates[j] = (Coordinate){0, INFINITY, 0, 1, -690, 690, 0, j};
    const Problem problem = {derive_sum_rows, plain, shared, coordinates, n > 9 ? 9 : n, FREE, COUNT, FREE, 1};
    const size_t width = sizeof(Own) / sizeof(double) + COUNT + 3 * FREE;
    double *own = calloc(width, sizeof(double)), *z = doubles(FREE), *gradient = doubles(FREE);
    double *hessian = doubles(FREE * FREE), value;
    unsigned char *held = calloc(FREE, 1);
    *(Own *)own = (Own){0, 1e-9, 9, -INFINITY, INFINITY, INFINITY, 0};
    memcpy(((Own *)own)->rest, p, sizeof GIVEN);
    for (int task = MAXIMISE; task <= APPROACH; task *= 2) {
        for (int j = 0; j < FREE; j++) z[j] = log(fabs(p[j]));
        derive_search(&problem, ROUND | EVALUATE | task, 5, 0, 1, own, width, held, z, &value, gradient, hessian);
    }
    free(each), free(by_row), free(twice), free(both), free(coordinates);
    free(own), free(z), free(gradient), free(hessian), free(held);
#endif
    free(out), free(terms);
    return 1;
}

int main(void) {
    static const size_t SIZES[] = {0, 1, 2, 3, 7, 8, 9, 17, 129, 505, 512, 513, 1031};
    enum { ODDS = sizeof ODD / sizeof *ODD };
    int calls = 0;
    for (size_t place = 0; place < sizeof SIZES / sizeof *SIZES; place++) {
        const size_t n = SIZES[place];
        for (int mix = 0; mix < 3; mix++) {
            double *x = doubles(n), *upper = doubles(n), *entry = doubles(n), *weights = doubles(n);
            double *p = doubles(COUNT);
            for (size_t i = 0; i < n; i++) {
                x[i] = mix == 2 && i % 3 == 0 ? ODD[(i / 3 + place) % ODDS] : 0.001 + (i * 37 % 101) / 102.0;
                upper[i] = i % 4 == 1 ? INFINITY : mix && i % 4 == 2 ? x[i] + (i % 8 == 2 ? 1e-7 : 1) : x[i];
                entry[i] = i % 2 ? -INFINITY : x[i] - 0.25;
                weights[i] = mix == 2 && i % 11 == 10 ? ODD[i % 2] : i % 5;
            }
            memcpy(p, GIVEN, sizeof GIVEN);
            calls += call_all(n, x, upper, entry, weights, p);
            for (int k = 0; n == 9 && k < COUNT * ODDS; k++) {
                memcpy(p, GIVEN, sizeof GIVEN);
                p[k / ODDS] = ODD[k % ODDS];
                calls += call_all(n, x, upper, entry, weights, p);
            }
            free(x), free(upper), free(entry), free(weights), free(p);
        }
    }
    printf("%d\n", calls);
    return 0;
}
