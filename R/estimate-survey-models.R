# Methods for the survey package's models. Its own methods for replicates refit the model, which
# goes wrong after a small step unless the fit is exact, and in some of them if rows have gaps.
# nolint start: object_name_linter.

# The rows that have all the variables of a `formula`, as a subset of the design.
with_complete_rows <- function(design, formula) {
  columns <- intersect(all.vars(formula), names(design$variables))
  is_complete <- stats::complete.cases(design$variables[columns])
  if (length(columns) == 0 || all(is_complete)) design else design[is_complete, ]
}

# survey's method reads its arguments from the call, so the generic is called again with them.
#' @exportS3Method survey::svyglm
svyglm.dbd_svyrep <- function(formula, design, ...) {
  # What a fit leaves undone must be far less than a replicate's step changes.
  exact <- list(epsilon = 1e-14, maxit = 200)
  call <- match.call()
  control <- as.list(eval(call$control, parent.frame()))
  if (identical(control$epsilon, exact$epsilon)) {
    return(NextMethod())
  }
  asked <- call
  call[[1]] <- quote(survey::svyglm)
  call$control <- utils::modifyList(control, exact)
  call$design <- design
  fit <- eval(call, parent.frame())
  fit$call <- `[[<-`(asked, 1, quote(svyglm))
  fit
}

#' @exportS3Method survey::svycoxph
svycoxph.dbd_svyrep <- function(formula, design, ...) {
  complete <- with_complete_rows(design, formula)
  if (nrow(complete) == nrow(design)) {
    return(NextMethod())
  }
  asked <- call <- match.call()
  call[[1]] <- quote(survey::svycoxph)
  call$design <- complete
  fit <- eval(call, parent.frame())
  fit$printcall <- `[[<-`(asked, 1, quote(svycoxph))
  fit
}

#' @exportS3Method survey::svyolr
svyolr.dbd_svydesign <- function(formula, design, ...) {
  survey::svyolr(formula, as_wide_replicates(with_complete_rows(design, formula)), ...)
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
