// Bindings for the kernel rule.
#include "kernel/curve_rule.h"
#include "kernel/kernel_sums.h"
#include "numerics/nonneg_qp.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

Blend read_blend(const Rcpp::List& rule) {
  return {Rcpp::as<std::vector<double>>(rule["bandwidths"]),
          Rcpp::as<std::vector<double>>(rule["weights"]),
          Rcpp::as<std::vector<double>>(rule["tail_weights"]),
          Rcpp::as<double>(rule["tail_mass"]),
          Rcpp::as<double>(rule["max_shift"]),
          Rcpp::as<double>(rule["bound"]),
          Rcpp::as<bool>(rule["exact"])};
}

}  // namespace

// In the rows linear$at, the `share` of the estimate comes from its `shift`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_apply_kernel(const Rcpp::List& sample,
                                     const Rcpp::List& rows,
                                     const Rcpp::List& rule,
                                     const Rcpp::List& linear, int threads) {
  Context context = r_context(threads);
  const Rows sources = view_rows(sample), targets = view_rows(rows);
  const Blend blend = read_blend(rule);
  Rcpp::NumericVector column = new_column(targets.size);
  double* out = column.begin();
  if (Rcpp::as<bool>(rule["curves"])) {
    apply_curves(sources, targets, blend, Rcpp::as<bool>(rule["monotone"]),
                 context, out);
  } else {
    apply_blend(sources, targets, blend, context, out);
  }
  const double *at = column_of(linear, "at"),
               *share = column_of(linear, "share"),
               *shift = column_of(linear, "shift");
  for (Index k = 0; k < length_of(element_of(linear, "at")); ++k) {
    const auto i = static_cast<Index>(at[k] - 1);
    out[i] = (1 - share[k]) * out[i] +
             share[k] * blend.estimate(targets.x[i], targets.s_at(i), shift[k]);
  }
  return column;
}

// The three KernelSums at each of the sample's own rows; zeros if it is unused.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_kernel_sums(const Rcpp::List& sample, double bandwidth,
                           bool exact, int threads) {
  Context context = r_context(threads);
  const Rows rows = view_rows(sample);
  std::vector<double> mass(rows.size), score(rows.size), curvature(rows.size);
  const auto take = [&](Index i, const KernelSums& sums) {
    mass[i] = sums.mass;
    score[i] = sums.score;
    curvature[i] = sums.curvature;
  };
  kernel_sums(rows, rows, bandwidth, exact, context, {take, score.data()});
  return list_of(_["mass"] = mass, _["shift"] = score,
                 _["curvature"] = curvature);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_nonneg_qp(const std::vector<double>& hessian,
                                  const std::vector<double>& gradient) {
  const Index size = gradient.size();
  return arma::conv_to<std::vector<double>>::from(solve_nonneg_qp(
      arma::mat(hessian.data(), size, size), gradient, arma::zeros(size)));
}
