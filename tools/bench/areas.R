# Small areas beside the direct estimate and the nested-error model, their time on a large frame,
# and the accuracy of a map with a rare class. Usage: Rscript tools/bench/areas.R
# [errors|time|accuracy]
source("tools/bench/common.R")
source("tools/bench/populations.R")
homes <- utils::read.csv(system.file("extdata", "households.csv.gz", package = "dbdtc"))

# `size` is for the designs with unequal probabilities.
areas <- function(y, area, size, ...) {
  x <- scale(cbind(...))
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  data.frame(x, y, area = factor(area), size)
}
frames <- list(
  "Test scores by county" = with(enrolled, areas(api00, cnum, enroll, ell, meals)),
  "Divorce by state" = with(counties, {
    areas(divorced_1990, state, people_1980^0.3, east, north, divorced_1980)
  }),
  "Woods by canton" = with(swiss, {
    areas(Surfacesbois / HApoly, CT, POPTOT^0.4, log(POPTOT), log(HApoly))
  }),
  "Industrial area by canton" = with(
    swiss, areas(Airind, CT, POPTOT^0.7, log(POPTOT), log(HApoly))
  ),
  "Poverty by district" = with(homes, {
    areas(1 * (spending / members < 1300), village %/% 4, members, school_years, members, urban)
  })
)

nested_error <- function(frame, sites, vars) {
  fit <- do.call(nlme::lme, list(
    stats::update(vars, y ~ .), sites, ~ 1 | area,
    control = list(returnObject = TRUE)
  ))
  effects <- nlme::ranef(fit)[match(frame$area, rownames(nlme::ranef(fit))), 1]
  predicted <- stats::predict(fit, frame, level = 0) + replace(effects, is.na(effects), 0)
  tapply(replace(predicted, sites$.unit, sites$y), frame$area, mean)
}

one_survey <- function(frame, vars, prob, lost) {
  design <- dbd(frame[names(frame) != "y"], 200, vars,
    prob = prob, support = 14, control = dbd_control(effort = 0.01, threads = 1)
  )
  form <- draw_sample(design)
  form$y <- frame$y[form$.unit]
  is_lost <- stats::runif(200) < 2 * lost * stats::pnorm(form$x1)
  form$.status <- ifelse(is_lost, "nonresponse", "measured")
  seen <- form[!is_lost, ]
  ours <- function(method) {
    table <- estimate_small_areas(design, form, ~y, ~area, method = method)
    as.data.frame(table)[c("estimate", "lower", "upper", "n")]
  }
  data.frame(
    truth = tapply(frame$y, frame$area, mean), usual = nested_error(frame, seen, vars),
    direct = tapply(seen$.weight * seen$y, seen$area, sum) / tapply(seen$.weight, seen$area, sum),
    model = ours("model"), regression = ours("regression"), area = levels(frame$area)
  )
}

assessed <- function(frame, prob = NULL, lost = 0, runs = 40) {
  set.seed(1)
  vars <- stats::reformulate(grep("^x", names(frame), value = TRUE))
  surveys <- replicate(runs, quietly(one_survey(frame, vars, prob, lost)), simplify = FALSE)
  found <- do.call(rbind, surveys)
  sampled <- found[found$model.n >= 2, ]
  error <- function(rows, name) mean((rows[[name]] - rows$truth)^2)
  covers <- function(rows, method) {
    limit <- function(side) rows[[paste0(method, ".", side)]]
    slack <- 1e-9 * abs(rows$truth)
    limit("lower") - slack <= rows$truth & rows$truth <= limit("upper") + slack
  }
  data.frame(
    over_direct = error(sampled, "model.estimate") / error(sampled, "direct"),
    over_usual = error(found, "model.estimate") / error(found, "usual"),
    covers = mean(covers(found, "model")),
    under_80 = mean(tapply(covers(found, "model"), found$area, mean) < 0.8),
    regression = error(sampled, "regression.estimate") / error(sampled, "direct"),
    regression_covers = mean(covers(sampled, "regression"), na.rm = TRUE)
  )
}

if (runs_part("errors")) {
  table <- do.call(rbind, in_parallel(names(frames), function(name) {
    frame <- frames[[name]]
    cbind(name, design = c("equal", "by size", "20% lost"), rbind(
      assessed(frame), assessed(frame, prob = ~size), assessed(frame, lost = 0.2)
    ))
  }))
  show_table("Squared errors of the areas' means, and coverage", table)
  target("the model's intervals cover 90% or more", table$covers >= 0.9)
}

if (runs_part("time")) {
  seconds <- vapply(c(1e5, 1e6), function(size) {
    frame <- as.data.frame(uniform(size, 4))
    frame$area <- ceiling(40 * frame$V1) + 40 * floor(25 * frame$V2)
    built <- timed(quietly(dbd(frame, 2000, ~ V1 + V2 + V3 + V4)))
    form <- draw_sample(built$value)
    form$y <- sin(6 * form$V1) + form$V3 + stats::rnorm(1000)[form$area] / 3 + stats::rnorm(2000)
    c(design = built$seconds, areas = timed(quietly({
      estimate_small_areas(built$value, form, ~y, ~area)
    }))$seconds)
  }, numeric(2))
  show_table("Seconds for 1,000 areas and 2,000 sites", data.frame(N = c(1e5, 1e6), t(seconds)))
  cat("Peak memory:", round(peak_gigabytes(), 2), "GB\n")
  target(
    "at most three designs' time, in under 2 GB",
    c(seconds[2, 2] <= 3 * seconds[1, 2], peak_gigabytes() < 2)
  )
}

if (runs_part("accuracy")) {
  set.seed(1)
  map <- expand.grid(x = 1:200, y = 1:200)
  map$mapped <- cut(rank(map$x + map$y / 3), 40000 * c(0, 0.01, 0.4, 1), c("loss", "wood", "open"))
  table <- do.call(rbind, lapply(c(0.001, 0.003, 0.006), function(omitted) {
    truth <- ifelse(stats::runif(40000) < ifelse(map$mapped == "loss", 0.85, omitted), "loss",
      ifelse(xor(map$mapped == "open", stats::runif(40000) < 0.1), "open", "wood")
    )
    case <- population(map, c(loss = 60, wood = 120, open = 180), ~ x + y, NULL, strata = ~mapped)
    rows <- simulate(case, runs = 300, effort = 0.002, function(design, sites) {
      found <- estimate_accuracy(design, cbind(sites, seen = truth[sites$.unit]), ~seen, ~mapped)
      found[found$category %in% "loss", ]
    })
    right <- sum(truth == "loss" & map$mapped == "loss")
    true <- sum(truth == "loss")
    rows$truth <- c(right / 400, right / true, 2 * right / (400 + true), true)
    cbind(omitted, score(rows, "statistic")[c("statistic", "coverage")])
  }))
  show_table("Coverage for a class of 1%", table)
  target("90% or more", table$coverage >= 0.9)
}
finish()
