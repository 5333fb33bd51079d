#include "bayes/row_terms.h"

#include <utility>

#include "errors/error_scales.h"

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

}  // namespace

RowTerms::RowTerms(const Prior& prior, const Observations& targets, bool thin,
                   Context& context)
    : prior_(prior), targets_(targets), context_(context) {
  std::vector<Placement> shares;
  for (const Member& member : prior.members)
    shares.insert(shares.end(), member.groups.size(), {member.share});
  const Components parts = prior.components(shares);
  bulk_ = *std::max_element(parts.begin(), parts.end(), by_weight);
  if (!prior.plain() || prior.nonnegative) return;
  plain_.emplace(parts,
                 thin && !targets.error_ratio ? targets.rows.s_low : kInf,
                 targets.rows.s_high, context);
}

void RowTerms::condition(Index row, double x, double offset, double s,
                         Result& out) const {
  out.terms.clear();
  out.anchor = out.log_marginal = 0;
  const RowKind kind = row_kind(x, s);
  if (kind == kMissing && targets_.baseline &&
      !std::isnan(targets_.baseline[row] + s))
    out.terms.push_back({1, 0, kInf, 0, 0, s});
  if (kind == kMissing) return;
  if (kind == kInfiniteX || kind == kZeroS) {
    out.anchor = x;
    out.terms.push_back({1, 0, kInf, 0, 0, row_kind(0, s) == kUsed ? s : 0.0});
    return;
  }
  if (prior_.plain()) {
    out.placements.resize(1);
  } else {
    out.placements =
        prior_.place(targets_.covariates, row, kind == kUsed ? s : HUGE_VAL,
                     targets_.error_ratio ? targets_.error_at(row) : s);
  }
  if (targets_.baseline_sd)
    out.placements[0].location_sd = targets_.baseline_sd[row];
  if (kind == kInfiniteS) return add_terms({0, 0, kInf, 1}, 0, out);

  // Bayes's formula is applied at each scale of the error.
  if (targets_.error_ratio) s = targets_.error_at(row);
  const Component bulk = placed(bulk_, out.placements[bulk_.group]);
  const double distance =
      std::max(std::fabs(bulk.minus(x) - offset) - kBulkSds * bulk.sd, 0.0) / s;
  const VarianceSpline& spline = targets_.spline;
  const double place = spline.place_of(s);
  double total = 0;
  for (ErrorScales<double> node(targets_.df_at(row), std::min(distance, 1e300),
                                spline.heights, place);
       node.left() > 0; node.advance()) {
    const double log_weight = node.log_weight(std::exp(-node.log_variance())) +
                              std::log(spline.at(place + node.log_variance()));
    total += std::exp(log_weight);
    const double error = s * std::exp(node.log_variance() / 2);
    add_terms({x, offset, std::clamp(error, kSmallestS, kLargest), 1},
              log_weight, out);
  }
  double mass = 0;
  for (Term& term : out.terms) {
    mass += term.weight *= std::exp(term.log_marginal - out.log_marginal);
    term.mean += term.anchor - out.anchor;
  }
  drop_weightless(out.terms);
  for (Term& term : out.terms) term.weight /= mass;
  out.log_marginal += std::log(mass / total);
}

// Adds the terms for one normal error, which has this log weight. The result
// keeps the anchor and the marginal of the likeliest error.
void RowTerms::add_terms(const Point& y, double log_weight, Result& out) const {
  Posterior& given = out.given_error;
  std::optional<Mixture> own;
  if (!plain_) {
    Components components = prior_.components(out.placements);
    for (Component& part : components) {
      if (prior_.nonnegative && !stays_positive(part, y.x, y.s))
        part.weight = 0;
    }
    drop_weightless(components);
    if (components.empty()) components.push_back({0, 0, 0, 1e-300});
    own.emplace(std::move(components), context_);
    own->condition(y.x, y.offset, y.s, given);
  }
  const Mixture& mixture =
      own ? *own : plain_->condition(y.x, y.offset, y.s, given);

  const double log_mass = std::max(given.log_marginal + log_weight, -kLargest);
  if (out.terms.empty() || log_mass > out.log_marginal) {
    out.anchor = given.anchor;
    out.log_marginal = log_mass;
  }
  for (Index k = 0; k < given.terms.size(); ++k) {
    const Component& part = mixture.components()[given.components[k]];
    out.terms.push_back({given.terms[k].probability, given.terms[k].mean,
                         part.sd, part.uncertainty,
                         out.placements[part.group].location_sd, y.s,
                         given.anchor, log_mass});
  }
}

}  // namespace ebkernel
