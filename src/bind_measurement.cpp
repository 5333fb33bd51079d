// Bindings for the measurement model: the variances' prior, the null, scales
// and links.
#include "likelihood/link_family.h"
#include "likelihood/spline_fit.h"
#include "measurement/moderation.h"
#include "measurement/scale_lanes.h"
#include "prior/joint_model.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

// The rows in one task, where each needs a few logs or roots.
constexpr Index kMappedBlock = 32 * kHeavyBlock;

arma::vec vector_of(const Doubles& values) {
  return {values.data, values.size};
}

ErrorSample read_error_sample(SEXP list) {
  const Fields fields(list, "sample of errors",
                      {"x", "s", "own_share", "borrowed", "df", "explained_x",
                       "explained_s", "directions"});
  const arma::vec x = vector_of(fields.doubles("x"));
  const Index size = x.n_elem;
  const arma::vec directions = vector_of(fields.optional_doubles("directions"));

  return {x,
          arma::vec(fields.doubles("s", size), size),
          arma::vec(fields.doubles("own_share", size), size),
          arma::vec(fields.doubles("borrowed", size), size),
          fields.number("df"),
          vector_of(fields.optional_doubles("explained_x")),
          arma::reshape(directions, size, directions.n_elem / size)};
}

// A column that holds value_at(i) for each row.
template <typename ValueAt>
Rcpp::NumericVector for_each_row(const Observations& data, int threads,
                                 ValueAt value_at) {
  Context context = r_context(threads);
  Rcpp::NumericVector column = new_column(data.rows.size);
  double* values = column.begin();
  context.for_blocks(data.rows.size, kMappedBlock, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) values[i] = value_at(i);
  });
  return column;
}

}  // namespace

// The scale `s` and the degrees of freedom of each row's t error.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_moderate(SEXP rows, SEXP prior, int threads) {
  Context context = r_context(threads);
  const Observations data = view_observations(rows);
  const Fields fields(prior, "variances' prior");
  const VariancePrior variances{fields.number("df"), fields.number("scale"),
                                fields.number("most_df")};

  Rcpp::NumericVector scales = new_column(data.rows.size);
  Rcpp::NumericVector dfs = new_column(data.rows.size);
  double* scale = scales.begin();
  double* df = dfs.begin();
  context.for_blocks(
      data.rows.size, kLightBlock / 4, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
          const ModeratedError error =
              moderate(variances, data.rows.s_at(i), data.df_at(i));
          scale[i] = error.scale;
          df[i] = error.df;
        }
      });
  return list_of(_["s"] = scales, _["df"] = dfs);
}

// `posteriors` has the fields of VarianceLaws. The result's spline is an origin
// and then the heights.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_variance_spline(SEXP posteriors, double prior_log_scale,
                                   double prior_df) {
  const Fields fields(posteriors, "variances' posteriors");
  const arma::vec weight = vector_of(fields.doubles("weight"));
  const Index size = weight.n_elem;
  const VarianceLaws laws{arma::vec(fields.doubles("log_scale", size), size),
                          arma::vec(fields.doubles("df", size), size), weight};

  const FittedSpline fit = fit_variance_spline(laws, prior_log_scale, prior_df);
  std::vector<double> spline{fit.origin};
  spline.insert(spline.end(), fit.heights.begin(), fit.heights.end());
  return list_of(_["spline"] = spline, _["gain"] = fit.gain);
}

// The values of such a spline at some log variances.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_spline_at(const std::vector<double>& spline,
                                  std::vector<double> log_variances) {
  if (spline.size() < 5) throw std::invalid_argument("The spline is short.");
  const VarianceSpline view{spline.data() + 1, spline.size() - 1, spline[0]};

  for (double& value : log_variances) value = view.at(value - view.origin);
  return log_variances;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_find_shared_error(SEXP rows, int threads) {
  Context context = r_context(threads);
  const SharedError found = find_shared_error(read_error_sample(rows), context);
  return list_of(_["offset"] = found.offset, _["bias"] = found.bias,
                 _["inflation"] = found.inflation);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_variance_function(SEXP rows, SEXP spline, double least,
                                 int threads) {
  Context context = r_context(threads);
  const Fields fields(spline, "scale's basis");
  const arma::vec knots = vector_of(fields.doubles("knots"));
  const arma::vec start = vector_of(fields.doubles("start"));
  const arma::mat columns(fields.doubles("basis", knots.n_elem * start.n_elem),
                          knots.n_elem, start.n_elem);

  const VarianceFunction found = fit_variance_function(
      read_error_sample(rows), {knots, columns, start}, least, context);
  return list_of(_["slopes"] = found.slopes, _["scale"] = found.gain,
                 _["spread"] = found.gain_of_spread,
                 _["centre"] = found.gain_of_centre);
}

// The `values` on the scale or, with `to_user`, taken from it; and the `slope`
// dx / dy at each.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_map_values(SEXP scale, const Rcpp::NumericVector& values,
                          bool to_user, int threads) {
  Context context = r_context(threads);
  const Scale map = read_scale(scale);
  const Index size = length_of(values);

  Rcpp::NumericVector mapped = new_column(size);
  Rcpp::NumericVector slopes = new_column(size);
  const double* from = values.begin();
  double* to = mapped.begin();
  double* slope = slopes.begin();
  context.for_blocks(size, kMappedBlock, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      if (std::isnan(from[i])) {
        to[i] = from[i];
      } else if (to_user) {
        to[i] = back(map, all(from[i]))[0];
      } else {
        to[i] = map.forward(from[i]);
      }
      slope[i] = map.slope_at_x(to_user ? to[i] : from[i]);
    }
  });
  return list_of(_["values"] = mapped, _["slope"] = slopes);
}

// The estimate of each count on its link's scale.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_link_estimates(SEXP rows, int threads) {
  const Observations data = view_observations(rows);
  const auto& family =
      dynamic_cast<const CountFamily&>(*data.likelihood.family);

  return for_each_row(data, threads, [&](Index i) {
    if (std::isnan(data.rows.x[i])) return missing_value();
    return family.estimate(data.datum_at(i));
  });
}

// For rows whose family has a link: each one's standard error over its s.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_link_errors(SEXP rows, int threads) {
  const Observations data = view_observations(rows);
  const auto& family = dynamic_cast<const LinkFamily&>(*data.likelihood.family);

  return for_each_row(data, threads, [&](Index i) {
    const double error = std::min(family.error(data.datum_at(i)), kLargestS);
    return error / std::min(data.rows.s_at(i), kLargestS);
  });
}
