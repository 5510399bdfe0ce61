"""Print finished graphs in a programming language, one folder for each.

A back end gets a model, its `Kernels` and its `RowSums`, and does no algebra. It must print each of the
`OPERATIONS` in graph/operations.py. The files beside this one hold what all languages share.

The rest of derive knows a model's code only as a Python module, so a back end that is to serve fitting
supplies one with these names. Nothing else in it is used, except that a fit tries fewer points if the module
has `_for_rows`, the sign that it takes a sum or an integral numerically.

- `PARAMETERS`, `CONSTANTS`, `pdf`, `logpdf`, `cdf`, `logcdf`, `sf`, `logsf`, `hazard`, `cumhazard`, `ppf`,
  `isf`, `rvs`, `support`, `loglik`, `score`, `hessian` and `loglik_score_hessian`, as in docs/modules.md.
- `_INTERVALS` maps the spec's name of each parameter and then each constant, in the order of the functions'
  arguments, to (lower, upper, text). The ends are floats. The text is the interval as a spec writes it, and
  its brackets say whether an end belongs to it, or with "{" that it holds whole numbers. These are plain
  data, so _is_inside in numpy/runtime/model.py tests a value against them for every back end.
- `_row_terms(x, *parameters, upper, _derivatives=True)` serves regression. x and upper are flat arrays of n
  rows, and each parameter is a number or such an array. The result has a column for each row: its
  log-likelihood, and with derivatives then its score and the upper triangle of its Hessian, line by line.
- `_MODEL` has the attribute defective, which says whether survival may level off above 0.
- `BACKEND` names the back end. A compiled module is a copy of the NumPy one that calls a library, which
  fitting may also search with directly (c/binding.py).
- `_support` gives the ends of the support without checking the parameters.
"""
