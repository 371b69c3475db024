# Adds each site's `weight` to a field sample, and the function `influence`. That takes a matrix of
# the sites' values, and gives the terms `expanded`, whose sum over the sample varies as the
# estimated total does, and `unseen`: what nonresponse adds even in a census.
with_adjusted_weights <- function(sample, auxiliary) {
  prob <- sample$prob
  if (!any(sample$status == "nonresponse")) {
    sample$weight <- 1 / prob
    sample$influence <- function(values) list(expanded = values / prob)
    return(sample)
  }
  responds <- which(sample$status == "measured")
  eligible <- which(sample$status != "out_of_scope")
  if (length(responds) < 2) {
    abort(
      "Only {length(responds)} site{?s} responded, which is too few to adjust the weights.",
      "Measure more sites, or reserves."
    )
  }
  # On this scale a value is comparable between sites whatever their probabilities.
  to_common <- 1 / (prob * sample$scale)
  class <- response_classes(sample)
  passed <- passed_weights(sample, class, auxiliary)[responds]
  known <- trend_columns(matrix_rows(auxiliary$matrix, sample$sites))
  known <- sample$size * to_common * cbind(1, known)
  means <- rowsum(passed * known[responds, , drop = FALSE], class[responds]) /
    as.vector(rowsum(passed, class[responds]))
  known <- known - means[class, , drop = FALSE]
  # Five respondents for each variable, and whitened so that the regression needs no inverse.
  axes <- leading_axes(
    sqrt(passed) * known[responds, , drop = FALSE], length(responds) %/% 5,
    sqrt(sum(passed * to_common[responds]^2 * sample$size[responds]^2))
  )
  known <- known %*% axes
  shortfall <- colSums(sample$scale[eligible] * known[eligible, , drop = FALSE])
  change <- drop(known[responds, , drop = FALSE] %*% shortfall)
  final <- passed * (1 + change * min(1, 0.75 / max(-change, 0)))

  sample$weight <- ifelse(sample$status == "out_of_scope", 1 / prob, 0)
  sample$weight[responds] <- final * to_common[responds]
  base <- sample$scale
  leverage <- passed * (1 / stats::ave(passed, class[responds], FUN = sum) +
    rowSums(known[responds, , drop = FALSE]^2))
  sample$influence <- function(values) {
    common <- (values * to_common)[responds, , drop = FALSE]
    level <- rowsum(passed * common, class[responds]) / as.vector(rowsum(passed, class[responds]))
    fitted <- level[class, , drop = FALSE] +
      known %*% crossprod(known[responds, , drop = FALSE], passed * common)
    residual <- (common - fitted[responds, , drop = FALSE]) / sqrt(pmax(1 - leverage, 0.1))
    expanded <- values / prob
    expanded[eligible, ] <- base[eligible] * fitted[eligible, , drop = FALSE]
    expanded[responds, ] <- expanded[responds, , drop = FALSE] + final * residual
    unseen <- 0 * values
    unseen[responds, ] <- sqrt(pmax(final * (final - base[responds]), 0)) * residual
    list(expanded = expanded, unseen = unseen)
  }
  sample
}

# Numbered from 1: each stratum with enough respondents, and the others together.
response_classes <- function(sample) {
  enough <- 5
  counts <- tabulate(sample$stratum[sample$status == "measured"], max(sample$stratum))
  is_own <- counts >= enough
  is_pooled <- !is_own[sample$stratum]
  if (any(is_pooled) && sum(counts[!is_own]) < enough && any(is_own)) {
    is_own[which(is_own)[which.min(counts[is_own])]] <- FALSE
  }
  class <- sample$stratum * is_own[sample$stratum]
  match(class, unique(class))
}

# The weights once each nonrespondent has shared its own among its nearest respondents.
passed_weights <- function(sample, class, auxiliary) {
  weights <- sample$scale
  for (members in split(seq_along(class), class)) {
    absent <- members[sample$status[members] == "nonresponse"]
    present <- members[sample$status[members] == "measured"]
    if (length(absent) == 0) next
    heirs <- nearest_among(auxiliary, sample$sites[absent], sample$sites[present], 3L)
    gained <- rowsum(rep(weights[absent] / lengths(heirs), lengths(heirs)), unlist(heirs))
    at <- present[as.integer(rownames(gained))]
    weights[at] <- weights[at] + gained[, 1]
  }
  weights
}
