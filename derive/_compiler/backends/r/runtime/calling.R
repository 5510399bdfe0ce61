# R's conventions for the functions of a distribution.

# Recycle the arguments, and apply a function to the rows that have no NA and whose parameters are allowed.
recycled <- function(work, x, parameters, made = "NaNs produced") {
  given <- c(list(x), parameters)
  if (!all(vapply(given, function(each) is.numeric(each) || is.logical(each), TRUE))) {
    stop("Non-numeric argument to mathematical function", call. = FALSE)
  }
  if (any(lengths(given) == 0)) return(numeric(0))
  size <- max(lengths(given))
  x <- rep_len(as.double(x), size)
  parameters <- as_long_as(size, lapply(parameters, as.double))
  found <- rep(NaN, size)
  is_missing <- FALSE
  for (each in c(list(x), parameters)) {
    is_missing <- is_missing | is.na(each)
    found[is.na(each) & !is.nan(each)] <- NA
  }
  rows <- which(!is_missing & do.call(are_allowed, parameters))
  # A formula may have no value in the branch that is not chosen.
  if (length(rows) > 0) found[rows] <- suppressWarnings(work(x[rows], rows_of(parameters, rows)))
  if (any(is.na(found) & !is_missing)) warning(made, call. = FALSE)
  longest <- given[[which.max(lengths(given))]]
  attributes(found) <- attributes(longest)[names(attributes(longest)) %in% c("dim", "dimnames", "names")]
  found
}

evaluate <- function(name, x, parameters, log) {
  logs <- recycled(function(x, parameters) log_values(name, x, parameters), x, parameters)
  if (log) logs + 0 else exp(logs)
}

density <- function(x, parameters, log) evaluate("pdf", x, parameters, log)

probability <- function(q, parameters, lower.tail, log.p) {
  evaluate(if (lower.tail) "cdf" else "sf", q, parameters, log.p)
}

hazard <- function(x, parameters, log) evaluate("hazard", x, parameters, log)

cumulative_hazard <- function(x, parameters, log) {
  value <- 0 - evaluate("sf", x, parameters, TRUE)
  if (log) base::log(value) else value
}

quantile <- function(p, parameters, lower.tail, log.p) {
  work <- function(p, parameters) {
    given <- if (log.p) p else log(p)
    other <- if (log.p) where(p < -0.7, log1p(-exp(p)), log(-expm1(p))) else log1p(-p)
    given[is.na(other)] <- other[is.na(given)] <- NaN
    if (lower.tail) quantiles_of(given, other, parameters) else quantiles_of(other, given, parameters)
  }
  recycled(work, p, parameters)
}

random <- function(n, parameters) {
  # One uniform number has only 32 bits, which would leave ties in a large sample.
  high <- floor(stats::runif(n) * 2^20)
  uniform <- pmin((high + stats::runif(n)) / 2^20, 1 - 2^-53)
  work <- function(u, parameters) quantiles_of(log(u), log1p(-u), parameters)
  recycled(work, uniform, as_long_as(length(uniform), parameters), "NAs produced")
}
