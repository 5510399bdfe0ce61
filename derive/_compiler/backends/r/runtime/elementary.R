# Compositions of exp and log that keep their digits over the whole real line.

# Like ifelse, but as long as its longest argument, and with `no` where the test is NA.
where <- function(test, yes, no) {
  size <- max(length(test), length(yes), length(no))
  chosen <- which(rep_len(as.logical(test), size))
  no <- rep_len(no, size)
  no[chosen] <- if (length(yes) == 1) yes else rep_len(yes, size)[chosen]
  no
}

# FALSE where the test is NA.
holds <- function(test) !is.na(test) & test

# Some rows of each vector in a list. A single number serves all rows.
rows_of <- function(vectors, rows) {
  lapply(vectors, function(each) if (length(each) == 1) each else each[rows])
}

as_long_as <- function(size, vectors) {
  lapply(vectors, function(each) if (length(each) == 1) each else rep_len(each, size))
}

hypot <- function(a, b) Mod(complex(real = a, imaginary = b))

# log(1 + a b), also where the product overflows.
log1p_product <- function(a, b) where(a * b == Inf, log(abs(a)) + log(abs(b)), log1p(a * b))

# log(1 + exp(t)).
softplus <- function(t) pmax(t, 0) + log1p(exp(-abs(t)))

# log(log(1 + exp(t))), which is t to the last digit below -40.
log_softplus <- function(t) where(t < -40, t, log(softplus(t)))

# log(1 - exp(-exp(t))), the log of the inverse cloglog link. It is t to the last digit below -40.
log_inv_cloglog <- function(t) {
  y <- exp(t)
  where(t < -40, t, where(y < 0.7, log(-expm1(-y)), log1p(-exp(-y))))
}

# log(1 - exp(t)) for t < 0.
log1mexp <- function(t) log(-expm1(t))

# log((1 - exp(-y))/y).
log_exprel_neg <- function(y) {
  size <- pmin(-abs(y), -1e-300)
  log(expm1(size) / size) - pmin(y, 0)
}

# The first `order` terms of the series of exp(y), for an order of 2 or more.
exp_head <- function(order, y) {
  total <- 1
  for (power in (order - 1):1) total <- 1 + total * y / power
  total
}

# The rest of that series over its own first term, for |y| below (order - 1)/2.
exp_tail <- function(order, y) {
  total <- 1
  for (power in (3 * order + 9):(order + 1)) total <- 1 + total * y / power
  total
}

# The gamma cdf of whole shape, 1 - decay (1 + y + ... + y^(order - 1)/(order - 1)!), given exp(-y).
erlang_cdf <- function(order, y, decay) {
  near <- decay * y^order * exp_tail(order, y) / factorial(order)
  where(y < (order - 1) / 2, near, 1 - decay * exp_head(order, pmin(y, 1000)))
}

# log(erlang_cdf order!/y^order), for y of either sign.
log_erlang_ratio <- function(order, y) {
  held <- pmin(y, 1000)
  rest <- exp(pmin(held, 0)) - exp(-pmax(held, 0)) * exp_head(order, held)
  far <- log(abs(rest) * factorial(order)) - order * log(abs(y)) - pmin(y, 0)
  where(abs(y) < (order - 1) / 2, log(exp_tail(order, y)) - y, far)
}

# A number to twice the digits of a double: a list of a value and its error.
as_pair <- function(a) if (is.list(a)) a else list(value = a, error = 0)

# Knuth's two-sum.
paired_sum <- function(a, b) {
  a <- as_pair(a)
  b <- as_pair(b)
  total <- a$value + b$value
  part <- total - a$value
  list(value = total, error = (a$value - (total - part)) + (b$value - part) + (a$error + b$error))
}

# Dekker's product, from halves of 26 bits.
paired_product <- function(a, b) {
  a <- as_pair(a)
  b <- as_pair(b)
  high <- function(x) 134217729 * x - (134217729 * x - x)
  p <- high(a$value)
  q <- a$value - p
  r <- high(b$value)
  s <- b$value - r
  product <- a$value * b$value
  error <- (p * r - product + p * s + q * r) + q * s
  list(value = product, error = error + (a$value * b$error + a$error * b$value))
}

paired_reciprocal <- function(a) {
  inverse <- 1 / (as_pair(a)$value + as_pair(a)$error)
  one <- paired_product(a, inverse)
  list(value = inverse, error = (1 - one$value - one$error) * inverse)
}

# The pair as one double, unless it has overflowed.
refined <- function(rough, pair) {
  value <- as_pair(pair)$value + as_pair(pair)$error
  where(is.finite(value), value, rough)
}

# A point between two others that halves their distance in logs where they are far apart.
midway <- function(low, high) {
  small <- pmax(pmin(abs(low), abs(high)), 2^-1074)
  large <- pmin(pmax(abs(low), abs(high)), .Machine$double.xmax)
  size <- where(large > 2 * small, sqrt(small) * sqrt(large), small + (large - small) / 2)
  where(low < 0 & high > 0, 0, where(high > 0, size, -size))
}

# Legendre's polynomials of the degrees 0 to `degree`, with a column for each.
legendre <- function(degree, x) {
  values <- cbind(1, x, matrix(0, length(x), degree - 1), deparse.level = 0)
  for (n in 2:degree) values[, n + 1] <- ((2 * n - 1) * x * values[, n] - (n - 1) * values[, n - 1]) / n
  values
}
