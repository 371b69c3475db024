#' Choose the inclusion probabilities
#'
#' Gives large units high probabilities, for several variables at once. For skewed variables, such
#' as the output of firms or the people in towns, that matters more than balance does. It needs
#' proxy variables: columns of the frame that resemble what will be measured. Pass the result to
#' [dbd()] as `prob`, with the same `n` and `strata`, and with the logarithms of the proxies among
#' its `vars`. With several proxies, or with nonresponse, give them to [estimate_population()] as
#' `assist` too.
#'
#' @section Without strata:
#' For a proxy \eqn{x} we assume that the standard deviation of the study variable, given \eqn{x},
#' is proportional to \eqn{x^{0.75}}{x^0.75}. With one proxy, the probability is then proportional
#' to \eqn{x^{0.75} / \sqrt{cost}}{x^0.75 / sqrt(cost)}, capped at 1. With several, each power
#' (times any `.measure`) is scaled to a total of 1, and the root of the sum of their squares takes
#' its place. `vignette("methods")` has the formula.
#'
#' A proxy of 0 may be out of date, so no unit gets less than a tenth of `n / N`, or with `.measure`
#' a tenth of its share of `n`. Each category of a categorical proxy counts as a variable of 0 and
#' 1.
#'
#' @section With strata:
#' The allocation is Neyman's, in whole numbers: with one proxy, a stratum's sample size is about
#' proportional to \eqn{N_h S_h / \sqrt{cost_h}}{N_h * S_h / sqrt(cost_h)}, where \eqn{S_h} is the
#' proxy's standard deviation there. With several, it minimises the sum of their relative variances.
#' A stratum gets at least two sites, and no more than it has. A categorical proxy, or one of 0 and
#' 1, may be constant in a stratum, as a map's class is. It is then assumed that 5% of that
#' stratum's units are like the population as a whole.
#'
#' @inheritParams dbd
#' @param n The sample size.
#' @param y The proxy variables, such as the results of an earlier year: a one-sided formula or
#'   column names. None may be negative. A unit with a gap is taken to be an average one, with a
#'   message.
#' @param cost A one-sided formula for what each unit costs to measure. The sample then has more
#'   cheap units. That pays only in a design that is balanced on the cost, so without `strata` the
#'   result has the costs as an attribute, and [dbd()] adds their logarithm to `vars`. The attribute
#'   survives in a column of the frame, but not in a text file or after [merge()].
#'   [plan_sample_size()] finds how strongly to favour cheap units, and the `n`.
#' @param min_per_stratum The least sample size of a stratum, if that is to be more than two. A
#'   smaller stratum is taken whole.
#' @returns A probability for each row of `x`, or each cell of a raster: 0 where a layer of `y` has
#'   no value. They sum to `n`. With `strata` they are constant in each, and sum there to a whole
#'   number.
#' @references Isaki, C. T. and Fuller, W. A. (1982). Survey design under the regression
#'   superpopulation model. *Journal of the American Statistical Association* 77, 89-96.
#' @examples
#' states <- data.frame(state.x77)
#' prob <- optimal_prob(states, n = 15, y = ~ Population + Area)
#' dbd(states, n = 15, vars = ~ log(Population) + log(Area), prob = prob,
#'     control = dbd_control(effort = 0.05))
#'
#' # The sites for each stratum
#' tapply(optimal_prob(iris, n = 30, y = ~Petal.Length, strata = ~Species), iris$Species, sum)
#' @export
optimal_prob <- function(x, n, y, ..., strata = NULL, cost = NULL, min_per_stratum = 1) {
  check_given()
  check_dots_empty(...)
  frame <- as_frame(x, y, strata = strata, vars_arg = "y")
  check_not_one_area(frame, n)
  n <- check_sample_size(n, frame_size(frame))
  costs <- unit_costs(cost, frame)
  needs <- variable_needs(y, frame, as_strata(strata, frame), costs)
  needs$least <- check_min_per_stratum(min_per_stratum, strata)
  if (is.null(strata)) check_enough_measured(needs$measure, n)
  prob_for_dbd(prob_for_needs(needs, n), frame, if (is.null(strata)) costs)
}

