# Density, tails and hazard at any argument, with their limits outside the support.

# One of the model's formulas, at a vector and a list of parameters.
at <- function(formula, x, parameters) do.call(formula, c(list(x), parameters))

formula_of <- function(name) switch(name, pdf = log_pdf, cdf = log_cdf, sf = log_sf, hazard = log_hazard)

# Some point inside the support.
centre <- function(lower, upper) {
  below_upper <- where(upper == Inf, 0, upper - 1 - abs(upper))
  where(lower == -Inf, below_upper, where(upper == Inf, lower + 1 + abs(lower), (lower + upper) / 2))
}

# The limit of a log as its argument t falls to 0, which may depend on the parameters.
#
# Each probe doubles -log(t). If the steps between probes shrink the limit is finite, and the first probe
# that has reached it has the least rounding error. Otherwise it is infinite. `on_overflow` is the limit
# where the tail falls so fast that its log has overflowed by the second probe.
limit <- function(log_of, on_overflow) {
  probes <- lapply(exp(-5 * 2^(0:7)), log_of)
  last <- step <- previous <- NaN
  for (probe in probes) {
    previous <- where(is.na(probe), previous, step)
    step <- where(is.na(probe), step, probe - last)
    last <- where(is.na(probe), last, probe)
  }
  settles <- abs(step) <= pmax(0.75 * abs(previous), 1e-11, na.rm = TRUE)
  found <- where(settles | is.infinite(last), last, sign(step) * Inf)
  for (probe in rev(probes)) found <- where(settles & abs(probe - last) < 4e-13, probe, found)
  where(is.na(found), on_overflow, found)
}

# The limit of the log of a defective model's cdf or sf, to a relative accuracy.
plateau <- function(name, parameters) {
  known <- at(formula_of(name), Inf, parameters)
  if (!anyNA(known)) return(known)
  log_size <- function(t) log(-at(formula_of(name), 1 / t, parameters))
  probed <- limit(log_size, if (name == "sf") Inf else -Inf)
  where(is.na(known), -exp(probed), known)
}

# Outside the support, at its ends, and so far out that even the log of a tail overflows.
log_limits <- function(name, x, parameters) {
  ends <- do.call(support, parameters)
  lower <- ends[[1]]
  upper <- ends[[2]]
  tails <- at(baseline_tails, x, parameters)
  is_far <- x > lower & x < upper & !holds(tails[[1]] > -1000 & tails[[2]] > -1000)
  is_lost <- is.na(tails[[1]]) & is.na(tails[[2]])
  is_low <- holds(tails[[1]] < -1 | tails[[2]] > -1 | (is_lost & x < centre(lower, upper)))
  at_lower <- holds(x <= lower | (is_far & is_low))
  at_upper <- holds(x >= upper | (is_far & !is_low))
  limits <- switch(name, pdf = c(-Inf, -Inf), cdf = c(-Inf, 0), sf = c(0, -Inf), hazard = c(-Inf, Inf))
  values <- where(at_lower, limits[1], where(at_upper, limits[2], NaN))
  if (name %in% c("cdf", "sf")) {
    return(if (defective) where(at_upper, plateau(name, parameters), values) else values)
  }

  with_limit <- function(rows, formula, moved, on_overflow) {
    if (is.null(formula) || !any(holds(rows))) return(values)
    where(rows, limit(function(t) at(formula, moved(t), parameters), on_overflow), values)
  }
  values <- with_limit(at_lower & x >= lower, near_lower, identity, -Inf)
  if (name == "pdf") return(with_limit(at_upper & x <= upper, near_upper, identity, -Inf))
  values <- with_limit(at_upper & upper == Inf, log_hazard, function(t) 1 / t, Inf)
  if (!defective) return(values)
  # Those who outlive a bounded support never fail.
  last <- plateau("sf", parameters)
  where(at_upper & upper < Inf & last > -Inf, log_limits("pdf", x, parameters) - last, values)
}

# The log of the pdf, cdf, sf or hazard.
log_values <- function(name, x, parameters) {
  ends <- do.call(support, parameters)
  # A product with x that overflows would spoil a tail that has levelled off long before.
  values <- rep_len(at(formula_of(name), if (defective) pmin(x, 1e300) else x, parameters), length(x))
  has_value <- if (name == "hazard") values <= Inf else values < Inf
  others <- which(!holds(x > ends[[1]] & x < ends[[2]] & has_value))
  if (length(others) > 0) values[others] <- log_limits(name, x[others], rows_of(parameters, others))
  if (!defective || !name %in% c("cdf", "sf")) return(values)
  # Rounding errors must not take a tail past its limit, nor make it waver there.
  last <- plateau(name, parameters)
  gap <- (values / last - 1) * (if (name == "cdf") 1 else -1)
  where(gap > -3e-13 & gap < 3e-13 / pmax(-last, 1), last, values)
}
