# See tools/test-mutations. Each mutation has a function, an expression in it that is halved, and
# the test file that must notice. A fourth entry is put in the expression's place instead.
mutations <- list(
  c("student_table", "sqrt(variance)", "estimate-statistics"),
  c("student_table", "stats::qt((1 + level) / 2, freedom)", "estimate-statistics"),
  c("domain_limits", "1 - 1 / count", "estimate-statistics"),
  c("score_margin", "free / (1 + free / mass)", "estimate-scores"),
  c("case_sides", "se^2 / binomial", "estimate-scores"),
  c("scaled_margins", "(own_se^2 - of_share^2)", "estimate-statistics"),
  c("percentile_estimates", "quantile * below$se", "estimate-statistics"),
  c("percentile_estimates", "(upper - lower)", "estimate-statistics"),
  c("unseen_amount", "colSums(unsampled * amounts^2)", "estimate-statistics"),
  c("linear_ratio", "residuals / whole", "estimate-statistics"),
  c("linear_per_unit", "outer(amounts, ratio)", "field-variables"),
  c("regression_residuals", "sqrt(fit$inflation)", "estimate-statistics"),
  c("with_regression", "shortfall / magnitude", "estimate-statistics"),
  c("nonresponse_slope", "reach * change", "estimate-statistics"),
  c("nonresponse_contrasts", "sqrt(taken)", "estimate-statistics"),
  c("nonresponse_contrasts", "(final - amount)[changed]", "estimate-statistics"),
  c("nonresponse_contrasts", "sqrt(2)", "weight-steps"),
  c("with_nonresponse", "received(inherited)", "estimate-statistics"),
  c("local_rise", "amount[moved] * gap[moved] * centred / spread", "prob-optimal"),
  c("within_contrasts", "(1 - subsamples$fraction)", "estimate-statistics"),
  c("blended_variance", "colSums(slopes * (block$trend_error %*% slopes))", "estimate-statistics"),
  c("blended_variance", "2 * left", "estimate-statistics"),
  c("strata_freedom", "stats::qchisq(quartile, freedom)", "estimate-statistics"),
  c("auxiliary_errors", "colMeans(errors)", "estimate-statistics"),
  c("local_mean_contrasts", "sqrt(random$stands_for * size / (size - 1))", "estimate-statistics"),
  c("real_variances", "pmax(real - supposed, 0)", "estimate-change"),
  c("regression_constants", "(fit$known - fit$basis)", "estimate-change"),
  c("composite_shifts", "level$residuals$totals", "estimate-change"),
  c("imbalances", "frame_turnover(followed, is_seen)", "estimate-change-sites"),
  c("predicted_totals", "fit$weight * left", "estimate-change-missed"),
  c("visit_regression", "found$axes", "estimate-change-missed"),
  c("regression_errors", "sqrt(pmax(pulls^2 + lost - held, 0))", "estimate-change"),
  c("with_strays_shared", "shares * strays", "estimate-change"),
  c("covariance_matrix", "products / tcrossprod(lengths)", "estimate-coef"),
  c("with_unseen_cases", "abs(asked$slopes)", "estimate-scores"),
  c("chance_sites", "sqrt(1 - random$panels$share[random$stratum[at]])", "design-panels"),
  c("used_panels", "seen / sizes", "draw-order"),
  c("sparse_terms", "found$variances", "variance-sparse"),
  c("remote_gain", "colSums(noise[chosen, , drop = FALSE])", "variance-sparse", "1e-9"),
  c("textbook_contrasts", "(1 - random$prob)", "variance-textbook"),
  c("raking_stretch", "sqrt(fit$inflation)", "weight-raking"),
  c("replicate_steps", "signs[at]", "variance-replicates"),
  c("ratio_prediction", 'drop(by_area("variance"))', "estimate-areas"),
  c("regression_totals", "own_variance + rowSums((gaps %*% of_slopes) * gaps)", "estimate-areas"),
  c("area_table", "differences$step", "estimate-areas"),
  c(
    "with_f1_limits", "sqrt(sum(moves^2) + 2 * held_within(correlation, 0:1) * prod(moves))",
    "estimate-accuracy"
  ),
  c("explained_variables", "(1 / explained[column] - 1)", "plan-variables"),
  c("mapped_variables", "size^2 * chances * (1 - chances)", "plan-variables"),
  c("lacking_prob", "keep * units$before", "update-laws"),
  # The annealer is told which sample is the real one: the counts are right, but from its start on
  # it sees the sites of no other.
  c(
    "update_tasks", "cpp_cyclic_start(counts, task$n, samples, task$seed + 1)", "update-laws",
    "{
       rows <- replace(homes$row, homes$group != earlier$real, NA)
       homes <- new_homes(rows, homes$group, homes$panel, homes$copies, homes$are_liked)
       cpp_cyclic_start(counts, task$n, samples, task$seed + 1)
     }"
  )
)

replaced <- function(code, part, by) {
  if (identical(code, part)) {
    return(by)
  }
  if (is.call(code)) as.call(lapply(code, replaced, part, by)) else code
}

is_noticed <- function(mutation) {
  changed <- original <- get(mutation[1], asNamespace("dbdtc"))
  by <- if (length(mutation) > 3) mutation[4] else paste0("(", mutation[2], ") / 2")
  body(changed) <- replaced(body(original), str2lang(mutation[2]), str2lang(by))
  if (identical(deparse(changed), deparse(original))) stop("Not found: ", toString(mutation))
  utils::assignInNamespace(mutation[1], changed, "dbdtc")
  results <- as.data.frame(testthat::test_dir(
    "tests/testthat",
    filter = paste0("^", mutation[3], "$"), package = "dbdtc", load_package = "installed",
    reporter = "silent", stop_on_failure = FALSE
  ))
  sum(results$failed, results$error) > 0
}

Sys.setenv(NOT_CRAN = "true")
pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]
mutations <- Filter(function(mutation) grepl(pattern, mutation[3]), mutations)

# Each in a fork of its own, which forgets the change.
invisible(loadNamespace("dbdtc"))
noticed <- parallel::mclapply(mutations, is_noticed, mc.cores = 2, mc.preschedule = FALSE)
for (index in seq_along(mutations)) {
  cat(if (isTRUE(noticed[[index]])) "noticed:" else "MISSED: ", mutations[[index]][1:2], "\n")
}
quit(status = !all(vapply(noticed, isTRUE, TRUE)))
