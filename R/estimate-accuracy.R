#' Estimate a map's accuracy and its classes' areas
#'
#' From a sample at which the true class is known, it gives the error matrix, the overall accuracy,
#' and each class's user's accuracy, producer's accuracy, F1 score and area, with intervals. The
#' strata need not be the map's classes, so one sample can judge a second map.
#'
#' The statistics are:
#'
#' * `"overall"`: the share of the area that is mapped rightly.
#' * `"user"`: of the area that is mapped as the class, the share that truly is it.
#' * `"producer"`: of the area that truly is the class, the share that is mapped as it.
#' * `"f1"`: the harmonic mean of those two.
#' * `"area"`: the total of the true class, in units of the frame times any `measure`.
#'
#' The weights, the standard errors and the score intervals are those of [estimate_population()].
#' With an [earlier_design()] the estimates and standard errors are those of Stehman (2014), and so
#' of Olofsson and others (2014) with a finite population correction. The intervals are not
#' symmetric: they allow for errors of omission that a large stratum may hide.
#'
#' A class that the sample never met has its rows too, if the frame or a factor's levels show it.
#' Its area is 0 with an upper limit. An accuracy that no site bears on is `NA`, and one that rests
#' on a single site has no interval.
#'
#' @inheritParams estimate_population
#' @param truth,mapped One-sided formulas for the true and the mapped class, from `data` or else
#'   from the frame. Both must be text or factors, both whole numbers, or both logical. Classes that
#'   differ only in letter case or spaces are an error.
#' @param x For `as.matrix()`, a table from `estimate_accuracy()`.
#' @returns A data frame of class `dbd_accuracy`, with `category`, `statistic`, `estimate`, `se`,
#'   `lower`, `upper`, and `n`, the number of sites that the estimate rests on. It has the methods
#'   of a table from [estimate_population()], but for `vcov()`. `as.matrix()` gives the error matrix
#'   in shares of the area, with the mapped classes as rows.
#' @references Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E. and Wulder,
#'   M. A. (2014). Good practices for estimating area and assessing accuracy of land change. *Remote
#'   Sensing of Environment* 148, 42-57.
#'
#'   Stehman, S. V. (2014). Estimating area and map accuracy for stratified random sampling when the
#'   strata are different from the map classes. *International Journal of Remote Sensing* 35,
#'   4923-4939.
#' @seealso `vignette("accuracy")` for a whole assessment.
#' @examples
#' map <- expand.grid(x = 1:60, y = 1:60)
#' map$cover <- ifelse(map$x + map$y < 20, "loss", ifelse(map$x < 35, "forest", "open"))
#' design <- dbd(map, n = c(forest = 50, loss = 30, open = 50), vars = ~ x + y, strata = ~cover,
#'               control = dbd_control(effort = 0.05))
#' sites <- draw_sample(design)
#' sites$seen <- ifelse(runif(130) < 0.85, sites$cover, sample(sites$cover))
#' accuracy <- estimate_accuracy(design, sites, truth = ~seen, mapped = ~cover, measure = ~0.09)
#' accuracy
#' as.matrix(accuracy)
#' @export
estimate_accuracy <- function(design, data, truth, mapped, ..., measure = NULL, within = NULL,
                              level = 0.95, details = FALSE) {
  check_given()
  check_dots_empty(...)
  design <- sampled_design(check_surveyed_design(design), data)
  variance <- usual_variance(design, "adaptive")
  request <- new_request("mean", variance, level, details = details, within = within)
  check_class_formula(truth, "truth")
  check_class_formula(mapped, "mapped")
  data <- with_asked_names(check_field_data(data), list(truth, mapped))
  results <- intersect(all.vars(truth), names(data))
  sample <- field_sample(design, data, if (length(results) > 0) results, within, measure)
  check_some_in_scope(sample)
  if (is.null(measure)) report_unequal_features(design$frame)
  classed <- with_classes(sample, design, truth, mapped)
  domains <- field_domains(NULL, sample, design)
  round <- with_extents(new_round(classed$design, classed$sample, NULL, domains, NULL, variance))

  found <- accuracy_estimates(round, classed$classes, request)
  table <- found$table
  report_notes(found$notes)
  warn_about_intervals(table, round)
  asked <- list(measure = measure, within = within, truth = truth, mapped = mapped)
  record <- method_record(table, list(round), asked, request)
  record$matrix <- error_matrix(round)
  columns <- setdiff(estimate_columns, "variable")
  new_result(table, list(), columns, c("dbd_accuracy", "dbd_estimates"), request, record)
}

