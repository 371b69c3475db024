skip_if_not_installed("survey")

test_that("svytotal() gives the estimate and standard error of estimate_total()", {
  set.seed(1)
  build <- function(n, ...) dbd(meuse, n, meuse_vars, ..., control = quick)
  designs <- list(
    build(20), build(c(`1` = 9, `2` = 6, `3` = 1), strata = ~ffreq),
    build(60, prob = ~zinc, support = 20), build(30, prob = ~lead, strata = ~lime, support = 9),
    dbd_circular(meuse, 20, meuse_vars, control = quick)
  )
  for (design in designs) {
    sites <- draw_sample(design)
    sites <- sites[sample(nrow(sites)), ]
    theirs <- survey::svytotal(~ cadmium + om, as_svydesign(design, sites, neighbours = 3))
    ours <- estimate_total(design, sites, ~ cadmium + om, neighbours = 3)
    expect_equal(unname(coef(theirs)), ours$estimate, tolerance = 1e-8)
    expect_equal(as.vector(survey::SE(theirs)), ours$se, tolerance = 1e-8)
  }
})

test_that("means, domains, quantiles and regressions get local mean errors", {
  design <- seeded(dbd(meuse, 54, meuse_vars, control = quick))
  sites <- draw_sample(design, which = 1)
  surveyed <- as_svydesign(design, sites)
  mean_se <- estimate_mean(design, sites, ~zinc)$se
  expect_equal(as.vector(survey::SE(survey::svymean(~zinc, surveyed))), mean_se)
  expect_equal(as.vector(survey::SE(survey::svyglm(zinc ~ 1, surveyed))), mean_se)
  expect_equal(coef(survey::svyglm(zinc ~ elev, surveyed)), coef(lm(zinc ~ elev, sites)))

  domains <- survey::svyby(~zinc, ~lime, surveyed, survey::svytotal)
  ours <- estimate_total(design, sites, ~ I(zinc * (lime == 0)) + I(zinc * (lime == 1)))
  expect_equal(as.vector(survey::SE(domains)), ours$se)

  median <- survey::svyquantile(~zinc, surveyed, 0.5)
  expect_true(coef(median) %in% sort(sites$zinc)[27:28])
  expect_gt(survey::SE(median), 0)
})

test_that("a reserve stands in for a site without field results", {
  design <- dbd(meuse, 18, meuse_vars, control = quick)
  form <- draw_sample(design, reserves = 1)
  form$found <- replace(form$zinc, c(1, 20:36), NA)
  suppressMessages(expect_equal(
    unname(coef(survey::svytotal(~found, as_svydesign(design, form)))),
    estimate_total(design, form, ~found)$estimate
  ))
})

design <- seeded(dbd(meuse, 54, meuse_vars, prob = ~ sqrt(copper), support = 9, control = quick))
sites <- transform(draw_sample(design, which = 2), high = elev > 8, wet = ffreq == 1)
population <- transform(meuse, high = elev > 8, wet = ffreq == 1)
surveyed <- as_svydesign(design, sites)
weight <- sites$.weight
linear_se <- function(z) sqrt(brute_local_mean(scale(meuse[meuse_vars])[sites$.unit, ], z))
expect_se <- function(estimate, z, tolerance = 0.01) {
  expect_equal(as.vector(survey::SE(estimate))[1] / linear_se(z), 1, tolerance = tolerance)
}
residual <- function(x, weights = weight, y = sites$zinc) lm.wfit(x, y, weights)$residuals
weights_of <- function(design) weights(design, "sampling")

