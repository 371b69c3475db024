# Plans from a prediction map, a pilot or a map's accuracy, against the true error, and their time.
# Usage: Rscript tools/bench/plans.R [explained|pilot|accuracy|time]. Needs mgcv.
source("tools/bench/common.R")
source("tools/bench/populations.R")
quick <- dbd_control(effort = 0.05, threads = 1)

# The map is an additive model of the `known` variables, fitted to 400 units. Its `explained` share
# is from the others.
mapped <- function(y, known, target, terms = sprintf("s(%s)", colnames(known))) {
  set.seed(1)
  known <- as.data.frame(known)
  fitted <- sample(length(y), 400)
  model <- mgcv::gam(stats::reformulate(terms, "y"), data = cbind(known, y)[fitted, ])
  map <- as.vector(stats::predict(model, known))
  list(
    frame = cbind(known, map), y = y, vars = stats::reformulate(names(known)), target = target,
    explained = 1 - mean((y - map)[-fitted]^2) / stats::var(y)
  )
}
cases <- list(
  "Schools, test score" = mapped(enrolled$api00, enrolled[c("meals", "ell", "col.grad")], 0.01),
  "Counties, divorce" = with(counties, {
    mapped(divorced_1990, cbind(east, north, people = log(people_1980)), 0.015)
  }),
  "The same, with a surface" = with(counties, {
    known <- cbind(east, north, people = log(people_1980))
    mapped(divorced_1990, known, 0.015, c("s(east, north, k = 60)", "s(people)"))
  }),
  "Switzerland, woods" = with(swiss, {
    mapped(Surfacesbois / HApoly, cbind(people = log(POPTOT), area = log(HApoly)), 0.04)
  })
)

# The relative error of the total of `y`, to about 3%. The samples of one design share many units,
# so each gives only a few.
true_error <- function(y, ..., designs = 100) {
  errors <- lapply(seq_len(designs), function(run) {
    design <- quietly(dbd(..., support = 30, joint = FALSE, control = dbd_control(effort = 0.01)))
    expanded <- y / inclusion_prob(design)
    replicate(6, sum(expanded[draw_sample(design)$.unit]) / sum(y) - 1)
  })
  sqrt(mean(unlist(errors)^2))
}

if (runs_part("explained")) {
  table <- do.call(rbind, in_parallel(names(cases), function(name) {
    set.seed(1)
    with(cases[[name]], {
      plan <- function(...) {
        quietly(plan_sample_size(frame, ~map, target, vars, ..., control = quick))$n
      }
      sizes <- c(plan(), plan(explained = explained))
      errors <- vapply(sizes, function(n) true_error(y, frame, n, vars), 1) / target
      data.frame(
        name, explained, n_alone = sizes[1], alone = errors[1], n = sizes[2], error = errors[2]
      )
    })
  }))
  show_table("The true error over its target, from the map alone and with `explained`", table)
  target("at most 20% over", table$error < 1.2)
  # A map that knows less than the design's variables do gives a larger sample than is needed.
  target("within 20% in three populations", sum(abs(table$error - 1) < 0.2) >= 3)
}

if (runs_part("pilot")) {
  table <- do.call(rbind, in_parallel(names(cases), function(name) {
    set.seed(1)
    with(cases[[name]], {
      plans <- replicate(30, simplify = FALSE, {
        rows <- sample(length(y), 50)
        pilot <- data.frame(.unit = rows, y = y[rows])
        plan_sample_size(
          frame, ~y, target, vars, pilot = pilot, control = dbd_control(effort = 0.005)
        )
      })
      sizes <- vapply(plans, `[[`, 1L, "n")
      # The true error is a smooth function of the size, so it is measured at five of them.
      tried <- round(exp(seq(log(min(sizes)), log(max(sizes)), length.out = 5)))
      line <- stats::lm(
        log(vapply(tried, function(n) true_error(y, frame, n, vars, designs = 30), 1)) ~ log(tried)
      )
      errors <- exp(stats::predict(line, data.frame(tried = sizes))) / target
      needed <- exp((log(target) - stats::coef(line)[[1]]) / stats::coef(line)[[2]])
      ranges <- vapply(plans, `[[`, integer(2), "n_range")
      data.frame(
        name, median = stats::median(errors), within_30 = mean(abs(errors - 1) < 0.3),
        in_range = mean(ranges[1, ] <= needed & needed <= ranges[2, ])
      )
    })
  }))
  show_table("Pilots of 50: the true error over its target, and how often `n_range` holds", table)
  target("within 30% in most pilots", table$within_30 > 0.5)
}

if (runs_part("accuracy")) {
  # The class is the top tenth of the real variable, and the map's class the top tenth of the map.
  table <- do.call(rbind, in_parallel(names(cases), function(name) {
    set.seed(1)
    with(cases[[name]], {
      truth <- y > stats::quantile(y, 0.9)
      frame$class <- frame$map > stats::quantile(frame$map, 0.9)
      # The places tell nothing of the map's errors. On a line the design would be nearly
      # systematic, and its few distinct samples would make the true error itself a matter of
      # chance.
      frame[c("u", "v")] <- stats::runif(2 * nrow(frame))
      accuracy <- c(mean(truth[frame$class]), mean(!truth[!frame$class]))
      plan <- plan_sample_size(frame, ~class, 0.12, ~ u + v,
        strata = ~class, prob = "optimal", accuracy = accuracy, control = quick
      )
      error <- true_error(truth, frame, plan$n, ~ u + v, prob = plan$prob, strata = ~class)
      data.frame(
        name, inside = accuracy[1], outside = accuracy[2], n = plan$n, error = error / 0.12
      )
    })
  }))
  show_table("A class's area: the true error over its target", table)
  target("within 15%", abs(table$error - 1) < 0.15)
}

if (runs_part("time")) {
  set.seed(1)
  frame <- transform(counties, region = make_strata(counties, 4, ~ east + north))
  vars <- ~ east + north + divorced_1970
  table <- do.call(rbind, lapply(c(0.02, 0.04, 0.08), function(wanted) {
    plan <- timed(
      plan_sample_size(frame, ~divorced_1980, wanted, vars, by = ~region, response = 0.8)
    )
    seconds <- timed(quietly(dbd(frame, plan$value$n, vars)))$seconds
    data.frame(
      target = wanted, n = plan$value$n, seconds = plan$seconds, designs = plan$seconds / seconds
    )
  }))
  show_table("A plan by region, with a response of 80%, in the time of default designs", table)
  target("at most five", table$designs <= 5)
}
finish()
