#include "bayes/reference.h"

#include "base/arma.h"

namespace ebkernel {
namespace {

struct Mass {
  double value, log_weight;
  bool below;  // the threshold
};

// A normal component as point masses, by Simpson's rule. The panels are narrow
// both near the component and near the row, and one ends at the threshold.
void add_masses(const Component& component, const Point& row, double threshold,
                std::vector<Mass>& masses) {
  const arma::vec z = arma::sinh(arma::linspace(-5, 5, 2001));
  const arma::vec edges =
      arma::unique(arma::join_cols(component.mean + component.sd * z,
                                   row.x + row.s * z, arma::vec{threshold}));

  for (Index k = 1; k < edges.n_elem; ++k) {
    const double width = edges[k] - edges[k - 1];
    const auto add = [&](double value, double share) {
      const double log_normal =
          -square((value - component.mean) / component.sd) / 2 - kLogRootTwoPi;
      const double weight = component.weight * share * width / component.sd;
      masses.push_back(
          {value, std::log(weight) + log_normal, edges[k] <= threshold});
    };

    add(edges[k - 1], 1.0 / 6);
    add(edges[k - 1] + width / 2, 4.0 / 6);
    add(edges[k], 1.0 / 6);
  }
}

}  // namespace

ReferencePosterior reference_posterior(const Components& prior,
                                       const Likelihood& likelihood,
                                       const Point& row, double threshold) {
  std::vector<Mass> masses;
  for (const Component& component : prior) {
    if (component.sd > 0) {
      add_masses(component, row, threshold, masses);
    } else {
      masses.push_back({component.mean, std::log(component.weight),
                        component.mean <= threshold});
    }
  }

  // The posterior is in proportion to the prior times the likelihood.
  arma::vec value(masses.size()), log_joint(masses.size()),
      below(masses.size());
  for (Index k = 0; k < masses.size(); ++k) {
    value[k] = masses[k].value;
    log_joint[k] = masses[k].log_weight +
                   likelihood->log_density(row, likelihood, value[k]);
    below[k] = masses[k].below ? 1 : 0;
  }

  const arma::vec joint = arma::exp(log_joint - log_joint.max());
  const arma::vec posterior = joint / arma::accu(joint);

  const double mean = arma::dot(posterior, value);
  const double variance = arma::dot(posterior, arma::square(value - mean));
  return {mean, std::sqrt(variance), arma::dot(posterior, below),
          log_joint.max() + std::log(arma::accu(joint))};
}

}  // namespace ebkernel
