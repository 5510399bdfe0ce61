/* The log of a sum or an integral of a positive term, with its derivatives. */

/* A panel is dropped if its largest term is NEGLIGIBLE below the total, in logs. */
enum { NEGLIGIBLE = 46, MOST_HALVED = 30, MOST_PANELS = 480 };

/* A running total in units of exp(top), and those of the terms' derivatives. For a sum that is taken as an
   integral, `log_error` is the error of that, and `farthest` the position of the last term that counts. */
typedef struct {
    const Routine *routine;
    const real *a;
    real top, sums[ROUTINE_TERMS], log_error;
    double farthest;
} Total;

/* Far out a formula can be infinity less infinity, where its limit is 0. */
static void logs_at(const Total *total, int n, const real *s, real *logs) {
    total->routine->value(n, s, total->a, logs);
    for (int i = 0; i < n; i++) logs[i] = fmax(logs[i], -INFINITY);
}

/* A term too small to count may have derivatives that have overflowed. */
static real share_of(real share, real value) {
    return where((share > 1e-200) | isfinite(value), share * value, 0);
}

static Total empty_total(const Routine *routine, const real *a) {
    return (Total){routine, a, splat(-1e308), {splat(0)}, splat(-INFINITY), 0};
}

/* Add at most LOBATTO terms, from their positions and their logs. */
static void add_terms(Total *total, int n, const real *s, const real *logs) {
    const int k = total->routine->variables, size = k * (k + 3) / 2;
    real top = total->top, slopes[LOBATTO * ROUTINE_TERMS], *sums = total->sums;
    for (int i = 0; i < n; i++) top = maximum(top, logs[i]);
    const real shrinkage = exp(total->top - top);
    for (int j = 0; j <= size; j++) sums[j] = share_of(shrinkage, sums[j]);
    total->top = top;
    if (k) total->routine->slopes(n, s, total->a, slopes);
    for (int node = 0; node < n; node++) {
        const real share = exp(logs[node] - top), *d = slopes + node * size;
        sums[0] += share;
        for (int i = 0, place = k; i < k; i++) {
            sums[1 + i] += share_of(share, d[i]);
            for (int j = i; j < k; j++, place++) {
                /* For a term that is linear in a tiny parameter the two are huge, and cancel. */
                const real both = d[i] * d[j] + d[place];
                sums[1 + place] += share_of(share, where(fabs(both) < 1e-14 * fabs(d[place]), 0, both));
            }
        }
    }
}

static void log_of_total(const Total *total, real *out) {
    const int k = total->routine->variables;
    out[0] = total->top + log(total->sums[0]);
    for (int j = 1; j <= k * (k + 3) / 2; j++) out[j] = total->sums[j] / total->sums[0];
    for (int i = 1, place = k + 1; i <= k; i++)
        for (int j = i; j <= k; j++, place++) out[place] -= out[i] * out[j];
}

/* The logs of the term at a panel's nodes; relative to the largest, their mean and the rule's error; and
   how far a peak between two nodes could rise above them. */
typedef struct {
    double start, width;
    real logs[LOBATTO], top, log_mean, error, headroom;
} Panel;

static void nodes_of(const Panel *panel, real *s) {
    for (int i = 0; i < LOBATTO; i++) s[i] = splat(panel->start + panel->width * LOBATTO_NODES[i]);
}

static void evaluate_panel(const Total *total, int fades_in, Panel *panel) {
    real s[LOBATTO], *logs = panel->logs, top = splat(-INFINITY), drop = splat(0);
    nodes_of(panel, s);
    logs_at(total, LOBATTO, s, logs);
    for (int i = 0; i < LOBATTO; i++) {
        if (fades_in && panel->start < 4) logs[i] += log_fading(exp(largest(s[i])) - 33);
        top = maximum(top, logs[i]);
    }
    real mean = splat(0), first = mean, second = mean;
    for (int i = LOBATTO - 1; i >= 0; i--) {
        const real term = exp(logs[i] - maximum(top, -1e308));
        mean += LOBATTO_WEIGHTS[i] * term;
        first += LAST_BUT_ONE[i] * term;
        second += LAST_OF_ALL[i] * term;
        if (i > 0 && i < LOBATTO - 1)
            drop = where(logs[i] == top, top - minimum(logs[i - 1], logs[i + 1]), drop);
    }
    /* In a narrow panel the error is about the square of the last coefficients. A wide one can hide a faint
       detail at one end. Rounding errors, which grow with the logs, do not count. */
    const int is_wide = panel->width > 5;
    const real last = fabs(first) + fabs(second);
    const real noise = (is_wide ? 1e-15 : 2e-13) * (fabs(top) + fabs(s[LOBATTO - 1]) + 10);
    panel->top = top;
    panel->log_mean = log(mean);
    panel->error = where(last > noise, last * maximum(last, 1e-4 * is_wide), 0);
    panel->headroom = where((top > logs[0]) & (top > logs[LOBATTO - 1]) & (drop < INFINITY), drop, 0);
}

