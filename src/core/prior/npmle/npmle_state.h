// The observations and their fitted densities, as the maximum-likelihood
// solver sees them. Only rows within reach of an atom are ever visited, so
// memory and time follow the occupied range, never rows times atoms.
#pragma once

#include <vector>

#include "bayes/component.h"
#include "likelihood/observations.h"
#include "prior/npmle/atom_sums.h"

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
  NpmleState(const Points& points, const Likelihood& likelihood,
             Context& context);

  const Points& rows() const { return rows_; }

  // Calls visit(first, last) for each run of rows that an atom in [low, high]
  // may reach.
  template <typename Visit>
  void for_runs_near(double low, double high, Visit visit) const {
    for (const Band& band : bands_) {
      const double reach = band.reach;
      const Point* begin = rows_.data() + band.begin;
      const Point* end = rows_.data() + band.end;
      if (begin->minus(low) < -reach) {
        begin = std::partition_point(begin, end, [&](const Point& point) {
          return point.minus(low) < -reach;
        });
      }
      if ((end - 1)->minus(high) > reach) {
        end = std::partition_point(begin, end, [&](const Point& point) {
          return point.minus(high) <= reach;
        });
      }
      if (begin != end) {
        visit(static_cast<Index>(begin - rows_.data()),
              static_cast<Index>(end - rows_.data()));
      }
    }
  }

  // As AtomSums::likelihoods, for the rows from `first` to `last`.
  void likelihoods(Index first, Index last, double atom, double* out) const {
    sums_.likelihoods(run(first, last), atom, out);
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
    double reach;  // in x
  };

  RowRun run(Index first, Index last) const {
    return {&x_[first],   &offset_[first], &precision_[first], &data_[first],
            last - first, likelihood_,     row_reach_};
  }

  void add_band(const Points& band, double reach, double unit);
  Gain gain_at(const Point& probe) const;
  Peak climb(Point probe, double low, double high) const;
  Peak peak_near(Index k, const std::vector<Gain>& gains) const;

  Likelihood likelihood_;
  AtomSums sums_;
  double row_reach_ = kInf;
  Points rows_;
  // The same as padded columns, and each weight over its density.
  std::vector<double> x_, offset_, precision_, factor_;
  std::vector<Datum> data_;
  std::vector<Band> bands_;
  Points probes_;  // where peaks are sought, each with the least s nearby
};

}  // namespace ebkernel
