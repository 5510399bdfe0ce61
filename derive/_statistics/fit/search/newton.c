/* Newton's method for one search at a time, over the compiled log-likelihood of any model.

   Each function does for one point what its namesake does for a batch in optimise/, or in
   batch/newton.py. The reasons for the steps are given there, and
   tests/statistics/fit/test_compiled_search.py holds the two together. */

#include <math.h>
#include <stddef.h>
#include <string.h>

enum { MOST = 12, MOST_ARGUMENTS = 32, MOST_TERMS = 1 + MOST_ARGUMENTS * (MOST_ARGUMENTS + 3) / 2 };

enum { CORRECTIONS = 3 };
static const double FIRST_RADIUS = 1.5, LARGEST_RADIUS = 64, SMALLEST_RADIUS = 1e-11;
static const double FAR = 7, LAG_SHARE = 0.02, HOPELESS = 1e20;
static const double LARGEST_APPROACH = 12, NEAR_STEP = 3e-3, NEAR_GAIN = 5e-7, PROFILE_GAIN = 2e-3;
static const double RIDGE_RATIO = 1.17, RIDGE_STRIDE = 2.5;

typedef int SumRows(size_t count, size_t n, const double *const *columns, const ptrdiff_t *strides,
                    const double *parameters, int size, double *out);

/* `side` is that on which the data bound a threshold, or 0. `position` is the place among the arguments. */
typedef struct {
    double lower, upper, origin, unit, low, high, side, position;
} Coordinate;

/* What all searches share. */
typedef struct {
    SumRows *sum_rows;
    const double *const *columns;
    const ptrdiff_t *strides;
    const Coordinate *coordinates;
    size_t rows;
    int size, arguments, estimated, is_coarse;
} Problem;

/* What each search has of its own. The model's arguments follow, then for each coordinate the centre, and
   for a threshold the end and the stretch of its interval. */
typedef struct {
    double sample, tolerance, units, level, ceiling, steepest, enough, rest[];
} Own;

typedef struct {
    const Problem *problem;
    const Own *own;
    const double *centre, *ends, *stretch;
    int size;
} Search;

typedef struct {
    double value, z[MOST], gradient[MOST], hessian[MOST * MOST];
} Point;

/* Directions V, one in each row, with V (-H) V' = diag(curvatures), and the slopes along them. */
typedef struct {
    double directions[MOST][MOST], curvatures[MOST], slopes[MOST];
} Quadratic;

/* A set of coordinates, with one bit for each. */
typedef unsigned Held;

#define EACH(j) for (int j = 0; j < search->size; j++)
#define HESSIAN(point, i, j) (point)->hessian[(i) * search->size + (j)]

static double larger(double a, double b) {
    return a > b || isnan(a) ? a : b;
}
static double smaller(double a, double b) {
    return a < b || isnan(a) ? a : b;
}
static double clipped(double x, double low, double high) {
    return smaller(larger(x, low), high);
}

static double longest(const Search *search, const double *step) {
    double found = 0;
    EACH(j) found = larger(found, fabs(step[j]));
    return found;
}

static double dot(const Search *search, const double *a, const double *b) {
    double total = 0;
    EACH(j) total += a[j] * b[j];
    return total;
}

static void copy(const Search *search, const Point *from, Point *to) {
    to->value = from->value;
    EACH(j) to->z[j] = from->z[j], to->gradient[j] = from->gradient[j];
    memcpy(to->hessian, from->hessian, search->size * search->size * sizeof(double));
}

static double natural(const Coordinate *c, double z) {
    z = clipped(z, c->low, c->high);
    if (isfinite(c->lower) && isfinite(c->upper)) {
        const double gap = (c->upper - c->lower) / (1 + exp(fabs(z)));
        return z < 0 ? c->lower + gap : c->upper - gap;
    }
    if (isfinite(c->lower)) return c->lower + exp(z);
    return isfinite(c->upper) ? c->upper - exp(-z) : c->origin + c->unit * sinh(z);
}

