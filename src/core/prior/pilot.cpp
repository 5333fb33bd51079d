#include "prior/pilot.h"

#include <utility>

#include "prior/contest.h"

namespace ebkernel {
namespace {

// Beyond kPerParameter: for letting a channel depend on s at all, for the place
// of a step, and for a column that was chosen by its fit.
constexpr double kPerChannel = 1;
constexpr double kPerCut = 4;
constexpr double kPerChoice = 1.5;

// A part's density, summed over the scales of the error, and its derivatives:
// m in the mean, and v in half of the variance.
struct PartFit {
  double value = 0, m = 0, v = 0, mm = 0, mv = 0, vv = 0, precision = 0;
};

struct PartPlace {
  double gap, variance, doubt;
};

PartFit fit_part(const PartPlace& part, double noise, const ErrorScale* scales,
                 Index count, double nearest) {
  PartFit fit;
  for (Index k = 0; k < count; ++k) {
    const double precision = 1 / (part.variance + noise * scales[k].variance);
    const double exponent =
        (square(part.gap) + part.doubt) * precision / 2 - nearest;
    if (exponent > 60) continue;
    const double value =
        scales[k].weight * std::sqrt(precision) * std::exp(-exponent);
    const double d1 = part.gap * precision;
    const double d2 = d1 * d1 - precision;
    const double v = d2 + part.doubt * square(precision);
    fit.value += value;
    fit.m += value * d1;
    fit.v += value * v;
    fit.mm += value * d2;
    fit.mv += value * d1 * (v - 2 * precision);
    fit.vv += value * (v * v - 4 * precision * v - 2 * square(precision));
    fit.precision += value * precision;
  }
  return fit;
}

}  // namespace

ChannelValues Pilot::values(const Cases& cases, Index i,
                            double* features) const {
  ChannelValues sums{origin};
  for (const Term& term : terms) {
    const double value = feature(term, cases, i);
    if (features) *features++ = value;
    sums[term.channel] += term.value * value;
  }
  for (const RandomTerm& term : random) {
    sums[term.channel] +=
        term.effects[cases.covariates.factors[term.factor].level_of(i)];
  }
  return sums;
}

bool Pilot::uses(Index channel) const {
  return channel == kLogScale ||
         std::any_of(terms.begin(), terms.end(),
                     [&](const Term& term) { return term.channel == channel; });
}

bool Pilot::varies(Index channel) const {
  return std::any_of(terms.begin(), terms.end(),
                     [&](const Term& term) {
                       return term.channel == channel &&
                              term.basis != Basis::kOne;
                     }) ||
         std::any_of(random.begin(), random.end(), [&](const RandomTerm& term) {
           return term.channel == channel;
         });
}

bool Pilot::located() const { return uses(kLocation); }

Term* Pilot::constant(Channel channel) {
  for (Term& term : terms) {
    if (term.channel == channel && term.basis == Basis::kOne) return &term;
  }
  return nullptr;
}

double Pilot::dependence_parameters() const {
  double count = 0;
  for (const Term& term : terms) count += term.basis == Basis::kOne ? 0 : 1;
  for (const RandomTerm& term : random) count += term.parameters + 1;
  return count;
}

double Pilot::dependence_cost() const {
  std::array<bool, kChannels> of_s{};
  std::vector<bool> cut_used(cuts.size());
  double cost = 0;
  for (const Term& term : terms) {
    if (term.basis == Basis::kOne) continue;
    cost += kPerParameter;
    if (term.basis == Basis::kColumn && term.channel != kLocation)
      cost += kPerChoice;
    if (term.of_s() && !std::exchange(of_s[term.channel], true))
      cost += kPerChannel;
    if (term.basis == Basis::kStep && !cut_used[term.index]) {
      cut_used[term.index] = true;
      cost += kPerCut;
    }
  }
  for (const RandomTerm& term : random) cost += term.cost + kPerParameter;
  return cost;
}

double Pilot::score() const {
  const auto constants =
      std::count_if(terms.begin(), terms.end(),
                    [](const Term& term) { return term.basis == Basis::kOne; });
  return log_likelihood - dependence_cost() -
         kPerParameter * static_cast<double>(constants);
}

RowFit::RowFit(const Pilot& pilot, const Cases& cases, Index i,
               const ChannelValues& values, double doubt)
    : scale(values[kLogScale] == 0
                ? 1.0
                : std::exp(limit_size(values[kLogScale], 30))),
      prior{
          pilot.spike ? std::exp(limit_size(values[kSpikeShare], 50)) : 0.0, 1,
          pilot.second ? std::exp(limit_size(values[kSecondShare], 50)) : 0.0},
      posterior{} {
  const Frame& frame = cases.frame;
  const double x = frame.standard(cases.x[i]);
  const double noise = cases.variance(i);
  const Index scales = frame.scales_for(x, noise);
  const double odds = 1 / (prior[0] + prior[1] + prior[2]);
  const std::array<Channel, 3> mean_of{kChannels, kFirstMean, kSecondMean};
  const std::array<Channel, 3> sd_of{kChannels, kFirstSd, kSecondSd};
  std::array<PartPlace, 3> places{};
  double nearest = kInf;
  for (Index j = 0; j < 3; ++j) {
    prior[j] *= odds;
    if (prior[j] == 0) continue;
    places[j] =
        j == 0 ? PartPlace{x - frame.zero, 0, 0}
               : PartPlace{x - values[kLocation] - scale * values[mean_of[j]],
                           square(scale * values[sd_of[j]]), doubt};
    nearest = std::min(nearest,
                       (square(places[j].gap) + places[j].doubt) /
                           (2 * (places[j].variance +
                                 noise * frame.scales[scales - 1].variance)));
  }
  std::array<PartFit, 3> fits{};
  double density = 1e-300;
  for (Index j = 0; j < 3; ++j) {
    if (prior[j] == 0) continue;
    fits[j] = fit_part(places[j], noise, frame.scales.data(), scales, nearest);
    density += prior[j] * fits[j].value;
  }
  log_density = std::log(density) - nearest;

  // First the derivatives of the density, over the density.
  const auto add = [&](Index a, Index b, double value) {
    curvature[a][b] -= value;
    if (a != b) curvature[b][a] -= value;
  };
  for (Index j = 0; j < 3; ++j)
    posterior[j] = prior[j] * fits[j].value / density;
  for (Index j = 1; j < 3; ++j) {
    if (posterior[j] == 0) continue;
    const PartFit& fit = fits[j];
    const double factor = prior[j] / density;
    const double shift = scale * values[mean_of[j]];
    const double slope = square(scale) * values[sd_of[j]];
    const std::array<Index, 4> channels{kLocation, kLogScale, mean_of[j],
                                        sd_of[j]};
    const std::array<double, 4> dm{1, shift, scale, 0};
    const std::array<double, 4> dv{0, places[j].variance, 0, slope};
    for (Index a = 0; a < 4; ++a) {
      const double first = factor * (fit.m * dm[a] + fit.v * dv[a]);
      score[channels[a]] += first;
      if (j == 2) add(kSecondShare, channels[a], first);
      const double with_m = factor * (fit.mm * dm[a] + fit.mv * dv[a]);
      const double with_v = factor * (fit.mv * dm[a] + fit.vv * dv[a]);
      for (Index b = a; b < 4; ++b)
        add(channels[a], channels[b], with_m * dm[b] + with_v * dv[b]);
    }
    add(kLogScale, kLogScale,
        factor * (fit.m * shift + 2 * fit.v * places[j].variance));
    add(kLogScale, mean_of[j], factor * fit.m * scale);
    add(kLogScale, sd_of[j], factor * 2 * fit.v * slope);
    add(sd_of[j], sd_of[j], factor * fit.v * square(scale));
    const double precision = fit.precision / fit.value;
    complete[kLocation] += posterior[j] * precision;
    complete[kLogScale] +=
        posterior[j] * (square(shift) * precision +
                        2 * square(places[j].variance * precision));
  }
  score[kSpikeShare] = posterior[0];
  score[kSecondShare] = posterior[2];
  // Then those of its log, less the log of the sum of the odds.
  for (Index a = 0; a < kChannels; ++a) {
    for (Index b = 0; b < kChannels; ++b)
      curvature[a][b] += score[a] * score[b];
  }
  add(kSpikeShare, kSecondShare, prior[0] * prior[2]);
  for (const auto& [channel, j] :
       {std::pair<Index, Index>{kSpikeShare, 0}, {kSecondShare, 2}}) {
    complete[channel] = prior[j] * (1 - prior[j]);
    add(channel, channel, posterior[j] - complete[channel]);
    score[channel] -= prior[j];
  }
}

}  // namespace ebkernel
