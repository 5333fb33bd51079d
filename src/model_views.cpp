#include "model_views.h"

namespace ebkernel {
namespace {

void require(bool sound) {
  if (!sound) throw std::invalid_argument("The fit's model is damaged.");
}

std::vector<double> checked(const Doubles& values, double least = -kLargest) {
  std::vector<double> copy = values.copy();
  for (const double each : copy) require(each >= least && each <= kLargest);
  return copy;
}

// Finite numbers. An absent field has none.
std::vector<double> numbers(const Fields& fields, const char* name,
                            double least = -kLargest) {
  return checked(fields.optional_doubles(name), least);
}

double finite_or(const Fields& fields, const char* name, double absent) {
  const double value = fields.number_or(name, absent);
  require(std::isfinite(value));
  return value;
}

// What reading a part of a model needs to know about the whole.
struct Frame {
  Index knots, columns, factors;
  double unit;
  bool known;
};

Effect read_effect(SEXP list, const Frame& frame) {
  const Fields fields(
      list, "effect",
      {"intercept", "curve", "cuts", "jumps", "slopes", "levels"});

  Effect effect;
  effect.intercept = finite_or(fields, "intercept", 0);
  effect.curve = numbers(fields, "curve");
  effect.cuts = numbers(fields, "cuts");
  effect.jumps = numbers(fields, "jumps");
  effect.slopes = numbers(fields, "slopes");

  for (SEXP levels : fields.optional_list("levels")) {
    Doubles values;
    if (!Rf_isNull(levels)) {
      require(TYPEOF(levels) == REALSXP);
      values = {REAL_RO(levels), length_of(levels)};
    }
    effect.levels.push_back(checked(values));
  }

  require(effect.curve.empty() || effect.curve.size() == frame.knots);
  require(effect.slopes.empty() || effect.slopes.size() == frame.columns);
  require(effect.cuts.size() == effect.jumps.size());
  require(effect.levels.size() <= frame.factors);
  return effect;
}

Fields group_fields(SEXP group) {
  return {
      group, "mixture", {"weight", "mean", "sd", "doubt", "moves", "logit"}};
}

Components components_in(const Fields& fields, bool known) {
  const std::vector<double> weight = numbers(fields, "weight", 0);
  const std::vector<double> mean = numbers(fields, "mean");
  const std::vector<double> sd = numbers(fields, "sd", 0);
  require(mean.size() == weight.size() && sd.size() == weight.size());

  std::vector<double> uncertainty = numbers(fields, "doubt", 0);
  require(uncertainty.empty() || uncertainty.size() == weight.size());
  if (known || uncertainty.empty()) uncertainty.assign(weight.size(), 0);

  Components components(weight.size());
  for (Index k = 0; k < components.size(); ++k) {
    components[k] = {mean[k], 0, sd[k], weight[k], uncertainty[k]};
  }

  drop_weightless(components);
  require(std::fabs(total_weight(components) - 1) < 1e-6);
  return components;
}

Group read_group(SEXP group, const Frame& frame) {
  const Fields fields = group_fields(group);
  return {components_in(fields, frame.known),
          finite_or(fields, "moves", 0) != 0,
          read_effect(fields.optional("logit"), frame)};
}

Candidate read_candidate(SEXP list, const Frame& frame) {
  const Fields fields(list, "candidate model",
                      {"share", "groups", "location", "log_scale",
                       "location_variance", "extra", "covariance", "centres"});

  Candidate candidate;
  candidate.share = finite_or(fields, "share", 1);
  for (SEXP group : fields.optional_list("groups")) {
    candidate.groups.push_back(read_group(group, frame));
  }

  require(candidate.share > 0 && !candidate.groups.empty());

  candidate.location = read_effect(fields.optional("location"), frame);
  candidate.log_scale = read_effect(fields.optional("log_scale"), frame);
  const std::vector<double> extra = numbers(fields, "extra", 0);
  if (extra.size() == 3) candidate.extra = {extra[0], extra[1], extra[2]};

  // After each level's own variance comes the variance between the levels.
  const Effect variances =
      read_effect(fields.optional("location_variance"), frame);
  for (const std::vector<double>& levels : variances.levels) {
    const double between = levels.empty() ? 0.0 : std::fabs(levels.back());
    candidate.level_sds.push_back(frame.unit * std::sqrt(between));
  }

  std::vector<double> covariance = numbers(fields, "covariance");
  std::vector<double> centres = numbers(fields, "centres");
  require(centres.size() <= frame.columns);
  require(covariance.size() == centres.size() * centres.size());
  if (!frame.known) {
    candidate.location_variance = variances;
    candidate.covariance = std::move(covariance);
    candidate.centres = std::move(centres);
  }
  return candidate;
}

Rcpp::List wrap_effect(const Effect& effect) {
  return list_of(_["intercept"] = effect.intercept, _["curve"] = effect.curve,
                 _["cuts"] = effect.cuts, _["jumps"] = effect.jumps,
                 _["slopes"] = effect.slopes, _["levels"] = effect.levels);
}

Rcpp::List wrap_group(const Group& group) {
  return list_of(_["weight"] = each_of(group.shape, &Component::weight),
                 _["mean"] = each_of(group.shape, &Component::mean),
                 _["sd"] = each_of(group.shape, &Component::sd),
                 _["doubt"] = each_of(group.shape, &Component::uncertainty),
                 _["moves"] = group.moves ? 1.0 : 0.0,
                 _["logit"] = wrap_effect(group.logit));
}

Rcpp::List wrap_candidate(const Candidate& candidate) {
  std::vector<Rcpp::List> groups;
  groups.reserve(candidate.groups.size());
  for (const Group& group : candidate.groups) {
    groups.push_back(wrap_group(group));
  }

  const auto [share, low, high] = candidate.extra;
  return list_of(
      _["share"] = candidate.share, _["groups"] = groups,
      _["location"] = wrap_effect(candidate.location),
      _["log_scale"] = wrap_effect(candidate.log_scale),
      _["location_variance"] = wrap_effect(candidate.location_variance),
      _["extra"] = std::vector<double>{share, low, high},
      _["covariance"] = candidate.covariance, _["centres"] = candidate.centres);
}

}  // namespace

Components read_mixture(SEXP mixture) {
  return components_in(group_fields(mixture), false);
}

Rcpp::List wrap_mixture(const Components& components) {
  return wrap_group({components, false, {}});
}

Prior read_model(SEXP model, const Covariates& covariates) {
  // Only R reads the last three.
  const Fields fields(model, "model",
                      {"variants", "knots", "unit", "nonnegative", "known",
                       "average", "of_residuals", "rival"});

  Prior prior;
  prior.unit = finite_or(fields, "unit", 1);
  prior.nonnegative = finite_or(fields, "nonnegative", 0) != 0;
  prior.knots = numbers(fields, "knots");
  require(prior.unit > 0 && prior.knots.size() != 1);
  require(std::adjacent_find(prior.knots.begin(), prior.knots.end(),
                             std::greater_equal<>()) == prior.knots.end());

  const Frame frame{prior.knots.size(), covariates.columns.size(),
                    covariates.factors.size(), prior.unit,
                    fields.is_set("known")};
  for (SEXP candidate : fields.optional_list("variants")) {
    prior.candidates.push_back(read_candidate(candidate, frame));
  }

  require(!prior.candidates.empty());
  return prior;
}

Rcpp::List wrap_model(const Prior& prior) {
  std::vector<Rcpp::List> candidates;
  candidates.reserve(prior.candidates.size());
  for (const Candidate& candidate : prior.candidates) {
    candidates.push_back(wrap_candidate(candidate));
  }

  return list_of(_["variants"] = candidates, _["knots"] = prior.knots,
                 _["unit"] = prior.unit,
                 _["nonnegative"] = prior.nonnegative ? 1.0 : 0.0);
}

}  // namespace ebkernel
