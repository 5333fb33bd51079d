// R's objects as the core's, and back. Nothing here writes to an argument.
#pragma once

#include <vector>

#include "bayes/request.h"
#include "fields.h"

namespace ebkernel {

// A context that R's interrupts can stop.
Context r_context(int threads);

// Views of the rows that R/data-rows.R describes. The first takes only x, s and
// any weight and offset.
Rows view_rows(SEXP rows);
Observations view_observations(SEXP rows);

Link link_named(const std::string& name);
std::string name_of(Link link);

// From one of the three forms in docs/formats.md.
Scale read_scale(SEXP scale);

// Runs R's allocations. If one fails, C++ unwinds before R does, so that the
// destructors run. Rcpp's own allocations would jump past them.
SEXP guarded(const std::function<SEXP()>& allocate);

// A list that is built in one guarded step, as in list_of(_["x"] = values).
using Rcpp::_;
template <typename... Named>
Rcpp::List list_of(const Named&... values) {
  return guarded([&]() -> SEXP { return Rcpp::List::create(values...); });
}

// One field of each of the items.
template <typename Item, typename Value>
std::vector<Value> each_of(const std::vector<Item>& items, Value Item::*field) {
  std::vector<Value> values(items.size());
  for (Index k = 0; k < items.size(); ++k) values[k] = items[k].*field;
  return values;
}

// An Armadillo vector, in a form that Rcpp can wrap.
template <typename Vector>
std::vector<double> plain(const Vector& values) {
  return {values.begin(), values.end()};
}

inline Rcpp::List wrap_points(const Points& points) {
  return list_of(_["x"] = each_of(points, &Point::x),
                 _["offset"] = each_of(points, &Point::offset),
                 _["s"] = each_of(points, &Point::s),
                 _["weight"] = each_of(points, &Point::weight));
}

// Uninitialised: the core fills it.
Rcpp::NumericVector new_column(Index size);

}  // namespace ebkernel
