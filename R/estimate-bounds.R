# An interval holds only what the sample and the frame leave possible.

# Gives each of a batch's `tables` the `least` and the `most` that its rows can be, and cuts their
# intervals there. A variable that is negative in no row is taken to be negative in no unit.
with_bounds <- function(tables, found, key) {
  domain <- found$domain
  known <- found$survey$rows$certain[domain$rows]
  seen <- colSums(known * domain$values)
  # The most that the rest of the domain can have, if all of it were cases.
  rest <- max(found$extent - sum(known), 0)
  of_amounts <- function(least) ifelse(key$is_amount, least, -Inf)
  of_shares <- function(most) ifelse(key$is_share, most, Inf)
  bounds <- list(
    total = list(of_amounts(seen), of_shares(seen + rest)),
    mean = list(
      of_amounts(seen / (found$extent + tiny)),
      of_shares(1 - (sum(known) - seen) / (found$extent + tiny))
    ),
    ratio = list(ifelse(key$is_amount_per, 0, -Inf), ifelse(key$is_part, 1, Inf)),
    per_unit = list(of_amounts(seen / (found$unit_extent + tiny)), Inf)
  )
  for (name in intersect(names(bounds), names(tables))) {
    tables[[name]] <- cut_intervals(tables[[name]], bounds[[name]][[1]], bounds[[name]][[2]])
  }
  if (!is.null(tables$total)) {
    is_over <- tables$total$estimate > (1 + rounding_slack) * tables$total$most
    tables$total$flaw[which(is_over & tables$total$flaw == "")] <- "overcount"
  }
  tables
}

# An estimate can itself be impossible, as a count in a domain whose size is overestimated. Its
# interval then ends at the estimate.
cut_intervals <- function(table, least, most) {
  table$least[] <- least
  table$most[] <- most
  table$lower <- pmax(table$lower, pmin(least, table$estimate))
  table$upper <- pmin(table$upper, pmax(most, table$estimate))
  table
}
