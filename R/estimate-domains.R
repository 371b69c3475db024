# The domains of `by` that have a measured row: the `rows` of each, and their `keys` as a table.
field_domains <- function(by, sample, frame) {
  counted <- which(sample$in_scope)
  if (is.null(by)) {
    return(list(rows = list(counted), keys = list()))
  }
  named <- if (is_one_sided(by)) all.vars(by) else if (is.character(by)) by
  values <- select_values(by, with_frame_columns(sample, frame, named), "by")
  taken <- intersect(names(values), estimate_columns)
  if (length(taken) > 0) {
    abort("{.arg by} has {.var {taken}}, which the result needs as a name.", "Rename the column.")
  }
  values <- Map(domain_values, values, names(values), list(sample), list(frame))
  codes <- unname(lapply(values, function(column) match(column, sorted_distinct(column))))
  crossed <- do.call(paste, codes)
  ranked <- do.call(order, codes)
  firsts <- ranked[!duplicated(crossed[ranked])]
  list(
    rows = unname(split(counted, factor(crossed, crossed[firsts]))),
    keys = lapply(values, `[`, firsts)
  )
}

domain_values <- function(values, label, sample, frame) {
  values <- resolve_labels(as_codes(values), label)
  if (!typeof(values) %in% c("logical", "integer", "double", "character") || is.matrix(values)) {
    abort("{.var {label}} in {.arg by} is {describe(values)}.", "Give categories or codes.")
  }
  oldClass(values) <- setdiff(oldClass(values), "AsIs")
  values <- values[sample$in_scope]
  if (anyNA(values)) {
    units <- unit_column(sample$data, "data")[sample$in_scope]
    abort(
      "{.var {label}} in {.arg by} is missing for {listing('unit', unique(units[is.na(values)]))}.",
      "Put each measured row in a domain, such as \"unknown\"."
    )
  }
  if (is.character(values) || is.factor(values)) {
    seen <- unique(as.character(values))
    report_respelt(seen, label)
    in_frame <- frame$data[[label]]
    known <- if (is.character(in_frame)) read_text(unique(in_frame)) else levels(values)
    unseen <- setdiff(known, c(seen, NA))
    if (length(unseen) > 0) {
      inform("No measured site has {.var {label}} {enumerate(quoted(unseen))}: no estimate there.")
    }
  }
  values
}

# What the statistics need to know of one domain. Its function `spread` takes the values of a
# linearised statistic at the domain's `rows`, and gives what `estimator` does.
new_domain <- function(sample, rows, size, estimator, method, level) {
  site <- sample$site[rows]
  weight <- sample$weight[site] * sample$share[rows] * size[rows]
  if (!(sum(weight) > 0)) {
    abort(
      "The weights of a domain sum to {figure(sum(weight))}, so it has no mean.",
      "Check {.arg measure} and {.arg within}, or use fewer variables in {.arg assist}."
    )
  }
  by_site <- rowsum(weight, site)
  prob <- sample$prob[as.integer(rownames(by_site))]
  count <- length(by_site)
  everywhere <- sum(sample$weight != 0)
  spread <- function(values, is_centred) {
    linear <- matrix(0, length(size), ncol(values))
    linear[rows, ] <- size[rows] * values
    result <- estimator(linear)
    if (method == "adaptive") {
      # Residuals from a fitted mean or regression are smaller than the errors that they stand for.
      lost <- (everywhere - 1) / (everywhere - 1 - (sample$fitted %||% 0))
      if (is_centred) lost <- lost * (1 - 1 / everywhere) / (1 - 1 / count)
      if (count > 1) result$variance <- result$variance * lost
      result$freedom <- pmin(result$freedom, max(count - 1, 1))
    }
    result
  }
  is_census <- all(prob == 1) && all(sample$status != "nonresponse") && all(sample$share <= 1)
  unsampled <- if (all(prob == 1)) 1 - is_census else 1 - prob
  list(
    rows = rows, weight = weight, count = count, spread = spread, level = level,
    is_lone = count == 1 && prob < 1,
    # The size of a simple random sample with these weights' precision.
    effective = sum(by_site)^2 / sum(unsampled * by_site^2)
  )
}