/* Whether the term has not died away at the outer end of a panel, on the side -1 or 1. */
static mask goes_on(const Panel *panel, int side, real whole) {
    const real last = panel->logs[side > 0 ? LOBATTO - 1 : 0];
    const real inner = panel->logs[side > 0 ? LOBATTO - 2 : 1];
    const real remainder = last + log(panel->width * LOBATTO_NODES[1] / maximum(inner - last, 0));
    const real end = splat(panel->start + (side > 0) * panel->width);
    return (fabs(end) < 1e17) &
        ((remainder - whole > -1.0 * NEGLIGIBLE) | ((whole == -INFINITY) & (fabs(end) < 700)));
}

/* A peak that is about one count wide is not equal to its integral. */
static void note_sharpness(Total *total, const Panel *panel) {
    double n[3];
    for (int k = 0; k < 3; k++) n[k] = exp(panel->start + panel->width * LOBATTO_NODES[11 * k]);
    if (panel->start + panel->width > total->farthest) total->farthest = panel->start + panel->width;
    if (!(n[2] - n[0] < 40)) return;
    const real early = (panel->logs[11] - panel->logs[0]) / (n[1] - n[0]);
    const real late = (panel->logs[22] - panel->logs[11]) / (n[2] - n[1]);
    const real bend = maximum(2 * (early - late) / (n[2] - n[0]), 0);
    total->log_error = fmax(total->log_error, panel->top + log(panel->width / 16) - 2 * PI * PI / bend);
}

/* The log that a panel is judged against. The Hessian of a sum with weights like q^n is a variance of n,
   which a faint and distant tail can dominate. */
static real standard(const Total *total, int is_sum, const Panel *panel, real whole) {
    const real emphasis = minimum(maximum(splat(panel->start + panel->width - 7), 0), 26);
    return is_sum && total->routine->variables ? whole - 2 * emphasis : whole;
}

/* Lobatto's rule on panels of a logarithmic scale, which grow outwards until the term has died away and are
   halved where it is rough. Says where the panels ran out. */
