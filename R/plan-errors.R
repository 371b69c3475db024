# The mean squared errors that a design has for the totals of the proxies.

# Nothing balances the drift, which is noise. Nonresponse is simulated in `draws` samples.
design_errors <- function(design, proxies, draws) {
  unsampled <- ifelse(design$prob > 0, 1 / design$prob / proxies$response - 1, 1)
  errors <- apply(proxies$totals, 2, design_error, design = design)
  errors <- errors + drop(crossprod(unsampled, proxies$drift))
  if (proxies$response == 1) {
    return(errors)
  }
  errors + rowMeans(rbind(replicate(draws, nonresponse_error(design, proxies)^2)))
}

design_error <- function(design, values) {
  errors <- Map(function(part, rows) {
    expanded <- values[part$samples] / design$prob[part$samples]
    .colSums(expanded, nrow(part$samples), ncol(part$samples)) - sum(values[rows])
  }, design$parts, design_groups(design))
  if (is_joint(design)) errors <- list(Reduce(`+`, errors))
  # Independent strata add their variances.
  means <- vapply(errors, mean, 1)
  sum(vapply(errors, function(error) mean(error^2), 1) - means^2) + sum(means)^2
}

# What losing sites at random does to the totals of one sample, with the estimators' own weights.
nonresponse_error <- function(design, proxies) {
  rows <- draw_separate_panels(design, chosen_columns(design, NULL, 1), 1)$sites
  is_lost <- runif(length(rows)) > proxies$response
  sites <- list(
    row = rows, stratum = stratum_of(design, rows), panel = rep(1L, length(rows)),
    status = ifelse(is_lost, "nonresponse", "measured"), size = design_sizes(design, rows)
  )
  survey <- with_design_weights(design, sites)
  # Too few respondents give no estimate, which counts as an estimate of 0.
  weight <- 0
  if (sum(!is_lost) >= 2) {
    weight <- with_nonresponse(survey, which(is_lost), rep(1, length(rows)))$sites$weight
  }
  drop(crossprod(weight - survey$sites$weight, proxies$totals[rows, , drop = FALSE]))
}