static double representable(const Search *search, int j, double z) {
    const Coordinate *c = &search->problem->coordinates[j];
    if (search->problem->is_coarse) {
        const double value = natural(c, z);
        z = isfinite(c->lower) ? log(value - c->lower) : 0;
        if (isfinite(c->upper)) z -= log(c->upper - value);
        if (isinf(c->lower) && isinf(c->upper)) z = asinh((value - c->origin) / c->unit);
    }
    return clipped(z, c->low, c->high);
}

static void slopes(const Coordinate *c, double value, double *first, double *second) {
    const double above = value - c->lower, below = c->upper - value, width = c->upper - c->lower;
    if (isfinite(c->lower) && isfinite(c->upper))
        *first = above * (below / width), *second = *first * ((below - above) / width);
    else if (isfinite(c->lower))
        *first = *second = above;
    else if (isfinite(c->upper))
        *first = below, *second = -below;
    else
        *second = value - c->origin, *first = hypot(c->unit, *second);
}

/* The log-likelihood and its derivatives at the point's z. */
static void derivatives(const Search *search, Point *point) {
    const Problem *problem = search->problem;
    const int count = problem->estimated;
    double arguments[MOST_ARGUMENTS], terms[MOST_TERMS], first[MOST], second[MOST];
    const double *columns[4];
    int places[MOST];
    memcpy(arguments, search->own->rest, problem->arguments * sizeof(double));
    EACH(j) {
        const Coordinate *c = &problem->coordinates[j];
        double value = natural(c, point->z[j]);
        slopes(c, value, &first[j], &second[j]);
        if (c->side != 0) {
            const double edge = c->side > 0 ? c->upper : c->lower, far = c->side > 0 ? c->lower : c->upper;
            value = search->ends[j] + (value - edge) * search->stretch[j];
            value = c->side * larger(c->side * value, c->side * nextafter(far, c->side * INFINITY));
            first[j] *= search->stretch[j], second[j] *= search->stretch[j];
        }
        arguments[places[j] = (int)c->position] = value;
    }
    for (int c = 0; c < 4; c++)
        columns[c] = problem->columns[c]
            ? problem->columns[c] + (ptrdiff_t)search->own->sample * problem->strides[c]
            : NULL;
    const int size = 1 + count * (count + 3) / 2;
    if (problem->sum_rows(1, problem->rows, columns, problem->strides, arguments, size, terms))
        for (int j = 0; j < size; j++) terms[j] = NAN;
    point->value = terms[0];
    EACH(i) {
        const double *line = terms + 1 + count + places[i] * count - places[i] * (places[i] + 1) / 2;
        point->gradient[i] = terms[1 + places[i]] * first[i];
        for (int j = i; j < search->size; j++)
            HESSIAN(point, i, j) = HESSIAN(point, j, i) = line[places[j]] * first[i] * first[j];
        HESSIAN(point, i, i) += terms[1 + places[i]] * second[i];
    }
}

/* A Hessian out of range is differenced, and a point with anything that is not finite has no value. */
static void evaluate(const Search *search, Point *point) {
    const double range = 300, step = 1e-5;
    derivatives(search, point);
    if (longest(search, point->z) > range) {
        memset(point->hessian, 0, sizeof point->hessian);
        EACH(i)
            for (int side = -1; side <= 1; side += 2) {
                Point beside;
                EACH(j)
                    beside.z[j] = point->z[j] - (fabs(point->z[j]) > range ? copysign(step, point->z[j]) : 0);
                beside.z[i] += side * step;
                derivatives(search, &beside);
                EACH(j) {
                    HESSIAN(point, i, j) += side * beside.gradient[j] / (4 * step);
                    HESSIAN(point, j, i) += side * beside.gradient[j] / (4 * step);
                }
            }
    }
    int is_usable = isfinite(point->value);
    EACH(i) {
        is_usable = is_usable && isfinite(point->gradient[i]);
        EACH(j) is_usable = is_usable && isfinite(HESSIAN(point, i, j));
    }
    if (is_usable) return;
    point->value = -INFINITY;
    memset(point->gradient, 0, sizeof point->gradient);
    memset(point->hessian, 0, sizeof point->hessian);
}

static void evaluate_after(const Search *search, const Point *base, const double *step, Point *trial) {
    EACH(j) trial->z[j] = representable(search, j, base->z[j] + step[j]);
    evaluate(search, trial);
}

