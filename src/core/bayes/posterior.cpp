#include "bayes/posterior.h"

namespace ebkernel {
namespace {

using Terms = std::vector<Posterior::Term>;

Tails<double> tails_of(const Terms& terms, double value) {
  Tails<double> tails{0, 0, 0, 0};
  for (const Posterior::Term& term : terms) {
    const double gap = value - term.mean;
    double beyond = 0;
    if (term.sd > 0) {
      const double z = gap / term.sd;
      beyond = term.probability * normal_cdf(-std::fabs(z));
      tails.density +=
          term.probability * std::exp(-z * z / 2 - kLogRootTwoPi) / term.sd;
    } else if (gap == 0) {
      tails.at += term.probability;
      continue;
    }
    tails.below += gap > 0 ? term.probability - beyond : beyond;
    tails.above += gap > 0 ? beyond : term.probability - beyond;
  }
  return tails;
}

struct Tail {
  double mass;
  double density;
};

// The distribution function minus p, taken from the nearer tail to keep its
// relative accuracy.
Tail excess_at(const Terms& terms, double value, double p) {
  const Tails<double> tails = tails_of(terms, value);
  return {p <= 0.5 ? tails.below + tails.at - p : (1 - p) - tails.above,
          tails.density};
}

// Newton's method, kept within a bracket by bisection.
double solve_between(const Terms& terms, double p, double low, double high,
                     double value) {
  const double tolerance = 1e-13 * std::min(p, 1 - p);
  for (int step = 0; step < 400; ++step) {
    if (!(value > low && value < high) || (step > 16 && step % 2 == 0)) {
      value = low / 2 + high / 2;
    }
    if (!(value > low && value < high)) break;
    const Tail excess = excess_at(terms, value, p);
    if (std::fabs(excess.mass) <= tolerance) return value;
    (excess.mass < 0 ? low : high) = value;
    value -= excess.mass / excess.density;
  }
  return high;
}

}  // namespace

void Posterior::set_normal(double mean, double sd) {
  anchor = mean;
  terms.assign(1, {1.0, 0.0, sd});
  log_marginal = 0;
}

double Posterior::mean() const {
  double sum = 0;
  for (const Term& term : terms) sum += term.probability * term.mean;
  return sum;
}

double Posterior::sd() const {
  const double centre = mean();
  double scale = std::numeric_limits<double>::min();
  for (const Term& term : terms) {
    scale = std::max(scale, std::max(term.sd, std::fabs(term.mean - centre)));
  }
  if (std::isinf(scale)) return scale;
  const double inverse = 1 / scale;
  double sum = 0;
  for (const Term& term : terms) {
    sum += term.probability *
           (square((term.mean - centre) * inverse) + square(term.sd * inverse));
  }
  return scale * std::sqrt(sum);
}

Tails<double> Posterior::tails(double value) const {
  // An infinite observation is its own mean.
  return tails_of(terms, value == anchor ? 0.0 : value - anchor);
}

double Posterior::short_of(double value, double side) const {
  const double place = value == anchor ? 0.0 : value - anchor;
  double sum = 0;
  for (const Term& term : terms) {
    const double gap = side * (place - term.mean) + term.margin;
    sum += term.probability * (term.sd > 0 ? normal_cdf(gap / term.sd)
                               : gap >= 0  ? 1
                                           : 0);
  }
  return sum;
}

double Posterior::quantile(double p) const {
  const double spread = p > 0 && p < 1 ? 40 : kInf;
  double low = kInf;
  double high = -kInf;
  std::vector<double> atoms;
  for (const Term& term : terms) {
    const double reach = term.sd > 0 ? spread * term.sd : 0.0;
    low = std::min(low, term.mean - reach);
    high = std::max(high, term.mean + reach);
    if (term.sd == 0) atoms.push_back(term.mean);
  }
  if (p <= 0 || p >= 1) return anchor + (p <= 0 ? low : high);
  // The distribution function jumps at the atoms and is smooth between them.
  std::sort(atoms.begin(), atoms.end());
  const auto next = std::partition_point(
      atoms.begin(), atoms.end(),
      [&](double atom) { return excess_at(terms, atom, p).mass < 0; });
  if (next != atoms.begin()) low = *(next - 1);
  if (next != atoms.end()) {
    high = *next;
    if (excess_at(terms, std::nextafter(high, -kInf), p).mass < 0) low = high;
  }
  // A logistic curve gives a start near the normal quantile.
  const double start = mean() + sd() * std::log(p / (1 - p)) / 1.8;
  return anchor + solve_between(terms, p, low, high, start);
}

double Posterior::draw(double uniform, double normal) const {
  Index k = 0;
  while (k + 1 < terms.size() && uniform > terms[k].probability) {
    uniform -= terms[k++].probability;
  }
  return anchor + (terms[k].mean + terms[k].sd * normal);
}

}  // namespace ebkernel