static mask add_integral(Total *total, const double *edges, int count, int is_sum, mask is_wanted) {
    Panel panels[2 * MOST_HALVED + 2];
    double starts[2 * MOST_HALVED + 2], widths[2 * MOST_HALVED + 2];
    int outermost[] = {edges[0] < 0 ? 0 : -1, count - 1};
    real known = where(total->sums[0] > 0, total->top, -INFINITY);
    mask is_unsettled = NOWHERE;
    for (int i = 0; i < count; i++) starts[i] = edges[i], widths[i] = edges[i + 1] - edges[i];
    for (int spent = count; count > 0; spent += count) {
        int counts[2 * MOST_HALVED + 2], is_split[2 * MOST_HALVED + 2], splits = 0, next = 0;
        real whole = known;
        mask is_far_off = NOWHERE;
        for (int i = 0; i < count; i++) {
            panels[i].start = starts[i], panels[i].width = widths[i];
            evaluate_panel(total, is_sum, &panels[i]);
            /* A rough panel's mass is a guess, and may be far too large. */
            whole = maximum(whole, panels[i].top + minimum(log(widths[i]) + panels[i].log_mean, 0));
        }
        for (int i = 0; i < count; i++) {
            const real size = panels[i].top + log(widths[i]) - standard(total, is_sum, &panels[i], whole);
            const real error = panels[i].error * exp(size);
            const mask matters = is_wanted & (size + panels[i].headroom > -1.0 * NEGLIGIBLE);
            const mask is_rough = (is_wanted & (error > 1e-16)) | (matters & (panels[i].headroom > 10));
            counts[i] = any(matters);
            splits += is_split[i] = any(is_rough) && widths[i] > 1e-14 * fabs(starts[i]);
            is_far_off = is_far_off | (error > 1e-7);
            is_unsettled = is_unsettled | (panels[i].top == INFINITY);
#ifdef LANES
            /* A row that shares its panels may do better with its own. */
            if (across(where(is_wanted, 1, 0)) > 1) is_far_off = is_far_off | is_rough;
#endif
        }
        const int gives_up = spent > MOST_PANELS || splits > MOST_HALVED;
        if (gives_up) is_unsettled = is_unsettled | is_far_off;
        for (int i = 0; i < count; i++) {
            const Panel *panel = &panels[i];
            if (is_split[i] && !gives_up) {
                for (int half = 0; half < 2; half++, next++)
                    widths[next] = panel->width / 2, starts[next] = panel->start + half * panel->width / 2;
            } else if (counts[i]) {
                real s[LOBATTO], logs[LOBATTO];
                nodes_of(panel, s);
                for (int j = 0; j < LOBATTO; j++)
                    logs[j] = panel->logs[j] + log(panel->width * LOBATTO_WEIGHTS[j]);
                add_terms(total, LOBATTO, s, logs);
                if (is_sum) note_sharpness(total, panel);
                known = maximum(known, panel->top + log(panel->width) + panel->log_mean);
            }
        }
        for (int side = 0; side < 2; side++) {
            const Panel *outer = outermost[side] < 0 ? NULL : &panels[outermost[side]];
            outermost[side] = -1;
            if (outer &&
                any(is_wanted & goes_on(outer, 2 * side - 1, standard(total, is_sum, outer, whole)))) {
                const double end = outer->start + side * outer->width;
                starts[next] = side ? end : 4 * end, widths[next] = 3 * fabs(end);
                outermost[side] = next++;
            }
        }
        count = next;
    }
    return is_unsettled & is_wanted;
}

/* Add the terms 1 to last + 1. */
static void add_finite_sum(Total *total, real last) {
    const int count = (int)largest(where((last >= 0) & (last < 1e7), last + 1, 0));
    for (int done = 0; done < count; done += LOBATTO) {
        const int n = count - done < LOBATTO ? count - done : LOBATTO;
        real s[LOBATTO] = {splat(0)}, logs[LOBATTO];
        for (int i = 0; i < n; i++) s[i] = splat(log(done + i + 1.0));
        logs_at(total, n, s, logs);
        for (int i = 0; i < n; i++) logs[i] = where(last >= 1.0 * done + i, logs[i] - s[i], -INFINITY);
        add_terms(total, n, s, logs);
    }
}

/* Add the terms 1 to 46 of an infinite sum, and the rest as an integral, into which they fade from about
   the 33rd. Poisson's summation formula puts the error of that at exp(-2 (1.5 pi)^2). */
static mask add_infinite_sum(Total *total, mask is_wanted) {
    static const double EDGES[] = {3, 3.4, 3.85, 5.5, 9, 20, 60};
    real s[46], logs[46], top = splat(-INFINITY);
    for (int i = 0; i < 46; i++) s[i] = splat(log(i + 1.0));
    logs_at(total, 46, s, logs);
    for (int i = 0; i < 46; i++) top = maximum(top, logs[i]);
    const int has_ended =
        every(not(is_wanted) | ((logs[45] <= logs[44] - 0.1) & (logs[45] <= top - 1.0 * NEGLIGIBLE)));
    for (int i = 0; i < 46; i++) logs[i] += (has_ended ? 0 : log_fading(32.0 - i)) - s[i];
    add_terms(total, 23, s, logs);
    add_terms(total, 23, s + 23, logs + 23);
    if (has_ended) return NOWHERE;
    const mask is_unsettled = add_integral(total, EDGES, 6, 1, is_wanted);
    const mask is_sharp = is_wanted & (total->log_error - total->top - log(total->sums[0]) > -35);
    const double last = exp(total->farthest);
    if (!any(is_sharp) || last > 1e5) return is_unsettled | is_sharp;
    *total = empty_total(total->routine, total->a);
    add_finite_sum(total, splat(last + 46));
    return is_unsettled;
}

enum Range { WHOLE_LINE, HALF_LINE, WHOLE_NUMBERS };