/* By Jacobi's rotations, after scaling to a unit diagonal. */
static void eigendirections(const Search *search, const Point *point, Held held, double damping,
                            Quadratic *model) {
    double matrix[MOST][MOST], scale[MOST], (*vectors)[MOST] = model->directions;
    EACH(i) {
        const double diagonal = held >> i & 1 ? 1 : damping - HESSIAN(point, i, i);
        scale[i] = 1 / sqrt(larger(fabs(diagonal), larger(damping, 1e-200)));
        matrix[i][i] = diagonal * scale[i] * scale[i];
        if (held >> i & 1) scale[i] = 0;
        for (int j = 0; j < i; j++)
            matrix[i][j] = matrix[j][i] = clipped(-HESSIAN(point, i, j) * scale[i] * scale[j], -1e100, 1e100);
        EACH(j) vectors[i][j] = i == j;
    }
    for (int sweep = 0, is_diagonal = 0; sweep < 30 && !is_diagonal; sweep++) {
        is_diagonal = 1;
        EACH(p)
            for (int q = p + 1; q < search->size; q++) {
                const double off = matrix[p][q], gap = matrix[q][q] - matrix[p][p];
                if (!(fabs(off) > 1e-17 * (fabs(matrix[p][p]) + fabs(matrix[q][q])))) continue;
                const double t = 2 * off / (gap + copysign(sqrt(gap * gap + 4 * off * off), gap));
                const double cosine = 1 / sqrt(1 + t * t), sine = t * cosine;
                is_diagonal = 0;
                matrix[p][p] -= t * off, matrix[q][q] += t * off, matrix[p][q] = matrix[q][p] = 0;
                EACH(j) {
                    const double a = vectors[p][j], b = vectors[q][j], c = matrix[p][j], d = matrix[q][j];
                    vectors[p][j] = cosine * a - sine * b, vectors[q][j] = sine * a + cosine * b;
                    if (j == p || j == q) continue;
                    matrix[p][j] = matrix[j][p] = cosine * c - sine * d;
                    matrix[q][j] = matrix[j][q] = sine * c + cosine * d;
                }
            }
    }
    EACH(i) {
        EACH(j) vectors[i][j] *= scale[j];
        model->curvatures[i] = matrix[i][i];
        model->slopes[i] = dot(search, point->gradient, vectors[i]);
    }
}

/* By elimination. Says whether the model is concave. */
static int conjugate_directions(const Search *search, const Point *point, Held held, Quadratic *model) {
    double matrix[MOST][MOST], diagonal[MOST];
    int is_concave = 1;
    EACH(i) {
        EACH(j) {
            matrix[i][j] = (held >> i | held >> j) & 1 ? i == j : -HESSIAN(point, i, j);
            model->directions[i][j] = i == j;
        }
        diagonal[i] = matrix[i][i];
        model->slopes[i] = held >> i & 1 ? 0 : point->gradient[i];
    }
    EACH(j) {
        model->curvatures[j] = matrix[j][j];
        is_concave = is_concave && matrix[j][j] > 1e-13 * fabs(diagonal[j]);
        for (int i = j + 1; i < search->size; i++) {
            const double factor = matrix[j][i] / matrix[j][j];
            for (int k = j + 1; k < search->size; k++) matrix[i][k] -= factor * matrix[j][k];
            model->slopes[i] -= factor * model->slopes[j];
            EACH(k) model->directions[i][k] -= factor * model->directions[j][k];
        }
    }
    return is_concave;
}

static void step_along(const Search *search, const Quadratic *model, const double *lengths, double *step) {
    EACH(j) {
        step[j] = 0;
        EACH(i) step[j] += model->directions[i][j] * lengths[i];
    }
}

