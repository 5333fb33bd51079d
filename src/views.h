// R's objects as the core's, and back. The R side has checked every argument,
// and nothing here writes to one.
#ifndef EBKERNEL_VIEWS_H
#define EBKERNEL_VIEWS_H

#include <Rcpp/Lightest>
#include <vector>

#include "bayes/component.h"

namespace ebkernel {

// A context that R's interrupts can stop.
Context r_context(int threads);

Index length_of(SEXP vector);

// A double vector of a list; null if the list has none of that name.
const double* column_of(const Rcpp::List& list, const char* name);

// A view of a list with x, s, s_range and perhaps weight and offset.
Rows view_rows(const Rcpp::List& rows);
Rcpp::List wrap_points(const Points& points);

// From and to a list of weight, mean and sd. Weightless parts are dropped.
Components read_prior(const Rcpp::List& prior);
Rcpp::List wrap_prior(const Components& components);

// Runs R's allocations. If one fails, C++ unwinds before R does, so that the
// destructors run. Rcpp's own allocations would jump past them.
SEXP guarded(const std::function<SEXP()>& allocate);

// Values, by name, for a list that is built in one guarded step.
using Fields = std::vector<std::pair<const char*, std::vector<double>>>;
Rcpp::List wrap_fields(const Fields& fields);

// Uninitialised: the core fills it.
Rcpp::NumericVector new_column(Index size);

}  // namespace ebkernel

#endif
