# optimal_prob() and plans with it, on real frames. Needs SamplingStrata for that part.
# Usage: Rscript tools/bench/probabilities.R [errors] [skewed] [lost] [plans] [large] [strata]
source("tools/bench/common.R")
source("tools/bench/populations.R")
rough <- dbd_control(effort = 0.02, threads = 1)

logarithms <- function(names) stats::reformulate(sprintf("log1p(%s)", names))

# The relative variance of each variable's total, over the samples of several designs.
relative_variances <- function(data, y, n, vars, prob, designs = 20) {
  errors <- in_parallel(seq_len(designs), function(seed) {
    set.seed(seed)
    design <- quietly(dbd(data, n, vars, prob = prob, support = 100, control = rough))
    samples <- as.matrix(design)
    vapply(data[y], function(values) {
      expanded <- array((values / inclusion_prob(design))[samples], dim(samples))
      mean((colSums(expanded) / sum(values) - 1)^2)
    }, 1)
  })
  Reduce(`+`, errors) / designs
}

frames <- list(
  Swiss = list(
    data = swiss, known = c("POPTOT", "HApoly"),
    y = c("H00PTOT", "Airbat", "Surfacesbois", "Surfacescult", "Airind")
  ),
  Counties = list(
    data = counties, known = c("people_1980", "homicides_1980"),
    y = c("people_1990", "homicides_1990")
  ),
  Sweden = list(data = dataset("MU284", "sampling"), known = "P75", y = c("P85", "RMT85", "ME84"))
)
optimal_variances <- function(frame, n) {
  prob <- optimal_prob(frame$data, n, frame$known)
  relative_variances(frame$data, frame$y, n, logarithms(frame$known), prob)
}

if (runs_part("errors")) {
  errors <- do.call(rbind, Map(function(name, frame, n) {
    percent <- function(variances) 100 * sqrt(geometric_mean(variances))
    with_prob <- function(prob) {
      percent(relative_variances(frame$data, frame$y, n, logarithms(frame$known), prob))
    }
    data.frame(
      frame = name, n, equal = with_prob(NULL),
      by_first = with_prob(stats::reformulate(frame$known[1])),
      optimal = percent(optimal_variances(frame, n))
    )
  }, names(frames), frames, c(100, 100, 40)))
  show_table("Relative standard errors in percent, as geometric means", errors)
  target("3.5% and 2.0%", errors$optimal[1:2] <= c(3.5, 2))
}

# Both designs have the logarithms of the proxies among their variables. The local cube gets the
# same probabilities, and is balanced and regressed on the proxies themselves too. `assisted` is
# our estimate with the same regression.
skewed_case <- function(name, known, y) {
  case <- real_populations[[name]]
  data <- case$data
  prob <- optimal_prob(data, case$n, known)
  case$more <- list(prob = prob, support = 25)
  case$vars <- stats::update(case$vars, stats::reformulate(c(".", sprintf("log(%s)", known))))
  assist <- stats::reformulate(c(known, attr(stats::terms(case$vars), "term.labels")))
  rows <- simulate(case, runs = 2000, function(...) {
    assisted <- estimate_population(..., y, statistics = "total", assist = assist)$estimate
    cbind(estimate_population(..., y, statistics = "total"), assisted)
  })
  rows$truth <- colSums(data[y])[rows$variable]
  x <- stats::model.matrix(case$vars, data)[, -1]
  known <- cbind(prob, as.matrix(data[known]), x)
  cube <- do.call(rbind, in_parallel(1:2000, function(seed) {
    set.seed(seed)
    units <- local_cube_sample(x, prob, balance = known[, -1])
    expanded <- function(values) as.matrix(values)[units, , drop = FALSE] / prob[units]
    slopes <- stats::lm.wfit(expanded(known), expanded(data[y]), 1 - prob[units])$coefficients
    shortfall <- colSums(known) - colSums(expanded(known))
    colSums(expanded(data[y])) + colSums(shortfall * cbind(slopes), na.rm = TRUE) - colSums(data[y])
  }))
  noise <- function(errors) stats::var(errors^2) / length(errors) / mean(errors^2)^2
  scores <- score(rows)
  ours <- split(rows$estimate - rows$truth, factor(rows$variable, y))
  data.frame(
    population = name, scores[c("variable", "ratio", "coverage")],
    over_cube = scores$variance / colMeans(cube^2),
    assisted = tapply((rows$assisted - rows$truth)^2, rows$variable, mean)[y] / colMeans(cube^2),
    error = sqrt(vapply(ours, noise, 1) + apply(cube, 2, noise))
  )
}

