// The one sampler. Its samples of the used rows depend neither on the order of
// the rows nor on their units.
#pragma once

#include <vector>

#include "base/covariates.h"
#include "base/rows.h"

namespace ebkernel {

struct Pick {
  double s, x, weight;
  Index row;
};
using Picks = std::vector<Pick>;

// The used rows from `begin` to `end`, as they come.
Picks used_rows(const Rows& rows, Index begin, Index end);

// The share `rate` of the distinct used rows, each weighted by its copies.
Points distinct_points(const Rows& rows, double rate, Context& context);

struct PointSample {
  // In order of position. A weight is the number of times that the point was
  // picked.
  Points points;
  // Whether copies of a row were so many that a sample of them was taken.
  // Otherwise all the copies of a picked row are in the sample.
  bool resampled;
};

// About `most` of the `count` used rows.
PointSample sample_points(const Rows& rows, double count, Index most,
                          Context& context);

// Rows in order of s and then of x, from which smaller samples are drawn.
class RowPool {
 public:
  // It holds about `most` of the `count` used rows, or all if they are fewer.
  RowPool(const Rows& rows, const Covariates& covariates, double count,
          Index most, Context& context);

  // About `most` rows, and some of each rare value of a covariate. Choosing
  // rows by their covariates does not bias a model that is conditional on them.
  Picks sample(Index most) const;

  // Whether that sample holds every used row.
  bool is_complete(Index most) const {
    return complete_ && picks_.size() <= most;
  }

  bool was_resampled() const { return resampled_; }

 private:
  Picks sorted_picks(const Rows& rows, double rate, bool merging,
                     Context& context) const;
  bool before(const Pick& a, const Pick& b) const;
  void sort(Picks& picks, Context& context) const;
  void find_rare_rows(const Rows& rows, Context& context);

  const Covariates& covariates_;
  Picks picks_, rare_;
  bool complete_;
  bool resampled_ = false;
};

}  // namespace ebkernel
