// R's objects as the core's, and back. The R side has checked every argument,
// and nothing here writes to one.
#pragma once

#include <Rcpp/Lightest>
#include <vector>

#include "bayes/request.h"

namespace ebkernel {

// A context that R's interrupts can stop.
Context r_context(int threads);

Index length_of(SEXP vector);

// NULL if the list has none of that name.
SEXP element_of(SEXP list, const char* name);

// A double vector of a list; null if the list has none of that name.
const double* column_of(const Rcpp::List& list, const char* name);

// A view of a list with x, s, s_range and perhaps weight and offset.
Rows view_rows(const Rcpp::List& rows);

// The same with any df, baseline, and covariates as `columns` and `factors`.
Observations view_observations(const Rcpp::List& rows);

// From a list with the fields of a Scale.
Scale read_scale(const Rcpp::List& scale);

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

inline Rcpp::List wrap_points(const Points& points) {
  return list_of(_["x"] = each_of(points, &Point::x),
                 _["offset"] = each_of(points, &Point::offset),
                 _["s"] = each_of(points, &Point::s),
                 _["weight"] = each_of(points, &Point::weight));
}

// Uninitialised: the core fills it.
Rcpp::NumericVector new_column(Index size);

// The same, as an element of a list.
double* add_column(SEXP list, Index place, Index size);

}  // namespace ebkernel
