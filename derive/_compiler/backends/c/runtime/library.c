/* The entry points of a compiled library, which binding.py and the compiled search call. */

/* A vector from the rows i onwards of a column of n. Past its end, the last row is repeated. */
HOT real vector_at(const double *column, size_t i, size_t n) {
    real found;
    if (i + LANES <= n) {
        memcpy(&found, column + i, sizeof found);
        return found;
    }
    found = splat(column[n - 1]);
    memcpy(&found, column + i, (n - i) * sizeof *column);
    return found;
}

HOT void store(real found, double *column, size_t i, size_t n) {
    if (i + LANES <= n)
        memcpy(column + i, &found, sizeof found);
    else
        memcpy(column + i, &found, (n - i) * sizeof *column);
}

/* The members of the rows i onwards. `parameters` has a column of n for each. */
static int set_members(Member *member, const double *parameters, size_t i, size_t n) {
    for (int j = 0; j < ARGUMENTS; j++) member->p[j] = vector_at(parameters + j * n, i, n);
    return is_member(member);
}

int derive_evaluate(int function, int scale, size_t n, const double *x, const double *parameters,
                    double *out) {
    return evaluate(function, scale, n, x, parameters, out);
}

/* The same, with a column of n for each parameter. */
int derive_evaluate_each(int function, int scale, size_t n, const double *x, const double *parameters,
                         double *out) {
    for (size_t i = 0; i < n; i += LANES) {
        Member member;
        real point = vector_at(x, i, n), found;
        if (!set_members(&member, parameters, i, n)) return BAD_PARAMETER;
        if (scale == INVERSE)
            quantiles(function, 1, &point, &member, &found);
        else
            values(function, scale, 1, &point, &member, &found);
        store(found, out, i, n);
    }
    return DONE;
}

/* The terms of `count` samples of n rows. `columns` are x, upper, entry and weights, and `strides` the
   distance in each from one sample to the next. */
int derive_sum_rows(size_t count, size_t n, const double *const *columns, const ptrdiff_t *strides,
                    const double *parameters, int size, double *out) {
    for (size_t b = 0; b < count; b++) {
        const double *own[4];
        for (int c = 0; c < 4; c++) own[c] = columns[c] ? columns[c] + (ptrdiff_t)b * strides[c] : NULL;
        const int status =
            sum_rows(n, own[0], own[1], own[2], own[3], parameters + b * ARGUMENTS, size, out + b * size);
        if (status != DONE) return status;
    }
    return DONE;
}

/* The terms of each of n rows that has parameters of its own: `out` has a column of n for each term.
   Rows are sorted by kind, so that a vector seldom goes through more than one kernel. */
int derive_row_terms(size_t n, const double *x, const double *upper, const double *parameters, int size,
                     double *out) {
    for (size_t start = 0; start < n; start += BLOCK) {
        const size_t stop = n - start < BLOCK ? n : start + BLOCK;
        size_t places[KINDS][BLOCK], count[KINDS] = {0};
        for (size_t i = start; i < stop; i += LANES) {
            Member member;
            if (!set_members(&member, parameters, i, n)) return BAD_PARAMETER;
            const real from = vector_at(x, i, n), to = vector_at(upper, i, n);
            const real censored = where(from <= member.lower, 1.0 * LEFT, 1.0 * INTERVAL);
            const mask is_right = to >= (DEFECTIVE ? splat(INFINITY) : member.upper);
            const real kinds = where(from == to, 1.0 * EXACT, where(is_right, 1.0 * RIGHT, censored));
            for (size_t lane = 0; lane < LANES && i + lane < stop; lane++) {
                const int kind = (int)kinds[lane];
                places[kind][count[kind]++] = i + lane;
            }
        }
        for (enum Kind kind = EXACT; kind < KINDS; kind++) {
            for (size_t i = 0; i < count[kind]; i += LANES) {
                const size_t *rows = places[kind] + i,
                             used = count[kind] - i < LANES ? count[kind] - i : LANES;
                Member member;
                real from = {0}, to = {0}, terms[TERMS];
                for (size_t lane = 0; lane < LANES; lane++) {
                    const size_t row = rows[lane < used ? lane : 0];
                    from[lane] = x[row], to[lane] = upper[row];
                    for (int j = 0; j < ARGUMENTS; j++) member.p[j][lane] = parameters[j * n + row];
                }
                is_member(&member);
                if (kind == INTERVAL)
                    interval_terms(from, to, &member, size, terms);
                else
                    point_terms(FUNCTION_OF[kind], kind == LEFT ? to : from, &member, size, terms);
                for (int j = 0; j < size; j++)
                    for (size_t lane = 0; lane < used; lane++) out[j * n + rows[lane]] = terms[j][lane];
            }
        }
    }
    return DONE;
}
