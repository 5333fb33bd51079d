// Bindings for several conditions at once.
#include "joint/draws.h"
#include "joint/fit.h"
#include "joint/pattern.h"
#include "joint/posterior.h"
#include "views.h"

using namespace ebkernel;         // NOLINT(google-build-using-namespace)
using namespace ebkernel::joint;  // NOLINT(google-build-using-namespace)

namespace {

arma::vec read_vector(const Fields& fields, const char* name, Index size) {
  return {fields.doubles(name, size), size};
}

arma::mat read_matrix(const Fields& fields, const char* name, Index rows,
                      Index columns) {
  return {fields.doubles(name, rows * columns), rows, columns};
}

// `data` has the matrix `x`, one `s` or a matrix, and the conditions' `units`.
Matrices view_matrices(SEXP data) {
  const Fields fields(data, "matrices");
  const Doubles x = fields.doubles("x");
  const Doubles s = fields.doubles("s");
  const Index conditions = fields.doubles("units").size;
  if (conditions == 0 || x.size % conditions != 0) {
    fields.fail("units", "does not suit `x`");
  }
  if (s.size != 1 && s.size != x.size) fields.fail("s", "does not suit `x`");

  return {x.data, s.data, s.size == 1, x.size / conditions,
          read_vector(fields, "units", conditions)};
}

Pattern read_pattern(SEXP list, Index conditions) {
  const Fields fields(list, "pattern");
  return {read_vector(fields, "weights", kScales.size()),
          read_vector(fields, "mean", conditions),
          read_matrix(fields, "covariance", conditions, conditions),
          fields.number("rows"),
          read_matrix(fields, "errors", conditions, conditions),
          fields.number("parameters")};
}

Independent read_independent(SEXP list, Index conditions) {
  const Fields fields(list, "independent component");
  const Index terms = fields.doubles("sds").size;
  if (terms == 0) fields.fail("sds", "is empty");

  return {fields.number("weight"), read_vector(fields, "sds", terms),
          read_vector(fields, "centres", conditions),
          read_matrix(fields, "shares", terms + 1, conditions)};
}

Candidates read_candidates(const Rcpp::List& lists, Index conditions) {
  if (lists.size() == 0) throw std::invalid_argument("There is no candidate.");

  Candidates candidates;
  for (SEXP list : lists) {
    const Fields fields(list, "candidate",
                        {"share", "null_weight", "independent", "patterns",
                         "power", "hidden_variance", "error_cor"});
    Candidate& candidate = candidates.emplace_back();
    candidate.share = fields.number("share");
    candidate.null_weight = fields.number("null_weight");
    candidate.power = fields.number("power");
    candidate.hidden_variance = fields.number("hidden_variance");
    candidate.error_correlation =
        read_matrix(fields, "error_cor", conditions, conditions);
    candidate.independent =
        read_independent(fields.required("independent"), conditions);
    for (SEXP pattern : fields.optional_list("patterns")) {
      candidate.patterns.push_back(read_pattern(pattern, conditions));
    }
  }
  return candidates;
}

arma::mat read_contrasts(const std::vector<double>& values, Index conditions) {
  if (values.empty() || conditions == 0 || values.size() % conditions != 0) {
    throw std::invalid_argument("The contrasts do not suit the conditions.");
  }
  return {values.data(), conditions, values.size() / conditions};
}

// Matrices are returned as vectors, in R's order.
Rcpp::List wrap_candidate(const Candidate& candidate) {
  std::vector<Rcpp::List> patterns;
  patterns.reserve(candidate.patterns.size());
  for (const Pattern& pattern : candidate.patterns) {
    patterns.push_back(list_of(
        _["weights"] = plain(pattern.weights), _["mean"] = plain(pattern.mean),
        _["covariance"] = plain(pattern.covariance), _["rows"] = pattern.rows,
        _["errors"] = plain(pattern.errors),
        _["parameters"] = pattern.parameters));
  }

  const Independent& each = candidate.independent;
  const Rcpp::List independent = list_of(
      _["weight"] = each.weight, _["sds"] = plain(each.sds),
      _["centres"] = plain(each.centres), _["shares"] = plain(each.shares));

  return list_of(_["share"] = candidate.share,
                 _["null_weight"] = candidate.null_weight,
                 _["independent"] = independent, _["patterns"] = patterns,
                 _["power"] = candidate.power,
                 _["hidden_variance"] = candidate.hidden_variance,
                 _["error_cor"] = plain(candidate.error_correlation));
}

}  // namespace

