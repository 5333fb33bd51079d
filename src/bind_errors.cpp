// Bindings for the measurement: the variances' prior, the null, scales and
// counts.
#include "errors/error_scales.h"
#include "errors/moderation.h"
#include "errors/scale_lanes.h"
#include "prior/joint_model.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

arma::vec vector_of(const Rcpp::List& list, const char* name) {
  return {column_of(list, name), length_of(element_of(list, name))};
}

ErrorSample read_rows(const Rcpp::List& rows) {
  const arma::vec x = vector_of(rows, "x"),
                  directions = vector_of(rows, "directions");
  return {x,
          vector_of(rows, "s"),
          vector_of(rows, "own_share"),
          vector_of(rows, "borrowed"),
          *column_of(rows, "df"),
          vector_of(rows, "explained_x"),
          arma::reshape(directions, x.n_elem, directions.n_elem / x.n_elem)};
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
  double* dfs = add_column(out, 1, targets.rows.size);
  context.for_blocks(
      targets.rows.size, kLightBlock / 4, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
          const ModeratedError error =
              moderate(variances, targets.rows.s_at(i), targets.df_at(i));
          scales[i] = error.scale;
          dfs[i] = error.df;
        }
      });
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
  return list_of(_["offset"] = found.offset, _["bias"] = found.bias,
                 _["inflation"] = found.inflation);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_variance_function(const Rcpp::List& rows,
                                 const Rcpp::List& spline, double least,
                                 int threads) {
  Context context = r_context(threads);
  const arma::vec knots = vector_of(spline, "knots"),
                  start = vector_of(spline, "start");
  const ScaleBasis basis{
      knots, arma::mat(column_of(spline, "basis"), knots.n_elem, start.n_elem),
      start};
  const VarianceFunction found =
      fit_variance_function(read_rows(rows), basis, least, context);
  return list_of(_["slopes"] = found.slopes, _["scale"] = found.gain,
                 _["spread"] = found.gain_of_spread,
                 _["centre"] = found.gain_of_centre);
}

// The values on the scale or, with `to_user`, taken from it; and then the slope
// dx / dy at each.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_map_values(SEXP scale, SEXP values, bool to_user, int threads) {
  Rcpp::List out(2);
  Context context = r_context(threads);
  const Scale map = read_scale(scale);
  const double* from = REAL_RO(values);
  double* to = add_column(out, 0, length_of(values));
  double* slopes = add_column(out, 1, length_of(values));
  context.for_blocks(length_of(values), 32 * kHeavyBlock,
                     [&](Index begin, Index end) {
                       for (Index i = begin; i < end; ++i) {
                         to[i] = std::isnan(from[i]) ? from[i]
                                 : to_user ? back(map, all(from[i]))[0]
                                           : map.forward(from[i]);
                         slopes[i] = map.slope_at_x(to_user ? to[i] : from[i]);
                       }
                     });
  return out;
}

// Counts, from the roots of their rates: the x, the error over `unit` times s,
// the events and the non-events of core/base/count.h.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_counts(const Rcpp::List& roots, bool binomial, double unit,
                      int threads) {
  Rcpp::List out(4);
  Context context = r_context(threads);
  const Rows rows = view_rows(roots);
  std::array<double*, 4> columns{};
  for (Index k = 0; k < 4; ++k) columns[k] = add_column(out, k, rows.size);
  context.for_blocks(rows.size, 32 * kHeavyBlock, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const double size = 1 / square(rows.s_at(i)), half = rows.x[i] / 2;
      // A count that was whole is made so again.
      const auto counted = [size](double root) {
        const double value = size * root * root, whole = std::rint(value);
        return std::fabs(value - whole) < 1e-7 ? whole : value;
      };
      const double endless = size > 0 ? 10 * kPoissonOthers : 0;
      const Count count{counted(binomial ? std::sin(half) : half),
                        binomial ? counted(std::cos(half)) : endless};
      const double total = binomial || size == 0 ? count.others + 0.5 : size;
      columns[0][i] = std::log((count.events + 0.5) / total);
      columns[1][i] = count.error() / std::min(unit * rows.s_at(i), kLargestS);
      columns[2][i] = count.events;
      columns[3][i] = count.others;
    }
  });
  return out;
}
