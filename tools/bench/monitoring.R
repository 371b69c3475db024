# Nested panels, and levels, changes and trends on real populations. Needs AER, and spsurvey for the
# last part. Usage: Rscript tools/bench/monitoring.R [panels] [composite] [coverage] [peer]
source("tools/bench/common.R")
source("tools/bench/populations.R")
rough <- dbd_control(effort = 0.01, threads = 1)

panel_quality <- function(dims) {
  x <- uniform(2000, dims)
  energy <- function(samples) mean(sample_balance(x, samples, scale = FALSE)$energy)
  plain <- function() dbd(x, 100, scale = FALSE)
  nested <- function() dbd(x, 100, scale = FALSE, panels = 5)
  design <- nested()
  panels <- do.call(cbind, lapply(1:20, function(which) {
    matrix(draw_sample(design, which = which)$.unit, 20)
  }))
  seconds <- median_seconds(list(plain, nested), 3)
  data.frame(
    p = dims, whole = energy(as.matrix(design)) / energy(as.matrix(plain())),
    panel = energy(panels) / energy(as.matrix(dbd(x, 20, scale = FALSE))),
    time = seconds[2] / seconds[1]
  )
}

if (runs_part("panels")) {
  quality <- rbind(panel_quality(2), panel_quality(5))
  show_table("Five panels of 20: energy and time over those of designs without panels", quality)
  target("the whole within 3%, a panel within 20%", quality$whole <= 1.03 & quality$panel <= 1.2)
  target("at most twice the time", quality$time <= 2)
}

# The panels that are visited at each of four times.
patterns <- list(
  same = rep(list(1:3), 4), rotating = list(1:2, 2:3, 3:4, 4:5),
  alternating = list(1:2, c(1, 3), 1:2, c(1, 3)), fresh = list(1:2, c(1, 3), c(1, 4), c(1, 5))
)
census <- function(name) as.matrix(counties[paste0(name, "_", c(1960, 1970, 1980, 1990))])

# The rows of a drawn sample at each time, with `values`: matrices of units by times.
visit <- function(sites, pattern, values, times = 1:4) {
  do.call(rbind, lapply(times, function(time) {
    rows <- sites[sites$.panel %in% pattern[[time]], c(".unit", ".panel")]
    data.frame(rows, time, lapply(values, function(matrix) matrix[rows$.unit, time]))
  }))
}

# In the order of the rows of estimate_change().
true_quantities <- function(levels) {
  c(levels, diff(levels), levels[4] - levels[1], sum((1:4 - 2.5) * levels) / 5)
}

# The rows of run(design) for 8 draws from each of several designs.
repeated <- function(runs, build, run) {
  do.call(rbind, in_parallel(seq_len(runs / 8), function(seed) {
    set.seed(seed)
    design <- quietly(build())
    do.call(rbind, replicate(8, as.data.frame(quietly(run(design))), simplify = FALSE))
  }))
}

variables <- c("unemployment", "divorced", "median_age", "female_headed")
county_vars <- ~ east + north + deprivation_1960 + log(people_1960)

if (runs_part("composite")) {
  values <- sapply(c(variables, "homicides"), census, simplify = FALSE)
  values$homicides <- values$homicides / census("people")
  values$noise <- matrix(stats::rnorm(4 * nrow(counties)), ncol = 4)
  truth <- unlist(lapply(values, function(matrix) true_quantities(colMeans(matrix))))
  build <- function() dbd(counties, 100, county_vars, panels = 5, support = 30, control = rough)
  rows <- repeated(800, build, function(design) {
    data <- visit(draw_sample(design), patterns$rotating, values)
    both <- lapply(c("composite", "plain"), function(method) {
      cbind(estimate_change(design, data, names(values), ~time, method = method), method, truth)
    })
    do.call(rbind, both)
  })
  errors <- with(rows, tapply((estimate - truth)^2, list(variable, quantity, method), mean))
  ratios <- errors[names(values), , "composite"] / errors[names(values), , "plain"]
  show_table("Composite over plain squared error", data.frame(variable = names(values), ratios))
  gains <- apply(ratios[variables, ], 2, geometric_mean)
  print(round(gains, 2))
  target("0.65 for changes and 0.75 for trends", gains[c("change", "trend")] <= c(0.65, 0.75))
  target("never above 1.1", ratios <= 1.1)
}

# A frame with `a` and `b` to balance on, a `size` and a `region`, and `y` at four times.
monitored <- function(a, b, size, region, y) {
  rank_share <- function(values) rank(values, ties.method = "first") / length(values)
  list(y = y, frame = data.frame(
    a, b, size = 0.5 + 2 * rank_share(size), stratum = ceiling(3 * rank_share(region))
  ))
}
by_year <- function(data, name, years) {
  vapply(years, function(year) data[[name]][data$year == year], numeric(sum(data$year == years[1])))
}