check_enough_measured <- function(measure, n) {
  if (length(measure) > 1 && n > sum(measure > 0)) {
    abort(
      "{.arg n} is {n}, but {.var .measure} is above 0 for only {sum(measure > 0)} unit{?s}.",
      "Lower {.arg n}."
    )
  }
}

# The `needs` of the proxies in `y`. A unit's need, divided by its probability, is its term in the
# relative variance of the proxy's total. So is a stratum's, divided by its sample size. A stratum
# gets at `least` so many sites.
variable_needs <- function(y, frame, strata, costs) {
  measure <- frame_measure(frame) %||% 1
  values <- select_study(y, frame)
  proxies <- Map(read_proxy, values, names(values), list(frame), list(measure), list(strata))
  need <- if (is.null(strata)) unit_needs else stratum_needs
  list(
    by_variable = lapply(proxies, need, measure, strata), measure = measure, strata = strata,
    costs = costs, least = 1
  )
}

# Numbers of 0 or more, a factor for categories, or a logical for a variable of 0 and 1.
read_proxy <- function(values, label, frame, measure, strata) {
  values <- resolve_labels(values, label)
  is_categorical <- is.character(values) || is.factor(values)
  if (is.character(values)) check_not_numbers(values, label)
  numbers <- if (is_categorical) {
    match(values, sorted_distinct(values))
  } else {
    study_numbers(values, label)
  }
  wrong <- which(is.infinite(numbers) | numbers < 0)
  if (length(wrong) > 0) {
    abort(
      "{.var {label}} in {.arg y} is infinite or negative in {name_rows(frame, wrong)}.",
      "Give each unit a value of 0 or more. For a profit or a change, give a size."
    )
  }
  numbers <- with_filled_gaps(
    numbers, label, strata, takes_mean = !is_categorical && is.null(strata)
  )
  if (!(sum(numbers * measure) > 0)) {
    abort("{.var {label}} in {.arg y} is 0 for every unit.", "Choose another proxy variable.")
  }
  if (is_categorical) {
    return(structure(numbers, levels = as.character(seq_len(max(numbers))), class = "factor"))
  }
  is_share <- max(numbers) == 1 && all(numbers == 0 | numbers == 1)
  if (is_share) numbers == 1 else numbers / max(numbers)
}

# A unit without a proxy may be like any other. It gets the mean if it `takes_mean`, and otherwise
# the gaps get values from all over their stratum's range, which keeps its variance.
with_filled_gaps <- function(values, label, strata, takes_mean = FALSE) {
  is_gap <- is.na(values)
  if (!any(is_gap)) {
    return(values)
  }
  if (mean(is_gap) > 0.5) {
    abort(
      "{.var {label}} in {.arg y} is missing for most units.",
      "Give a proxy that the frame has. For measurements on some units, see {.arg pilot} in
       {.fn plan_sample_size}."
    )
  }
  inform(
    "{.var {label}} is missing for {big(sum(is_gap))} unit{cli::qty(sum(is_gap))}{?s}, which
     {?is/are} taken to be like the others."
  )
  known <- values[!is_gap]
  for (rows in stratum_rows(strata, length(values))) {
    gaps <- rows[is_gap[rows]]
    donors <- sort(if (length(gaps) < length(rows)) values[rows] else known)
    turns <- (seq_along(gaps) * (sqrt(5) - 1) / 2) %% 1
    values[gaps] <- if (takes_mean) mean(donors) else donors[floor(turns * length(donors)) + 1]
  }
  values
}

# How far each unit's total is expected to be from its proxy, scaled to a sum of 1: the proxy to
# the power 0.75.
unit_spreads <- function(values, measure) {
  root <- sqrt(abs(as.vector(values)))
  spreads <- measure * root * sqrt(root)
  spreads / sum(spreads)
}

unit_needs <- function(values, measure, strata) {
  if (!is.factor(values)) {
    return(unit_spreads(values, measure)^2)
  }
  measure <- rep_len(measure, length(values))
  (measure / pmax(sum_by(measure, as.integer(values)), .Machine$double.xmin)[values])^2
}

