# The log of a sum or an integral of a positive term, and the zero of a rising function.

# Lobatto's rule of 24 nodes on [0, 1], and the columns that give the last two Legendre coefficients.
LOBATTO <- local({
  x <- cos(pi * (23:0) / 23)
  for (count in 1:12) {
    values <- legendre(23, x)
    x <- x - (x - values[, 23] / values[, 24]) / 24
  }
  list(nodes = (x + 1) / 2, weights = 1 / (24 * 23 * values[, 24]^2), last = t(solve(values)[23:24, ]))
})

row_maxima <- function(m) m[cbind(seq_len(nrow(m)), max.col(m, "first"))]

# The log of each row's sum, from the logs of its terms.
log_sums <- function(logs) {
  top <- pmax(row_maxima(logs), -1e308)
  top + log(rowSums(exp(logs - top)))
}

# A column for each position. Far out a formula can be infinity less infinity, where its limit is 0.
logs_at <- function(term, s, arguments, rows) {
  at <- as_long_as(rows * length(s), arguments)
  logs <- do.call(term, c(list(rep(s, each = rows)), at))
  matrix(pmax(logs, -Inf, na.rm = TRUE), rows, length(s))
}

# The log of a normal cdf, by which a sum fades into an integral.
log_fading <- function(distance, rows) rep(stats::pnorm(distance / 1.5, log.p = TRUE), each = rows)

# For each row: the log of the largest term and of the panel's mass, the rule's error relative to the first,
# and how far a peak between two nodes could rise above them.
panel_of <- function(logs_of, start, width) {
  logs <- logs_of(start + width * LOBATTO$nodes)
  rows <- seq_len(nrow(logs))
  peak <- max.col(logs, "first")
  top <- logs[cbind(rows, peak)]
  scaled <- exp(logs - pmax(top, -1e308))
  # A wide panel can hide a faint detail at one end. Rounding errors, which grow with the logs, do not
  # count.
  last <- rowSums(abs(scaled %*% LOBATTO$last))
  noise <- (if (width > 5) 1e-15 else 2e-13) * (abs(top) + abs(start + width) + 10)
  drop <- top - pmin(logs[cbind(rows, pmax(peak - 1, 1))], logs[cbind(rows, pmin(peak + 1, 24))])
  list(
    start = start, width = width, logs = logs, top = top,
    mass = top + log(width * drop(scaled %*% LOBATTO$weights)),
    error = where(last > noise, last * pmax(last, 1e-4 * (width > 5)), 0),
    headroom = where(top > logs[, 1] & top > logs[, 24] & drop < Inf, drop, 0)
  )
}

# The next panel beyond an outermost one, on the side -1 or 1, unless the term has died away.
beyond <- function(panel, side, whole) {
  last <- panel$logs[, if (side > 0) 24 else 1]
  inner <- panel$logs[, if (side > 0) 23 else 2]
  end <- panel$start + (side > 0) * panel$width
  remainder <- last + log(panel$width * LOBATTO$nodes[2] / pmax(inner - last, 0))
  goes_on <- holds(remainder - whole > -46) | (whole == -Inf & abs(end) < 700)
  if (abs(end) < 1e17 && any(goes_on)) list(c(min(end, 4 * end), 3 * abs(end), side))
}

# Add an integral to a total, in logs. Panels grow outwards until the term has died away, and are halved
# where it is rough. Each waits as its start, its width, and the side on which it is outermost.
# `on_panel` is given each finished panel, and returns it.
with_integral <- function(total, logs_of, edges, on_panel = identity) {
  count <- length(edges) - 1
  waiting <- Map(c, edges[1:count], diff(edges), c(-(edges[1] < 0), rep(0, count - 2), 1))
  is_unsettled <- FALSE
  while (length(waiting) > 0) {
    panels <- lapply(waiting, function(each) panel_of(logs_of, each[1], each[2]))
    # A rough panel's mass is a guess, and may be far too large.
    whole <- do.call(pmax, c(list(total), lapply(panels, function(each) pmin(each$mass, each$top))))
    errors <- lapply(panels, function(each) each$error * exp(each$top + log(each$width) - whole))
    is_split <- mapply(panels, errors, FUN = function(each, error) {
      hides_peak <- each$headroom > 10 & each$top + log(each$width) + each$headroom - whole > -46
      any(holds(error > 1e-16 | hides_peak)) && each$width > 1e-14 * abs(each$start)
    })
    if (count > 480 || sum(is_split) > 30) {
      # A row that shares its panels may do better with its own.
      tolerated <- if (length(total) > 1) 1e-16 else 1e-7
      for (error in errors) is_unsettled <- is_unsettled | holds(error > tolerated)
      is_split[] <- FALSE
    }
    sides <- vapply(waiting, function(each) each[3], 0)
    waiting <- list()
    for (i in seq_along(panels)) {
      start <- panels[[i]]$start
      half <- panels[[i]]$width / 2
      if (is_split[i]) waiting <- c(waiting, list(c(start, half, 0), c(start + half, half, 0)))
      if (!is_split[i]) total <- log_sums(cbind(total, on_panel(panels[[i]])$mass))
      if (sides[i] != 0) waiting <- c(waiting, beyond(panels[[i]], sides[i], whole))
    }
    count <- count + length(waiting)
  }
  where(is_unsettled | total == Inf, NaN, total)
}

