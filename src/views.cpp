#include "views.h"

#include "base/pages.h"

namespace ebkernel {
namespace {

// An R error or interrupt becomes a C++ exception, so destructors run before
// R unwinds with the original condition.
void check_interrupt() {
  Rcpp::unwindProtect(
      [](void* /*data*/) {
        R_CheckUserInterrupt();
        return R_NilValue;
      },
      nullptr);
}

SEXP element_of(const Rcpp::List& list, const char* name) {
  return list.containsElementNamed(name) ? SEXP(list[name]) : R_NilValue;
}

}  // namespace

Context r_context(int threads) { return {threads, check_interrupt}; }

Index length_of(SEXP vector) { return static_cast<Index>(Rf_xlength(vector)); }

const double* column_of(const Rcpp::List& list, const char* name) {
  SEXP column = element_of(list, name);
  // REAL_RO, unlike REAL, never makes R copy a shared vector.
  return Rf_isNull(column) ? nullptr : REAL_RO(column);
}

Rows view_rows(const Rcpp::List& rows) {
  Rows view{length_of(rows["x"]),
            column_of(rows, "x"),
            column_of(rows, "s"),
            length_of(rows["s"]) == 1 ? Index{0} : Index{1},
            column_of(rows, "weight"),
            column_of(rows, "offset")};
  if (const double* range = column_of(rows, "s_range")) {
    view.s_low = range[0];
    view.s_high = range[1];
  }
  return view;
}

Rcpp::List wrap_points(const Points& points) {
  const PointRows rows(points);
  return Rcpp::List::create(
      Rcpp::Named("x") = rows.x, Rcpp::Named("offset") = rows.offset,
      Rcpp::Named("s") = rows.s, Rcpp::Named("weight") = rows.weight);
}

Points read_prior(const Rcpp::List& prior) {
  const double* weight = column_of(prior, "weight");
  const double* mean = column_of(prior, "mean");
  const double* sd = column_of(prior, "sd");
  Points components(length_of(prior["weight"]));
  for (Index k = 0; k < components.size(); ++k) {
    components[k] = {mean[k], 0, sd[k], weight[k]};
  }
  drop_weightless(components);
  return components;
}

Rcpp::List wrap_prior(const Points& components) {
  const PointRows rows(components);
  return Rcpp::List::create(Rcpp::Named("weight") = rows.weight,
                            Rcpp::Named("mean") = rows.x,
                            Rcpp::Named("sd") = rows.s);
}

Rcpp::NumericVector new_column(Index size) {
  Rcpp::NumericVector column = Rcpp::no_init(static_cast<R_xlen_t>(size));
  prefer_large_pages(column.begin(), size * sizeof(double));
  return column;
}

}  // namespace ebkernel
