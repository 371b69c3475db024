#' Build a distributionally balanced design
#'
#' Builds a list of M possible samples of `n` units, each a miniature of the population in energy
#' distance. [draw_sample()] then picks one of them at random.
#'
#' The list starts as a valid configuration and is improved by swapping units between samples. A
#' swap never changes how many samples a unit is in, so the inclusion probabilities are exact
#' however long the annealer runs. With equal probabilities the smallest list has
#' M = N / gcd(N, n) samples, and each unit is in c = n / gcd(N, n) of them.
#'
#' @section Conditional designs:
#' When that list is too long, or the probabilities are unequal, a shorter one is used. Unit i is
#' then in `M * prob[i]` samples, rounded up or down at random by the local pivotal method, so some
#' units may be in none. Over the rounding and the draw together, each unit has exactly its
#' inclusion probability, and [inclusion_prob()] and the weights give that one. Given the built
#' design it does not. So a conditional design serves one survey: build a new one for the next
#' survey, and in each replicate of a simulation.
#'
#' `support = "auto"` takes the minimum configuration while `M * n` is at most 500,000 and
#' `M * n^2` at most 250 million, and otherwise from 16 to 1,000 samples, with a message. Strata
#' share those allowances.
#'
#' @section Unequal probabilities:
#' The samples then resemble the population weighted by `prob`. A size measure is scaled to sum to
#' `n`; values above 1 are capped and the rest scaled again. A unit with probability 1, such as a
#' legacy plot, is in every sample. A unit with probability 0 is in none, and estimates leave it
#' out.
#'
#' @section Strata:
#' Each stratum gets an independent design on the variables as scaled for the whole frame. A total
#' `n` is allocated in proportion to the strata's units, or to their size measure, and rounded by
#' largest remainder. The inclusion probabilities are those after rounding.
#'
#' If future.apply is installed, the strata run on the current [future::plan()]. A worker receives
#' only its stratum, needs this package installed, and uses one thread unless `control` sets
#' `threads`. The design is the same under every plan.
#'
#' @section Limits:
#' * A stratum's sample may have up to 50,000 units. The time grows with `n^2`, so use
#'   [make_strata()] when `n` is beyond a few thousand.
#' * A configuration takes about `M * n * (8 * p + 36)` bytes for p variables. One that exceeds the
#'   option `dbdtc.max_memory` (4 GB) is refused before it is allocated.
#' * The mean energy is exact up to 5,000 units, and beyond while that costs under a tenth of the
#'   annealing. Otherwise it is an unbiased estimate, printed with its standard error.
#'
#' @param x The frame: a numeric vector or matrix, a data frame, an `sf` object, a
#'   `terra::SpatVector` or a `terra::SpatRaster`. See [frames], and [point_frame()] for an area or
#'   a network.
#' @param n The sample size. With `strata`: a total, or a vector named by stratum.
#' @param vars The auxiliary variables: a one-sided formula such as `~ log(size) + region` or
#'   `~ . - id`, or column names. `NULL` takes all columns. See [frames].
#' @param scale `TRUE` standardises each variable, and `FALSE` takes them as they are.
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param prob Inclusion probabilities that sum to `n`, or a one-sided formula that names a size
#'   measure. `NULL` takes the frame's `.measure`, or else equal probabilities (within each
#'   stratum).
#' @param strata A vector with a value per unit, or a one-sided formula. Several variables in a
#'   formula are crossed. Labelled values are named by their labels.
#' @param support The number of samples M, in each stratum: `"minimum"`, any whole number, or
#'   `"auto"`.
#' @param control Settings from [dbd_control()].
#' @returns A design: a list of class `dbd`. It is plain R data that includes the frame, so keep it
#'   with [saveRDS()]. See [design-methods] and [plot.dbd()].
#' @references Grafström, A. and Prentius, W. (2026). Distributionally balanced sampling designs via
#'   minimum tactical configurations. \doi{10.48550/arXiv.2603.24439}
#' @examples
#' meuse <- meuse_population()
#' design <- dbd(meuse, n = 20, vars = ~ x + y + elev + om + copper)
#' design
#' sites <- draw_sample(design)
#' estimate_population(design, sites, ~ zinc + lead)
#'
#' # Proportional to a size measure, within strata
#' dbd(meuse, n = 30, vars = ~ x + y, prob = ~ copper, strata = ~ ffreq, support = 50,
#'     control = dbd_control(effort = 0.1))
#' @export
dbd <- function(x, n, vars = NULL, scale = TRUE, ..., prob = NULL, strata = NULL, support = "auto",
                control = dbd_control()) {
  check_dots_empty(...)
  control <- check_control(control)
  support <- check_support(support)
  frame <- as_frame(x, vars, strata = strata)
  check_sample_columns(frame)
  check_not_one_area(frame, n)
  strata <- as_strata(strata, frame)
  auxiliary <- auxiliary_data(frame, vars, scale, strata = strata)
  if (is.null(prob) && !is_constant(frame_measure(frame))) prob <- ~.measure
  tactical_design(frame, auxiliary, n, control, prob, strata, support)
}

tactical_design <- function(frame, auxiliary, n, control, prob = NULL, strata = NULL,
                            support = "auto") {
  groups <- stratum_rows(strata, frame_size(frame))
  if (!is.null(strata) && is.numeric(n) && !is.null(names(n))) {
    names(n) <- stratum_names(names(n), strata)
  }
  allocation <- allocate(n, prob, frame, groups)
  sizes <- allocation$n
  supports <- map_strata(groups, function(index, rows) {
    prob <- if (length(groups) == 1) allocation$prob else allocation$prob[rows]
    choose_support(support, prob, sizes[index], sizes[index] / sum(sizes))
  })
  parts <- build_parts(auxiliary$matrix, allocation$prob, groups, sizes, supports, control)
  design <- new_design("tactical", frame, auxiliary, allocation$prob, strata, parts)
  if (support == "auto" && is_conditional(design)) {
    inform(
      "Compressed to a conditional design of M = {span(part_supports(design))} samples: an exact
       configuration would be too large to optimise well.",
      "The inclusion probabilities are exact for one survey. Build a new design for the next."
    )
  }
  design
}
