#include "model_views.h"

#include <stdexcept>

namespace ebkernel {
namespace {

void require(bool sound) {
  if (!sound) throw std::invalid_argument("The fit's model is damaged.");
}

// An absent element is empty.
std::vector<double> numbers(SEXP value, double least = -kLargest) {
  if (Rf_isNull(value)) return {};
  require(TYPEOF(value) == REALSXP);
  std::vector<double> values(REAL_RO(value), REAL_RO(value) + length_of(value));
  for (const double each : values) require(each >= least && each <= kLargest);
  return values;
}

double number(SEXP list, const char* name, double absent) {
  const std::vector<double> values = numbers(element_of(list, name));
  require(values.size() <= 1);
  return values.empty() ? absent : values[0];
}

std::vector<SEXP> elements(SEXP list) {
  require(Rf_isNull(list) || TYPEOF(list) == VECSXP);
  std::vector<SEXP> all(length_of(list));
  for (Index k = 0; k < all.size(); ++k)
    all[k] = VECTOR_ELT(list, static_cast<R_xlen_t>(k));
  return all;
}

Effect read_effect(SEXP list, const Prior& prior,
                   const Covariates& covariates) {
  Effect effect{
      number(list, "intercept", 0),        numbers(element_of(list, "curve")),
      numbers(element_of(list, "cuts")),   numbers(element_of(list, "jumps")),
      numbers(element_of(list, "slopes")), {}};
  for (SEXP levels : elements(element_of(list, "levels")))
    effect.levels.push_back(numbers(levels));
  require(effect.curve.empty() || effect.curve.size() == prior.knots.size());
  require(effect.slopes.empty() ||
          effect.slopes.size() == covariates.columns.size());
  require(effect.cuts.size() == effect.jumps.size() &&
          effect.levels.size() <= covariates.factors.size());
  return effect;
}

Rcpp::List wrap_effect(const Effect& effect) {
  return list_of(_["intercept"] = effect.intercept, _["curve"] = effect.curve,
                 _["cuts"] = effect.cuts, _["jumps"] = effect.jumps,
                 _["slopes"] = effect.slopes, _["levels"] = effect.levels);
}

}  // namespace

Components read_prior(SEXP group, bool uncertain) {
  const std::vector<double> weight = numbers(element_of(group, "weight"), 0);
  const std::vector<double> mean = numbers(element_of(group, "mean"));
  const std::vector<double> sd = numbers(element_of(group, "sd"), 0);
  const std::vector<double> uncertainty =
      numbers(element_of(group, "doubt"), 0);
  require(mean.size() == weight.size() && sd.size() == weight.size() &&
          (uncertainty.empty() || uncertainty.size() == weight.size()));
  Components shape(weight.size());
  for (Index k = 0; k < shape.size(); ++k)
    shape[k] = {mean[k], 0, sd[k], weight[k],
                uncertain && !uncertainty.empty() ? uncertainty[k] : 0.0};
  drop_weightless(shape);
  require(std::fabs(total_weight(shape) - 1) < 1e-6);
  return shape;
}

Rcpp::List wrap_prior(const Components& parts, bool moves,
                      const Effect& logit) {
  return list_of(_["weight"] = each_of(parts, &Component::weight),
                 _["mean"] = each_of(parts, &Component::mean),
                 _["sd"] = each_of(parts, &Component::sd),
                 _["doubt"] = each_of(parts, &Component::uncertainty),
                 _["moves"] = moves ? 1.0 : 0.0,
                 _["logit"] = wrap_effect(logit));
}

Prior read_model(SEXP model, const Covariates& covariates, bool uncertain) {
  Prior prior;
  prior.knots = numbers(element_of(model, "knots"));
  prior.unit = number(model, "unit", 1);
  prior.nonnegative = number(model, "nonnegative", 0) != 0;
  require(prior.unit > 0 && prior.knots.size() != 1 &&
          std::adjacent_find(prior.knots.begin(), prior.knots.end(),
                             std::greater_equal<>()) == prior.knots.end());
  const auto effect = [&](SEXP list, const char* name) {
    return read_effect(element_of(list, name), prior, covariates);
  };
  for (SEXP each : elements(element_of(model, "variants"))) {
    Member member;
    member.share = number(each, "share", 1);
    for (SEXP group : elements(element_of(each, "groups"))) {
      member.groups.push_back({read_prior(group, uncertain),
                               number(group, "moves", 0) != 0,
                               effect(group, "logit")});
    }
    member.location = effect(each, "location");
    member.log_scale = effect(each, "log_scale");
    const Effect variances = effect(each, "location_variance");
    // After each level's own variance comes that between the levels.
    for (const std::vector<double>& levels : variances.levels)
      member.level_sds.push_back(
          levels.empty() ? 0
                         : prior.unit * std::sqrt(std::fabs(levels.back())));
    const std::vector<double> extra = numbers(element_of(each, "extra"), 0);
    if (extra.size() == 3) member.extra = {extra[0], extra[1], extra[2]};
    if (uncertain) {
      member.location_variance = variances;
      member.covariance = numbers(element_of(each, "covariance"));
      member.centres = numbers(element_of(each, "centres"));
    }
    const Index size = member.centres.size();
    require(member.share > 0 && !member.groups.empty() &&
            size <= covariates.columns.size() &&
            member.covariance.size() == size * size);
    prior.members.push_back(std::move(member));
  }
  require(!prior.members.empty());
  return prior;
}

Rcpp::List wrap_model(const Prior& prior) {
  std::vector<Rcpp::List> members;
  for (const Member& member : prior.members) {
    std::vector<Rcpp::List> groups;
    groups.reserve(member.groups.size());
    for (const Group& group : member.groups)
      groups.push_back(wrap_prior(group.shape, group.moves, group.logit));
    const auto [share, low, high] = member.extra;
    members.push_back(list_of(
        _["share"] = member.share, _["groups"] = groups,
        _["location"] = wrap_effect(member.location),
        _["log_scale"] = wrap_effect(member.log_scale),
        _["location_variance"] = wrap_effect(member.location_variance),
        _["extra"] = std::vector<double>{share, low, high},
        _["covariance"] = member.covariance, _["centres"] = member.centres));
  }
  return list_of(_["variants"] = members, _["knots"] = prior.knots,
                 _["unit"] = prior.unit,
                 _["nonnegative"] = prior.nonnegative ? 1.0 : 0.0);
}

}  // namespace ebkernel