test_that("calibration, post-strata and raking give the linearised error", {
  expect_s3_class(surveyed, "survey.design")
  totals <- c(162, sum(meuse$lead))
  x <- cbind(1, sites$lead)
  linear <- survey::calibrate(surveyed, ~lead, totals)
  expect_se(survey::svytotal(~zinc, linear), weights_of(linear) * residual(x))
  expect_lt(survey::SE(survey::svytotal(~lead, linear)), 1e-5)
  raked <- survey::calibrate(surveyed, ~lead, totals, calfun = "raking")
  expect_se(survey::svytotal(~zinc, raked), weights_of(raked) * residual(x, weights_of(raked)))

  margins <- list(xtabs(~high, population), xtabs(~wet, population))
  post <- survey::postStratify(surveyed, ~high, margins[[1]])
  expect_se(survey::svytotal(~zinc, post), weights_of(post) * residual(cbind(1, sites$high)))
  raked <- survey::rake(surveyed, list(~high, ~wet), margins, list(maxit = 99, epsilon = 1e-8))
  final <- weights_of(raked)
  expect_se(
    survey::svytotal(~zinc, raked), final * residual(cbind(1, sites$high, sites$wet), final)
  )
  expect_lt(survey::SE(survey::svytotal(~lead, survey::calibrate(raked, ~lead, totals))), 1e-5)
  expect_equal(survey::degf(raked), 53)
})

test_that("trimmed weights count as fixed", {
  for (untrimmed in list(surveyed, survey::as.svrepdesign(surveyed))) {
    trimmed <- survey::trimWeights(untrimmed, upper = 4, strict = TRUE)
    expect_equal(c(max(weights_of(trimmed)), sum(weights_of(trimmed))), c(4, sum(weight)))
    expect_se(survey::svytotal(~zinc, trimmed), weights_of(trimmed) * sites$zinc, 1e-8)
  }
})

mean_terms <- function(y, inside) {
  y[!inside] <- 0
  inside * weight * (y - weighted.mean(y, inside * weight)) / sum(inside * weight)
}

test_that("contrasts of domains include their covariance", {
  means <- survey::svyby(~zinc, ~high, surveyed, survey::svymean, covmat = TRUE)
  difference <- mean_terms(sites$zinc, sites$high) - mean_terms(sites$zinc, !sites$high)
  expect_se(survey::svycontrast(means, c(-1, 1)), difference)
  expect_equal(survey::SE(survey::svyglm(zinc ~ high, surveyed))[[2]], linear_se(difference))
  expect_equal(survey::svyttest(zinc ~ high, surveyed)$statistic[[1]],
    diff(coef(means))[[1]] / linear_se(difference)
  )
})

test_that("missing answers and subsets are domains", {
  has <- !seq_len(54) %in% c(3, 17, 40)
  gappy <- as_svydesign(design, transform(sites, zinc = ifelse(has, zinc, NA)))
  for (form in list(gappy, survey::as.svrepdesign(gappy))) {
    expect_se(survey::svymean(~zinc, form, na.rm = TRUE), mean_terms(sites$zinc, has))
    expect_se(survey::svytotal(~zinc, form, na.rm = TRUE), weight * sites$zinc * has)
    expect_se(survey::svyglm(zinc ~ 1, form), mean_terms(sites$zinc, has))
    inside <- has & sites$high
    expect_se(
      survey::svymean(~zinc, subset(form, high), na.rm = TRUE), mean_terms(sites$zinc, inside)
    )
    ratio <- sum((weight * sites$zinc)[has]) / sum((weight * sites$lead)[has])
    expect_se(
      survey::svyratio(~zinc, ~lead, form, na.rm = TRUE),
      has * weight * (sites$zinc - ratio * sites$lead) / sum((weight * sites$lead)[has])
    )
    squares <- (sites$zinc - weighted.mean(sites$zinc, has * weight))^2 * 51 / 50
    expect_se(quietly(survey::svyvar(~zinc, form, na.rm = TRUE)), mean_terms(squares, has))
    expect_equal(
      survey::SE(survey::svyquantile(~zinc, form, 0.5, na.rm = TRUE)),
      survey::SE(survey::svyquantile(~zinc, form[has, ], 0.5))
    )
  }
})

