// The three samples of one fit, each made when it is first needed. The kinds of
// working model are compared on the smallest, terms are chosen on the next, and
// they are fitted on the largest.
#pragma once

#include <optional>

#include "base/sizes.h"
#include "prior/regression/sampled_rows.h"

namespace ebkernel {

class Samples {
 public:
  // The data have `used` usable rows. With `centred`, x is measured from its
  // median.
  Samples(const Observations& data, double used, const Likelihood& likelihood,
          bool centred, Context& context)
      : data_(data),
        pool_(data.rows, data.covariates, used, rows_in(kFitting), context),
        coordinates_(data, pool_, used, likelihood, centred, context) {}

  const SampledRows& comparing() { return get(kComparing); }
  const SampledRows& choosing() { return get(kChoosing); }
  const SampledRows& fitting() { return get(kFitting); }

  bool fits_all_rows() const { return pool_.is_complete(rows_in(kFitting)); }

 private:
  enum : Index { kComparing, kChoosing, kFitting };

  // A search sees this many rows of the average level of a factor. To fit
  // random effects needs every row.
  static constexpr Index kRowsPerLevel = 4;

  Index rows_in(Index sample) const {
    const std::array<const char*, 3> names{"search", "screen", "fit"};

    Index rows = most_rows.at(names[sample]);
    for (const Factor& factor : data_.covariates.factors) {
      const Index needed =
          sample == kFitting ? data_.rows.size : kRowsPerLevel * factor.levels;
      rows = std::max(rows, needed);
    }
    return rows;
  }

  const SampledRows& get(Index sample) {
    // The pool is the largest sample, unless it holds a sketch's points.
    const bool whole_pool = sample == kFitting && !data_.rows.weight;
    const Index most = whole_pool ? data_.rows.size : rows_in(sample);

    // A smaller sample serves if it already holds every row.
    while (sample > kComparing && pool_.is_complete(rows_in(sample - 1))) {
      --sample;
    }

    std::optional<SampledRows>& made = made_[sample];
    if (!made) made.emplace(coordinates_, data_, pool_.sample(most));
    return *made;
  }

  const Observations& data_;
  RowPool pool_;
  Coordinates coordinates_;
  std::array<std::optional<SampledRows>, 3> made_;
};

}  // namespace ebkernel
