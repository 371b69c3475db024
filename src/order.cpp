#include "dbdtc/base/arithmetic.h"

#include "convert.h"
#include "dbdtc/anneal/field_order.h"
#include "runtime.h"

// The rows of `x` in the order in which to visit them. They are the part `share` of a sample.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_field_order(const Rcpp::NumericMatrix& x, double share, double seed,
                                    const Rcpp::List& runtime) {
  const dbdtc::Points points = as_points(x);
  std::vector<int> order;
  if (points.size == 0) return as_rows(order);
  run_job(runtime, 1e3 * points.size * points.size, [&](const dbdtc::Context& context) {
    order = dbdtc::field_order(points, share, as_random(seed), context.monitor);
  });
  return as_rows(order);
}
