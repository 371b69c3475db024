# Covariances between estimates. Each estimate has named `terms`, whose squares add up to about its
# variance. Terms with the same name are the same error, so their products give the correlations.

# For each column of variance_terms(), those terms as a named vector.
error_terms <- function(survey, terms, in_reach) {
  parts <- lapply(terms$parts, part_in_reach, in_reach)
  keys <- unlist(use.names = FALSE, Map(function(name, part) {
    do.call(paste, c(name, part$key))
  }, names(parts), parts))
  further <- stacked_rows(parts, function(part) part$terms)
  random <- survey$random
  lapply(seq_len(ncol(terms$expanded)), function(column) {
    expanded <- terms$expanded[, column, drop = FALSE]
    between <- if (length(random$row) < 2) {
      numeric()
    } else if (survey$method %in% c("local_mean", "textbook")) {
      stats::setNames(drop(contrast_terms(survey$between, expanded)), random$row)
    } else {
      smoothed_terms(survey, expanded / random$scale)
    }
    c(between, if (length(keys) > 0) stats::setNames(further[, column], keys))
  })
}

# Each site's residual, and the errors that the design leaves in the trend of the `values`.
smoothed_terms <- function(survey, values) {
  design <- survey$design
  random <- survey$random
  exposure <- remembered(survey$shared, list("exposure", random), {
    design_exposure(design, random, survey$shared)
  })
  active <- which(in_active_strata(values, random$stratum))
  if (length(active) == 0) {
    return(numeric())
  }
  rows <- random$row[active]
  values <- values[active, , drop = FALSE]
  residuals <- smoothed_values(design, rows, values, survey$shared)$residuals
  stratum <- exposure$stratum[active]
  centred <- less_class_means(trend_columns(matrix_rows(design$auxiliary$matrix, rows)), stratum)
  axes <- leading_axes(centred, sum(duplicated(stratum)) %/% 2)
  slopes <- axes %*% crossprod(centred %*% axes, values)
  errors <- exposure$imbalance[unique(stratum)]
  errors <- if (is_joint(design)) list(Reduce(`+`, errors)) else errors
  owners <- rep(if (is_joint(design)) 0 else unique(stratum), vapply(errors, nrow, 1L))
  keys <- paste("trend", sum(1 * random$drawn), owners, sequence(vapply(errors, nrow, 1L)))
  terms <- c(sqrt(exposure$noise[active]) * residuals, do.call(rbind, errors) %*% slopes)
  stats::setNames(terms, c(rows, keys))
}

# The covariance matrix of estimates with these `terms` and standard errors.
covariance_matrix <- function(terms, se) {
  keys <- unique(unlist(lapply(terms, names)))
  count <- length(se)
  check_memory(
    double_bytes * count * (length(keys) + 2 * count), "{.arg covariance} for {count} estimates",
    "Ask for fewer variables or domains at a time."
  )
  stacked <- matrix(0, length(keys), count)
  for (index in which(lengths(terms) > 0)) {
    own <- terms[[index]]
    stacked[match(names(own), keys), index] <- own / max(abs(own), tiny)
  }
  products <- crossprod(stacked)
  lengths <- pmax(sqrt(diag(products)), 1)
  correlations <- `diag<-`(products / tcrossprod(lengths), 1)
  correlations * tcrossprod(se)
}

# A symmetric matrix as a covariance matrix with the same diagonal: negative eigenvalues of its
# correlations become 0, and the diagonal is scaled back.
valid_covariance <- function(matrix) {
  scale <- tcrossprod(sqrt(diag(matrix)))
  correlations <- `diag<-`(ifelse(scale > 0, pmin(pmax(matrix / scale, -1), 1), 0), 1)
  parts <- eigen(correlations, symmetric = TRUE)
  if (min(parts$values) < 0) {
    root <- parts$vectors * rep(sqrt(pmax(parts$values, 0)), each = nrow(matrix))
    correlations <- stats::cov2cor(tcrossprod(root))
  }
  correlations * scale
}

# The terms that are nearest to the columns of `terms` and whose products are the `covariance`
# (the orthogonal Procrustes problem). What they cannot hold goes into terms that are named by the
# `owner`, and so shared with no other estimate.
aligned_terms <- function(terms, covariance, owner) {
  count <- ncol(terms)
  parts <- eigen(covariance, symmetric = TRUE)
  root <- parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
  own <- diag(rounding_slack * max(abs(terms), tiny), count)
  rownames(own) <- paste(owner, seq_len(count))
  terms <- rbind(terms, own)
  turned <- svd(terms %*% root)
  `rownames<-`(turned$u %*% t(turned$v) %*% root, rownames(terms))
}
