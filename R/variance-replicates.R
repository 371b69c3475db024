# Replicate weights that have a survey's variance. vignette("methods") has the construction.

# Each replicate moves the weights by this share of its step, as Fay's method does with 0.75.
replicate_step <- 0.25

# The number of terms in each part of a survey's variance.
contrast_counts <- function(survey) {
  none <- matrix(0, length(survey$rows$site), 1)
  vapply(contrast_parts(survey, TRUE, none), nrow, 1L)
}

# For each of the survey's rows, the relative step of its weight in each of `count` replicates. The
# mean square of a total's steps is its variance: exactly, if that has no more terms than `count`.
replicate_steps <- function(survey, count) {
  counts <- contrast_counts(survey)
  part <- rep(factor(names(counts), names(counts)), counts)
  # The same survey always gets the same signs.
  signs <- with_seed(1, sample(c(-1, 1), length(part), replace = TRUE))
  row <- (seq_along(part) - 1) %% count + 1
  patterns <- orthogonal_patterns(count)
  steps <- matrix(0, length(survey$rows$site), count)
  # So many at a time keep the working copies small.
  batch <- 16
  for (columns in split(seq_len(count), (seq_len(count) - 1) %/% batch)) {
    steps[, columns] <- transposed_parts(survey, lapply(split(seq_along(part), part), function(at) {
      signs[at] * patterns[row[at], columns, drop = FALSE]
    }))
  }
  steps
}

check_replicates_size <- function(rows, count, hint) {
  working_copies <- 3
  check_memory(
    working_copies * double_bytes * (rows + count) * count,
    "A table of {big(count)} replicate weights for {big(rows)} rows", hint
  )
}

# A square matrix whose rows are orthogonal, with a mean square of 1. It is a Hadamard matrix where
# Paley's and Sylvester's constructions give one. Otherwise it is that of the Hartley transform,
# whose entries reach the root of 2.
orthogonal_patterns <- function(order) {
  if (is_paley_order(order)) {
    prime <- order - 1
    is_square <- (seq_len(prime) - 1) %in% (seq_len(prime - 1)^2 %% prime)
    lags <- outer(seq_len(prime), seq_len(prime), `-`) %% prime
    return(rbind(1, cbind(1, matrix(2 * is_square[lags + 1] - 1, prime))))
  }
  if (order %% 2 == 0) {
    return(kronecker(rbind(1, c(1, -1)), orthogonal_patterns(order / 2)))
  }
  angles <- 2 * pi * (outer(seq_len(order), seq_len(order)) %% order) / order
  cos(angles) + sin(angles)
}

is_paley_order <- function(order) {
  order %% 4 == 0 && all((order - 1) %% seq_len(floor(sqrt(order - 1)))[-1] != 0)
}
