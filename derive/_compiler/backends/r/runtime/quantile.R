# Quantiles: a closed form where there is one, then Newton's method in a bracket.

# x + shift to first order, but by scaling the distance to the anchor, if that is finite.
moved <- function(x, shift, anchor) {
  distance <- x - anchor
  step <- shift / distance
  scaled <- where(abs(step) < 1, x + distance * expm1(step), anchor + distance * exp(step))
  where(is.finite(anchor), scaled, x + shift)
}

# The x at which the log of the cdf or the sf is the target. Newton's method runs on log(-log(tail)) against
# the log of the distance to an end, which is close to a line.
solve_tail <- function(name, target, parameters) {
  rising <- if (name == "cdf") 1 else -1
  ends <- lapply(do.call(support, parameters), rep_len, length(target))
  low <- ends[[1]]
  high <- ends[[2]]
  anchor <- if (name == "cdf") where(is.finite(low), low, high) else where(is.finite(high), high, low)
  level <- if (name == "cdf") exp(target) else -expm1(target)
  x <- if (is.null(guess)) NaN else at(guess, level, parameters)
  x <- where(x > low & x < high, x, centre(low, high))
  found <- rep(NaN, length(target))
  rows <- seq_along(target)
  for (count in 1:200) {
    own <- rows_of(parameters, rows)
    value <- log_values(name, x, own)
    miss <- value - target[rows]
    low <- where(rising * miss < 0, x, low)
    high <- where(rising * miss > 0, x, high)
    ratio <- where(abs(miss) < 0.5, log1p(miss / target[rows]), log(value / target[rows]))
    newton <- moved(x, -rising * value * ratio * exp(value - at(log_pdf, x, own)), anchor[rows])
    middle <- midway(low, high)
    is_stuck <- holds(abs(newton - x) <= 4e-16 * abs(x) & abs(miss) < 1)
    # Just short of a plateau, a small miss is still a long way to go.
    is_far <- holds(abs(miss) >= if (defective) 1e-12 else 1e-9)
    is_going <- is_far & middle > low & middle < high & !is_stuck
    found[rows] <- where(newton >= low & newton <= high, newton, where(is.na(miss), NaN, x))
    if (!any(is_going)) break
    # Every other late step halves the bracket, so that 200 steps exhaust the doubles.
    x <- where(newton > low & newton < high & (count <= 12 | count %% 2 == 1), newton, middle)[is_going]
    low <- low[is_going]
    high <- high[is_going]
    rows <- rows[is_going]
  }
  where(abs(found) > 1.797e308, found * Inf, found)
}

# From the logs of both tails. Each point is solved in the smaller one.
quantiles_of <- function(log_cdf, log_sf, parameters) {
  ends <- do.call(support, parameters)
  x <- where(log_cdf == -Inf, ends[[1]], where(log_sf == -Inf, ends[[2]], NaN))
  for (name in c("cdf", "sf")) {
    target <- if (name == "cdf") log_cdf else log_sf
    is_wanted <- holds((log_cdf <= log_sf) == (name == "cdf"))
    if (defective) {
      last <- plateau(name, parameters)
      is_beyond <- holds((if (name == "cdf") target >= last else target <= last) & pmax(target, last) > -Inf)
      x[is_wanted & is_beyond] <- Inf
      is_wanted <- is_wanted & !is_beyond
    }
    rows <- which(is_wanted & target > -Inf)
    if (length(rows) > 0) x[rows] <- solve_tail(name, target[rows], rows_of(parameters, rows))
  }
  x
}