if (runs_part("skewed")) {
  skewed <- rbind(
    skewed_case("Boston tracts", "rad", "crim"),
    skewed_case("Belgian municipalities", "Tot03", "TaxableIncome"),
    skewed_case(
      "Swiss municipalities", c("POPTOT", "HApoly"), c("Surfacesbois", "Airind", "H00PTOT")
    )
  )
  show_table("Coverage, and the variance over the local cube's with its relative error", skewed)
  worst <- utils::tail(order(boston$crim), 10)
  cat(sprintf(
    "Ten Boston tracts have %.0f%% of the crime, and about %.0f%% of samples miss them all\n",
    100 * sum(proportions(boston$crim)[worst]),
    100 * prod(1 - optimal_prob(boston, 46, ~rad)[worst])
  ))
  target("coverage of 91%", skewed$coverage >= 0.91)
  target("the local cube ahead on none", log(skewed$over_cube) <= 2 * skewed$error)
}

# 15% of the units do not respond, whatever their size.
lost_case <- function(name, frame, reserves, assist) {
  data <- frame$data
  y <- frame$y[1]
  prob <- optimal_prob(data, 160, frame$known)
  case <- population(data, 160, logarithms(frame$known), y, prob = prob, support = 25)
  rows <- simulate(case, runs = 500, effort = 0.005, function(design, sites) {
    sites <- draw_sample(design, reserves = reserves)
    refusing <- sample(nrow(data), 0.15 * nrow(data))
    sites$.status <- ifelse(sites$.unit %in% refusing, "nonresponse", "measured")
    sites$.status[!sites$.replaces %in% c(NA, refusing)] <- "unused"
    estimate_population(design, sites, y,
      statistics = "total", assist = if (assist) stats::reformulate(frame$known)
    )
  })
  rows$truth <- sum(data[[y]])
  scores <- score(rows)
  data.frame(
    frame = name, reserves, assist, bias = 100 * scores$bias / rows$truth[1],
    error = 100 * sqrt(scores$variance) / rows$truth[1], coverage = scores$coverage
  )
}

if (runs_part("lost")) {
  cases <- expand.grid(frame = 1:2, reserves = 0:1, assist = c(FALSE, TRUE))
  lost <- do.call(rbind, Map(
    lost_case, names(frames)[cases$frame], frames[cases$frame], cases$reserves, cases$assist
  ))
  show_table("Nonresponse: the bias and error in percent of the total, and the coverage", lost)
  target("coverage of 91% under nonresponse", lost$coverage >= 0.91)
}

later_year <- function(name, data, earlier, later, target) {
  vars <- logarithms(earlier)
  set.seed(1)
  plan <- plan_sample_size(
    data, earlier, target, vars, prob = "optimal", control = dbd_control(effort = 0.2)
  )
  reached <- sqrt(relative_variances(data, later, plan$n, vars, plan$prob))
  is_warned <- vapply(earlier, function(one) any(startsWith(plan$notes, one)), TRUE)
  data.frame(frame = name, n = plan$n, later, target, over_target = reached / target, is_warned)
}

