/* The terms of one row: its log-likelihood, and if `size` is TERMS its score and Hessian's upper triangle. */

static mask are_finite(const real *terms, int size) {
    mask found = isfinite(terms[0]);
    for (int j = 1; j < TERMS && size > 1; j++) found = found & isfinite(terms[j]);
    return found;
}

static void replace(mask chosen, const real *others, real *terms, int size) {
    for (int j = 0; j < size; j++) terms[j] = where(chosen, others[j], terms[j]);
}

/* Of a row whose likelihood is its density or a tail, also at the ends of the support and beyond. */
static void point_terms(enum Function function, real x, const Member *member, int size, real *terms) {
    const real value = log_value(function, x, member), one = splat(1);
    if (size == 1) {
        terms[0] = value;
        return;
    }
    real others[TERMS];
    const mask is_near_one = NEAR_ONE[function] ? value > -0.7 : NOWHERE;
    (every(is_near_one) ? NEAR_ONE : ROWS)[function](1, &x, &one, member->p, terms);
#ifdef LANES
    if (any(is_near_one) && !every(is_near_one)) {
        NEAR_ONE[function](1, &x, &one, member->p, others);
        replace(is_near_one, others, terms, size);
    }
#endif
    if (AT_END[function] && !every(are_finite(terms, size) & (x < member->upper))) {
        /* On a cure model's plateau, the baseline's derivatives may have overflowed. */
        AT_END[function](1, &x, &one, member->p, others);
        const mask is_lost =
            not(are_finite(terms, size)) & (fabs(value - others[0]) <= 1e-16 - 1e-12 * value);
        replace(is_lost | (x >= member->upper), others, terms, size);
    }
    const mask is_certain = function == DENSITY ? NOWHERE : value == 0;
    terms[0] = value;
    for (int j = 1; j < size; j++)
        terms[j] = where(isfinite(value), where(is_certain & isnan(terms[j]), 0, terms[j]), NAN);
}

/* A sum of likelihoods. It is kept relative to its first part, whose terms are `lead`. */
typedef struct {
    int size;
    real lead[TERMS], sums[TERMS];
} Mixture;

static void add_part(Mixture *mixture, const real *part, real factor) {
    const real share = factor * exp(part[0] - mixture->lead[0]), *lead = mixture->lead;
    mixture->sums[0] += share;
    if (mixture->size == 1) return;
    for (int i = 1, place = 1 + ESTIMATED; i <= ESTIMATED; i++) {
        mixture->sums[i] += where(share == 0, 0, share * (part[i] - lead[i]));
        for (int j = i; j <= ESTIMATED; j++, place++) {
            const real spread = part[place] - lead[place] + (part[i] - lead[i]) * (part[j] - lead[j]);
            mixture->sums[place] += where(share == 0, 0, share * spread);
        }
    }
}

/* The terms of the sum's log, from the mean and the covariance of the parts' scores. */
static void log_of_mixture(const Mixture *mixture, real *terms) {
    const real *lead = mixture->lead, *sums = mixture->sums;
    terms[0] = where(lead[0] == -INFINITY, lead[0], lead[0] + log(sums[0]));
    if (mixture->size == 1) return;
    for (int i = 1, place = 1 + ESTIMATED; i <= ESTIMATED; i++) {
        terms[i] = lead[i] + sums[i] / sums[0];
        for (int j = i; j <= ESTIMATED; j++, place++)
            terms[place] = lead[place] + (sums[place] - sums[i] * (sums[j] / sums[0])) / sums[0];
    }
}

static void difference_terms(enum Function tail, real larger, real smaller, const Member *member, int size,
                             real *terms) {
    Mixture mixture = {size, {splat(0)}, {splat(0)}};
    real part[TERMS];
    point_terms(tail, larger, member, size, mixture.lead);
    point_terms(tail, smaller, member, size, part);
    add_part(&mixture, part, splat(-1));
    mixture.sums[0] = -expm1(part[0] - mixture.lead[0]);
    log_of_mixture(&mixture, terms);
}

/* The integral of the density: by Gauss's rule of three nodes, or on a plateau by the tanh-sinh rule. */
static void integral_terms(int is_level, real start, real end, const Member *member, int size, real *terms) {
    Mixture mixture = {size, {splat(0)}, {splat(0)}};
    const real width = end - start;
    const int last = is_level ? 56 : 1;
    for (int k = -last; k <= last; k++) {
        const double odds = exp(PI * sinh(k / 16.0));
        const double node = is_level ? odds / (1 + odds) : (1 + k * sqrt(0.6)) / 2;
        const double weight = is_level ? PI / 16 * cosh(k / 16.0) * node / (1 + odds) : (k ? 5 : 8) / 18.0;
        real part[TERMS];
        point_terms(DENSITY, start + width * node, member, size, part);
        if (k == -last) memcpy(mixture.lead, part, size * sizeof *part);
        add_part(&mixture, part, width * weight);
    }
    log_of_mixture(&mixture, terms);
}

/* Take the difference in the smaller tail. Where even that would cancel, integrate the density. */
static void interval_terms(real start, real end, const Member *member, int size, real *terms) {
    const real ends[] = {start, end}, room = minimum(start - member->lower, member->upper - end);
    real sf[2], cdf[2], density[2], others[TERMS];
    log_values(SURVIVAL, 2, ends, member, sf);
    log_values(CDF, 2, ends, member, cdf);
    const real sf_change = fabs(sf[1] - sf[0]), cdf_change = fabs(cdf[1] - cdf[0]);
    const mask is_late = sf[0] < -0.7;
    mask is_narrow = (where(is_late, sf_change, cdf_change) < 1e-3) & (end - start < 0.01 * room);
    if (any(is_narrow)) {
        log_values(DENSITY, 2, ends, member, density);
        is_narrow = is_narrow & (fabs(density[1] - density[0]) < 0.01);
    }
    const mask has_levelled = (maximum(sf_change, cdf_change) < 1e-3) & (end <= member->upper);
    const mask is_level = DEFECTIVE ? has_levelled & not(is_narrow) : NOWHERE,
               is_wide = not(is_narrow | is_level);
    const mask cases[] = {is_narrow, is_level, is_wide & is_late, is_wide & not(is_late)};
    for (int j = 0; j < size; j++) terms[j] = splat(NAN);
    for (int k = 0; k < 4; k++) {
        if (!any(cases[k])) continue;
        if (k < 2) integral_terms(k, start, end, member, size, others);
        if (k == 2) difference_terms(SURVIVAL, start, end, member, size, others);
        if (k == 3) difference_terms(CDF, end, start, member, size, others);
        replace(cases[k], others, terms, size);
    }
}
