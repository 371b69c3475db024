# Intervals for rare and common shares, their changes and a death rate, with 30 clusters of 30
# people, beside the survey package's. Usage: Rscript tools/bench/clusters.R [SURVEYS]
source("tools/bench/common.R")
surveys <- as.integer(c(commandArgs(trailingOnly = TRUE), 1000)[1])
villages <- 2000
shares <- c(rare = 0.005, few = 0.02, common = 0.2)
growth <- 1.5
deaths_per_day <- 0.5 / 1e4

# The villages' risks have a beta distribution with this mean and intraclass correlation. They keep
# their `ranks` when the mean changes.
risks <- function(ranks, mean, correlation) {
  if (correlation == 0) {
    return(mean + 0 * ranks)
  }
  stats::qbeta(ranks, mean * (1 / correlation - 1), (1 - mean) * (1 / correlation - 1))
}

one_survey <- function(design, by_time, of_death) {
  units <- rep(draw_sample(design)$.unit, each = 30)
  happened <- function(risk) stats::runif(length(units)) < risk[units]
  visits <- do.call(rbind, lapply(1:2, function(time) {
    data.frame(.unit = units, time = time, lapply(by_time[[time]], happened))
  }))
  change <- quietly(estimate_change(design, visits, names(shares), ~time, within = ~20))
  people <- data.frame(.unit = units, died = happened(of_death), days = 90)
  rate <- quietly(
    estimate_population(design, people, ~died, statistics = "ratio", per = ~days, within = ~20)
  )
  peer <- survey::svydesign(~.unit, weights = ~ I(1 + 0 * time), data = visits)
  width <- function(fit) diff(as.vector(stats::confint(fit, df = 29)))
  level <- width(survey::svymean(~ as.numeric(common), subset(peer, visits$time == 1)))
  difference <- survey::svyttest(as.numeric(common) ~ time, peer)$conf.int
  limits <- c("lower", "upper")
  list(
    limits = rbind(change[change$from == 1, limits], rate[limits]),
    widths = c(level, diff(as.vector(difference)))
  )
}

one_population <- function(correlation) {
  set.seed(1)
  design <- dbd(data.frame(x = stats::runif(villages)), 30, control = dbd_control(effort = 0.02))
  ranks <- sample(stats::ppoints(villages))
  by_time <- lapply(c(1, growth), function(factor) {
    lapply(factor * shares, risks, ranks = ranks, correlation = correlation)
  })
  of_death <- risks(ranks, 90 * deaths_per_day, correlation)
  levels <- vapply(by_time, function(risk) vapply(risk, mean, 1), shares)
  truth <- c(rbind(levels[, 1], levels[, 2] - levels[, 1]), mean(of_death) / 90)
  found <- replicate(surveys, one_survey(design, by_time, of_death), simplify = FALSE)
  average <- function(pick) rowMeans(sapply(found, pick))
  covers <- average(function(one) one$limits$lower <= truth & truth <= one$limits$upper)
  widths <- average(function(one) one$limits$upper - one$limits$lower)[5:6] /
    average(function(one) one$widths)
  names(covers) <- c(rbind(names(shares), paste0(names(shares), "_change")), "deaths")
  data.frame(correlation, as.list(100 * covers), width = widths[1], change_width = widths[2])
}

table <- do.call(rbind, in_parallel(c(0.2, 0.05, 0), one_population))[3:1, ]
show_table("Coverage in percent, and the width for 20% over survey's", table)
target("all cover 92% or more", all(table[2:8] >= 92))
target("at most 1.2 times as wide as survey's", all(table[9:10] <= 1.2))
finish()
