# Methods for the survey package's models. Some of its own go wrong if rows have gaps, or if a
# column has the name of one of their objects.
# nolint start: object_name_linter.

# The rows that have all the terms of a `formula`, as a subset of the design. A term may deal with
# a gap in its variables itself.
with_complete_rows <- function(design, formula) {
  formula <- stats::as.formula(formula)
  if (rlang::is_call(formula[[length(formula)]], "|")) formula[[length(formula)]][[1]] <- quote(`+`)
  # There it finds the terms of the survival package, and then the user's.
  environment(formula) <- asNamespace("survey")
  terms <- stats::model.frame(formula, design$variables, na.action = stats::na.pass)
  is_complete <- stats::complete.cases(terms)
  if (all(is_complete)) design else design[is_complete, ]
}

# survey's methods read their arguments from the call, so the `generic` is called again on the rows
# of the `call`'s subset, as replicates of survey's own class. Only svyglm() drops gaps rightly.
refitted <- function(generic, call, formula, design, env) {
  chosen <- eval(call$subset, design$variables, env)
  if (anyNA(chosen)) abort("{.arg subset} has missing values.", "Make them {.code FALSE}.")
  if (!is.null(chosen)) design <- design[chosen, ]
  complete <- with_complete_rows(design, formula)
  # survey's methods for replicates would take these columns for objects of their own.
  reserved <- c("g", if (generic == "svyolr") c("w", "pwt"))
  taken <- intersect(reserved, all.vars(formula))
  if (length(taken) > 0) {
    abort(
      "With replicate weights, {.fn {generic}} cannot use a variable called {.var {taken}}.",
      "Give it another name."
    )
  }
  plain <- as_plain(as_replicates(if (generic == "svyglm") design else complete))
  plain$degf <- survey::degf(complete)
  plain$variables <- plain$variables[setdiff(names(plain$variables), reserved)]
  call[[1]] <- as.name(generic)
  again <- call
  again[[1]] <- getExportedValue("survey", generic)
  again$subset <- NULL
  # Without its environment, the formula finds its variables in the design.
  attributes(formula) <- NULL
  again[c("formula", "design")] <- list(formula, plain)
  fit <- eval(again, env)
  fit[intersect(c("call", "printcall"), names(fit))] <- list(call)
  fit$survey.design <- complete
  fit
}

#' @exportS3Method survey::svyglm
svyglm.dbd_svyrep <- function(formula, design, subset = NULL, family = stats::gaussian(), ...) {
  refitted("svyglm", match.call(), formula, design, parent.frame())
}

#' @exportS3Method survey::svycoxph
svycoxph.dbd_svyrep <- function(formula, design, subset = NULL, ...) {
  refitted("svycoxph", match.call(), formula, design, parent.frame())
}

#' @exportS3Method survey::svyolr
svyolr.dbd_svydesign <- function(formula, design, subset = NULL, ...) {
  refitted("svyolr", match.call(), formula, design, parent.frame())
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
  columns <- intersect(all.vars(formula), names(design$variables))
  design <- design[stats::complete.cases(design$variables[columns]), ]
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
