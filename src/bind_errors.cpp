// Bindings for the measurement: the variances' prior, scales and counts.
#include "errors/counts.h"
#include "errors/error_scales.h"
#include "errors/moderation.h"
#include "errors/scale_lanes.h"
#include "prior/joint_model.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

ErrorSample read_rows(const Rcpp::List& rows) {
  const auto column = [&](const char* name) {
    return arma::vec(column_of(rows, name), length_of(element_of(rows, name)));
  };
  return {column("x"),
          column("s"),
          column("own_share"),
          column("borrowed"),
          *column_of(rows, "df"),
          column("explained_x"),
          column("explained_s")};
}

}  // namespace

// The scale and the degrees of freedom of each row's t error.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_moderate(const Rcpp::List& rows, const Rcpp::List& prior,
                        int threads) {
  Rcpp::List out(2);
  Context context = r_context(threads);
  const Observations targets = view_observations(rows);
  const VariancePrior variances{*column_of(prior, "df"),
                                *column_of(prior, "scale"),
                                *column_of(prior, "most_df")};
  double* scales = add_column(out, 0, targets.rows.size);
  moderate(variances, targets, context, scales,
           add_column(out, 1, targets.rows.size));
  return out;
}

// For each of the `rows`, the mean of each B-spline of their `spline` over the
// variances of the row's t error. The splines vary fastest.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_spline_means(const Rcpp::List& rows) {
  const Observations data = view_observations(rows);
  const VarianceSpline& spline = data.spline;
  std::vector<double> means(spline.size * data.rows.size);
  std::array<double, 4> shares{};
  for (Index i = 0; i < data.rows.size; ++i) {
    const double s = data.rows.s_at(i);
    for (const ErrorScale& scale :
         error_scales({data.df_at(i), spline}, s, 0)) {
      const Index first = spline.shares_at(
          spline.place_of(s) + std::log(scale.variance), shares);
      for (Index k = 0; k < 4; ++k)
        means[i * spline.size + first + k] += scale.weight * shares[k];
    }
  }
  return means;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_find_shared_error(const Rcpp::List& rows, int threads) {
  Context context = r_context(threads);
  const SharedError found = find_shared_error(read_rows(rows), context);
  return wrap_fields({{"offset", {found.offset}},
                      {"bias", {found.bias}},
                      {"inflation", {found.inflation}}});
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_variance_function(const Rcpp::List& rows, int threads) {
  Context context = r_context(threads);
  const VarianceFunction found =
      fit_variance_function(read_rows(rows), context);
  const Scale& scale = found.scale;
  return wrap_fields({{"s_follows_x", {found.s_depends_on_x ? 1.0 : 0.0}},
                      {"gain", {found.gain}},
                      Field::list("scale", {{"origin", {scale.origin}},
                                            {"unit", {scale.unit}},
                                            {"slope", {scale.slope}},
                                            {"bend", {scale.bend}},
                                            {"curvature", {scale.curvature}},
                                            {"low", {scale.low}},
                                            {"high", {scale.high}}})});
}

// The values on the scale or, with `to_user`, taken from it; and then the slope
// dx / dy at each.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_map_values(SEXP scale, SEXP values, bool to_user, int threads) {
  Rcpp::List out(2);
  Context context = r_context(threads);
  const InverseScale inverse(read_scale(scale));
  const Scale& map = inverse.scale;
  const double* from = REAL_RO(values);
  double* to = add_column(out, 0, length_of(values));
  double* slopes = add_column(out, 1, length_of(values));
  context.for_blocks(
      length_of(values), 32 * kHeavyBlock, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
          to[i] = std::isnan(from[i]) ? from[i]
                  : to_user           ? back(inverse, from[i])
                                      : map.forward(from[i]);
          slopes[i] = map.slope_at(((to_user ? to[i] : from[i]) - map.origin) /
                                   map.unit);
        }
      });
  return out;
}

// The normal observation that stands for each count, and its error over s.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_match_counts(const Rcpp::List& rows, bool binomial, double mean,
                            double sd, int threads) {
  Rcpp::List out(2);
  Context context = r_context(threads);
  const Rows view = view_rows(rows);
  double* observations = add_column(out, 0, view.size);
  match_counts(view, {binomial, mean, sd}, context, observations,
               add_column(out, 1, view.size));
  return out;
}
