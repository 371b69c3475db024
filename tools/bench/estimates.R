# estimate_population() where intervals are hard: domains, medians, rare categories, small samples,
# small strata, large sampling fractions and nonresponse.
source("tools/bench/common.R")
source("tools/bench/populations.R")

# `truth` gives the statistic of a variable's values. Domains count from 15 sites.
assess <- function(name, case, statistic = "mean", truth = mean, by = NULL, field = identity) {
  data <- case$data
  rows <- simulate(case, function(design, sites) {
    found <- estimate_population(design, field(sites), case$y, statistics = statistic, by = by)
    found$domain <- if (is.null(by)) "" else as.character(found[[by]])
    found[is.null(by) | found$n >= 15, ]
  })
  domain <- if (is.null(by)) rep("", nrow(data)) else as.character(data[[by]])
  rows$truth <- NA
  for (group in split(seq_len(nrow(rows)), paste(rows$variable, rows$domain))) {
    rows$truth[group] <- truth(data[[rows$variable[group[1]]]][domain == rows$domain[group[1]]])
  }
  scores <- cbind(case = name, n = case$n, score(rows, c("variable", "domain")))
  scores[scores$runs >= 500, ]
}

report <- function(title, ...) {
  table <- rbind(...)
  show_table(title, table[c("case", "n", "variable", "domain", "bias", "ratio", "coverage")])
  table
}

varied <- function(original, ...) {
  changes <- list(...)
  replace(real_populations[[original]], names(changes), changes)
}
set.seed(1)
fiji <- transform(quakes, deep = depth > 300, noise = rnorm(1000), rare = stations > 78)
tracts <- transform(boston, old = age > 80, rare = medv > 43.5)
communes <- transform(belgium, rare = averageincome > quantile(averageincome, 0.95))

domains <- report(
  "Domain means",
  assess("Fiji", varied("Fiji earthquakes", data = fiji, y = c("stations", "mag")), by = "deep"),
  assess("Boston", varied("Boston tracts", data = tracts, y = c("medv", "ptratio")), by = "old"),
  assess("Schools", varied("Californian schools", n = 150, y = c("api00", "ell")), by = "stype")
)
medians <- do.call(report, c("Medians", unname(Map(
  assess, names(real_populations), real_populations, "median", list(median)
))))
shares <- report(
  "Shares of 5%",
  assess("Fiji", varied("Fiji earthquakes", data = fiji, n = 31, y = "rare")),
  assess("Boston", varied("Boston tracts", data = tracts, n = 31, y = "rare")),
  assess("Belgium", varied("Belgian municipalities", data = communes, y = "rare"))
)
fresh_noise <- function(name, n) {
  case <- varied(name, n = n, y = paste0("noise", 1:8))
  case$data[case$y] <- matrix(rnorm(8 * nrow(case$data)), ncol = 8)
  scores <- assess(name, case)
  data.frame(scores[1, 1:2], variable = "noise", domain = "", t(colMeans(scores[-(1:4)])))
}
noise <- report(
  "Normal noise", fresh_noise("Fiji earthquakes", 5), fresh_noise("Fiji earthquakes", 10),
  fresh_noise("Meuse", 5), fresh_noise("Meuse", 10)
)
school_vars <- ~ api99 + meals + ell
extremes <- report(
  "40 strata of two sites, and a sampling fraction of 90%",
  assess("Schools", population(schools, 80, school_vars, c("api00", "col.grad"), strata = ~run)),
  assess("Meuse", varied("Meuse", n = 146)),
  assess("Boston", varied("Boston tracts", data = boston[1:200, ], n = 180, y = c("medv", "age")))
)

# 27% do not respond, more of them at low scores.
refusal <- function(sites) stats::plogis(-1.13 - 0.8 * (sites$api99 - 632) / 132)
respond <- function(sites) {
  transform(sites, .status = ifelse(runif(nrow(sites)) < refusal(sites), "nonresponse", "measured"))
}
nonresponse <- report(
  sprintf("Nonresponse of %.0f%%", 100 * mean(refusal(schools))),
  assess("Schools", population(schools, 100, school_vars, "api00"), field = respond)
)
unadjusted <- stats::weighted.mean(schools$api00, 1 - refusal(schools)) - mean(schools$api00)
cat(sprintf("The respondents' mean is biased by %.1f\n", unadjusted))

frame <- as.data.frame(uniform(1e6, 5))
built <- timed(quietly(dbd(frame, 1000)))
sites <- draw_sample(built$value)
measured <- paste0("y", 1:10)
sites[measured] <- sites$V1 + matrix(rnorm(1e4), 1000)
sites$domain <- ceiling(10 * sites$V2)
estimated <- timed(quietly(estimate_population(built$value, sites, measured, by = ~domain)))
cat(sprintf(
  "\nN = 10^6, n = 1,000: %.1f s to build, %.1f s for 10 variables in 10 domains\n\n",
  built$seconds, estimated$seconds
))

target("domain means cover 93%", domains$coverage >= 0.93)
target("medians cover 93%", medians$coverage >= 0.93)
target("shares of 5% cover 93%", shares$coverage >= 0.93)
target("normal noise at n = 5 and 10 covers 93%", noise$coverage >= 0.93)
target("small strata and a large fraction: within 1.4", abs(log(extremes$ratio)) <= log(1.4))
target("nonresponse: under 15% of the bias is left", abs(nonresponse$bias / unadjusted) < 0.15)
target("nonresponse: intervals cover 92%", nonresponse$coverage >= 0.92)
target("estimating takes no longer than building", estimated$seconds <= built$seconds)
finish()
