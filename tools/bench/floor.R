# The variance of dbd() beside the least that any design could have with the same auxiliary
# variables. Usage: Rscript tools/bench/floor.R [narrow|wide]. Needs mgcv, mlbench and ranger.
source("tools/bench/common.R")
source("tools/bench/populations.R")

# Kriging with a linear trend and a linear variogram, at the nugget with the least error in
# leave-one-out prediction (Dubrule 1983). A large population is kriged in compact parts.
kriging_errors <- function(x, y) {
  errors <- y
  for (rows in split(seq_along(y), make_strata(x, ceiling(length(y) / 800), scale = FALSE))) {
    trend <- qr(cbind(1, x[rows, ]))
    contrasts <- qr.Q(trend, complete = TRUE)[, -seq_len(trend$rank)]
    parts <- eigen(-crossprod(contrasts, as.matrix(stats::dist(x[rows, ])) %*% contrasts), TRUE)
    basis <- contrasts %*% parts$vectors
    inverses <- 1 / outer(pmax(parts$values, 0), mean(parts$values) * 4^(-3:4), `+`)
    found <- basis %*% (drop(crossprod(basis, y[rows])) * inverses) / basis^2 %*% inverses
    found[rowSums(basis^2) < 1e-9, ] <- (y - mean(y))[rows][rowSums(basis^2) < 1e-9]
    errors[rows] <- found[, which.min(colSums(found^2))]
  }
  errors
}

additive_errors <- function(x, y) {
  data <- data.frame(x, y)
  is_smooth <- apply(x, 2, function(column) length(unique(column)) > 20) & ncol(x) <= 15
  terms <- ifelse(is_smooth, sprintf("s(%s, k = 6, bs = 'cr')", colnames(x)), colnames(x))
  errors <- y
  for (rows in split(seq_along(y), sample(seq_along(y) %% 10))) {
    model <- mgcv::bam(stats::reformulate(terms, "y"), data = data[-rows, ])
    errors[rows] <- y[rows] - stats::predict(model, data[rows, ])
  }
  errors
}

# The least mean squared error of three predictors that are fitted to the whole population, and of
# their mean, each judged on the units that it was not fitted to.
unexplained_variance <- function(x, y) {
  forest <- ranger::ranger(
    x = x, y = y, num.trees = 300, mtry = ceiling(ncol(x) / 2), num.threads = 1
  )
  errors <- cbind(y - forest$predictions, kriging_errors(x, y), quietly(additive_errors(x, y)))
  min(colMeans(cbind(errors, rowMeans(errors))^2))
}

over_floor <- function(name, case) {
  set.seed(1)
  x <- scale(stats::model.matrix(case$vars, case$data)[, -1])
  x <- `colnames<-`(x[, is.finite(colSums(x))], NULL)
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  size <- nrow(x)
  support <- size %/% case$n
  samples <- do.call(cbind, replicate(ceiling(600 / support), simplify = FALSE, {
    control <- dbd_control(effort = 0.1, threads = 1)
    as.matrix(dbd(case$data, case$n, case$vars, support = support, control = control))
  }))
  do.call(rbind, lapply(case$y, function(variable) {
    y <- case$data[[variable]]
    variance <- mean((colMeans(array(y[samples], dim(samples))) - mean(y))^2)
    scale <- 1 / case$n - 1 / size
    floor <- scale * unexplained_variance(x, y)
    data.frame(
      name, p = ncol(x), variable, skewness = mean(scale(y)^3),
      floor = floor / scale / stats::var(y),
      over_floor = variance / floor
    )
  }))
}

wide <- function(data, n, y, leave = NULL) {
  data <- data[stats::complete.cases(data), ]
  population(data, n, stats::reformulate(setdiff(names(data), c(y, leave))), y)
}
earlier <- grep("_19[678]0$", names(counties), value = TRUE)
logged <- counties[c(
  "east", "north", earlier, "divorced_1990", "unemployment_1990", "median_age_1990"
)]
logged[grep("^(people|homicides)", names(logged))] <- log1p(
  logged[grep("^(people|homicides)", names(logged))]
)
of_schools <- c(
  "stype", "meals", "ell", "mobility", "not.hsg", "hsg", "some.col", "col.grad", "full", "emer"
)
wide_populations <- list(
  "Boston tracts" = wide(boston, 46, "medv"),
  "Californian schools" = wide(enrolled[c(of_schools, "api00", "pcttest")], 100, "api00"),
  "US counties" = wide(logged, 100, c("divorced_1990", "unemployment_1990", "median_age_1990")),
  "Satellite pixels" = wide(
    dataset("Satellite", "mlbench")[1:3000, 1:36], 100, c("x.17", "x.20"), c("x.18", "x.19")
  )
)

for (part in Filter(runs_part, c("narrow", "wide"))) {
  cases <- if (part == "narrow") real_populations else wide_populations
  table <- do.call(rbind, in_parallel(names(cases), function(name) over_floor(name, cases[[name]])))
  show_table(paste("The floor over SRS's variance, and dbd() over the floor:", part), table)
  is_skewed <- table$skewness > 5
  cat(
    "Geometric mean where the skewness is under 5:", geometric_mean(table$over_floor[!is_skewed]),
    "\n"
  )
}