crossed_survey <- function(population, pattern, strata, prob, nonresponse, domains) {
  frame <- population$frame
  y <- population$y
  values <- list(y = y, high = y > stats::quantile(y, 0.6))
  # Sites change domain, and leave the population, between visits.
  draws <- matrix((seq_along(y) * 0.618034) %% 1, nrow(y))
  values$side <- if (domains) (frame$a > stats::median(frame$a)) != (draws < 0.1) else draws < 2
  values$gone <- nonresponse & outer((seq_len(nrow(y)) * 0.414214) %% 1, 1:4 / 40, `<`)
  truth <- unlist(lapply(sort(unique(c(values$side))), function(side) {
    lapply(values[c("y", "high")], function(matrix) {
      is_in <- values$side == side & !values$gone
      c(
        true_quantities(colSums(matrix * is_in) / colSums(is_in)),
        true_quantities(colSums(matrix * is_in))
      )
    })
  }))
  is_independent <- pattern == "independent"
  build <- function(panels = 5) {
    dbd(frame, 21 * panels + 1 * strata, ~ a + b,
      strata = if (strata) ~stratum, prob = if (prob) ~size, panels = panels, support = 16,
      control = rough
    )
  }
  designs <- function() {
    if (is_independent) stats::setNames(replicate(4, build(2), FALSE), 1:4) else build()
  }
  rows <- repeated(160, designs, function(design) {
    data <- if (is_independent) {
      do.call(rbind, lapply(1:4, function(time) {
        visit(draw_sample(design[[time]]), patterns$same, values, time)
      }))
    } else {
      visit(draw_sample(design), patterns[[pattern]], values)
    }
    is_lost <- nonresponse & stats::runif(nrow(data)) < 0.12
    data$.status <- ifelse(data$gone, "out_of_scope", ifelse(is_lost, "nonresponse", "measured"))
    cbind(
      estimate_change(design, data, ~ y + high, ~time, statistics = c("mean", "total"), by = ~side),
      truth
    )
  })
  cells <- score(rows, c("side", "variable", "statistic", "quantity", "from", "to"))
  do.call(rbind, lapply(split(cells, cells$quantity), function(own) {
    data.frame(
      quantity = own$quantity[1], ratio = geometric_mean(own$ratio), coverage = mean(own$coverage)
    )
  }))
}

if (runs_part("coverage")) {
  wages <- dataset("PSID7682", "AER")
  towns <- dataset("Municipalities", "AER")
  start <- wages[wages$year == 1976, ]
  spending <- by_year(towns, "expenditures", 1979)
  populations <- list(
    counties = with(counties, monitored(east, north, people_1960, state, census("divorced"))),
    wages = with(start, monitored(
      education, experience, wage, weeks, log(by_year(wages, "wage", c(1977, 1979, 1981, 1982)))
    )),
    towns = monitored(
      spending, by_year(towns, "grants", 1979), by_year(towns, "revenues", 1979),
      seq_along(spending), by_year(towns, "expenditures", c(1980, 1982, 1984, 1986))
    )
  )
  # Every pattern meets every population, and each other choice both ways.
  surveys <- expand.grid(
    pattern = c(names(patterns), "independent"), population = names(populations),
    stringsAsFactors = FALSE
  )
  choices <- outer(seq_len(15), c(strata = 1, prob = 2, nonresponse = 4, domains = 8), bitwAnd) > 0
  choices[, "domains"] <- rowSums(choices) %% 2 == 0
  results <- do.call(rbind, lapply(seq_len(nrow(surveys)), function(row) {
    asked <- c(list(populations[[surveys$population[row]]], surveys$pattern[row]), choices[row, ])
    cbind(surveys[row, ], t(choices[row, ]), do.call(crossed_survey, asked), row.names = NULL)
  }))
  show_table("Estimated over true variance, and coverage of 95% intervals", results)
  target("coverage of 92%", results$coverage >= 0.92)
  target("variances within a factor of 1.5", abs(log(results$ratio)) <= log(1.5))
}

# Two times of 40 visits, half of them revisits.
if (runs_part("peer")) {
  values <- sapply(variables, census, simplify = FALSE)
  truth <- vapply(values, function(matrix) mean(matrix[, 4] - matrix[, 3]), 1)
  last_two <- function(sites) visit(sites, list(NULL, NULL, 1:2, 2:3), values, 3:4)
  error_of <- function(rows) colMeans(sweep(as.matrix(rows), 2, truth)^2)
  ours <- vapply(list(county_vars, ~ east + north), function(vars) {
    build <- function() dbd(counties, 60, vars, panels = 3, support = 50, control = rough)
    error_of(repeated(800, build, function(design) {
      found <- estimate_change(design, last_two(draw_sample(design)), variables, ~time)
      t(found$estimate[found$quantity == "change"])
    }))
  }, truth)
  places <- sf::st_as_sf(
    data.frame(.unit = seq_len(nrow(counties)), 1000 * counties[c("east", "north")]),
    coords = 2:3, crs = 5070
  )
  theirs <- error_of(repeated(400, function() NULL, function(design) {
    sites <- sf::st_drop_geometry(spsurvey::grts(places, 60)$sites_base)
    data <- last_two(data.frame(sites[".unit"], .panel = rep(1:3, each = 20)))
    data <- cbind(data, counties[data$.unit, c("east", "north")], weight = nrow(counties) / 40)
    data$time <- paste0("t", data$time)
    found <- spsurvey::change_analysis(data,
      vars_cont = variables, surveyID = "time", siteID = ".unit", xcoord = "east", ycoord = "north"
    )$contsum_mean
    t(found$DiffEst[match(variables, found$Indicator)])
  }))
  ratios <- stats::setNames(data.frame(ours / theirs), c("four_variables", "location"))
  show_table("Squared error of a change over spsurvey's", cbind(variable = variables, ratios))
  print(round(vapply(ratios, geometric_mean, 1), 2))
  target("at most half of spsurvey's", geometric_mean(ratios$four_variables) <= 0.5)
}
finish()
