# A configuration in which each unit appears as often as its probability asks.
start_configuration <- function(task, runtime) {
  counts <- cpp_unit_counts(task$matrix, task$prob, task$support, task$seed, runtime)
  init <- task$control$init
  seed <- task$seed + 1
  if (identical(init, "cyclic")) {
    return(cpp_cyclic_start(counts, task$n, task$support, seed))
  }
  sampler <- if (is.function(init)) {
    function(prob) check_init_result(init(prob), prob, task$n)
  } else {
    function(prob) spread_samples(task$matrix, prob, how = runtime)
  }
  with_seed(seed, sampled_start(counts, task$n, task$support, sampler))
}

# Algorithm 1 of the paper: each sample is drawn in proportion to what the units have left.
sampled_start <- function(budget, n, support, sampler) {
  samples <- matrix(0L, n, support)
  for (index in seq_len(support)) {
    units <- sampler(budget / (support - index + 1))
    samples[, index] <- units
    budget[units] <- budget[units] - 1L
  }
  samples
}

check_init_size <- function(init, size, support) {
  # Each sample is drawn from the whole frame, and more units than this take minutes.
  most_units <- 1e8
  if (!identical(init, "cyclic") && 1 * size * support > most_units) {
    abort(
      "{.arg init} would draw {big(support)} samples from {big(size)} units, which takes too long.",
      "Use {.code init = \"cyclic\"}, or a smaller {.arg support}."
    )
  }
}

check_init_result <- function(units, prob, n) {
  flaw <- if (!is.numeric(units) || is.object(units)) {
    "{describe(units)} in place of unit numbers"
  } else if (length(units) != n) {
    "{length(units)} value{?s} for a sample of {n}"
  } else if (!all(units %in% seq_along(prob))) {
    "values that are not unit numbers: {enumerate(setdiff(units, seq_along(prob)))}"
  } else if (anyDuplicated(as.vector(units))) {
    "{listing('unit', unique(units[duplicated(as.vector(units))]))} more than once"
  } else if (any(prob[units] == 0)) {
    "{listing('unit', units[prob[units] == 0])} with probability 0"
  } else if (sum(prob[units] == 1) < sum(prob == 1)) {
    "a sample without {listing('unit', setdiff(which(prob == 1), units))} with probability 1"
  }
  if (!is.null(flaw)) {
    abort(
      paste0("The {.arg init} function returned ", flaw, "."),
      "It must draw {n} distinct unit number{?s} with the probabilities that it is given."
    )
  }
  as.integer(units)
}
