// The observations and their fitted densities, as the maximum-likelihood
// solver sees them. Only rows within reach of an atom are ever visited, so
// memory and time follow the occupied range, never rows times atoms.
#ifndef EBKERNEL_CORE_PRIOR_NPMLE_STATE_H
#define EBKERNEL_CORE_PRIOR_NPMLE_STATE_H

#include <vector>

#include "bayes/component.h"

namespace ebkernel {

// A place for a new atom, and the objective's derivative in its weight.
struct Peak {
  double x;
  double gain;
};

// The solver maximises sum(weight * log(density)) - sum(atom weights). At the
// maximum the atoms' weights sum to n, so there is no constraint to carry.
class NpmleState {
 public:
  NpmleState(const Points& points, double df, Context& context);

  const Points& rows() const { return rows_; }

  // A row's likelihood for an atom, over the most that it could be.
  double likelihood(Index row, double atom) const {
    const double z = rows_[row].minus(atom) / rows_[row].s;
    if (!(std::fabs(z) < reach_)) return 0;
    return std::exp(df_ < kNormalDf ? -(df_ + 1) / 2 * std::log1p(z * z / df_)
                                    : -z * z / 2);
  }

  // Calls visit(row) for each row that an atom in [low, high] may reach.
  template <typename Visit>
  void for_rows_near(double low, double high, Visit visit) const {
    for (const Band& band : bands_) {
      const double reach = reach_ * band.s_high;
      const Point* end = rows_.data() + band.end;
      const Point* row = std::partition_point(
          rows_.data() + band.begin, end,
          [&](const Point& point) { return point.minus(low) < -reach; });
      for (; row != end && row->minus(high) <= reach; ++row) {
        visit(static_cast<Index>(row - rows_.data()));
      }
    }
  }

  // The smallest s among the rows near x.
  double unit_at(double x) const;

  void set_prior(const Components& atoms, Context& context);

  // With densities in counts, and without the constant in the normal density.
  double log_likelihood() const;

  // The local maxima of the objective's derivative for a new atom.
  std::vector<Peak> peaks(Context& context) const;

  std::vector<double> density;

 private:
  struct Band {
    Index begin;
    Index end;
    double s_high;
  };
  struct Probe {
    double x;
    double unit;  // the smallest s nearby
  };
  // Derivatives with respect to position, in the probe's unit.
  struct Gain {
    double value;
    double slope;
    double bend;
  };

  Gain gain_at(const Probe& probe) const;
  Peak climb(Probe probe, double low, double high) const;

  Points rows_;
  std::vector<Band> bands_;
  double df_;
  double reach_;
  std::vector<Probe> probes_;
};

}  // namespace ebkernel

#endif
