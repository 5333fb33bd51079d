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

// A named element of a list that is built in one guarded step: numbers, or a
// list in its turn.
struct Field {
  Field(const char* label, std::vector<double> numbers)
      : name(label), values(std::move(numbers)) {}
  static Field list(const char* label, std::vector<Field> elements);

  const char* name;
  std::vector<double> values;
  std::vector<Field> fields;
  bool nested = false;
};
using Fields = std::vector<Field>;
Rcpp::List wrap_fields(const Fields& fields);

// Gives each of the first fields one more number.
inline void add_row(std::initializer_list<double> row, Fields& fields) {
  auto field = fields.begin();
  for (const double value : row) field++->values.push_back(value);
}

// Uninitialised: the core fills it.
Rcpp::NumericVector new_column(Index size);

// The same, as an element of a list.
double* add_column(SEXP list, Index place, Index size);

}  // namespace ebkernel