static void log_over(enum Range range, const Routine *routine, const real *a, mask is_wanted, real *out) {
    static const double LINE[] = {-48, -14, -3, 0, 3, 14, 48}, HALF[] = {0, 1, 4, 14, 48};
    const int size = 1 + routine->variables * (routine->variables + 3) / 2;
    Total total = empty_total(routine, a);
    mask is_unsettled = NOWHERE;
    if (any(is_wanted)) {
        is_unsettled = range == WHOLE_NUMBERS ? add_infinite_sum(&total, is_wanted)
            : range == HALF_LINE              ? add_integral(&total, HALF, 4, 0, is_wanted)
                                              : add_integral(&total, LINE, 6, 0, is_wanted);
    }
    log_of_total(&total, out);
    for (int j = 0; j < size; j++) out[j] = where(is_unsettled, NAN, where(is_wanted, out[j], 0));
#ifdef LANES
    /* Rows whose peaks lie far apart are better off with panels of their own. */
    if (across(where(is_wanted, 1, 0)) < 2) return;
    for (int lane = 0; lane < LANES; lane++) {
        if (!is_unsettled[lane]) continue;
        mask alone = NOWHERE;
        real found[ROUTINE_TERMS];
        alone[lane] = -1;
        log_over(range, routine, a, alone, found);
        for (int j = 0; j < size; j++) out[j][lane] = found[j][lane];
    }
#endif
}

/* Over s from `start`, which is 0 or -1 for minus infinity. */
static void log_integral(const Routine *routine, int start, real skipped, const real *a, real *out) {
    log_over(start == 0 ? HALF_LINE : WHOLE_LINE, routine, a, skipped == 0, out);
}

/* Over s = log(1), log(2), ..., log(last + 1), of the term over exp(s). A `last` of -2 means no end. */
static void log_series(const Routine *routine, real last, const real *a, real *out) {
    if (any(last == -2)) {
        log_over(WHOLE_NUMBERS, routine, a, last == -2, out);
        out[0] = where(last == -2, out[0], -INFINITY);
    } else {
        Total total = empty_total(routine, a);
        add_finite_sum(&total, last);
        log_of_total(&total, out);
    }
    /* Sums come in ratios, which rounding spoils when their logs are huge. Such a count is above a billion.
     */
    out[0] = where((out[0] < 1e9) & (last < 1e7), out[0], NAN);
}

/* The zero of a rising function on the real line, by Newton's method in a bracket, which late steps halve.
   Its gradient and Hessian follow from the function's, in which the position comes first. */
static void root(const Routine *routine, const real *a, real *out) {
    real s = splat(0), low = splat(-INFINITY), high = splat(INFINITY), found = splat(NAN);
    mask is_going = not(NOWHERE);
    for (int count = 0; count < 150 && any(is_going); count++) {
        real miss[2];
        routine->value(1, &s, a, miss);
        /* Where the function has overflowed to NaN, the zero is nearer. */
        const real side = where(isnan(miss[0]), s, miss[0]), newton = s - miss[0] / miss[1];
        low = where(side < 0, s, low);
        high = where(side > 0, s, high);
        const mask is_near = (fabs(newton - s) < 1e-9 * maximum(fabs(s), 1)) & isfinite(miss[1]);
        const mask is_done = is_near | (nextafter(low, high) >= high) | (isnan(miss[0]) & (s == 0));
        found = where(is_going & is_done, where(is_near, newton, where(isnan(miss[0]), NAN, s)), found);
        is_going = is_going & not(is_done);
        const mask is_usable = count < 12 || count % 2 == 0 ? (newton > low) & (newton < high) : NOWHERE;
        s = every(is_usable | not(is_going)) ? newton : where(is_usable, newton, midway(low, high));
    }
    out[0] = found;
    if (!routine->variables) return;
    const int k = routine->variables;
    real slopes[ROUTINE_TERMS];
    routine->slopes(1, &found, a, slopes);
    const real *with_position = slopes + k + 1, *others = with_position + k + 1;
    for (int i = 1; i <= k; i++) out[i] = -slopes[i] / slopes[0];
    for (int i = 1, place = 0; i <= k; i++) {
        for (int j = i; j <= k; j++, place++) {
            const real mixed =
                with_position[i] * out[j] + (with_position[j] + with_position[0] * out[j]) * out[i];
            out[1 + k + place] = -(others[place] + mixed) / slopes[0];
        }
    }
}
