/* What the functions of an exported file call. */

/* Unpack the terms into those of the three results that are wanted. */
static int likelihood(size_t n, const double *x, const double *upper, const double *entry,
                      const double *weights, const double *parameters, double *loglik, double *score,
                      double *hessian) {
    double terms[TERMS] = {0};
    const enum Status status =
        sum_rows(n, x, upper, entry, weights, parameters, score || hessian ? TERMS : 1, terms);
    if (status != DONE) return status;
    if (loglik) *loglik = terms[0];
    for (int i = 0, place = 1 + ESTIMATED; i < ESTIMATED; i++) {
        if (score) score[i] = terms[1 + i];
        for (int j = i; hessian && j < ESTIMATED; j++, place++) {
            hessian[i * ESTIMATED + j] = terms[place];
            hessian[j * ESTIMATED + i] = terms[place];
        }
    }
    return DONE;
}