stratum_needs <- function(values, measure, strata) {
  stratum <- as.integer(strata)
  if (is.factor(values)) {
    return(rowSums(class_needs(as.integer(values), measure, stratum)))
  }
  if (is.logical(values)) {
    return(class_needs(as.integer(values) + 1L, measure, stratum)[, 2])
  }
  sizes <- tabulate(stratum)
  totals <- cbind(values * measure)
  variance <- sum_by(less_class_means(totals, stratum)^2, stratum)[, 1] / pmax(sizes - 1, 1)
  sizes^2 * variance / sum(totals)^2
}

# The needs of each stratum (rows) for the total of each `class` (columns).
class_needs <- function(class, measure, stratum) {
  sizes <- tabulate(stratum)
  cells <- as.double(length(sizes)) * max(class)
  working_copies <- 10
  check_memory(
    working_copies * double_bytes * cells,
    "A table of {big(length(sizes))} strata by {big(max(class))} categories",
    "Merge categories of {.arg y}."
  )
  cell <- stratum + length(sizes) * (class - 1L)
  by_cell <- function(values) {
    matrix(sum_by(rep_len(values, length(cell)), cell, cells), length(sizes))
  }
  amounts <- by_cell(measure)
  squares <- by_cell(measure^2)
  variance <- pmax(squares - amounts^2 / sizes, 0) / pmax(sizes - 1, 1)
  totals <- rep(colSums(amounts), each = length(sizes))
  # A class that fills a stratum, or is absent from it, may be less pure on the ground.
  share <- by_cell(1) / sizes
  impurity <- 0.05
  doubted <- (1 - impurity) * share + impurity * totals / sum(amounts)
  variance <- variance + (share %in% 0:1) * doubted * (1 - doubted) * rowSums(squares) / sizes
  sizes^2 * variance / replace(totals, totals == 0, Inf)^2
}

# Units whose proxies are 0 count as this share of the average, and so have a tenth of its
# probability or more.
least_spread <- 1 / 9

with_least_spread <- function(spreads, measure) {
  least <- least_spread * sum(spreads) / sum(rep_len(measure, length(spreads)))
  pmax(spreads, least * measure)
}

# `emphasis` weighs the variables' relative variances.
prob_for_needs <- function(needs, n, emphasis = rep(1, length(needs$by_variable))) {
  if (is.null(needs$strata)) {
    return(proportional_prob(needed_sizes(needs, emphasis), n))
  }
  need <- joint_need(needs, emphasis)
  stratum <- as.integer(needs$strata)
  sizes <- tabulate(stratum)
  if (!is.null(needs$costs)) need <- need * sizes / sum_by(needs$costs, stratum)
  (neyman_counts(need, sizes, n, needs$least) / sizes)[stratum]
}

joint_need <- function(needs, emphasis) {
  Reduce(`+`, Map(`*`, needs$by_variable, emphasis))
}

# What the probabilities are in proportion to without strata.
needed_sizes <- function(needs, emphasis) {
  with_least_spread(sqrt(joint_need(needs, emphasis) / (needs$costs %||% 1)), needs$measure)
}

# The counts with the least sum of need / count. Each further site gains less than the one before,
# so the best gains over all strata are the answer. Where nothing is gained, large strata come
# first.
neyman_counts <- function(need, sizes, n, min_per_stratum) {
  least <- least_neyman_counts(sizes, min_per_stratum)
  check_room_for_strata(n, least)
  further <- pmin(sizes - least, n - sum(least))
  stratum <- rep(seq_along(sizes), further)
  count <- as.double(sequence(further, least))
  ranked <- order(-need[stratum] / (count * (count + 1)), count / sizes[stratum])
  least + tabulate(stratum[ranked[seq_len(n - sum(least))]], length(sizes))
}

# One site gives a stratum no variance of its own, so the allocation starts from two.
least_neyman_counts <- function(sizes, min_per_stratum) {
  pmin(sizes, max(min_per_stratum, 2))
}