#' @rdname estimate_accuracy
#' @export
as.matrix.dbd_accuracy <- function(x, ...) {
  # Some of its columns, or a table that was edited, are a plain data frame.
  if (is.null(recorded_rows(x))) NextMethod() else attr(x, "method")$matrix
}

error_matrix <- function(round) {
  weight <- weighted_survey(round$design, round$sample)$rows$weight
  classes <- round$sample$data[c("mapped", "truth")]
  tapply(weight / sum(weight), classes, sum, default = 0)
}

# The `table` of all statistics, and the `notes` on their weights.
accuracy_estimates <- function(round, classes, request) {
  truth <- quote(truth)
  mapped <- quote(mapped)
  shares <- lapply(classes, function(class) {
    is_true <- call("==", truth, class)
    is_mapped <- call("==", mapped, class)
    among <- list(user = is_mapped, producer = is_true, f1 = call("|", is_mapped, is_true))
    tables <- Map(function(rows, statistic) {
      table <- class_estimates(round, request, call("&", is_mapped, is_true), "ratio", rows)$table
      replace(table, c("category", "statistic"), list(class, statistic))
    }, among, names(among))
    tables$f1 <- with_f1_limits(as_f1(tables$f1), tables$user, tables$producer)
    tables
  })
  overall <- class_estimates(round, request, call("==", truth, mapped), "mean")
  overall$table$statistic <- "overall"
  areas <- class_estimates(round, request, truth, "total")
  areas$table$statistic[] <- "area"
  table <- stack_points(
    c(list(overall$table), unlist(shares, recursive = FALSE), list(areas$table))
  )
  table <- lapply(table, `[`, order(match(table$category, classes), na.last = FALSE))
  table$variable <- ifelse(is.na(table$category), "overall", table$category)
  table$flaw[table$flaw == "weightless"] <- "unmet"
  table$flaw[table$flaw == "lone" & table$statistic != "area"] <- "met_once"
  list(table = table, notes = overall$notes)
}

# round_estimates() of one `statistic` of a `term` in the classes, perhaps `among` some rows.
class_estimates <- function(round, request, term, statistic, among = NULL) {
  as_formula <- function(term) stats::as.formula(call("~", call("I", term)), baseenv())
  round$y <- as_formula(term)
  round$sample$terms <- stats::setNames(list(term), deparse1(term))
  per <- if (!is.null(among)) as_formula(among)
  round$study <- study_columns(round$y, round$sample, round$design, per)
  request$statistics <- statistic
  # The advice to divide by the known size is for a mean of the user's own.
  round$has_unequal_prob <- FALSE
  round_estimates(round, request)
}

# F1 is 2 J / (1 + J), where J is the share that is rightly in the class, of all that is in it by
# the map or in truth.
as_f1 <- function(table) {
  table$se <- 2 * table$se / (1 + table$estimate)^2
  table$simple_rows <- 4 * table$simple_rows / (1 + table$estimate)^4
  table$estimate <- 2 * table$estimate / (1 + table$estimate)
  table
}

# The limits of the two accuracies allow for errors that a large stratum may hide. Each moves their
# harmonic mean in turn, and the two moves add as correlated errors do (Zou and Donner 2008).
with_f1_limits <- function(f1, user, producer) {
  harmonic <- function(first, second) 2 * first * second / (first + second + tiny)
  # An accuracy that too few sites bear on may be anything.
  both <- function(name, otherwise) {
    found <- c(user[[name]], producer[[name]])
    replace(found, is.na(found), otherwise)
  }
  estimates <- both("estimate", 0)
  parts <- both("se", 0) * 2 * (rev(estimates) / (sum(estimates) + tiny))^2
  correlation <- if (prod(parts) > 0) (f1$se^2 - sum(parts^2)) / (2 * prod(parts)) else 0
  margin <- function(limits) {
    moves <- diff(c(f1$estimate, harmonic(limits[1], c(estimates[2], limits[2]))))
    sqrt(sum(moves^2) + 2 * held_within(correlation, 0:1) * prod(moves))
  }
  f1$lower <- max(f1$estimate - margin(both("lower", 0)), 0)
  f1$upper <- min(f1$estimate + margin(both("upper", 1)), 1)
  f1$interval[!is.na(f1$interval)] <- "combined Wilson"
  f1
}