test_that("the design effect is against simple random sampling without replacement", {
  spread <- cov.wt(cbind(sites$zinc), weight, method = "ML")$cov[[1]] * 54 / 53
  simple <- spread * (1 / 54 - 1 / sum(weight))
  expect_equal(
    survey::deff(survey::svytotal(~zinc, surveyed, deff = TRUE))[[1]],
    linear_se(weight * sites$zinc)^2 / (simple * sum(weight)^2)
  )
  expect_equal(
    survey::deff(survey::svymean(~zinc, surveyed, deff = TRUE))[[1]],
    linear_se(mean_terms(sites$zinc, TRUE))^2 / simple
  )
  expect_false(is.na(survey::SE(survey::svytotal(~ I(0 * zinc + 0.1), surveyed))))
})

test_that("other replicates, and too many, are refused", {
  expect_refusal(survey::as.svrepdesign(surveyed, type = "bootstrap"), "without other arguments")
  withr::local_options(dbdtc.max_memory = 1e4)
  expect_refusal(survey::calibrate(surveyed, ~1, 162), "estimate_population")
})

test_that("srvyr takes the design", {
  skip_if_not_installed("srvyr")
  grouped <- srvyr::group_by(srvyr::as_survey(surveyed), high)
  means <- srvyr::summarise(grouped, zinc = srvyr::survey_mean(zinc))
  expect_equal(
    means$zinc_se[2] / linear_se(mean_terms(sites$zinc, sites$high)), 1, tolerance = 0.01
  )
})

test_that("statuses and several rows in a unit give what the estimators give", {
  form <- sites[rep(1:54, 2), ]
  form$found <- form$zinc + 1:108
  form$.status <- rep(rep(c("measured", "nonresponse", "out_of_scope"), c(7, 1, 1)), 12)
  form$.status[1] <- "nonresponse"
  theirs <- quietly(as_svydesign(design, form, within = ~ I(0 * x + 3)))
  ours <- quietly(estimate_population(
    design, form, ~found,
    within = ~ I(0 * x + 3), variance = "local_mean"
  ))
  both <- list(survey::svymean(~found, theirs), survey::svytotal(~found, theirs))
  expect_equal(unname(sapply(both, coef)), ours$estimate)
  expect_equal(sapply(both, survey::SE), ours$se)
  expect_equal(survey::degf(theirs), 41)
})

# The local mean error of any statistic of the weights, by refitting with each of them nudged.
refitted_se <- function(statistic, step = 1e-3) {
  terms <- sapply(seq_along(weight), function(site) {
    nudged <- function(factor) statistic(replace(weight, site, factor * weight[site]))
    (nudged(1 + step) - nudged(1 - step)) / (2 * step)
  })
  unname(apply(rbind(terms), 1, linear_se))
}
both_forms <- list(surveyed, survey::as.svrepdesign(surveyed))

test_that("ordinal and nonlinear models have the errors of a refit", {
  skip_if_not_installed("MASS")
  ordinal <- cut(om, c(0, 6, 9, 99)) ~ elev
  expected <- refitted_se(step = 0.1, function(w) {
    environment(ordinal) <- environment()
    fit <- quietly(MASS::polr(ordinal, sites, weights = w, control = list(reltol = 1e-14)))
    c(coef(fit), fit$zeta)
  })
  curve <- zinc ~ a * copper^b
  start <- list(a = 10, b = 1)
  of_curve <- refitted_se(step = 0.1, function(w) {
    coef(nls(zinc ~ a * copper^b, sites, start, weights = w))
  })
  for (form in both_forms) {
    # Replicates are not quite linear, and least squares leaves out the model's curvature.
    found <- sqrt(diag(vcov(quietly(survey::svyolr(ordinal, form)))))
    expect_equal(unname(found) / expected, rep(1, 3), tolerance = 0.05)
    found <- sqrt(diag(vcov(survey::svynls(curve, form, start = start))))
    expect_equal(unname(found) / of_curve, c(1, 1), tolerance = 0.1)
    line <- survey::svynls(zinc ~ a + b * elev, form, start = start)
    expect_equal(vcov(line), vcov(survey::svyglm(zinc ~ elev, surveyed)),
      tolerance = 1e-4, ignore_attr = TRUE
    )
  }
})

