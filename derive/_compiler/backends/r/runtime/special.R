# Special functions in logs, where those of R would underflow or cancel.

erf <- function(z) where(abs(z) < 1e-9, 2 / sqrt(pi) * z, sign(z) * stats::pgamma(z * z, 0.5))

erfc <- function(z) 2 * stats::pnorm(-sqrt(2) * z)

erfinv <- function(y) sign(y) * sqrt(stats::qgamma(abs(y), 0.5))

erfcinv <- function(q) -stats::qnorm(q / 2) / sqrt(2)

log_erfc <- function(z) log(2) + stats::pnorm(-sqrt(2) * z, log.p = TRUE)

# log(erfc(z)) + z^2. Far out, Laplace's continued fraction serves.
log_erfcx <- function(z) {
  rest <- 0
  for (n in 40:1) rest <- n / 2 / (z + rest)
  where(z > 3, -log(sqrt(pi) * (z + rest)), log_erfc(z) + z * z)
}

# Lambert's W on branch 0 or -1, from the series at -1/e or the asymptote, and Newton's method.
lambert <- function(z, branch) {
  root <- sqrt(pmax(2 + 2 * exp(1) * z, 0)) * (1 + 2 * branch)
  far <- if (branch == 0) log1p(z) else log(-z) - log(-log(-z))
  w <- where(z < -0.25, root * (1 - root * (1 / 3 - root * (11 / 72 - root * 43 / 540))) - 1, far)
  is_exact <- z == 0 | abs(z) == Inf | abs(root) < 1e-3
  for (count in 1:6) w <- where(is_exact, w, w * (1 + log(z / w)) / (1 + w))
  w
}

# Beyond 1e4, where besselI soon gives up, Hankel's series serves.
log_scaled_besseli <- function(order, z) {
  total <- 1
  for (k in 30:1) total <- 1 - total * (4 * order^2 - (2 * k - 1)^2) / (8 * k * z)
  where(z > 1e4, log(total) - (log(2 * pi) + log(z)) / 2, log(besselI(pmin(z, 1e4), order, TRUE)))
}

log_scaled_besselk <- function(order, z) log(besselK(z, order, TRUE))

# log(y^a exp(-y)/gamma(a)). For large a, Stirling's series cancels the large terms beforehand.
log_gamma_kernel <- function(a, y, log_y) {
  excess <- (y - a) / a
  stirling <- (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / a^2) / a^2) / a^2) / a
  near_mode <- a * (log1p(excess) - excess) + log(a / (2 * pi)) / 2 - stirling
  where(a > 30 & abs(y - a) < a / 2, near_mode, a * log_y - y - lgamma(a))
}

# Where the upper tail takes over from the lower one. It is not yet small there.
gamma_switch <- function(a) a + 1.5 + pmin(a, 2.5)

# log P(a, y) up to the switch, and log(Q(a, y)/kernel) beyond it. Far out that is a continued fraction.
gamma_tail <- function(a, log_y, y) {
  tiny <- 1e-300
  lower <- stats::pgamma(pmax(y, tiny), a, log.p = TRUE) + a * pmin(log_y - log(tiny), 0)
  upper <- stats::pgamma(y, a, lower.tail = FALSE, log.p = TRUE) - log_gamma_kernel(a, y, log_y)
  is_far <- y > a + 10 + 5 * sqrt(a)
  if (any(holds(is_far))) {
    rest <- 0
    for (n in 40:1) rest <- n * (n - a) / (y - a + 2 * n + 1 - rest)
    upper <- where(is_far, where(y == Inf, -log_y, -log_y - log((y - a + 1 - rest) / y)), upper)
  }
  where(y > gamma_switch(a), upper, lower)
}

# Gauss's rule of 40 nodes on [0, 1], by Newton's method on Legendre's polynomial.
GAUSS <- local({
  x <- cos(pi * (40:1 - 0.25) / 40.5)
  for (count in 1:6) {
    values <- legendre(40, x)
    slope <- 40 * (x * values[, 41] - values[, 40]) / (x^2 - 1)
    x <- x - values[, 41] / slope
  }
  list(nodes = (x + 1) / 2, weights = 1 / ((1 - x^2) * slope^2))
})

# The integral of a function from 0 to `width`, for each row.
by_gauss <- function(integrand, width) {
  total <- 0
  for (i in seq_along(GAUSS$nodes)) total <- total + GAUSS$weights[i] * integrand(width * GAUSS$nodes[i])
  total * width
}

# The log of the integral of exp(-slope s - (1 + q slope) (exp(q s) - 1 - q s)/q^2) over s > 0, for
# |q| <= 0.15 and slope >= 0. The integrand has fallen to about exp(-42) at `width`.
gamma_ratio <- function(q, slope) {
  remainder <- function(z) {
    total <- 1
    for (n in 23:3) total <- 1 + total * z / n
    total / 2
  }
  bend <- pmax(1 + q * slope, 0)
  width <- 84 / (slope + hypot(slope, sqrt(84 * bend)))
  width <- 84 / (slope + hypot(slope, sqrt(168 * bend * remainder(1.2 * q * width))))
  log(by_gauss(function(s) exp(-slope * s - bend * s * s * remainder(q * s)), width * where(q > 0, 1.1, 1)))
}

# log(I(w; a, b) a beta(a, b)/(w^a (1 - w)^b)), for w below (a + 1)/(a + b + 2). It is the continued
# fraction of DLMF 8.17.22, or where that would be long, an integral.
beta_fraction <- function(a, b, w) {
  is_large <- holds(pmin(a, b) > 200 & w * (a + b) > 0.7 * a)
  value <- Inf
  for (depth in c(10, 16, 26, 42, 70, 120, 200, 400, 1000)) {
    rest <- 1
    for (m in depth:0) {
      middle <- a + (2 * m + 1)
      rest <- (b - (m + 1)) * w * (m + 1) / (middle * (a + (2 * m + 2)) * rest) + 1
      rest <- 1 - (a + m) * (a + b + m) * w / ((a + 2 * m) * middle * rest)
    }
    is_unsettled <- !is_large & holds(abs(log(rest) + value) > 1e-13 * (1 + 1 / rest))
    value <- -log(rest)
    if (!any(is_unsettled)) break
  }
  value[is_unsettled] <- NaN
  if (!any(is_large)) return(value)
  fall <- pmax(a * (1 - w) - b * w, 0)
  width <- 100 / (fall + hypot(fall, sqrt(100 * (a + b) * w * (1 - w))))
  integrand <- function(s) exp(-a * log1p((1 - w) * expm1(s)) - b * log1p(w * expm1(-s)))
  where(is_large, log(a * by_gauss(integrand, width)), value)
}
