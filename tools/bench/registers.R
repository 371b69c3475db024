# Large samples, gaps and domains. Needs BalancedSampling, callr and Linux.
# Usage: Rscript tools/bench/registers.R [sizes] [domains] [largest] [gaps] [coverage] [plans]
source("tools/bench/common.R")
source("tools/bench/populations.R")

`%||%` <- rlang::`%||%`

# A made-up register with skewed sizes.
register <- function(size) {
  set.seed(1)
  frame <- data.frame(east = stats::runif(size), north = stats::runif(size))
  frame$age <- stats::rnorm(size)
  frame$staff <- stats::rlnorm(size, frame$age / 2)
  frame$cover <- frame$east + stats::rexp(size) / 3
  frame
}

draw_seconds <- function() {
  timed(BalancedSampling::lpm2(5000, scale(register(1e6))))$seconds
}

if (runs_part("sizes")) {
  draw <- draw_seconds()
  frame <- register(1e6)
  results <- do.call(rbind, lapply(c(5000, 20000, 200000), function(n) {
    run <- timed(quietly(dbd(frame, n)))
    about <- summary(run$value)
    data.frame(n, draws = run$seconds / draw, energy = about$energy / about$random_energy)
  }))
  show_table("A million units: the time, and the energy over SRS's", results)
}

if (runs_part("domains")) {
  n <- 20000
  design <- quietly(dbd(register(2e5), n, ~ east + north + age + log(staff)))
  sites <- transform(draw_sample(design), trade = sample(50, n, replace = TRUE))
  sites$district <- ceiling(10 * sites$east) + 10 * floor(5 * sites$north)
  is_lost <- function(count) stats::runif(count) < 0.1
  gaps <- transform(sites, cover = replace(cover, is_lost(n), NA))
  visits <- rbind(cbind(sites, year = 1), cbind(sites, year = 2))
  visits$cover <- visits$cover + stats::rnorm(2 * n) / 5
  missed <- transform(visits, .status = ifelse(is_lost(2 * n), "nonresponse", "measured"))
  level <- function(...) function(by) estimate_population(design, y = ~cover, by = by, ...)
  change <- function(form) function(by) estimate_change(design, form, ~cover, ~year, by = by)
  calls <- list(
    plain = level(sites), assist = level(sites, assist = ~ age + staff),
    gaps = level(gaps, missing = "nonresponse"), change = change(visits), missed = change(missed)
  )
  seconds <- t(vapply(calls, function(call) {
    tables <- lapply(list(NULL, ~trade, ~district), function(by) function() quietly(call(by)))
    median_seconds(tables, times = 3)
  }, numeric(3)))
  results <- data.frame(case = names(calls), one = seconds[, 1], seconds[, -1] / seconds[, 1])
  names(results)[3:4] <- c("scattered", "compact")
  show_table("Seconds for one estimate, and 50 domains' time over that", results)
}

if (runs_part("largest")) {
  draw <- draw_seconds()
  # Each build has a fresh process, whose peak memory includes R and the frame.
  build <- function(size, n, prob = NULL) {
    callr::r(args = list(register, size, n, prob), function(register, size, n, prob) {
      source("tools/bench/common.R")
      frame <- register(size)
      run <- timed(quietly(dbd(frame, n, prob = if (!is.null(prob)) stats::reformulate(prob))))
      data.frame(N = size, n, seconds = run$seconds, GB = peak_gigabytes())
    })
  }
  results <- rbind(build(1e7, 1e5, "staff"), build(1e7, 1e6))
  show_table("Ten million units", transform(results, draws = seconds / draw))
  target("100,000 in two draws and 3 GB", results$seconds[1] < 2 * draw && results$GB[1] < 3)
}