test_that("replicates serve smooth statistics and percentiles alike", {
  correlation <- function(w, data = sites) cov.wt(data[c("zinc", "om")], w, cor = TRUE)$cor[2]
  middle <- function(w, data) with(data, sort(zinc)[cumsum(w[order(zinc)]) > 0.47 * sum(w)][1])
  woodruff <- survey::SE(survey::svyquantile(~zinc, surveyed, 0.47))[[1]]
  for (form in both_forms) {
    expect_se(survey::withReplicates(form, quote(sum(.weights * zinc))), weight * sites$zinc, 1e-8)
    found <- survey::SE(survey::withReplicates(form, correlation))
    expect_equal(found[[1]] / refitted_se(correlation), 1, tolerance = 0.03)
    # Two estimators of a percentile's error, from 54 sites.
    expect_lt(abs(log(survey::SE(survey::withReplicates(form, middle)) / woodruff)), log(2))
  }
  found <- quietly(survey::svyquantile(~zinc, both_forms[[2]], 0.47, interval.type = "quantile"))
  expect_lt(abs(log(survey::SE(found) / woodruff)), log(2))
  calibrated <- survey::calibrate(surveyed, ~lead, c(162, sum(meuse$lead)))
  expect_lt(survey::SE(survey::withReplicates(calibrated, quote(sum(.weights * lead)))), 1e-4)
})

test_that("instruments, survival and rank tests have the errors of a refit", {
  skip_if_not_installed("AER")
  skip_if_not_installed("survival")
  expected <- refitted_se(function(w) coef(AER::ivreg(zinc ~ lead | om, data = sites, weights = w)))
  found <- survey::SE(survey::svyivreg(zinc ~ lead | om, surveyed))
  # A model is not quite linear over a replicate's step.
  expect_equal(unname(found) / expected, c(1, 1), tolerance = 0.03)

  lasting <- survival::Surv(zinc, om > 4) ~ high
  hazard <- function(w) coef(survival::coxph(survival::Surv(zinc, om > 4) ~ high, sites, w))
  for (form in both_forms) {
    found <- survey::SE(survey::svycoxph(survival::Surv(zinc, om > 4) ~ high, form))
    expect_equal(found[[1]] / refitted_se(hazard), 1, tolerance = 0.01)
  }
  score <- function(w) {
    sum(vapply(which(sites$om > 4), function(event) {
      at_risk <- w * (sites$zinc >= sites$zinc[event])
      w[event] * (sites$high[event] - weighted.mean(sites$high, at_risk))
    }, 1))
  }
  found <- survey::svylogrank(lasting, surveyed)[[1]]
  expect_equal(found[[2]] / refitted_se(score), 1, tolerance = 0.02)
})

test_that("the degrees of freedom are the sites less their strata", {
  pairs <- seeded(dbd(meuse, 18, meuse_vars, strata = rep(1:9, 18), control = quick))
  paired <- as_svydesign(pairs, draw_sample(pairs))
  for (form in list(paired, survey::as.svrepdesign(paired))) {
    expect_equal(survey::degf(form), 9)
    expect_equal(survey::degf(subset(form, .stratum %in% 1:4)), 4)
  }
})

test_that("refits on replicates have the linearised error, with any link, gaps and column names", {
  skip_if_not_installed("survival")
  skip_if_not_installed("MASS")
  gaps <- as_svydesign(design, transform(sites, elev = replace(elev, c(3, 9), NA), w = om))
  replicated <- survey::as.svrepdesign(gaps)
  gamma <- function(w) {
    exact <- list(epsilon = 1e-14, maxit = 200)
    coef(glm(zinc ~ om, Gamma("identity"), sites, w, start = c(100, 50), control = exact))
  }
  found <- survey::svyglm(
    zinc ~ om, replicated,
    family = Gamma("identity"), start = c(100, 50), control = list(maxit = 200)
  )
  expect_equal(unname(survey::SE(found)), refitted_se(gamma, 0.05), tolerance = 0.03)
  errors <- function(form) {
    c(
      survey::SE(survey::svyglm(high ~ om, form, subset = lead > 60, family = quasibinomial())),
      survey::SE(survey::svycoxph(survival::Surv(zinc, om > 4) ~ elev, form))
    )
  }
  expect_equal(errors(replicated) / errors(gaps), rep(1, 3), tolerance = 0.02, ignore_attr = TRUE)
  ordinal <- function(form) vcov(quietly(survey::svyolr(cut(om, c(0, 6, 9, 99)) ~ elev, form)))
  expect_equal(ordinal(replicated), ordinal(subset(surveyed, !.unit %in% sites$.unit[c(3, 9)])))
  for (form in both_forms) {
    expect_refusal(survey::svyratio(~zinc, ~lead, form, separate = TRUE), "svyby")
    median <- quietly(survey::svyquantile(~zinc, form, 0.5, interval.type = "quantile"))
    expect_gt(survey::SE(median), 0)
  }
})