/* Gives the increase that is predicted. */
static double newton_step(const Search *search, const Point *point, Held held, double radius, double damping,
                          double *step) {
    Quadratic model;
    double lengths[MOST] = {0}, predicted = 0;
    eigendirections(search, point, held, damping, &model);
    EACH(i)
        lengths[i] =
            model.slopes[i] / larger(larger(model.curvatures[i], -0.25 * model.curvatures[i]), 1e-14);
    step_along(search, &model, lengths, step);
    if (!(longest(search, step) <= radius)) {
        EACH(i) {
            const double most = radius / larger(longest(search, model.directions[i]), 1e-300);
            lengths[i] = clipped(lengths[i], -most, most);
        }
        step_along(search, &model, lengths, step);
    }
    EACH(i) predicted += lengths[i] * (model.slopes[i] - 0.5 * larger(model.curvatures[i], 0) * lengths[i]);
    return predicted;
}

static double boxed_step(const Search *search, const Point *point, Held held, double radius, double *step) {
    for (int round = 0;; round++) {
        const double predicted = newton_step(search, point, held, radius, search->own->tolerance, step);
        double share = 1;
        Held blocked = 0;
        EACH(j) {
            const Coordinate *c = &search->problem->coordinates[j];
            const double room = step[j] > 0 ? c->high - point->z[j] : point->z[j] - c->low;
            if (step[j] != 0) share = smaller(share, room / fabs(step[j]));
            blocked |= (Held)(room < 0.25 && step[j] != 0) << j;
        }
        held |= blocked;
        if (blocked && round < search->size) continue;
        EACH(j) step[j] *= share;
        return predicted;
    }
}

static int is_explained(const Search *search, const Point *start, const Point *end, double rounding) {
    double step[MOST];
    EACH(j) step[j] = end->z[j] - start->z[j];
    const double slope =
        larger(fabs(dot(search, start->gradient, step)), fabs(dot(search, end->gradient, step)));
    return end->value - start->value <= 4 * slope + rounding;
}

/* As in Likelihood.maximise. `level` has been lowered by what is out of reach. */
static int is_done(const Search *search, const Point *best, Held held, double predicted) {
    const Own *own = search->own;
    const double lag = own->level - best->value;
    int is_far = 0, is_steep = 0;
    EACH(j) {
        is_far = is_far || fabs(best->z[j] - search->centre[j]) > FAR;
        is_steep = is_steep || fabs(HESSIAN(best, j, j)) > own->steepest;
    }
    return predicted < LAG_SHARE * lag || lag > HOPELESS * own->units ||
        (predicted < own->enough && is_far) || (!held && (best->value > own->ceiling || is_steep));
}

static void maximise(const Search *search, Point *best, Held held, int iterations) {
    const double tolerance = search->own->tolerance;
    double radius = FIRST_RADIUS, stride = radius, step[MOST], unused[MOST];
    Point fallen, trial;
    Held frozen = held;
    for (int count = 0, corrections = 0; count < iterations; count++) {
        const Point *base = corrections ? &fallen : best;
        double predicted = boxed_step(search, base, frozen, radius, step);
        if (corrections) predicted = INFINITY;
        if (predicted < tolerance || radius <= SMALLEST_RADIUS || is_done(search, best, held, predicted))
            return;
        evaluate_after(search, base, step, &trial);
        const double gain = trial.value - base->value;
        const int is_sound = is_explained(search, base, &trial, tolerance) && gain > -INFINITY;
        if (!corrections) stride = longest(search, step);
        if (is_sound && trial.value > best->value) {
            const double wanted = stride * (corrections ? 1.3 : 2 * (gain > 0.4 * predicted));
            radius = larger(radius, smaller(wanted, LARGEST_RADIUS));
            copy(search, &trial, best);
            frozen = held, corrections = 0;
            continue;
        }
        int lead = 0;
        EACH(j)
            if (fabs(step[j]) > fabs(step[lead])) lead = j;
        if (!corrections) frozen |= 1u << lead;
        if (is_sound && corrections < CORRECTIONS &&
            newton_step(search, &trial, frozen, radius, tolerance, unused) >
                0.6 * (best->value - trial.value)) {
            copy(search, &trial, &fallen);
            corrections++;
        } else {
            radius = smaller(stride, radius) / 4, frozen = held, corrections = 0;
        }
    }
}

