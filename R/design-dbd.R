#' Build a distributionally balanced design
#'
#' Builds a list of M possible samples of `n` units, each a miniature of the population in energy
#' distance. [draw_sample()] then picks one of them at random.
#'
#' The energy distance between a sample and the population is
#' \eqn{2 E|X - Z| - E|X - X'| - E|Z - Z'|}, where \eqn{X} and \eqn{X'} are random units of the
#' sample, and \eqn{Z} and \eqn{Z'} of the population, as points in the auxiliary variables. Its
#' mean over the list is lowered by simulated annealing, which swaps units between samples. A swap
#' never changes the number \eqn{c} of samples that a unit is in, so its inclusion probability
#' \eqn{c / M} is exact however long the annealer runs. With equal probabilities the shortest list
#' has M = N / gcd(N, n) samples, and c = n / gcd(N, n). `vignette("methods")` has the details.
#'
#' @section Designs for one survey:
#' When that list is too long, or the probabilities are unequal, the design has two phases. The
#' first decides how many samples each unit is in: `M * prob[i]`, rounded up or down at random by
#' the local pivotal method, so some units may be in none. The second is the draw. Over both phases
#' each unit has exactly its inclusion probability, which [inclusion_prob()] and the weights give.
#' Given the list that was built, it does not. So such a design serves one survey, which includes
#' its panels and updates: build a new one for the next survey, and in each replicate of a
#' simulation. Its print says "for one survey", and its [summary()] has `conditional = TRUE`.
#'
#' `support = "auto"` takes the shortest exact list while `M * n` is at most 500,000 and
#' `M * n^2` at most 250 million, and otherwise from 16 to 1,000 samples, with a message. Strata
#' share those allowances.
#'
#' @section Unequal probabilities:
#' The samples then resemble the population weighted by `prob`. A size measure is scaled to sum to
#' `n`; values above 1 are capped and the rest scaled again. A unit with probability 1, such as a
#' legacy plot, is in every sample. A unit with probability 0 is in none, and estimates leave it
#' out.
#'
#' For skewed variables the probabilities matter more than the balance: [optimal_prob()] chooses
#' them. If it was given costs, the samples are balanced on the cost too.
#'
#' @section Strata:
#' A total `n` is allocated in proportion to the strata's units, or to their size measure, and
#' rounded by largest remainder. A stratum whose share is below `min_per_stratum` gets that many,
#' and the others share the rest. The inclusion probabilities are those after rounding. The
#' variables are scaled for the whole frame.
#'
#' By default each stratum gets an independent design, which is best for estimates by stratum. A
#' few units cannot resemble a stratum, though, so with small strata use `joint = TRUE`. All strata
#' then share one list of samples, each with exactly its units from every stratum, and the whole
#' sample resembles the population. A unit counts there by its stratum's weight: N / n, or the total
#' of the size measure over n.
#'
#' If future.apply is installed, independent strata run on the current [future::plan()]. A worker
#' receives only its stratum, needs this package installed, and uses one thread unless `control`
#' sets `threads`. The design is the same under every plan.
#'
#' @section Minimum distance:
#' `min_distance` keeps the sites of each sample apart on the map, across strata, whether or not the
#' location is among `vars`. Lines, polygons and cells count at their centres. It only guides the
#' swaps: no sample is dropped or drawn again, so the probabilities stay exact. If some samples
#' still break it, a warning and the print give their share and the closest pair. It cannot be met
#' if the probabilities within a circle of that diameter sum to more than 1, as for any unit near
#' one with probability 1.
#'
#' It holds within a sample, so between its `panels` too, and between a reserve and the sample's
#' other sites. It does not hold between the separate samples of `draw_sample(panels =)`, or between
#' two reserves.
#'
#' @section Panels:
#' `panels = k` partitions every sample into `k` panels, each of which resembles the population as
#' the whole does. [draw_sample()] numbers them at random, so any `j` of them are a sample with
#' `j / k` of each probability. A season can thus end after any whole panel, spare panels can be
#' added later, and panels can take turns over the years: see [estimate_change()]. A unit with
#' probability 1 is in every panel.
#'
#' The panels' sizes differ by at most one, in each stratum and in all. The sites that are left over
#' after equal shares are not annealed, so panels are best where `k` divides every stratum's sample.
#'
#' @section When n does not divide N:
#' The exact list is then long, and each unit is in many samples. If n is at most the square root of
#' N, or the list is too long to anneal well, about N / n samples are annealed and then copied, and
#' a few units are exchanged to give every unit its count. Many samples in the list are then the
#' same, or nearly so. The inclusion probabilities are exact as ever, and the pairs that can be
#' drawn together are about as few as when n divides N.
#'
#' @section Large samples:
#' From a frame of over 5,000 units, a sample of over 1,024 is annealed in compact blocks of some
#' hundred sites, which are then joined so that their errors cancel. With `joint` or `min_distance`
#' that begins at 4,096 sites. Time and memory are therefore linear in `n`. The blocks are not
#' strata, and change no probability. `vignette("large-frames")` has an example.
#'
#' @section Limits:
#' * A stratum's sample, or a joint one, may have up to a million units. With
#'   `algorithm = "single"` the limit is 50,000.
#' * A configuration takes about `M * n * (8 * p + 36)` bytes for p variables. One that exceeds the
#'   option `dbdtc.max_memory` (4 GB) is refused before it is allocated.
#' * The mean energy is exact up to 5,000 units, and beyond while that costs under a tenth of the
#'   annealing. Otherwise it is an unbiased estimate, printed with its standard error.
#'
#' @param x The frame: a numeric vector or matrix, a data frame, an `sf` object, a
#'   `terra::SpatVector` or a `terra::SpatRaster`. See [frames], and [point_frame()] for an area or
#'   a network.
#' @param n The sample size. With `strata`: a total, or a vector named by stratum. A stratum with 0
#'   is left out, as units with probability 0 are.
#' @param vars The auxiliary variables: a one-sided formula such as `~ log(size) + region` or
#'   `~ . - id`, or column names. `NULL` takes all columns. See [frames].
#' @param scale `TRUE` standardises each variable, and `FALSE` takes them as they are.
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param prob Inclusion probabilities that sum to `n`, as from [optimal_prob()], or a one-sided
#'   formula that names a size measure. `NULL` takes the frame's `.measure`, or else equal
#'   probabilities (within each stratum).
#' @param strata A vector with a value per unit, or a one-sided formula. Several variables in a
#'   formula are crossed. Labelled values are named by their labels.
#' @param support The number of samples M, in each stratum: `"minimum"`, any whole number, or
#'   `"auto"`.
#' @param control Settings from [dbd_control()].
#' @param joint Whether to balance the strata together.
#' @param min_distance The least distance between two sites, for a frame with a location: in map
#'   units, in metres for longitude and latitude, or a `units` value. If the projection distorts
#'   distances by over 2%, a `units` value is taken as a distance on the ground. It implies `joint`.
#' @param panels The number of panels that each sample is partitioned into.
#' @param min_per_stratum The least that a stratum gets of a total `n`. A smaller stratum is taken
#'   whole.
#' @returns A design: a list of class `dbd`. It is plain R data that includes the frame, so keep it
#'   with [saveRDS()]. See [design-methods] and [plot.dbd()], and [update_design()] for changing a
#'   sample that has been drawn.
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
#'
#' # Many small strata, balanced together
#' dbd(quakes, n = 40, vars = ~ depth + mag, strata = make_strata(quakes, 20, ~ lat + long),
#'     joint = TRUE, control = dbd_control(effort = 0.1))
#' @export
dbd <- function(x, n, vars = NULL, scale = TRUE, ..., prob = NULL, strata = NULL, support = "auto",
                control = dbd_control(), joint = FALSE, min_distance = NULL, panels = 1,
                min_per_stratum = 1) {
  check_given()
  check_dots_empty(...)
  control <- check_control(control)
  joint <- check_flag(joint, "joint")
  support <- check_support(support)
  panels <- check_count(panels, "panels")
  if (is.null(strata) && is_count(n, max = Inf)) check_largest_sample(n)
  frame <- kept_frame(x, vars, strata)
  check_sample_columns(frame)
  spacing <- as_spacing(min_distance, frame)
  specification <- new_specification(frame, n, vars, prob, strata, min_per_stratum)
  strata <- as_strata(strata, frame)
  check_min_per_stratum(min_per_stratum, strata)
  costs <- carried_costs(prob, frame)
  auxiliary <- auxiliary_data(frame, vars, scale, strata = strata, x = x, costs = costs)
  population <- specified_population(specification, frame, auxiliary, strata, prob, spacing)
  design <- tactical_design(population, control, support, joint, panels)
  if (support == "auto" && is_conditional(design)) {
    inform_plainly("This design serves one survey. Build a new one for the next: see ?dbd.")
  }
  design
}
