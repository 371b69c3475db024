# Proxies that the design knows better than it will know the real variables.

# Marks the proxies that the design is drawn or balanced by, under whatever name: those that are
# computed from its variables, that rise or fall with one of them or with the size, or that are a
# linear function of them.
used_proxies <- function(y, values, task) {
  frame <- task$frame
  terms <- select_terms(y, frame, "y")
  if (is_choice(task$prob, "optimal")) {
    return(rep(TRUE, length(terms)))
  }
  named <- c(term_columns(select_terms(task$vars, frame, "vars")), all.vars(task$prob))
  rows <- thinned_rows(nrow(values))
  known <- cbind(trend_columns(matrix_rows(task$auxiliary$matrix, rows)), task$sizes[rows])
  vapply(seq_along(terms), function(column) {
    own <- values[rows, column]
    all(all.vars(terms[[column]]) %in% named) || is_determined(own, known) ||
      (!is_constant(task$measure) && is_determined(own * task$measure[rows], known))
  }, TRUE)
}

is_determined <- function(values, known) {
  if (is_constant(values) || nrow(known) <= 2 * ncol(known)) {
    return(FALSE)
  }
  centred <- values - mean(values)
  left <- qr.resid(qr(cbind(1, known)), centred)
  sum(left^2) <= file_rounding * sum(centred^2) || any(apply(known, 2, is_same_order, values))
}

# Whether two variables order the units alike, or in reverse, apart from ties that rounding made.
is_same_order <- function(first, second) {
  # A few classes of a variable are not that variable.
  least_correlation <- 0.99
  if (is_constant(first)) {
    return(FALSE)
  }
  correlation <- stats::cor(first, second, method = "spearman")
  second <- second * sign(correlation)
  abs(correlation) >= least_correlation && !is.unsorted(second[order(first, second)])
}

# For each column of `values`, the share of its variance that the design's variables and strata
# leave: the least of what a line leaves, and what the nearest unit does with or without that line.
unexplained_shares <- function(values, task) {
  rows <- thinned_rows(nrow(values))
  stratum <- renumbered(as.integer(task$strata[rows] %||% rep(1L, length(rows))))
  values <- values[rows, , drop = FALSE]
  points <- matrix_rows(task$auxiliary$matrix, rows)
  line <- qr(less_class_means(trend_columns(points), stratum))
  freedom <- length(rows) - max(stratum) - line$rank
  if (freedom < 1) {
    return(rep(1, ncol(values)))
  }
  residuals <- qr.resid(line, less_class_means(values, stratum))
  other <- nearest_other(points, stratum)
  by_neighbour <- function(values) colMeans((values - values[other, , drop = FALSE])^2) / 2
  left <- pmin(colSums(residuals^2) / freedom, by_neighbour(values), by_neighbour(residuals))
  variances <- apply(values, 2, stats::var)
  unname(ifelse(variances > 0, pmin(left / variances, 1), 1))
}

# For each point, another that is nearest in its `stratum`, or itself if it is alone there.
nearest_other <- function(points, stratum) {
  other <- seq_along(stratum)
  cell <- tied_cells(points, list(stratum))
  for (own in Filter(function(own) length(own) > 1, split(other, stratum))) {
    candidates <- first_in_cells(own, cell, 2)
    found <- cpp_nearest(points, own, candidates, 2L, runtime())
    from <- rep(own, lengths(found))
    to <- candidates[unlist(found)]
    other[from[from != to]] <- to[from != to]
  }
  other
}

# A design leaves so little of a proxy's variance only if that is smoother than real variables are.
nearly_determined <- 0.1

# `size_with` gives the n for other variables, or NA. Those keep the plan's `drift`, so that no size
# that is shown is less careful than the plan's own.
warn_about_smooth_proxies <- function(values, is_smooth, n, drift, measure, size_with) {
  is_class <- all(are_classes(values))
  shares <- if (is_class) c(0.9, 0.7) else c(0.8, 0.5)
  found <- vapply(shares, function(share) {
    if (is_class) {
      # The map is taken to miss as much of the class as it adds to it.
      mapped <- colSums(measure * (values != 0)) / sum(measure)
      outside <- signif(pmin((1 - share) * mapped / (1 - mapped), 0.5), 2)
      accuracy <- rbind(ifelse(is_smooth, share, 1), 1 - is_smooth * outside)
      pairs <- sprintf("c(%s, %s)", accuracy[1, ], accuracy[2, ])
      given <- paste(
        "accuracy =", if (length(pairs) > 1) paste0("list(", toString(pairs), ")") else pairs
      )
      variables <- mapped_variables(values, accuracy)
    } else {
      explained <- ifelse(is_smooth, share, 1)
      given <- paste("explained =", deparse1(if (all(is_smooth)) share else explained))
      variables <- explained_variables(values, explained, measure)
    }
    if (drift > 0) given <- paste0(given, ", drift = ", drift)
    size <- size_with(variables, rep(drift, ncol(values)))
    paste0(
      "`", given, "` ", if (is.na(size)) "is out of reach" else paste("gives about n =", big(size))
    )
  }, "")
  warn(
    "The design nearly determines {.var {colnames(values)[is_smooth]}}, as it will not the real
     variable, so n = {big(n)} may be far too small.",
    "Say how good the proxy is with {.arg explained} or {.arg accuracy}, or give a {.arg pilot}.
     Here {found[1]}, and {found[2]}. For an earlier year's values, set {.arg drift} alone."
  )
}

# Why the plan may not hold.
drift_notes <- function(values, drift) {
  labels <- colnames(values)
  zero_shares <- colMeans(values == 0)
  # Counts of rare events have more zeros than this.
  most_zeros <- 0.1
  is_sparse <- drift > 0 & zero_shares > most_zeros
  c(
    if (any(drift > 0)) {
      paste0(
        "For ", enumerate(labels[drift > 0]),
        ", the plan allows for each unit's value to be about ", figure(100 * max(drift)),
        "% off its proxy. If it is further off, the target is missed. Set `drift` to what you ",
        "expect."
      )
    },
    sprintf(
      "%s is 0 in %.0f%% of the units. Such values drift more, so its target may be missed.",
      labels[is_sparse], 100 * zero_shares[is_sparse]
    )
  )
}

# A plan, like a standard error, takes the points for the population.
warn_about_few_points <- function(n, frame) {
  # Up to this sampling fraction, that understates the error by at most a tenth.
  most_share <- 0.2
  if (has_measure(frame) && n > most_share * frame_size(frame)) {
    warn(
      "The plan takes {big(n)} of the frame's {big(frame_size(frame))} points. It holds for those
       points, and is too small for the area or network that they stand for.",
      "Make the frame with a {.arg size} of at least {big(20 * n)} in {.fn point_frame}."
    )
  }
}