if (runs_part("plans")) {
  plans <- with(frames, rbind(
    later_year("Counties", counties, Counties$known, Counties$y, c(0.015, 0.03)),
    later_year("Sweden", Sweden$data, "P75", "P85", 0.02),
    later_year("Belgium", belgium, c("Men03", "Women03"), c("Men04", "Women04"), 0.02),
    later_year("Schools", enrolled, "api99", "api00", 0.015)
  ))
  show_table("A plan from an earlier year, on a later one", plans)
  target("no more than 20% over, or warned", plans$over_target <= 1.2 | plans$is_warned)

  data <- transform(swiss, cost = ifelse(CT %% 2 == 0, 10, 1))
  known <- frames$Swiss$known
  # Fifty later years for each proxy, which have drifted from it as the plans assume.
  stand_in <- rep(known, 50)
  later <- paste0(stand_in, seq_along(stand_in))
  set.seed(1)
  data[later] <- lapply(data[stand_in], function(values) {
    stats::rnorm(length(values), values, 0.15 * sum(values) * proportions(values^0.75))
  })
  costs <- do.call(rbind, lapply(list(NULL, ~cost), function(cost) {
    set.seed(1)
    plan <- plan_sample_size(data, known, 0.03, logarithms(known),
      prob = "optimal", cost = cost, control = dbd_control(effort = 0.2)
    )
    reached <- relative_variances(data, later, plan$n, logarithms(known), plan$prob)
    data.frame(
      knows = !is.null(cost), n = plan$n, cost = sum(plan$prob * data$cost),
      rse = sqrt(max(tapply(reached, stand_in, mean)))
    )
  }))
  show_table("Swiss municipalities, where half the cantons cost ten times as much", costs)
  target("knowing the costs is cheaper", costs$cost[2] < costs$cost[1])
  target("at the same precision, to 3%", costs$rse[2] <= 1.03 * costs$rse[1])
}

if (runs_part("large")) {
  large <- as.data.frame(exp(3 * uniform(1e7, 2)))
  chosen <- timed(optimal_prob(large, 100, ~ V1 + V2))
  built <- timed(quietly(dbd(large, 100, prob = chosen$value)))
  cat(sprintf(
    "\n10^7 units: %.1f s for optimal_prob(), %.1f s for dbd()\n", chosen$seconds, built$seconds
  ))
  target("quicker than the design", chosen$seconds < built$seconds)
}

# Twelve optimised strata for an error of 3% in both proxies.
peer_strata <- function(name, frame) {
  data <- transform(frame$data, id = seq_len(nrow(frame$data)), domain = 1)
  set.seed(1)
  peer <- timed(utils::capture.output(solution <- quietly(SamplingStrata::optimStrata(
    "continuous", SamplingStrata::buildFrameDF(data, "id", frame$known, frame$known, "domain"),
    errors = data.frame(DOM = "DOM1", CV1 = 0.03, CV2 = 0.03, domainvalue = 1), nStrata = 12,
    showPlot = FALSE, parallel = FALSE
  ))))
  stratum <- solution$framenew$LABEL[order(solution$framenew$ID)]
  strata <- solution$aggr_strata
  sites <- pmin(ceiling(strata$SOLUZ), strata$N)
  theirs <- vapply(data[frame$y], function(values) {
    spreads <- tapply(values, stratum, stats::var)[as.character(strata$STRATO)]
    sum(strata$N^2 * (1 / sites - 1 / strata$N) * spreads, na.rm = TRUE) / sum(values)^2
  }, 1)
  n <- sum(sites)
  ours <- timed(quietly(
    dbd(data, n, logarithms(frame$known), prob = optimal_prob(data, n, frame$known))
  ))
  data.frame(
    frame = name, n, variance = geometric_mean(optimal_variances(frame, n) / theirs),
    peer_seconds = peer$seconds, time = ours$seconds / peer$seconds
  )
}

if (runs_part("strata")) {
  suppressMessages(library(SamplingStrata))
  compared <- do.call(rbind, Map(peer_strata, names(frames)[1:2], frames[1:2]))
  show_table("Variance and time over SamplingStrata's", compared)
  target("0.35 of its variance", compared$variance <= 0.35)
  target("a tenth of its time", compared$time <= 0.1)
}
finish()
