# Surveys that do not go to plan: dropout from a panel, some of the panels of small strata, and the
# warning about skewed values. Usage: Rscript tools/bench/untidy.R [dropout] [panels] [warning]
source("tools/bench/common.R")
source("tools/bench/populations.R")
county_vars <- ~ east + north + deprivation_1960 + log(people_1960)

# The same 100 sites in 1980 and 1990. Half of those above the median of 1980 then drop out.
dropout <- function(name) {
  values <- as.matrix(counties[paste0(name, c("_1980", "_1990"))])
  rows <- simulate(population(counties, 100, county_vars, name), function(design, sites) {
    data <- merge(sites[".unit"], data.frame(time = 1:2))
    data$y <- values[cbind(data$.unit, data$time)]
    is_high <- values[data$.unit, 1] > stats::median(values[, 1])
    is_lost <- data$time == 2 & is_high & stats::runif(nrow(data)) < 0.5
    data$.status <- ifelse(is_lost, "nonresponse", "measured")
    do.call(rbind, lapply(c("composite", "plain"), function(method) {
      cbind(estimate_change(design, data, ~y, ~time, method = method)[3, ], method)
    }))
  }, runs = 400)
  rows$truth <- diff(colMeans(values))
  scores <- score(rows, "method")
  scores$bias <- scores$bias / sqrt(scores$ratio * scores$variance)
  cbind(variable = name, scores[c("method", "bias", "ratio", "coverage")])
}

if (runs_part("dropout")) {
  rates <- c("unemployment", "divorced", "median_age", "female_headed")
  results <- do.call(rbind, lapply(c(rates, "people", "homicides"), dropout))
  show_table("A change under dropout: its bias over its standard error", results)
  own <- results[results$method == "composite" & results$variable %in% rates, ]
  target("a bias under 0.3 and coverage of 90%", abs(own$bias) < 0.3 & own$coverage >= 0.9)
}

# The same 200 sites in 1980 and 1990, in five classes of the earlier rate. From 5% of the lowest to
# 70% of the highest drop out.
selective_dropout <- function(name, assist) {
  values <- as.matrix(counties[paste0(name, c("_1980", "_1990"))])
  class <- array(cut(values, stats::quantile(values, 0:5 / 5), FALSE, TRUE), dim(values))
  counties$is_north <- counties$north > stats::quantile(counties$north, 0.6)
  counties$known <- counties[[paste0(name, "_1960")]]
  truth <- c(proportions(tabulate(class[, 2], 5)), sum(values[counties$is_north, 2]))
  rows <- simulate(population(counties, 200, ~ east + north, name), function(design, sites) {
    data <- merge(sites[".unit"], data.frame(time = 1:2))
    at <- cbind(data$.unit, data$time)
    data[c("y", "class")] <- list(values[at], factor(class[at], 1:5))
    chance <- c(0.05, 0.1, 0.2, 0.45, 0.7)[class[data$.unit, 1]]
    data$.status <- ifelse(data$time == 2 & stats::runif(400) < chance, "nonresponse", "measured")
    ask <- function(y, ...) estimate_change(design, data, y, ~time, assist = assist, ...)
    total <- ask(~y, statistics = "total", by = ~is_north)[5, -1]
    cbind(rbind(ask(~class)[3 * 1:5 - 1, ], total), truth, row = 1:6)
  }, runs = 400)
  scores <- score(rows, "row")
  bias <- abs(scores$bias) / sqrt(scores$ratio * scores$variance)
  data.frame(variable = name, assist = !is.null(assist), shares = max(bias[1:5]), total = bias[6])
}

if (runs_part("dropout")) {
  cases <- expand.grid(name = c("unemployment", "divorced", "median_age"), assisted = 0:1)
  results <- do.call(rbind, Map(function(name, assisted) {
    selective_dropout(name, if (assisted) ~known)
  }, as.character(cases$name), cases$assisted))
  show_table("The bias of five shares, and of a domain's total, in standard errors", results)
  target("a bias under 0.3", results[c("shares", "total")] < 0.3)
}

# Forty strata of three sites in four panels, and four regions of ten strata.
some_panels <- function(visited) {
  data <- counties[order(counties$east), ][1:3080, ]
  data <- transform(data, stratum = rep(1:40, each = 77), region = rep(1:4, each = 770), count = 1)
  y <- c("divorced_1990", "median_age_1990", "count")
  case <- population(data, 120, county_vars, y, strata = ~stratum, panels = 4, support = 25)
  rows <- simulate(case, runs = 500, effort = 0.005, function(design, sites) {
    used <- sites[sites$.panel <= visited, ]
    estimate_population(design, used, y, by = ~region, statistics = "total")
  })
  truths <- as.matrix(rowsum(data[y], data$region))
  rows$truth <- truths[cbind(rows$region, match(rows$variable, y))]
  # An exact count may be off in its last digits.
  rows[c("lower", "upper")] <- list(rows$lower - 1e-6, rows$upper + 1e-6)
  scores <- score(rows, c("region", "variable"))
  cbind(visited, stats::aggregate(scores["coverage"], scores["variable"], min))
}

if (runs_part("panels")) {
  results <- do.call(rbind, lapply(1:3, some_panels))
  show_table("The least coverage of a region's total, from some of four panels", results)
  target("coverage of 90%", results$coverage >= 0.9)
}

# With equal probabilities, or with optimal ones for some proxies that are `known`.
warning_rate <- function(name, known = NULL, y = real_populations[[name]]$y) {
  case <- real_populations[[name]]
  if (!is.null(known)) {
    case$more <- list(prob = optimal_prob(case$data, case$n, known), support = 25)
    case$vars <- stats::update(case$vars, stats::reformulate(c(".", sprintf("log(%s)", known))))
  }
  rows <- simulate(case, function(...) {
    estimate_population(..., y, statistics = "total", details = TRUE)
  })
  rows$truth <- colSums(case$data[y])[rows$variable]
  warned <- tapply(grepl("three sites", rows$flag), factor(rows$variable, y), mean)
  scores <- score(rows)[c("variable", "coverage")]
  cbind(population = name, optimal = !is.null(known), scores, warned)
}

if (runs_part("warning")) {
  results <- rbind(
    do.call(rbind, lapply(names(real_populations), warning_rate)),
    warning_rate("Boston tracts", "rad", "crim"),
    warning_rate("Belgian municipalities", "Tot03", "TaxableIncome"),
    warning_rate("Swiss municipalities", c("POPTOT", "HApoly"))
  )
  show_table("How often the warning about three sites is given", results)
  covers <- results$coverage >= 0.92
  cat("Over the cases that cover 92%:", round(mean(results$warned[covers]), 3), "\n")
  target("under 15% in each case that covers 92%", results$warned[covers] < 0.15)
}
finish()
