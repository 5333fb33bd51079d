// R's objects as the core's, and back. The R side has checked every argument,
// and nothing here writes to one.
#ifndef EBKERNEL_VIEWS_H
#define EBKERNEL_VIEWS_H

#include <Rcpp/Lightest>
#include <vector>

#include "base/rows.h"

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
Points read_prior(const Rcpp::List& prior);
Rcpp::List wrap_prior(const Points& components);

// Uninitialised: the core fills it.
Rcpp::NumericVector new_column(Index size);

}  // namespace ebkernel

#endif
