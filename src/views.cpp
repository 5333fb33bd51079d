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

// Only R reads the last.
Fields row_fields(SEXP rows) {
  return {
      rows,
      "rows",
      {"x",        "s",         "weight",      "offset",   "counts",
       "s_range",  "df",        "spline",      "family",   "values",
       "sizes",    "power",     "direction",   "quasi",    "against_control",
       "lifts",    "control_s", "error_ratio", "baseline", "baseline_sd",
       "shared_s", "columns",   "factors",     "rival"}};
}

// A column that holds one value for all the rows, or one for each.
Doubles shared_or_each(const Fields& fields, const char* name, Index size) {
  const Doubles column = fields.doubles(name);
  if (column.size != 1 && column.size != size) {
    fields.fail(name, "has the wrong length");
  }
  return column;
}

Rows rows_in(const Fields& fields) {
  const Doubles x = fields.doubles("x");
  const Doubles s = shared_or_each(fields, "s", x.size);

  Rows view{x.size, x.data, s.data};
  view.s_stride = s.size == 1 ? 0 : 1;
  view.weight = fields.optional_doubles("weight", x.size);
  view.offset = fields.optional_doubles("offset", x.size);
  if (const double* range = fields.optional_doubles("s_range", 2)) {
    view.s_low = range[0];
    view.s_high = range[1];
  }
  return view;
}

// Rows that name no family have normal errors, or t errors if they have a df.
void set_likelihood(const Fields& fields, Observations& data) {
  const Index size = data.rows.size;
  if (fields.has("family")) {
    data.likelihood.family = &family_named(fields.text("family"));
  }
  if (data.likelihood->has_link()) {
    data.values = fields.doubles("values", size);
    data.sizes = fields.doubles("sizes", size);
    data.likelihood.power = fields.number_or("power", 1);
    data.likelihood.direction = fields.number_or("direction", 1);
    data.likelihood.quasi = fields.is_set("quasi");
    data.likelihood.against_control = fields.is_set("against_control");
    data.likelihood.lifts = fields.is_set("lifts");
  }
  if (!fields.has("df")) return;

  // A spline is stored as its origin, and then its heights.
  VarianceSpline spline;
  if (const Doubles stored = fields.optional_doubles("spline"); stored.data) {
    if (stored.size < 5) fields.fail("spline", "is too short");
    spline = {stored.data + 1, stored.size - 1, stored.data[0]};
  }

  const Doubles df = shared_or_each(fields, "df", size);
  if (df.size == 1 && df.data[0] == kInf) return;
  if (!fields.has("family")) data.likelihood.family = &family_named("t");
  data.likelihood.spline = spline;
  if (df.size > 0) data.likelihood.df = df.data[0];
  if (df.size > 1) data.df = df.data;
}

// A column holds numbers, or indicates one level among a factor's codes.
Column view_column(SEXP column, Index size) {
  const Fields fields(column, "column",
                      {"values", "centre", "scale", "level", "design_effect"});

  Column view{nullptr, fields.number("centre"), fields.number("scale")};
  view.design_effect = fields.number_or("design_effect", 1);
  if (fields.has("level")) {
    view.codes = fields.integers("values", size);
    view.level = static_cast<int>(fields.number("level"));
  } else {
    view.values = fields.doubles("values", size);
  }
  return view;
}

Factor view_factor(SEXP factor, Index size) {
  const Fields fields(factor, "factor", {"values", "levels", "shared_s"});
  const auto levels = static_cast<Index>(fields.number("levels"));
  return {fields.integers("values", size), levels,
          fields.optional_doubles("shared_s", levels)};
}

std::map<std::string, Link> links_by_name() {
  return {{"log", Link::kLog},
          {"reflected log", Link::kReflectedLog},
          {"logit", Link::kLogit}};
}

}  // namespace

Link link_named(const std::string& name) {
  return choice_named(name, links_by_name());
}

std::string name_of(Link link) {
  for (const auto& [name, each] : links_by_name()) {
    if (each == link) return name;
  }
  throw std::invalid_argument("The link has no name.");
}

Context r_context(int threads) { return {threads, check_interrupt}; }

Rows view_rows(SEXP rows) { return rows_in(row_fields(rows)); }

Observations view_observations(SEXP rows) {
  const Fields fields = row_fields(rows);
  Observations data{rows_in(fields)};
  const Index size = data.rows.size;

  set_likelihood(fields, data);
  data.error_ratio = fields.optional_doubles("error_ratio", size);
  data.baseline = fields.optional_doubles("baseline", size);
  data.baseline_sd = fields.optional_doubles("baseline_sd", size);
  data.shared_s = fields.number_or("shared_s", 0);
  data.control_s = fields.number_or("control_s", data.shared_s);

  for (SEXP column : fields.optional_list("columns")) {
    data.covariates.columns.push_back(view_column(column, size));
  }

  for (SEXP factor : fields.optional_list("factors")) {
    data.covariates.factors.push_back(view_factor(factor, size));
  }
  return data;
}

Scale read_scale(SEXP scale) {
  // Only R reads `reach`, `records` and the `unit` of a link.
  const Fields fields(
      scale, "scale",
      {"link", "unit", "knots", "slopes", "sign", "reach", "origin", "slope",
       "bend", "curvature", "low", "high", "width", "records"});

  if (fields.has("link")) {
    if (fields.text("link") == "identity") return {};

    Scale linked{fields.number_or("origin", 0), fields.number_or("width", 1)};
    linked.link = link_named(fields.text("link"));
    return linked;
  }

  if (fields.has("knots")) {
    const auto [knots, count] = fields.doubles("knots");
    if (count < 2) fields.fail("knots", "is too short");

    Scale learnt{0, knots[count - 1] - knots[0]};
    learnt.knotted =
        KnottedScale(knots, fields.doubles("slopes", count), count);
    learnt.sign = fields.number("sign");
    return learnt;
  }

  return {fields.number("origin"),    fields.number("unit"),
          fields.number("slope"),     fields.number("bend"),
          fields.number("curvature"), fields.number("low"),
          fields.number("high")};
}

SEXP guarded(const std::function<SEXP()>& allocate) {
  std::function<SEXP()> call = allocate;
  return Rcpp::unwindProtect(
      [](void* data) { return (*static_cast<std::function<SEXP()>*>(data))(); },
      &call);
}

Rcpp::NumericVector new_column(Index size) {
  Rcpp::NumericVector column = guarded(
      [size] { return Rf_allocVector(REALSXP, static_cast<R_xlen_t>(size)); });
  prefer_large_pages(column.begin(), size * sizeof(double));
  return column;
}

}  // namespace ebkernel
