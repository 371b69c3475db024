# Methods for the survey package's models. Its own methods for replicates refit the model, which
# goes wrong after a small step unless the fit is exact, and in some of them if rows have gaps.
# nolint start: object_name_linter.

# The rows that have all the variables of a `formula`, as a subset of the design.
with_complete_rows <- function(design, formula) {
  columns <- intersect(all.vars(formula), names(design$variables))
  is_complete <- stats::complete.cases(design$variables[columns])
  if (length(columns) == 0 || all(is_complete)) design else design[is_complete, ]
}

# The rows that a model can use: those of the `call`'s subset that have all its variables.
model_rows <- function(call, formula, design, env) {
  chosen <- eval(call$subset, design$variables, env)
  if (anyNA(chosen)) abort("{.arg subset} has missing values.", "Make them {.code FALSE}.")
  with_complete_rows(if (is.null(chosen)) design else design[chosen, ], formula)
}

# survey's methods read their arguments from the call, so the `generic` is called again with any
# `changes`, on the rows that the model can use, as the design of survey's own class that `convert`
# gives.
refitted <- function(generic, call, formula, design, env, changes = list(), convert = as_plain) {
  design <- model_rows(call, formula, design, env)
  # survey's methods for replicates would take these columns for objects of their own.
  reserved <- c("g", if (generic == "svyolr") c("w", "pwt"))
  taken <- intersect(reserved, all.vars(formula))
  if (length(taken) > 0) {
    abort(
      "With replicate weights, {.fn {generic}} cannot use a variable called {.var {taken}}.",
      "Give it another name."
    )
  }
  plain <- convert(design)
  plain$variables <- plain$variables[setdiff(names(plain$variables), reserved)]
  call[[1]] <- as.name(generic)
  again <- call
  again[[1]] <- getExportedValue("survey", generic)
  again$subset <- NULL
  # Without its environment, the formula finds its variables in the design.
  attributes(formula) <- NULL
  again[c("formula", "design", names(changes))] <- c(list(formula, plain), changes)
  fit <- eval(again, env)
  fit[intersect(c("call", "printcall"), names(fit))] <- list(call)
  fit$survey.design <- design
  fit
}

#' @exportS3Method survey::svyglm
svyglm.dbd_svyrep <- function(formula, design, subset = NULL, family = stats::gaussian(), ...) {
  # What a fit leaves undone must be far less than what a replicate's step changes.
  exact <- list(epsilon = 1e-14, maxit = 200)
  control <- utils::modifyList(as.list(list(...)$control), exact)
  refitted("svyglm", match.call(), formula, design, parent.frame(), list(control = control))
}

#' @exportS3Method survey::svycoxph
svycoxph.dbd_svyrep <- function(formula, design, subset = NULL, ...) {
  refitted("svycoxph", match.call(), formula, design, parent.frame())
}

#' @exportS3Method survey::svyolr
svyolr.dbd_svydesign <- function(formula, design, subset = NULL, ...) {
  refitted("svyolr", match.call(), formula, design, parent.frame(), convert = as_wide_replicates)
}

#' @exportS3Method survey::svyolr
svyolr.dbd_svyrep <- svyolr.dbd_svydesign

# survey's own method for replicates differs between its versions, and in some refits only one. So
# it fits, and the variance is that of the total of the linearised coefficients.
#' @exportS3Method survey::svynls
svynls.dbd_svydesign <- function(formula, design, ...) {
  if (isTRUE(list(...)$return.replicates)) {
    abort("This design's {.fn svynls} has no replicates.", "Use {.fn survey::withReplicates}.")
  }
  design <- with_complete_rows(design, formula)
  weight <- unname(stats::weights(design, "sampling"))
  result <- survey::svynls(
    formula, survey::svydesign(~1, weights = weight, data = design$variables), ...
  )
  model <- result$fit$m
  gradient <- as.matrix(model$gradient())
  linear <- (as.vector(model$resid()) * gradient) %*% solve(crossprod(gradient))
  if (nrow(linear) != length(weight)) {
    abort("The variables of the model have gaps.", "Leave those rows out with {.fn subset}.")
  }
  result$cov[] <- stats::vcov(survey::svytotal(linear / weight, design))
  result$design <- design
  result
}

#' @exportS3Method survey::svynls
svynls.dbd_svyrep <- svynls.dbd_svydesign

#' @exportS3Method survey::svyivreg
svyivreg.dbd_svydesign <- function(formula, design, ...) {
  survey::svyivreg(formula, as_plain(as_replicates(with_complete_rows(design, formula))), ...)
}

#' @exportS3Method survey::svyivreg
svyivreg.dbd_svyrep <- svyivreg.dbd_svydesign

#' @exportS3Method survey::svylogrank
svylogrank.dbd_svydesign <- function(formula, design, rho = 0, gamma = 0,
                                     method = c("small", "large", "score"), ...) {
  design <- as_plain(as_replicates(with_complete_rows(design, formula)))
  survey::svylogrank(formula, design, rho, gamma, method, ...)
}

#' @exportS3Method survey::svylogrank
svylogrank.dbd_svyrep <- svylogrank.dbd_svydesign

# nolint end
