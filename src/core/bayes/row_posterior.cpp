#include "bayes/row_posterior.h"

#include <utility>

#include "bayes/doubt.h"
#include "errors/error_scales.h"
#include "errors/shared_error.h"

namespace ebkernel {
namespace {

// Whether the posterior under this component stays clear of negative values.
bool stays_positive(const Component& component, double x, double s) {
  if (component.sd == 0 || std::isinf(s)) return true;
  const double sd = combined_sd(component.sd, s);
  const double mean =
      component.mean * square(s / sd) + x * square(component.sd / sd);
  return mean >= kLeastClearance * component.sd * (s / sd);
}

double margin_of(const Component& component,
                 const RowPosteriors::Workspace& work) {
  // A row with no information has no error to share.
  if (std::isinf(work.s)) return 0;
  const double unit = std::max(work.s, work.typical_s);
  return work.s * shared_margin((component.mean + work.baseline) / unit,
                                component.sd / unit);
}

}  // namespace

Bulk::Bulk(const Prior& prior) {
  Index number = 0;
  double heaviest = -1;
  for (const Variant& variant : prior.variants) {
    for (const Group& each : variant.groups) {
      for (const Component& candidate : each.shape) {
        if (variant.share * candidate.weight <= heaviest) continue;
        heaviest = variant.share * candidate.weight;
        group = number;
        component = candidate;
      }
      ++number;
    }
  }
}

RowPosteriors::RowPosteriors(const Prior& prior, const Observations& targets,
                             bool thin, Context& context)
    : prior_(prior),
      targets_(targets),
      context_(context),
      groups_(prior.groups()),
      bulk_(prior) {
  if (!prior.plain() || prior.nonnegative) return;
  plain_.emplace(groups_[0]->shape,
                 thin && !targets.error_ratio ? targets.rows.s_low : kInf,
                 targets.rows.s_high, context);
}

bool RowPosteriors::condition(Index row, Workspace& work) const {
  const double x = targets_.rows.x[row];
  const double s = targets_.rows.s_at(row);
  switch (row_kind(x, s)) {
    case kUsed:
      condition(row, x, targets_.rows.offset_at(row), s, work);
      return true;
    case kInfiniteS:
      condition(row, 0, 0, kInf, work);
      return true;
    case kMissing:
      work.posterior.set_normal(0, s);
      return targets_.baseline && !std::isnan(targets_.baseline[row] + s);
    default:
      work.posterior.set_normal(x, s >= kSmallestS && s <= kLargestS ? s : 0.0);
      return true;
  }
}

void RowPosteriors::condition(Index row, double x, double offset, double s,
                              Workspace& work) const {
  work.placements.resize(groups_.size());
  if (!prior_.plain()) {
    prior_.read_row(targets_.covariates, row, s, work.features);
    prior_.place(work.features, work.placements.data());
  }
  if (targets_.baseline_sd)
    work.placements[0].location_sd = targets_.baseline_sd[row];
  if (targets_.error_ratio && s < kInf) s = targets_.error_at(row);
  work.s = s;
  work.baseline = targets_.baseline_at(row);
  const double df = targets_.df_at(row);
  const Null null = df < kNormalDf && s < kInf
                        ? condition_t(x, offset, s, df, work)
                        : condition_normal(x, offset, s, work);
  std::swap(work.posterior, work.scale);
  if (!(null.mass > 0)) return;
  Posterior& out = work.posterior;
  const double hump =
      prior_.nonnegative ? 0.0 : hump_share(null.mass) * null.mass;
  out.terms.push_back({null.mass - hump, -out.anchor, 0});
  if (hump > 0) {
    out.terms.push_back(
        {hump, -out.anchor, null.sd / std::sqrt(kHumpShare * null.mass)});
  }
}

RowPosteriors::Null RowPosteriors::condition_normal(double x, double offset,
                                                    double s,
                                                    Workspace& work) const {
  Posterior& out = work.scale;
  Null null;
  if (plain_) {
    const Components& components =
        plain_->condition(x, offset, s, out).components();
    for (Index k = 0; k < out.terms.size(); ++k) {
      out.terms[k].margin = margin_of(components[out.components[k]], work);
      add_doubt(components[out.components[k]], work.placements[0].location_sd,
                s, out, k, null);
    }
    return null;
  }
  Components components;
  for (Index g = 0; g < groups_.size(); ++g) {
    for (const Component& each : groups_[g]->shape) {
      Component component = placed(each, work.placements[g]);
      component.group = g;
      if (!prior_.nonnegative || stays_positive(component, x, s))
        components.push_back(component);
    }
  }
  drop_weightless(components);
  if (components.empty()) components.push_back({0, 0, 0, 1e-300});
  const Mixture mixture(std::move(components), context_);
  mixture.condition(x, offset, s, out);
  for (Index k = 0; k < out.terms.size(); ++k) {
    const Component& component = mixture.components()[out.components[k]];
    out.terms[k].margin = margin_of(component, work);
    add_doubt(component, work.placements[component.group].location_sd, s, out,
              k, null);
  }
  return null;
}

void RowPosteriors::add_doubt(const Component& component, double location_sd,
                              double s, Posterior& posterior, Index k,
                              Null& null) const {
  if (component.doubt == 0 && location_sd == 0) return;
  // In this unit no square overflows, and none that matters vanishes.
  const double unit =
      std::min(s, std::max({component.sd, component.doubt, location_sd}));
  const auto scaled = [unit](double value) {
    return limit_size(value / unit, 1e50);
  };
  Posterior::Term& term = posterior.terms[k];
  const double mean = posterior.anchor + term.mean;
  const double noise = square(scaled(s));
  const double prior = square(scaled(component.sd));
  const double unseen = square(scaled(component.doubt));
  const double variance = after(prior, noise);
  term.sd = unit * std::sqrt(doubted_variance(
                       scaled(mean), variance, widened(prior, unseen), noise,
                       noise / (prior + noise), square(scaled(location_sd)),
                       prior_.nonnegative));
  // An uncertain baseline cannot leave a row less well known than its own error
  // does, and the zero of a residual from it is no special value.
  if (targets_.baseline_sd) {
    term.sd = std::min(term.sd, s);
    return;
  }
  const double odds =
      unseen > 0 ? null_odds(scaled(mean), variance, after(unseen, noise))
                 : 0.0;
  if (!(odds > 0)) return;
  const double given = term.probability * odds / (1 + odds);
  term.probability /= 1 + odds;
  term.mean += mean * odds;
  null.mass += given;
  null.sd =
      combined_sd(null.sd, unit * std::sqrt(given * after(unseen, noise)));
}

RowPosteriors::Null RowPosteriors::condition_t(double x, double offset,
                                               double s, double df,
                                               Workspace& work) const {
  struct Node {
    Posterior posterior;
    Null null;
  };
  const Component bulk = placed(bulk_.component, work.placements[bulk_.group]);
  const double distance =
      std::max(std::fabs(bulk.minus(x) - offset) - 3 * bulk.sd, 0.0) / s;
  std::vector<Node> scales;
  Index best = 0;
  double total_weight = 0;
  const VarianceSpline& spline = targets_.spline;
  const double place = spline.place_of(s);
  for (ErrorScales<double> node(df, std::min(distance, 1e300), spline.heights,
                                place);
       node.left() > 0; node.advance()) {
    const double log_weight = node.log_weight(std::exp(-node.log_variance())) +
                              std::log(spline.at(place + node.log_variance()));
    total_weight += std::exp(log_weight);
    const double sd =
        std::clamp(s * std::exp(node.log_variance() / 2), kSmallestS, kLargest);
    const Null null = condition_normal(x, offset, sd, work);
    work.scale.log_marginal =
        std::max(work.scale.log_marginal + log_weight, -kLargest);
    // Scales that cannot matter are not kept, since there may be thousands.
    if (!scales.empty() &&
        work.scale.log_marginal < scales[best].posterior.log_marginal - 700)
      continue;
    scales.push_back({work.scale, null});
    if (work.scale.log_marginal > scales[best].posterior.log_marginal)
      best = scales.size() - 1;
  }
  const double peak = scales[best].posterior.log_marginal;
  double total = 0;
  for (const Node& scale : scales)
    total += std::exp(scale.posterior.log_marginal - peak);
  Posterior& out = work.scale;
  out.anchor = scales[best].posterior.anchor;
  out.log_marginal = peak + std::log(total / total_weight);
  out.terms.clear();
  Null null;
  for (const Node& scale : scales) {
    const double share = std::exp(scale.posterior.log_marginal - peak) / total;
    for (const Posterior::Term& term : scale.posterior.terms) {
      if (share * term.probability == 0) continue;
      out.terms.push_back({share * term.probability,
                           term.mean + (scale.posterior.anchor - out.anchor),
                           term.sd, term.margin});
    }
    null.mass += share * scale.null.mass;
    null.sd = combined_sd(null.sd, std::sqrt(share) * scale.null.sd);
  }
  return null;
}

}  // namespace ebkernel
