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

SEXP guarded(const std::function<SEXP()>& allocate) {
  std::function<SEXP()> call = allocate;
  return Rcpp::unwindProtect(
      [](void* data) { return (*static_cast<std::function<SEXP()>*>(data))(); },
      &call);
}

Rcpp::List wrap_fields(const Fields& fields) {
  return guarded([&] {
    const auto size = static_cast<R_xlen_t>(fields.size());
    SEXP list = PROTECT(Rf_allocVector(VECSXP, size));
    SEXP names = PROTECT(Rf_allocVector(STRSXP, size));
    R_xlen_t k = 0;
    for (const auto& [name, values] : fields) {
      SET_STRING_ELT(names, k, Rf_mkChar(name));
      SET_VECTOR_ELT(
          list, k,
          Rf_allocVector(REALSXP, static_cast<R_xlen_t>(values.size())));
      std::copy(values.begin(), values.end(), REAL(VECTOR_ELT(list, k++)));
    }
    Rf_setAttrib(list, R_NamesSymbol, names);
    UNPROTECT(2);
    return list;
  });
}

Rcpp::List wrap_points(const Points& points) {
  const PointRows rows(points);
  return wrap_fields({{"x", rows.x},
                      {"offset", rows.offset},
                      {"s", rows.s},
                      {"weight", rows.weight}});
}

Components read_prior(const Rcpp::List& prior) {
  const double* weight = column_of(prior, "weight");
  const double* mean = column_of(prior, "mean");
  const double* sd = column_of(prior, "sd");
  Components components(length_of(prior["weight"]));
  for (Index k = 0; k < components.size(); ++k) {
    components[k] = {mean[k], 0, sd[k], weight[k]};
  }
  drop_weightless(components);
  return components;
}

Rcpp::List wrap_prior(const Components& components) {
  Fields fields{{"weight", {}}, {"mean", {}}, {"sd", {}}};
  for (const Component& component : components) {
    fields[0].second.push_back(component.weight);
    fields[1].second.push_back(component.mean);
    fields[2].second.push_back(component.sd);
  }
  return wrap_fields(fields);
}

Rcpp::NumericVector new_column(Index size) {
  Rcpp::NumericVector column = guarded(
      [size] { return Rf_allocVector(REALSXP, static_cast<R_xlen_t>(size)); });
  prefer_large_pages(column.begin(), size * sizeof(double));
  return column;
}

}  // namespace ebkernel
