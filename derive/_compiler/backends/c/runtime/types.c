/* What a model's formulas look like to the code that all models share. */

/* A formula at n points. Its results for one point stand together. */
typedef void Kernel(size_t n, const real *points, const real *p, real *out);

/* The weighted sum over n rows of their log-likelihood, their score and their Hessian's upper triangle. */
typedef void RowKernel(size_t n, const real *points, const real *weights, const real *p, real *out);

enum Function { DENSITY, CDF, SURVIVAL, HAZARD };

/* What a sum, an integral or a root runs over: a function of a position and of some arguments. `slopes`
   gives its gradient and its Hessian's upper triangle in `variables` of them. */
typedef struct {
    Kernel *value, *slopes;
    int variables;
} Routine;