# Apply a function to blocks of the rows that are not skipped, and again to each row that got no value.
for_rows <- function(block, skipped, arguments) {
  size <- max(lengths(c(list(skipped), arguments)))
  arguments <- as_long_as(size, arguments)
  found <- numeric(size)
  wanted <- which(!holds(rep_len(as.logical(skipped), size)))
  for (rows in split(wanted, (seq_along(wanted) - 1) %/% 128)) {
    found[rows] <- block(rows_of(arguments, rows), length(rows))
    for (row in rows[is.na(found[rows]) & length(rows) > 1]) found[row] <- block(rows_of(arguments, row), 1)
  }
  found
}

# Over s from `start`, which is 0 or -1 for minus infinity.
log_integral <- function(term, start, skipped, ...) {
  edges <- if (start == 0) c(0, 1, 4, 14, 48) else c(-48, -14, -3, 0, 3, 14, 48)
  block <- function(arguments, rows) {
    with_integral(rep(-Inf, rows), function(s) logs_at(term, s, arguments, rows), edges)
  }
  for_rows(block, skipped, list(...))
}

# The log of the error of taking a sum over a panel as an integral, which a narrow peak makes large.
log_error_of <- function(panel) {
  n <- exp(panel$start + panel$width * LOBATTO$nodes[c(1, 12, 23)])
  if (!holds(n[3] - n[1] < 40)) return(-Inf)
  early <- (panel$logs[, 12] - panel$logs[, 1]) / (n[2] - n[1])
  late <- (panel$logs[, 23] - panel$logs[, 12]) / (n[3] - n[2])
  panel$top + log(panel$width / 16) - 2 * pi^2 / pmax(2 * (early - late) / (n[3] - n[1]), 0)
}

# Over s = log(1), log(2), ..., log(last + 1), of the term over exp(s). A `last` of -2 means no end: from
# about the 33rd term the sum then fades into an integral, with an error of exp(-2 (1.5 pi)^2).
log_series <- function(term, last, ...) {
  block <- function(arguments, rows) {
    last <- arguments[[1]]
    logs_of <- function(s) logs_at(term, s, arguments[-1], rows)
    n <- seq_len(if (all(last == -2)) 46 else max(last) + 1)
    logs <- logs_of(log(n))
    terms <- logs - rep(log(n), each = rows)
    if (any(last != -2)) return(log_sums(replace(terms, col(terms) > last + 1, -Inf)))
    if (all(logs[, 46] <= logs[, 45] - 0.1 & logs[, 46] <= row_maxima(logs) - 46)) return(log_sums(terms))
    fading_in <- function(s) logs_of(s) + log_fading(exp(s) - 33, rows)
    panels <- list()
    total <- log_sums(terms + log_fading(33 - n, rows))
    keep <- function(panel) panels[[length(panels) + 1]] <<- panel
    total <- with_integral(total, fading_in, c(3, 3.4, 3.85, 5.5, 9, 20, 60), keep)
    is_sharp <- Reduce(`|`, lapply(panels, function(each) holds(log_error_of(each) - total > -35)))
    if (!any(is_sharp)) return(total)
    ends <- vapply(panels, function(each) (each$start + each$width) * any(holds(each$mass - total > -46)), 0)
    if (exp(max(ends)) > 1e5) return(where(is_sharp, NaN, total))
    n <- seq_len(exp(max(ends)) + 46)
    log_sums(logs_of(log(n)) - rep(log(n), each = rows))
  }
  is_empty <- !holds(last >= 0 | last == -2)
  found <- where(is_empty, -Inf, for_rows(block, is_empty, list(last, ...)))
  # Sums come in ratios, which rounding spoils when their logs are huge. Such a count is above a billion.
  where(found < 1e9, found, NaN)
}

# By the secant method in a bracket, which every third step halves.
root <- function(miss, ...) {
  size <- max(1, lengths(list(...)))
  s <- numeric(size)
  low <- s - Inf
  high <- s + Inf
  before <- s + 1
  value_before <- miss(before, ...)
  found <- rep(NaN, size)
  is_going <- rep(TRUE, size)
  for (count in 1:250) {
    value <- miss(s, ...)
    # Where the function has overflowed to NaN, the zero is nearer.
    side <- where(is.na(value), s, value)
    low <- where(side < 0, s, low)
    high <- where(side > 0, s, high)
    secant <- s - value * (s - before) / (value - value_before)
    middle <- midway(low, high)
    close <- 1e-10 * pmax(abs(s), 1)
    is_near <- holds(abs(secant - s) < close & abs(s - before) < 1e4 * close & is.finite(value_before))
    is_done <- is_going & (is_near | side == 0 | middle <= low | middle >= high)
    found[is_done] <- where(is_near, secant, where(is.na(value), NaN, s))[is_done]
    is_going <- is_going & !is_done
    if (!any(is_going)) break
    before <- s
    value_before <- value
    s <- where(secant > low & secant < high & (count < 15 | count %% 3 != 0), secant, middle)
  }
  found
}