# The location is complete, and a quarter of each of the variables that are `holed` is missing.
with_gaps <- function(holed, y) {
  variances <- in_parallel(1:12, function(seed) {
    set.seed(seed)
    gappy <- counties
    for (name in holed) gappy[sample(nrow(gappy), nrow(gappy) / 4), name] <- NA
    error <- function(frame, vars) {
      case <- population(frame, 100, c("east", "north", vars), y, support = 30)
      samples <- as.matrix(build_case(case, 0.1))
      vapply(frame[y], function(one) mean((colMeans(matrix(one[samples], 100)) - mean(one))^2), 1)
    }
    without <- error(counties, NULL)
    cbind(gaps = error(gappy, holed), complete = error(counties, holed), without)
  })
  variances <- Reduce(`+`, variances)
  ratios <- apply(variances / variances[, "without"], 2, geometric_mean)
  data.frame(variables = toString(holed), as.list(ratios))
}

if (runs_part("gaps")) {
  rates <- c("unemployment", "median_age", "female_headed", "divorced")
  results <- rbind(
    with_gaps(paste0(rates[1:3], "_1980"), paste0(rates[1:3], "_1990")),
    with_gaps(c(paste0(rates[1:2], "_1970"), "deprivation_1960"), paste0(rates, "_1990"))
  )
  show_table("The variance over that without the three variables", results)
  target("at most 0.7 with gaps", results$gaps <= 0.7)
}

if (runs_part("coverage")) {
  frame <- register(4e5)
  noise <- function() stats::rnorm(nrow(frame))
  frame$district <- ceiling(5 * frame$east) + 5 * floor(4 * frame$north)
  frame$trade <- sample(30, nrow(frame), replace = TRUE)
  # Each sample gives many intervals, for variables with independent noise.
  y <- paste0(rep(c("smooth", "skewed"), each = 4), 1:4)
  for (name in y[1:4]) frame[[name]] <- sin(5 * frame$east) + frame$age + 0.3 * noise()
  for (name in y[5:8]) frame[[name]] <- frame$staff * exp(0.5 * noise())
  case <- population(frame, 20000, ~ east + north + age + log(staff), y)
  rows <- do.call(rbind, in_parallel(1:6, function(seed) {
    set.seed(seed)
    design <- build_case(case, 0.1)
    do.call(rbind, lapply(1:6, function(column) {
      sites <- draw_sample(design, which = column)
      tables <- lapply(c("all", if (column == 1) c("district", "trade")), function(by) {
        sites$domain <- sites[[by]] %||% 1
        found <- estimate_population(design, sites, y, by = ~domain, statistics = "total")
        truths <- as.matrix(rowsum(frame[y], rep_len(frame[[by]] %||% 1, nrow(frame))))
        truth <- truths[cbind(found$domain, match(found$variable, y))]
        cbind(as.data.frame(found), by, truth)
      })
      do.call(rbind, tables)
    }))
  }))
  results <- score(transform(rows, kind = sub("[0-9]", "", variable)), c("by", "kind"))
  show_table("Totals from 20,000 of 400,000", results[c("by", "kind", "runs", "ratio", "coverage")])
  target("coverage of 93%", results$coverage >= 0.93)
}

if (runs_part("plans")) {
  set.seed(1)
  frame <- transform(counties, region = cut(east, c(-Inf, -700, 300, 1200, Inf)))
  vars <- ~ east + north + log(people_1980)
  results <- do.call(rbind, lapply(c("unemployment_1980", "female_headed_1980"), function(name) {
    plan <- quietly(plan_sample_size(frame, name, target = 0.05, vars = vars, by = ~region))
    rows <- simulate(population(frame, plan$n, vars, name), runs = 400, function(design, sites) {
      totals <- tapply(sites$.weight * sites[[name]], sites$region, sum)
      data.frame(estimate = totals, region = names(totals))
    })
    truths <- tapply(frame[[name]], frame$region, sum)
    errors <- sqrt(tapply((rows$estimate / truths[rows$region] - 1)^2, rows$region, mean))
    data.frame(variable = name, n = plan$n, worst = max(errors) / 0.05)
  }))
  show_table("The relative error in the worst region, over the plan's target", results)
  target("within 15%", abs(results$worst - 1) <= 0.15)
}
finish()
