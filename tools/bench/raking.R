# Raked means and changes under selective nonresponse, in three real populations, and the time of
# replicate weights. Usage: Rscript tools/bench/raking.R [coverage|time].
source("tools/bench/common.R")
source("tools/bench/populations.R")
thirds <- function(values) cut(rank(values, ties.method = "first"), 3, c("low", "middle", "high"))

# A population's `rows` have `.unit`, the margins `a` and `b`, a `domain`, and two results.
pupils <- with(enrolled, data.frame(
  .unit = seq_along(api00), a = thirds(meals), b = awards, domain = stype, y1 = api99, y2 = api00
))
places <- with(counties, data.frame(
  .unit = seq_along(east), a = thirds(divorced_1980), b = thirds(median_age_1980),
  domain = north > stats::median(north), y1 = divorced_1980, y2 = divorced_1990
))
homes <- utils::read.csv(system.file("extdata", "households.csv.gz", package = "dbdtc"))
homes <- with(homes, data.frame(
  .unit = village, a = thirds(school_years), b = factor(farms), domain = head, y1 = log(food),
  y2 = log(spending)
))
communes <- data.frame(households = tabulate(homes$.unit), east = seq_len(max(homes$.unit)))
case <- function(rows, ...) c(population(..., y = NULL), list(rows = rows))
cases <- list(
  "Schools" = case(pupils, enrolled, 300, ~ell),
  "Schools, strata and panels" = case(pupils, enrolled, 360, ~ell, strata = ~stype, panels = 3),
  "Counties, by size" = case(places, counties, 250, ~ east + north, prob = ~ I(people_1960^0.3)),
  "Counties, panels" = case(places, counties, 300, ~ east + north, panels = 3),
  "Households in communes, by size" = case(homes, communes, 40, ~east, prob = ~households)
)

# Twelve households are taken in a commune. Response falls from 90% to 40% with the two margins.
# `assist` has the design's variables, as the manual advises, and `alone` is without them.
one_survey <- function(rows, assist, design, sites) {
  of_unit <- split(seq_len(nrow(rows)), rows$.unit)[sites$.unit]
  taken <- lapply(of_unit, function(own) own[sample.int(length(own), min(length(own), 12))])
  form <- rows[unlist(taken), ]
  form$each <- rep(lengths(of_unit) / lengths(taken), lengths(taken))
  form$.panel <- rep(sites$.panel, lengths(taken))
  chance <- c(0.9, 0.7, 0.5)[form$a] * ifelse(as.integer(form$b) == 1, 0.8, 1)
  visits <- do.call(rbind, lapply(1:2, function(time) {
    status <- ifelse(stats::runif(nrow(form)) < chance, "measured", "nonresponse")
    own <- transform(form, time = time, y = form[[paste0("y", time)]], .status = status)
    if (is.null(own$.panel)) own else own[own$.panel != c(3, 1)[time], ]
  }))
  ask <- function(estimator, data, ...) {
    estimator(design, data, ~y, ..., statistics = "mean", within = ~each)
  }
  totals <- list(a = table(rows$a), b = table(rows$b))
  first <- visits[visits$time == 1, ]
  found <- list(
    unraked = ask(estimate_population, first),
    alone = ask(estimate_population, first, totals = totals),
    mean = ask(estimate_population, first, totals = totals, assist = assist),
    domain = ask(estimate_population, first, totals = totals, assist = assist, by = ~domain)[2, ],
    change = ask(estimate_change, visits, ~time, totals = totals, assist = assist)[3, ]
  )
  in_domain <- as.integer(factor(rows$domain)) == 2
  data.frame(
    variable = names(found),
    do.call(rbind, lapply(found, function(one) one[c("estimate", "se", "lower", "upper")])),
    truth = with(rows, c(rep(mean(y1), 3), mean(y1[in_domain]), mean(y2 - y1)))
  )
}

if (runs_part("coverage")) {
  table <- do.call(rbind, Map(function(name, case) {
    surveyed <- function(...) one_survey(case$rows, case$vars, ...)
    scores <- score(simulate(case, surveyed, runs = 500))
    with(scores, data.frame(
      case = name, variable, bias = bias / sqrt(ratio * variance), ratio, coverage
    ))
  }, names(cases), cases))
  show_table("Bias in standard errors, estimated over true variance, and coverage", table)
  raked <- table[!table$variable %in% c("unraked", "alone"), ]
  target("a bias under 0.3 standard errors", abs(raked$bias) < 0.3)
  target("coverage of 92% or more", raked$coverage >= 0.92)
  target("0.8 to 1.5 times the true variance", raked$ratio >= 0.8 & raked$ratio <= 1.5)
}

if (runs_part("time")) {
  design <- quietly(dbd(uniform(1e6, 2), 1e5, control = dbd_control(effort = 0)))
  form <- transform(draw_sample(design), y = stats::rnorm(1e5))
  seconds <- median_seconds(times = 3, list(
    estimate = function() estimate_population(design, form, ~y),
    local_mean = function() estimate_population(design, form, ~y, variance = "local_mean"),
    replicates = function() site_weights(design, form, replicates = 80)
  ))
  show_table("Seconds for 100,000 sites", as.data.frame(as.list(seconds)))
  target("80 replicates in under five estimates' time", seconds[3] < 5 * seconds[1])
}
finish()
