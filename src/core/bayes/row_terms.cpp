#include "bayes/row_terms.h"

#include <utility>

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

// The one term of a flat prior, whose posterior is the row's own error.
RowTerms::Term flat_term(double error) { return {1, 0, kInf, 0, 0, error}; }

}  // namespace

double RowTerms::Result::unit() const {
  double centre = 0;
  for (const Term& term : terms) centre += term.weight * term.mean;

  // The lower limit keeps the means' squares finite in this unit.
  double sd = std::max(1e-60 * std::fabs(centre), kSmallestS);
  for (const Term& term : terms) {
    const double prior_sd =
        std::max({term.sd, term.uncertainty, term.location_sd});
    const double about_centre =
        std::max(std::min(term.error, prior_sd), std::fabs(term.mean - centre));
    sd = std::max(sd, std::sqrt(term.weight) * about_centre);
  }
  return std::ldexp(1.0, std::ilogb(std::min(sd, kLargestS)));
}

RowTerms::RowTerms(const Prior& prior, const Observations& targets, bool thin,
                   Context& context)
    : prior_(prior), context_(context) {
  std::vector<Placement> shares;
  for (const Candidate& candidate : prior.candidates) {
    shares.insert(shares.end(), candidate.groups.size(), {candidate.share});
  }

  const Components components = prior.components(shares);
  bulk_ = *std::max_element(components.begin(), components.end(), by_weight);
  if (!prior.plain() || prior.nonnegative) return;

  // No thinned copy is made for an infinite s.
  double least_s = kInf;
  if (thin && !targets.error_ratio) least_s = targets.rows.s_low;
  plain_.emplace(components, least_s, targets.rows.s_high, context);
}

void RowTerms::condition(const Observations& targets, Index row,
                         Result& out) const {
  out.terms.clear();
  out.anchor = 0;
  out.log_marginal = 0;

  const double x = targets.rows.x[row];
  const double s = targets.rows.s_at(row);
  const RowKind kind = row_kind(x, s);
  if (kind == kMissing) {
    const bool has_baseline =
        targets.baseline && !std::isnan(targets.baseline[row] + s);
    if (has_baseline) out.terms.push_back(flat_term(s));
    return;
  }
  if (kind == kInfiniteX || kind == kZeroS) {
    out.anchor = x;
    out.terms.push_back(flat_term(row_kind(0, s) == kUsed ? s : 0.0));
    return;
  }

  place(targets, row, out);
  if (kind == kInfiniteS) {
    add_terms({0, 0, kInf, 1}, 0, out);
    return;
  }

  Likelihood likelihood = targets.likelihood;
  likelihood.df = targets.df_at(row);
  add_error_scales(targets.point_at(row), likelihood, out);
}

void RowTerms::place(const Observations& targets, Index row,
                     Result& out) const {
  if (prior_.plain()) {
    out.placements.resize(1);
  } else {
    double s = targets.rows.s_at(row);
    if (s > kLargestS) s = kInf;
    prior_.describe(targets.covariates, row, s, targets.error_at(row),
                    out.features);
    prior_.place(out.features, out.placements);
  }

  if (targets.baseline_sd) {
    out.placements[0].location_sd = targets.baseline_sd[row];
  }
}

// Applies Bayes's formula for each normal component of the error, and then
// weighs the results together.
void RowTerms::add_error_scales(const Point& row, const Likelihood& likelihood,
                                Result& out) const {
  const Component bulk = placed(bulk_, out.placements[bulk_.group]);
  const double gap = std::fabs(bulk.minus(row)) - kBulkSds * bulk.sd;
  const double distance = std::min(std::max(gap, 0.0) / row.s, kLargestS);

  double error_weight = 0;
  for (const ErrorScale& scale : likelihood->error_scales(
           likelihood, row.s, distance, Precision::kFull)) {
    const double error = std::clamp(row.s * std::exp(scale.log_variance / 2),
                                    kSmallestS, kLargest);
    add_terms({row.x, row.offset, error, 1}, scale.log_weight, out);
    error_weight += std::exp(scale.log_weight);
  }

  for (Term& term : out.terms) {
    term.weight *= std::exp(term.log_marginal - out.log_marginal);
    term.mean += term.anchor - out.anchor;
  }

  const double total = total_weight(out.terms);
  drop_weightless(out.terms);
  for (Term& term : out.terms) term.weight /= total;
  out.log_marginal += std::log(total / error_weight);
}

Mixture RowTerms::mixture_for(const Point& row, const Result& out) const {
  Components components = prior_.components(out.placements);
  if (prior_.nonnegative) {
    for (Component& component : components) {
      if (!stays_positive(component, row.x, row.s)) component.weight = 0;
    }
  }

  drop_weightless(components);
  if (components.empty()) components.push_back({0, 0, 0, kTiny});
  return {std::move(components), context_};
}

// Adds the terms for one normal error, which has this log weight. The result
// keeps the anchor and the marginal of the likeliest error.
void RowTerms::add_terms(const Point& row, double log_weight,
                         Result& out) const {
  Posterior& given = out.given_error;
  std::optional<Mixture> own;
  const Mixture* mixture = nullptr;
  if (plain_) {
    mixture = &plain_->condition(row.x, row.offset, row.s, given);
  } else {
    mixture = &own.emplace(mixture_for(row, out));
    mixture->condition(row.x, row.offset, row.s, given);
  }

  const double log_mass = std::max(given.log_marginal + log_weight, -kLargest);
  if (out.terms.empty() || log_mass > out.log_marginal) {
    out.anchor = given.anchor;
    out.log_marginal = log_mass;
  }

  for (Index k = 0; k < given.terms.size(); ++k) {
    const Component& component = mixture->components()[given.components[k]];
    out.terms.push_back({given.terms[k].probability, given.terms[k].mean,
                         component.sd, component.uncertainty,
                         out.placements[component.group].location_sd, row.s,
                         given.anchor, log_mass});
  }
}

}  // namespace ebkernel