// The multiples of a pattern's covariance that its weights belong to.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_pattern_scales() { return plain(kScales); }

// The `contrasts` are of true means in the conditions' units.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_pattern_absence(SEXP pattern,
                                        const std::vector<double>& contrasts) {
  const Index conditions = Fields(pattern, "pattern").doubles("mean").size;
  return plain(absence_probabilities(read_pattern(pattern, conditions),
                                     read_contrasts(contrasts, conditions)));
}

// `error_cor` is empty if it is unknown.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_joint(SEXP data, const std::vector<double>& error_cor,
                         int threads) {
  const Matrices view = view_matrices(data);
  const Index conditions = view.units.n_elem;
  std::optional<arma::mat> given;
  if (error_cor.size() == conditions * conditions) {
    given = arma::mat(error_cor.data(), conditions, conditions);
  } else if (!error_cor.empty()) {
    throw std::invalid_argument("The correlation does not suit the data.");
  }

  Context context = r_context(threads);
  const JointFit fit = fit_joint(view, given, context);

  std::vector<Rcpp::List> candidates;
  candidates.reserve(fit.candidates.size());
  for (const Candidate& each : fit.candidates) {
    candidates.push_back(wrap_candidate(each));
  }
  return list_of(_["candidates"] = candidates, _["parameters"] = fit.parameters,
                 _["confounded"] = fit.is_confounded);
}

// `wanted` names fields of CellOutputs, and the `columns` are in its order.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_summarise_joint(const Rcpp::List& candidates, SEXP data,
                               const std::vector<double>& contrasts,
                               const std::vector<std::string>& wanted,
                               const std::vector<double>& limits,
                               const std::vector<double>& probs, int threads) {
  const Matrices view = view_matrices(data);
  const arma::mat weights = read_contrasts(contrasts, view.units.n_elem);

  CellOutputs outputs;
  outputs.lower = limits.at(0);
  outputs.upper = limits.at(1);
  outputs.probs = probs;
  const std::map<std::string, double**> places{
      {"mean", &outputs.mean},       {"sd", &outputs.sd},
      {"lfsr", &outputs.lfsr},       {"lfdr", &outputs.lfdr},
      {"between", &outputs.between}, {"quantiles", &outputs.quantiles}};

  std::vector<Rcpp::NumericVector> columns;
  columns.reserve(wanted.size());
  for (const std::string& name : wanted) {
    const Index each = name == "quantiles" ? probs.size() : 1;
    columns.push_back(new_column(view.rows * weights.n_cols * each));
    *choice_named(name, places) = columns.back().begin();
  }

  Context context = r_context(threads);
  const double log_likelihood =
      summarise_cells(read_candidates(candidates, view.units.n_elem), view,
                      weights, outputs, context);
  return list_of(_["columns"] = columns, _["log_likelihood"] = log_likelihood);
}

// [[Rcpp::export]]
Rcpp::NumericVector cpp_draw_joint(const Rcpp::List& candidates, SEXP data,
                                   const std::vector<double>& contrasts,
                                   double count) {
  const Matrices view = view_matrices(data);
  const arma::mat weights = read_contrasts(contrasts, view.units.n_elem);
  const auto draws = static_cast<Index>(count);
  if (count * static_cast<double>(view.rows * weights.n_cols) > R_XLEN_T_MAX) {
    throw std::length_error("R has no vector as long as these draws.");
  }

  Rcpp::NumericVector out = new_column(draws * view.rows * weights.n_cols);
  Context context = r_context(1);
  draw_cells(read_candidates(candidates, view.units.n_elem), view, weights,
             draws, norm_rand, out.begin(), context);
  return out;
}
