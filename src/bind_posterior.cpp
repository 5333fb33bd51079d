// Bindings for the posteriors under a fitted or a given prior.
#include "bayes/reference.h"
#include "bayes/summaries.h"
#include "model_views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

Summary summary_named(const std::string& name) {
  return choice_named<Summary>(name, {{"mean", kMean},
                                      {"sd", kSd},
                                      {"lfsr", kFalseSignRate},
                                      {"lfdr", kNullMass},
                                      {"between", kBetween},
                                      {"log_density", kLogDensity},
                                      {"null_value", kNullValue}});
}

Bound view_bound(const Fields& options, const char* name, Index rows) {
  const Doubles bound = options.optional_doubles(name);
  if (!bound.data || bound.size == 1) return {bound.data, 0};
  return {options.doubles(name, rows), 1};
}

}  // namespace

// A list with an element for each of the `wanted` names: those of summaries,
// "log_likelihood", or "quantiles" at the options' `probs`. The other options
// are the bounds `lower` and `upper`, and a `scale`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_summarise(SEXP model, SEXP rows,
                         const std::vector<std::string>& wanted, SEXP options,
                         int threads) {
  Rcpp::List out(wanted.size());
  out.names() = wanted;
  Context context = r_context(threads);
  const Observations targets = view_observations(rows);
  const Index size = targets.rows.size;
  const Fields fields(options, "options", {"lower", "upper", "probs", "scale"});

  Request request;
  request.lower = view_bound(fields, "lower", size);
  request.upper = view_bound(fields, "upper", size);
  Scale scale;
  if (fields.has("scale")) {
    scale = read_scale(fields.required("scale"));
    request.scale = &scale;
  }

  double* total = nullptr;
  for (Index k = 0; k < wanted.size(); ++k) {
    const auto add_output = [&](Index length) {
      Rcpp::NumericVector column = new_column(length);
      SET_VECTOR_ELT(out, static_cast<R_xlen_t>(k), column);
      return column.begin();
    };

    if (wanted[k] == "log_likelihood") {
      request.likelihood = true;
      total = add_output(1);
    } else if (wanted[k] == "quantiles") {
      request.probabilities = fields.doubles("probs").copy();
      request.quantiles = add_output(size * request.probabilities.size());
    } else {
      request.columns[summary_named(wanted[k])] = add_output(size);
    }
  }

  const Prior prior = read_model(model, targets.covariates);
  const double log_likelihood = summarise(prior, targets, request, context);
  if (total) *total = log_likelihood;
  return out;
}

// The slow, plain posterior of each row under one mixture, for the tests.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_reference_posterior(SEXP mixture, SEXP rows, double threshold) {
  const Components prior = read_mixture(mixture);
  const Observations data = view_observations(rows);

  std::vector<ReferencePosterior> found(data.rows.size);
  for (Index i = 0; i < found.size(); ++i) {
    Likelihood likelihood = data.likelihood;
    likelihood.df = data.df_at(i);
    found[i] =
        reference_posterior(prior, likelihood, data.point_at(i), threshold);
  }

  return list_of(
      _["mean"] = each_of(found, &ReferencePosterior::mean),
      _["sd"] = each_of(found, &ReferencePosterior::sd),
      _["between"] = each_of(found, &ReferencePosterior::below),
      _["log_density"] = each_of(found, &ReferencePosterior::log_density));
}

// `numbers` has the fields of DrawInputs.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_draws(SEXP model, SEXP rows, SEXP numbers,
                              int threads) {
  Context context = r_context(threads);
  const Observations targets = view_observations(rows);
  const Fields fields(numbers, "numbers for draws",
                      {"count", "along", "across", "shared", "shared_sd"});

  const auto count = static_cast<Index>(fields.number("count"));
  const Index size = count * targets.rows.size;
  DrawInputs inputs{count, fields.doubles("along", size),
                    fields.doubles("across", size),
                    fields.optional_doubles("shared", size), nullptr};
  if (inputs.shared) {
    inputs.shared_sd = fields.doubles("shared_sd", targets.rows.size);
  }

  Rcpp::NumericVector out = new_column(size);
  posterior_draws(read_model(model, targets.covariates), targets, inputs,
                  context, out.begin());
  return out;
}

// which(low < values & values <= high), as doubles, with no long vector.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_rows_within(SEXP values, double low, double high) {
  const double* each = REAL_RO(values);
  const Index size = length_of(values);

  std::vector<double> rows;
  for (Index i = 0; i < size; ++i) {
    if (low < each[i] && each[i] <= high) {
      rows.push_back(static_cast<double>(i + 1));
    }
  }
  return rows;
}

// The rows `at` whose x lies beyond one of two `limits` by at least `least`
// times their error, and `z`: that number of errors, negative below the first.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_rows_beyond(SEXP rows, const std::vector<double>& limits,
                           double least) {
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

// Each row's `location` in a regression and, if `uncertain`, its `sd`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_locations(SEXP model, SEXP rows, bool uncertain, int threads) {
  Context context = r_context(threads);
  const Observations targets = view_observations(rows);
  const Index size = targets.rows.size;
  const Prior prior = read_model(model, targets.covariates);
  if (prior.groups().size() != 1) Rcpp::stop("The fit's model is damaged.");

  Rcpp::NumericVector locations = new_column(size);
  Rcpp::NumericVector sds = new_column(uncertain ? size : 0);
  double* location = locations.begin();
  double* sd = sds.begin();
  context.for_blocks(size, kLightBlock, [&](Index begin, Index end) {
    Features row;
    std::vector<Placement> placements;
    for (Index i = begin; i < end; ++i) {
      row.set_covariates(targets.covariates, i);
      location[i] = prior.candidates[0].location.at(row);
      if (!uncertain) continue;

      prior.place(row, placements);
      sd[i] = combined_sd(placements[0].location_sd, placements[0].extra_sd);
    }
  });

  if (!uncertain) return list_of(_["location"] = locations);
  return list_of(_["location"] = locations, _["sd"] = sds);
}

// The prior of the first of the rows, as one mixture.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_prior_of_row(SEXP model, SEXP rows) {
  const Observations targets = view_observations(rows);
  const Prior prior = read_model(model, targets.covariates);
  const double s = targets.rows.s_at(0);

  Features row;
  prior.describe(targets.covariates, 0, s, s, row);
  std::vector<Placement> placements;
  prior.place(row, placements);
  return wrap_mixture(prior.components(placements));
}

// Stops unless the model suits that many columns and factors.
// [[Rcpp::export(rng = false)]]
bool cpp_check_model(SEXP model, int columns, int factors) {
  read_model(model, {std::vector<Column>(static_cast<Index>(columns)),
                     std::vector<Factor>(static_cast<Index>(factors))});
  return true;
}