/* A step with each direction cut to the radius by itself. Gives the increase that is predicted. */
static double cut_step(const Search *search, const Quadratic *model, double radius, int on_ridge,
                       double *step) {
    double lengths[MOST] = {0}, reaches[MOST], predicted = 0;
    EACH(i)
        reaches[i] = fabs(model->slopes[i] / model->curvatures[i]) * longest(search, model->directions[i]);
    EACH(i) {
        const double whole = model->slopes[i] / model->curvatures[i],
                     most = radius / longest(search, model->directions[i]);
        lengths[i] = clipped(whole, -most, most);
        predicted += lengths[i] * (model->slopes[i] - model->curvatures[i] * lengths[i] / 2);
        if (on_ridge && reaches[i] > 0.5 * longest(search, reaches) && reaches[i] > 0.2)
            lengths[i] = clipped(RIDGE_STRIDE * whole, -most, most);
    }
    step_along(search, model, lengths, step);
    return predicted;
}

/* `level` is the floor of a profile's point, or NaN for a search that is to come near its maximum. */
static void approach(const Search *search, Point *here, Held held, int iterations) {
    const double floor = search->own->level;
    double radius = FIRST_RADIUS, lengths[MOST] = {0}, step[MOST];
    for (int count = 0, on_ridge = 0; count < iterations && radius >= 1e-7; count++) {
        Quadratic model;
        Point trial;
        double predicted = 0;
        if (conjugate_directions(search, here, held, &model)) {
            EACH(i) predicted += (lengths[i] = model.slopes[i] / model.curvatures[i]) * model.slopes[i] / 2;
            step_along(search, &model, lengths, step);
            if (isnan(floor) ? longest(search, step) < NEAR_STEP || predicted < NEAR_GAIN
                             : predicted < PROFILE_GAIN || here->value + 4 * predicted < floor)
                return;
            predicted = cut_step(search, &model, radius, on_ridge, step);
        } else {
            predicted = newton_step(search, here, held, radius, 1e-11, step);
        }
        if (!(predicted >= 1e-13)) return;
        evaluate_after(search, here, step, &trial);
        const double gain = trial.value - here->value, stride = longest(search, step);
        const double rounding = 1e-14 * (fabs(here->value) + search->own->units);
        const int is_better = gain > -rounding && is_explained(search, here, &trial, rounding);
        const double grown = clipped(2 * stride * (gain > 0.4 * predicted), radius, LARGEST_APPROACH);
        radius = is_better ? grown : smaller(stride, radius) / 3;
        on_ridge = is_better && gain > RIDGE_RATIO * predicted && dot(search, trial.gradient, step) > 0;
        if (is_better) copy(search, &trial, here);
    }
}

enum Task { ROUND = 1, EVALUATE = 2, MAXIMISE = 4, APPROACH = 8 };

/* Do the tasks for the searches from `first` up to `stop`, and change their points in place.
   `stride` is the number of doubles from one search's own to the next. */
void derive_search(const Problem *problem, int tasks, int iterations, size_t first, size_t stop,
                   const double *own, size_t stride, const unsigned char *held, double *z, double *value,
                   double *gradient, double *hessian) {
    const size_t size = problem->size;
    for (size_t row = first; row < stop; row++) {
        const Own *its = (const Own *)(own + row * stride);
        const double *centre = its->rest + problem->arguments;
        const Search one = {problem, its, centre, centre + size, centre + 2 * size, problem->size},
                     *search = &one;
        Point point;
        Held its_held = 0;
        EACH(j) {
            point.z[j] = tasks & ROUND ? representable(search, j, z[row * size + j]) : z[row * size + j];
            its_held |= (Held)held[row * size + j] << j;
        }
        if (tasks & EVALUATE) {
            evaluate(search, &point);
        } else {
            point.value = value[row];
            memcpy(point.gradient, gradient + row * size, size * sizeof *z);
            memcpy(point.hessian, hessian + row * size * size, size * size * sizeof *z);
        }
        if (tasks & MAXIMISE && isfinite(point.value)) maximise(search, &point, its_held, iterations);
        if (tasks & APPROACH && isfinite(point.value)) approach(search, &point, its_held, iterations);
        value[row] = point.value;
        memcpy(z + row * size, point.z, size * sizeof *z);
        memcpy(gradient + row * size, point.gradient, size * sizeof *z);
        memcpy(hessian + row * size * size, point.hessian, size * size * sizeof *z);
    }
}
