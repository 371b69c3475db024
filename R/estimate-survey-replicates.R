# A survey's variance in the two forms that the survey package takes.

# survey's class "pps" multiplies weighted values by the matrix of the variance. With nonresponse or
# a calibration that matrix is dense, so this stands in for it. It is for some `rows` of the
# `survey`, and keeps its latest `products`, which survey asks for many times.
setClass("dbd_variance", slots = c(survey = "list", rows = "integer", products = "environment"))

new_variance_matrix <- function(survey, rows) {
  methods::new("dbd_variance", survey = survey, rows = rows, products = new.env())
}

setMethod("%*%", c("dbd_variance", "ANY"), function(x, y) {
  # As many as a large model has coefficients.
  most_kept <- 200
  remembered(x@products, y, most = most_kept, {
    weight <- x@survey$rows$weight
    values <- sum_by(cbind(y) / weight[x@rows], x@rows, length(weight))
    transposed_parts(x@survey, contrast_parts(x@survey, TRUE, values))[x@rows, , drop = FALSE]
  })
})

# survey clears the entries of rows to which it has given no weight, and which add nothing anyway.
setMethod("[<-", "dbd_variance", function(x, i, j, ..., value) x)

# So many replicates give a standard error to 2%.
most_replicates <- 1000

as_replicates <- function(design) {
  if (inherits(design, "dbd_svyrep")) {
    return(design)
  }
  variance <- design$dcheck[[1]]$dcheck
  count <- min(sum(contrast_counts(variance@survey)), most_replicates)
  while (count < most_replicates && !is_paley_order(count)) count <- count + 1
  check_replicates_size(
    length(variance@survey$rows$site), count,
    "Use {.fn estimate_population}, which has no such limit."
  )
  steps <- replicate_steps(variance@survey, count)[variance@rows, , drop = FALSE]
  # A model needs weights above 0.
  most_fall <- 0.95
  step <- min(replicate_step, most_fall / max(-min(steps), most_fall))
  # The names outlast any subset or calibration, and tell which rows are left.
  weight <- stats::setNames(1 / design$prob, seq_along(design$prob))
  # survey would take cubic time to count the degrees of freedom of all the replicates. For weights
  # near 1, it warns of a mistake that is not one.
  result <- suppressWarnings(survey::svrepdesign(
    data = design$variables, weights = weight, repweights = cbind(weight, weight), type = "other",
    combined.weights = TRUE, scale = 1 / (count * step^2), rscales = c(1, 1), mse = TRUE
  ))
  result[c("pweights", "repweights", "rscales", "degf", "call", "sites", "classes")] <- list(
    weight, weight * (1 + step * steps), rep(1, count), survey::degf(design), design$call,
    design$cluster[[1]], design$strata[[1]]
  )
  class(result) <- c("dbd_svyrep", class(result))
  result
}

as_plain <- function(design) {
  `class<-`(design, setdiff(class(design), c("dbd_svydesign", "dbd_svyrep")))
}
