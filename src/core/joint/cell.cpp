#include "joint/cell.h"

#include "bayes/hidden_variance.h"
#include "joint/pattern.h"

namespace ebkernel::joint {
namespace {

// Terms with less probability than this are left out of a cell.
constexpr double kNegligibleTerm = 1e-9;

// A sum over several conditions is merged to this many terms before the next
// condition multiplies their number.
constexpr Index kMergedTerms = 16;

// A posterior variance that has cancelled to nothing is raised to this.
constexpr double kLeastCellVariance = 1e-24;

// Replaces neighbouring terms by one with their mean and variance.
void merge_terms(std::vector<CellTerm>& terms) {
  if (terms.size() <= kMergedTerms) return;

  std::sort(
      terms.begin(), terms.end(),
      [](const CellTerm& a, const CellTerm& b) { return a.mean < b.mean; });

  for (Index group = 0; group < kMergedTerms; ++group) {
    const Index begin = group * terms.size() / kMergedTerms;
    const Index end = (group + 1) * terms.size() / kMergedTerms;
    const double origin = terms[begin].mean;

    double total = 0, first = 0, second = 0;
    for (Index t = begin; t < end; ++t) {
      const double offset = terms[t].mean - origin;
      total += terms[t].probability;
      first += terms[t].probability * offset;
      second += terms[t].probability * (square(offset) + square(terms[t].sd));
    }

    const double variance = second / total - square(first / total);
    terms[group] = {total, origin + first / total,
                    std::sqrt(std::max(variance, kLeastCellVariance))};
  }
  terms.resize(kMergedTerms);
}

// The distribution of a + weight * b, for independent a and b.
void convolve(const CellPosterior& a, const CellPosterior& b, double weight,
              CellPosterior& out) {
  out.clear();
  out.zero = a.zero * b.zero;
  for (const CellTerm& left : a.terms) {
    out.add({left.probability * b.zero, left.mean, left.sd});
  }

  for (const CellTerm& right : b.terms) {
    const double mean = weight * right.mean;
    const double sd = std::fabs(weight) * right.sd;
    out.add({a.zero * right.probability, mean, sd});
    for (const CellTerm& left : a.terms) {
      out.add({left.probability * right.probability, left.mean + mean,
               combined_sd(left.sd, sd)});
    }
  }
}

// The value below which the normal terms have this `mass`. Newton's method,
// with bisection where a step would leave the bracket.
double continuous_quantile(const CellPosterior& cell, double mass) {
  constexpr double kReachInSds = 9;
  constexpr double kRelativeTolerance = 1e-9;
  constexpr int kMostSteps = 200;

  double low = kInf, high = -kInf, narrowest = kInf;
  for (const CellTerm& term : cell.terms) {
    low = std::min(low, term.mean - kReachInSds * term.sd);
    high = std::max(high, term.mean + kReachInSds * term.sd);
    narrowest = std::min(narrowest, term.sd);
  }

  double value = std::clamp(cell.mean(), low, high);
  for (int step = 0; step < kMostSteps; ++step) {
    const double excess = cell.mass_below(value) - mass;
    if (excess > 0) {
      high = value;
    } else {
      low = value;
    }

    double density = kTiny;
    for (const CellTerm& term : cell.terms) {
      const double z = (value - term.mean) / term.sd;
      density +=
          term.probability * kNormalPeak * std::exp(-z * z / 2) / term.sd;
    }

    double next = value - excess / density;
    if (!(next >= low && next <= high)) next = (low + high) / 2;
    if (std::fabs(next - value) <= kRelativeTolerance * narrowest) return next;
    value = next;
  }
  return value;
}

}  // namespace

void CellPosterior::clear() {
  zero = 0;
  hidden = 0;
  terms.clear();
}

void CellPosterior::add_zero(double probability, double hidden_variance) {
  zero += probability;
  hidden += probability * std::max(hidden_variance, kLeastUncertainty);
}

void CellPosterior::add(const CellTerm& term) {
  if (term.probability > kNegligibleTerm) terms.push_back(term);
}

double CellPosterior::mean() const {
  double total = zero, sum = 0;
  for (const CellTerm& term : terms) {
    total += term.probability;
    sum += term.probability * term.mean;
  }
  return sum / total;
}

double CellPosterior::sd() const {
  const double centre = mean();
  double variance = zero * square(centre);
  for (const CellTerm& term : terms) {
    variance +=
        term.probability * (square(term.mean - centre) + square(term.sd));
  }
  return std::sqrt(variance);
}

double CellPosterior::mass_below(double limit) const {
  double mass = 0;
  for (const CellTerm& term : terms) {
    mass += term.probability * normal_cdf((limit - term.mean) / term.sd);
  }
  return mass;
}

double CellPosterior::mass_above(double limit) const {
  double mass = 0;
  for (const CellTerm& term : terms) {
    mass += term.probability * normal_cdf((term.mean - limit) / term.sd);
  }
  return mass;
}

double CellPosterior::quantile(double probability) const {
  if (probability == 0) return -kInf;
  if (probability == 1) return kInf;

  const double negative = mass_below(0);
  if (probability < negative) return continuous_quantile(*this, probability);
  if (probability <= negative + zero || terms.empty()) return 0;
  return continuous_quantile(*this, probability - zero);
}

CellTerm CellPosterior::spread_zero(double variance) {
  constexpr double kHumpShare = 0.25;
  const double rise =
      std::clamp((zero - kHumpFrom) / (kHumpWhole - kHumpFrom), 0.0, 1.0);
  const double share = kHumpShare * square(rise) * (3 - 2 * rise);
  const double sd =
      std::sqrt(std::max(variance / kHumpShare, kLeastCellVariance));

  add({share * zero, 0, sd});
  zero *= 1 - share;
  return {share, 0, sd};
}

void condition_alone(const Independent& prior, const Conditional& given,
                     Index row, Index condition, CellPosterior& out) {
  const double x = given.cavity_means.at(row, condition);
  const double error = given.cavity_variances.at(row, condition);
  const double centre = prior.centres[condition];

  // The largest exponent is that of the point mass or of the widest term.
  const double widest = error + given.spread[row] * square(prior.sds.back());
  const double at_zero = -square(x) / (2 * error);
  const double shift = std::max(at_zero, -square(x - centre) / (2 * widest));

  out.clear();
  out.zero = prior.shares.at(0, condition) * std::exp(at_zero - shift) /
             std::sqrt(error);
  double total = out.zero;
  for (Index t = 0; t < prior.sds.n_elem; ++t) {
    const double variance = given.spread[row] * square(prior.sds[t]);
    const double marginal = variance + error;
    const double exponent = -square(x - centre) / (2 * marginal);
    const double weight = prior.shares.at(t + 1, condition) *
                          std::exp(exponent - shift) / std::sqrt(marginal);

    const double retained = variance / marginal;
    out.terms.push_back({weight, centre + retained * (x - centre),
                         std::sqrt(retained * error)});
    total += weight;
  }

  out.zero /= total;
  for (CellTerm& term : out.terms) term.probability /= total;
}

double ContrastPrior::absent_given(double scale, double posterior_mean,
                                   double posterior_variance) const {
  if (absent < kNegligibleTerm) return 0;

  // The row's Bayes factor for zero is the posterior density there over the
  // prior density (Dickey, 1971).
  const double prior_variance = scale * variance;
  const double exponent = square(mean) / prior_variance -
                          square(posterior_mean) / posterior_variance;
  const double against =
      std::exp(-exponent / 2) * std::sqrt(posterior_variance / prior_variance);

  // No pattern is so surely absent that a row's own data cannot show it.
  const double present = std::max(1 - absent, kNegligibleTerm);
  return absent / (absent + present * against);
}

CellBuilder::CellBuilder(const Candidate& candidate, const arma::mat& contrasts)
    : candidate_(candidate), contrasts_(contrasts) {
  for (const Pattern& pattern : candidate.patterns) {
    const arma::vec absent = absence_probabilities(pattern, contrasts);
    for (Index m = 0; m < contrasts.n_cols; ++m) {
      const arma::vec contrast = contrasts.col(m);
      priors_.push_back({arma::dot(contrast, pattern.mean),
                         arma::dot(contrast, pattern.covariance * contrast),
                         absent[m]});
    }
  }
}

double CellBuilder::absent_in(const Conditional& given, Index row,
                              Index contrast, Index pattern,
                              Index scale) const {
  const Index c = component_of(pattern, scale);
  return priors_[pattern * contrasts_.n_cols + contrast].absent_given(
      kScales[scale] * given.spread[row], given.means[c].at(row, contrast),
      std::max(given.variances[c].at(row, contrast), kLeastCellVariance));
}

// Leaves the contrast's posterior under the independent component in `sum_`.
// The conditions are taken as independent given their cavities, which is exact
// if the errors are uncorrelated.
void CellBuilder::sum_conditions(const Conditional& given, Index row,
                                 Index contrast) {
  sum_.clear();
  sum_.zero = 1;
  for (Index j = 0; j < contrasts_.n_rows; ++j) {
    const double weight = contrasts_.at(j, contrast);
    if (weight == 0) continue;

    merge_terms(sum_.terms);
    condition_alone(candidate_.independent, given, row, j, condition_);
    convolve(sum_, condition_, weight, next_);
    std::swap(sum_, next_);
  }
}

void CellBuilder::add(const Conditional& given, Index row, Index contrast,
                      CellPosterior& cell) {
  const auto probability_of = [&](Index component) {
    return candidate_.share * given.probabilities.at(row, component);
  };
  cell.add_zero(probability_of(kNullComponent), candidate_.hidden_variance);

  const double independent = probability_of(kIndependentComponent);
  if (independent > 0) {
    sum_conditions(given, row, contrast);
    cell.add_zero(independent * sum_.zero, candidate_.hidden_variance);
    for (const CellTerm& term : sum_.terms) {
      cell.add({independent * term.probability, term.mean, term.sd});
    }
  }

  for (Index p = 0; p < candidate_.patterns.size(); ++p) {
    for (Index t = 0; t < kScales.size(); ++t) {
      const Index c = component_of(p, t);
      const double probability = probability_of(c);
      if (probability == 0) continue;

      const double mean = given.means[c].at(row, contrast);
      const double variance =
          std::max(given.variances[c].at(row, contrast), kLeastCellVariance);
      const double absent = absent_in(given, row, contrast, p, t);
      cell.add_zero(probability * absent,
                    hidden_share(candidate_.patterns[p].rows));
      cell.add({probability * (1 - absent), mean, std::sqrt(variance)});
    }
  }
}

}  // namespace ebkernel::joint
