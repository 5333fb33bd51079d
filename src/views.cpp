#include "views.h"

#include "base/pages.h"

namespace ebkernel {
namespace {

// An R error or interrupt becomes a C++ exception, so destructors run before
// R unwinds with the original condition.
void check_interrupt() {
  guarded([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

}  // namespace

Context r_context(int threads) { return {threads, check_interrupt}; }

Index length_of(SEXP vector) { return static_cast<Index>(Rf_xlength(vector)); }

SEXP element_of(SEXP list, const char* name) {
  SEXP names =
      TYPEOF(list) == VECSXP ? Rf_getAttrib(list, R_NamesSymbol) : R_NilValue;
  for (R_xlen_t k = 0; k < Rf_xlength(names); ++k) {
    if (std::strcmp(CHAR(STRING_ELT(names, k)), name) == 0)
      return VECTOR_ELT(list, k);
  }
  return R_NilValue;
}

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

Observations view_observations(const Rcpp::List& rows) {
  Observations targets{
      view_rows(rows),
      {},
      column_of(rows, "df"),
      length_of(element_of(rows, "df")) > 1 ? Index{1} : Index{0},
      column_of(rows, "baseline")};
  if (const double* spline = column_of(rows, "spline"))
    targets.spline = {spline + 1, length_of(rows["spline"]) - 1, spline[0]};
  targets.baseline_sd = column_of(rows, "baseline_sd");
  targets.error_ratio = column_of(rows, "error_ratio");
  targets.events = column_of(rows, "events");
  targets.others = column_of(rows, "others");
  const auto number = [](SEXP list, const char* name) {
    return Rf_asReal(element_of(list, name));
  };
  SEXP columns = element_of(rows, "columns");
  for (R_xlen_t k = 0; k < Rf_xlength(columns); ++k) {
    SEXP each = VECTOR_ELT(columns, k);
    SEXP values = element_of(each, "values");
    Column& column = targets.covariates.columns.emplace_back(
        Column{nullptr, number(each, "centre"), number(each, "scale")});
    if (TYPEOF(values) == INTSXP) {
      column.codes = INTEGER_RO(values);
      column.level = Rf_asInteger(element_of(each, "level"));
    } else {
      column.values = REAL_RO(values);
    }
  }
  SEXP factors = element_of(rows, "factors");
  for (R_xlen_t k = 0; k < Rf_xlength(factors); ++k) {
    SEXP each = VECTOR_ELT(factors, k);
    targets.covariates.factors.push_back(
        {INTEGER_RO(element_of(each, "values")),
         static_cast<Index>(number(each, "levels"))});
  }
  return targets;
}

SEXP guarded(const std::function<SEXP()>& allocate) {
  std::function<SEXP()> call = allocate;
  return Rcpp::unwindProtect(
      [](void* data) { return (*static_cast<std::function<SEXP()>*>(data))(); },
      &call);
}

Scale read_scale(const Rcpp::List& scale) {
  const auto number = [&scale](const char* name) {
    return Rf_asReal(element_of(scale, name));
  };
  if (SEXP link = element_of(scale, "link"); Rf_isString(link)) {
    Scale linked;
    linked.link =
        Rcpp::as<std::string>(link) == "log" ? Link::kLog : Link::kLogit;
    return linked;
  }
  if (const double* knots = column_of(scale, "knots")) {
    const Index count = length_of(element_of(scale, "knots"));
    Scale learnt{0, knots[count - 1] - knots[0]};
    learnt.knotted = KnottedScale(knots, column_of(scale, "slopes"), count);
    learnt.sign = number("sign");
    return learnt;
  }
  return {number("origin"),    number("unit"), number("slope"), number("bend"),
          number("curvature"), number("low"),  number("high")};
}

Rcpp::NumericVector new_column(Index size) {
  Rcpp::NumericVector column = guarded(
      [size] { return Rf_allocVector(REALSXP, static_cast<R_xlen_t>(size)); });
  prefer_large_pages(column.begin(), size * sizeof(double));
  return column;
}

double* add_column(SEXP list, Index place, Index size) {
  Rcpp::NumericVector column = new_column(size);
  SET_VECTOR_ELT(list, static_cast<R_xlen_t>(place), column);
  return column.begin();
}

}  // namespace ebkernel
