// Bindings for the posteriors under a fitted or a given prior.
#include "bayes/summaries.h"
#include "model_views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

Bound view_bound(const Rcpp::List& options, const char* name) {
  return {column_of(options, name),
          length_of(element_of(options, name)) > 1 ? Index{1} : Index{0}};
}

// A model whose `known` is set gives Bayes's posterior, with no uncertainty.
Prior prior_for(SEXP model, const Observations& targets) {
  return read_model(model, targets.covariates,
                    Rf_asLogical(element_of(model, "known")) != 1);
}

}  // namespace

// `wanted` flags each Summary and then the log likelihood. The result holds
// them in that order, with NULL for the others, and then the quantiles at
// options$probs. The other options are `lower`, `upper` and `scale`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_summarise(SEXP model, const Rcpp::List& rows,
                         const std::vector<bool>& wanted,
                         const Rcpp::List& options, int threads) {
  Rcpp::List out(kSummaries + 2);
  Context context = r_context(threads);
  const Observations targets = view_observations(rows);
  Request request;
  for (Index k = 0; k < kSummaries; ++k) {
    if (wanted[k]) request.columns[k] = add_column(out, k, targets.rows.size);
  }
  request.likelihood = wanted[kSummaries];
  SEXP scale = element_of(options, "scale");
  const Scale map = Rf_isNull(scale) ? Scale() : read_scale(scale);
  if (!Rf_isNull(scale)) request.scale = &map;
  request.lower = view_bound(options, "lower");
  request.upper = view_bound(options, "upper");
  if (const double* probs = column_of(options, "probs")) {
    request.probabilities.assign(
        probs, probs + length_of(element_of(options, "probs")));
    request.quantiles = add_column(
        out, kSummaries + 1, targets.rows.size * request.probabilities.size());
  }
  const double log_likelihood =
      summarise(prior_for(model, targets), targets, request, context);
  if (request.likelihood)
    SET_VECTOR_ELT(out, kSummaries,
                   guarded([=] { return Rf_ScalarReal(log_likelihood); }));
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_draws(SEXP model, const Rcpp::List& rows,
                              const Rcpp::NumericVector& uniform,
                              const Rcpp::NumericVector& normal, int threads) {
  Context context = r_context(threads);
  const Observations targets = view_observations(rows);
  Rcpp::NumericVector out = new_column(length_of(uniform));
  posterior_draws(prior_for(model, targets), targets,
                  length_of(uniform) / std::max<Index>(targets.rows.size, 1),
                  uniform.begin(), normal.begin(), context, out.begin());
  return out;
}

// which(low < values & values <= high), as doubles, with no long vector.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_rows_within(SEXP values, double low, double high) {
  const double* each = REAL_RO(values);
  std::vector<double> rows;
  for (Index i = 0, size = length_of(values); i < size; ++i) {
    if (low < each[i] && each[i] <= high)
      rows.push_back(static_cast<double>(i + 1));
  }
  return rows;
}

// The rows `at` whose x lies beyond one of two `limits` by at least `least`
// times their error, and `z`: that number of errors, negative below the first.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_rows_beyond(const Rcpp::List& rows,
                           const std::vector<double>& limits, double least) {
  const Observations data = view_observations(rows);
  std::vector<double> at, z;
  for (Index i = 0; i < data.rows.size; ++i) {
    const double x = data.rows.x[i] + data.baseline_at(i);
    const double past = std::max(x - limits[1], limits[0] - x);
    if (!(past > 0 && past >= least * data.error_at(i))) continue;
    at.push_back(static_cast<double>(i + 1));
    z.push_back((x > limits[1] ? past : -past) / data.error_at(i));
  }
  return list_of(_["at"] = at, _["z"] = z);
}

// Each row's location in a regression and, if `uncertain`, its standard error.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_locations(SEXP model, const Rcpp::List& rows, bool uncertain,
                         int threads) {
  Rcpp::List out(2);
  Context context = r_context(threads);
  const Observations targets = view_observations(rows);
  const Prior prior = read_model(model, targets.covariates);
  if (prior.groups().size() != 1) Rcpp::stop("The fit's model is damaged.");
  double* location = add_column(out, 0, targets.rows.size);
  double* sd = uncertain ? add_column(out, 1, targets.rows.size) : nullptr;
  context.for_blocks(targets.rows.size, kLightBlock,
                     [&](Index begin, Index end) {
                       Features row;
                       for (Index i = begin; i < end; ++i) {
                         row.set_covariates(targets.covariates, i);
                         location[i] = prior.members[0].location.at(row);
                         if (!sd) continue;
                         Placement at;
                         prior.place(row, &at);
                         sd[i] = combined_sd(at.location_sd, at.extra_sd);
                       }
                     });
  return out;
}

// The prior of the first of the rows, as one mixture.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_prior_of_row(SEXP model, const Rcpp::List& rows) {
  const Observations targets = view_observations(rows);
  const Prior prior = read_model(model, targets.covariates);
  const double s = targets.rows.s_at(0);
  return wrap_prior(prior.components(prior.place(targets.covariates, 0, s, s)));
}

// Stops unless the model suits that many columns and factors.
// [[Rcpp::export(rng = false)]]
bool cpp_check_model(SEXP model, int columns, int factors) {
  read_model(model, {std::vector<Column>(static_cast<Index>(columns)),
                     std::vector<Factor>(static_cast<Index>(factors))});
  return true;
}
