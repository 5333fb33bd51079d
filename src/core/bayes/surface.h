// Posterior means, sds and log densities as piecewise polynomials in x and s.
// With t errors, or a prior that changes with s, Bayes's formula has many
// terms, and for many rows this table is far cheaper (bench/growth.R).
#pragma once

#include <functional>
#include <vector>

#include "bayes/prior.h"
#include "bayes/request.h"

namespace ebkernel {

class Surface {
 public:
  static bool pays(const Prior& prior, const Observations& targets,
                   const Request& request);

  // Fills in a request for other rows, without a table.
  using Evaluate = std::function<void(const Observations&, const Request&)>;

  // Cells are laid out in (x - median) / s, for the rows with the usual df.
  Surface(const Prior& prior, const Observations& targets,
          const Evaluate& evaluate);

  // Fills in the request for up to kLocatedRows rows, and returns the sum of
  // their log densities. Rows that are not covered are added to `absent`.
  double fill(const Observations& targets, Index begin, Index end,
              const Request& request, std::vector<Index>& absent) const;

 private:
  // A band spans 32 standard errors on each side of the centre.
  static constexpr Index kSlots = 256;    // in a band
  static constexpr double kWidth = 0.25;  // of a slot, in standard errors

  struct Place {
    Index cell;         // numbers_.size() for none
    double across, up;  // from -1/2 to 1/2
  };

  void set_bands(const Prior& prior, const Rows& rows);
  Place place_of(double x, double s) const;

  double centre_;
  double df_;
  std::vector<double> edges_;  // of the bands of s
  std::vector<int> numbers_;   // of each cell's coefficients, or -1
  std::vector<double> coefficients_;
};

}  // namespace ebkernel
