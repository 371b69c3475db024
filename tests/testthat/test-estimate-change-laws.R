# The laws of estimates over time, on random surveys with updates, ordered samples and dropout.

test_that("composite totals add up over domains and categories, and shares sum to 1", {
  for (seed in law_seeds(8)) {
    survey <- random_monitoring(seed)
    total <- function(by) ask(survey, ~ y + kind, by = by, statistics = "total")
    parts <- total(pick(~kind, ~ wet + region, ~zone))
    whole <- total(NULL)$estimate
    # A stratum or a domain without respondents says so.
    if (!any(grepl("respondents|left out|not measured", parts$flag))) {
      expect_law(rowSums(matrix(parts$estimate, length(whole))), whole, seed)
    }
    shares <- ask(survey, ~kind, statistics = "mean")
    sums <- apply(array(shares$estimate, c(7, 3, nrow(shares) / 21)), c(1, 3), sum)
    expect_law(sums, rep(c(1, 0), c(3, 4)) + 0 * sums, seed)
  }
})

test_that("levels have one covariance matrix, from which changes and trends take their errors", {
  quantities <- cbind(diag(3), c(-1, 1, 0), c(0, -1, 1), c(-1, 0, 1), c(-0.5, 0, 0.5))
  for (seed in law_seeds(10)) {
    survey <- random_monitoring(seed)
    question <- list(
      survey, ~ y + wet,
      statistics = pick("mean", "total", c("mean", "per_unit")), method = pick("plain", "composite")
    )
    found <- do.call(ask, c(question, covariance = TRUE))
    covariance <- attr(found, "covariance")
    expect_law(diag(covariance), found$se^2, seed)
    expect_law(found, do.call(ask, question), seed)
    is_known <- !is.na(found$se) & found$se > 0
    scaled <- covariance[is_known, is_known] / tcrossprod(found$se[is_known])
    expect_gt(min(eigen(scaled, symmetric = TRUE)$values), -1e-8)
    for (rows in split(seq_along(is_known), (seq_along(is_known) - 1) %/% 7)) {
      if (anyNA(found$se[rows])) next
      levels <- covariance[rows[1:3], rows[1:3]]
      implied <- t(quantities) %*% levels %*% quantities
      expect_lt(max(abs(implied - covariance[rows, rows])), 1e-7 * max(levels) + 1e-20)
    }
  }
})

test_that("an update that changes nothing keeps every site, and changes no estimate", {
  for (seed in law_seeds(6)) {
    survey <- random_monitoring(seed, "idle")
    expect_true(all(survey$kept), info = paste("seed", seed))
    both <- function(design) {
      ask(survey, ~ y + kind, design = design, statistics = c("mean", "total"))
    }
    found <- both(survey$design)
    expected <- both(survey$design[[1]])
    expect_law(found[c("estimate", "n")], expected[c("estimate", "n")], seed)
    # The update has a list of its own, with an energy of its own.
    expect_lt(abs(median(log(found$se / expected$se), na.rm = TRUE)), 0.1)
  }
})

test_that("a linear function of a variable has that function of its levels and changes", {
  for (seed in law_seeds(6)) {
    survey <- random_monitoring(seed)
    if (runif(1) < 0.5) survey$form$y[sample(nrow(survey$form), 8)] <- NA
    found <- ask(survey, ~ y + I(40 - 2.5 * y), missing = "nonresponse")
    is_plain <- found$variable == "y"
    moved <- 40 * (found$quantity == "level") - 2.5 * found$estimate
    expect_law(found$estimate[!is_plain], moved[is_plain], seed)
    expect_law(found$se[!is_plain], 2.5 * found$se[is_plain], seed)
  }
})