test_that("replicates serve rows with gaps, and columns that survey has names for", {
  form <- transform(sites, g = high, elev = replace(elev, 3, NA))
  replicated <- survey::as.svrepdesign(as_svydesign(design, form[c(".unit", "g", "elev", "zinc")]))
  expected <- survey::SE(survey::svyglm(zinc ~ elev, as_svydesign(design, form)))
  found <- survey::SE(survey::svyglm(zinc ~ elev, na.omit(replicated)))
  expect_equal(found, expected, tolerance = 0.01)
  expect_identical(nrow(na.omit(replicated)$variables), nrow(sites) - 1L)
  expect_refusal(survey::svyglm(zinc ~ g, replicated), "another name")
})

test_that("a model's terms are made before its rows are dropped, and it takes an offset", {
  skip_if_not_installed("survival")
  form <- transform(sites, herd = ifelse(high, lead, NA), hours = 1 + om, count = round(cadmium))
  plain <- as_svydesign(design, form)
  replicated <- survey::as.svrepdesign(plain)
  fits <- function(surveyed) {
    c(
      coef(survey::svyglm(ifelse(high, herd, 0) ~ 1, surveyed)),
      coef(survey::svyglm(herd ~ I(om > median(om)), surveyed)),
      coef(survey::svyglm(count ~ elev, surveyed, family = quasipoisson, offset = log(hours))),
      coef(survey::svycoxph(survival::Surv(zinc, om > 4) ~ is.na(herd), surveyed))
    )
  }
  expect_equal(fits(replicated), fits(plain), tolerance = 1e-6)
  expect_equal(fits(replicated)[[1]], weighted.mean(sites$lead * sites$high, weight))
})

test_that("the frame's columns are there, and a choice of columns keeps the degrees of freedom", {
  zoned <- seeded(dbd(iris, 9, ~Sepal.Length, strata = ~Species, control = quick))
  handed <- as_svydesign(zoned, draw_sample(zoned)[c(".unit", "Petal.Length")])
  expect_identical(nrow(survey::svyby(~Petal.Length, ~Species, handed, survey::svymean)), 3L)
  chosen <- survey::as.svrepdesign(handed)[, c("Petal.Width", "Species")]
  expect_equal(survey::degf(chosen), 6)
  expect_equal(survey::degf(subset(chosen, Species != "setosa")), 4)
})

test_that("beyond 1,000 contrasts the design is exact, and its replicates nearly so", {
  frame <- seeded(data.frame(x = runif(6000), y = rnorm(6000)))
  large <- dbd(frame, 1200, ~x, control = unannealed)
  form <- transform(draw_sample(large), .status = c("nonresponse", rep("measured", 5)))
  handed <- quietly(as_svydesign(large, form))
  se <- quietly(estimate_total(large, form, ~y))$se
  expect_equal(survey::SE(survey::svytotal(~y, handed))[[1]], se)
  replicated <- survey::as.svrepdesign(handed)
  expect_identical(ncol(replicated$repweights), 1000L)
  # Three times the standard deviation of a standard error from 1,000 replicates.
  expect_equal(survey::SE(survey::svytotal(~y, replicated))[[1]] / se, 1, tolerance = 0.07)
})
