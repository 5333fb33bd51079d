#include "base/sampling.h"

#include <iterator>

#include "base/sizes.h"

namespace ebkernel {
namespace {

// Every sample has this many rows of each value of a covariate, if the data do.
// Their mean is then known to an eighth of an sd, which is near enough for one
// Newton step on all the rows.
constexpr Index kLeastOfLevel = 64;
// Points that stand for more rows than this are made to count for only as many:
// their rounding would otherwise pass for evidence.
constexpr double kMostWeight = 1 << 20;

// A row is frequent if it has this many copies, and this share of all the rows.
// A look at kProbed rows, wherever they stand, then finds as many copies.
constexpr Index kLeastCopies = 8, kProbed = 1 << 15;
constexpr double kFrequentShare = 1e-3;

// A row is hashed by the leading bits of |x / s|, which follow no unit. Rows at
// zero are told apart by their s.
inline double key_of(double x, double s, double least_s) {
  return (x == 0 ? least_s : x) / s;
}

inline std::uint64_t hash_of(double key) {
  constexpr int kIgnoredBits = 20;
  return scrambled((to_bits(std::fabs(key)) >> kIgnoredBits) + 1);
}

inline std::uint64_t hash_of(const Rows& rows, Index i) {
  return hash_of(key_of(rows.x[i], rows.s_at(i), rows.s_low));
}

// Calls visit(i, hash) for each of these rows whose hash is at most `limit`.
// The keys are found in a loop of their own, which the compiler can vectorise.
template <typename Visit>
void each_low_hash(const Rows& rows, Index begin, Index end,
                   std::uint64_t limit, Visit visit) {
  constexpr Index kKeys = 256;
  std::array<double, kKeys> keys{}, common_s{};
  common_s.fill(rows.s[0]);
  const double least_s = rows.s_low;

  for (Index first = begin; first < end; first += kKeys) {
    const Index count = std::min(kKeys, end - first);
    const double* x = rows.x + first;
    const double* s = rows.s_stride == 0 ? common_s.data() : rows.s + first;
    EBKERNEL_SIMD
    for (Index k = 0; k < count; ++k) keys[k] = key_of(x[k], s[k], least_s);

    for (Index k = 0; k < count; ++k) {
      const std::uint64_t hash = hash_of(keys[k]);
      if (hash <= limit) visit(first + k, hash);
    }
  }
}

// The used rows whose hash is in the lowest share `rate`. With `merging`, most
// copies of a row are counted in one pick's weight, which spares sorting them.
Picks hashed_rows(const Rows& rows, double rate, bool merging,
                  Context& context) {
  constexpr Index kSlots = 1 << 14;
  const std::uint64_t limit =
      rate < 1 ? static_cast<std::uint64_t>(rate * 0x1p63) * 2 : ~0ULL;

  std::vector<Picks> blocks(rows.size / kLightBlock + 1);
  context.for_blocks(rows.size, kLightBlock, [&](Index begin, Index end) {
    Picks picks;

    // Each slot holds the place of the last pick with that hash and sign.
    std::vector<std::uint32_t> slots(merging ? kSlots : 0);

    each_low_hash(rows, begin, end, limit, [&](Index i, std::uint64_t hash) {
      if (!rows.used(i)) return;
      const Pick pick{rows.s_at(i), rows.x[i], rows.weight_at(i), i};

      if (merging) {
        std::uint32_t& last = slots[(pick.x > 0 ? hash + 1 : hash) % kSlots];
        if (last < picks.size() && picks[last].x == pick.x &&
            picks[last].s == pick.s) {
          picks[last].weight += pick.weight;
          return;
        }
        last = static_cast<std::uint32_t>(picks.size());
      }
      picks.push_back(pick);
    });
    blocks[begin / kLightBlock].swap(picks);
  });

  Picks picks;
  for (const Picks& block : blocks) {
    picks.insert(picks.end(), block.begin(), block.end());
  }
  return picks;
}

// False only if no row is frequent.
bool may_have_frequent_row(const Rows& rows) {
  const Index stride = rows.size / kProbed + 1;
  std::vector<std::uint8_t> seen(4 * rows.size / stride + 1);
  for (Index k = 0; k < rows.size / stride; ++k) {
    const Index i = k * stride + scrambled(k) % stride;
    if (++seen[(hash_of(rows, i) >> 32) * seen.size() >> 32] == kLeastCopies) {
      return true;
    }
  }
  return false;
}

struct Copies {
  double distinct = 0;  // the number of different rows
  double most = 0;      // the largest weight of one
};

Copies count_copies(const Picks& sorted) {
  Copies copies;
  double weight = 0;
  for (Index k = 0; k < sorted.size(); ++k) {
    const bool is_new = k == 0 || sorted[k].s != sorted[k - 1].s ||
                        sorted[k].x != sorted[k - 1].x;
    if (is_new) {
      ++copies.distinct;
      weight = 0;
    }

    weight += sorted[k].weight;
    copies.most = std::max(copies.most, weight);
  }
  return copies;
}

// A hash takes all the copies of a row or none. That shows as many copies, or
// as a number of picks that chance does not explain.
bool is_unrepresentative(const Picks& sorted, double expected) {
  constexpr double kMostCopyShare = 0.02;
  constexpr double kMostSds = 6;

  const auto size = static_cast<double>(sorted.size());
  return size - count_copies(sorted).distinct > kMostCopyShare * expected ||
         square(size - expected) > square(kMostSds) * expected;
}

// One pick from each stretch of equal weight, at a place that has no period.
Picks resampled(const Picks& picks, Index count) {
  const double stride = total_weight(picks) / static_cast<double>(count);
  Picks some;
  double below = 0;
  for (const Pick& pick : picks) {
    below += pick.weight;
    while ((static_cast<double>(some.size()) + jitter(some.size())) * stride <
           below) {
      some.push_back({pick.s, pick.x, 1, pick.row});
    }
  }
  return some;
}

Picks thinned(const Picks& picks, Index most) {
  return picks.size() <= most ? picks : resampled(picks, most);
}

Points points_of(const Picks& picks, Context& context) {
  Points points;
  points.reserve(picks.size());
  for (const Pick& pick : picks) {
    points.push_back({pick.x, 0, pick.s, pick.weight});
  }
  return merge_sorted(std::move(points), context);
}

}  // namespace

Points distinct_points(const Rows& rows, double rate, Context& context) {
  return points_of(hashed_rows(rows, rate, true, context), context);
}

PointSample sample_points(const Rows& rows, double count, Index most,
                          Context& context) {
  const Covariates none;
  const RowPool pool(rows, none, count, most, context);
  Picks picks = pool.sample(~Index{0});

  if (rows.weight) {
    const double size = std::min(count, static_cast<double>(most));
    picks = resampled(picks, static_cast<Index>(size));
  }
  return {points_of(picks, context), rows.weight || pool.was_resampled()};
}

Picks used_rows(const Rows& rows, Index begin, Index end) {
  Picks picks;
  picks.reserve(end - begin);
  for (Index i = begin; i < end; ++i) {
    if (rows.used(i)) {
      picks.push_back({rows.s_at(i), rows.x[i], rows.weight_at(i), i});
    }
  }
  return picks;
}

RowPool::RowPool(const Rows& rows, const Covariates& covariates, double count,
                 Index most, Context& context)
    : covariates_(covariates),
      complete_(rows.weight || count <= static_cast<double>(most)) {
  const auto expected = static_cast<double>(most);
  picks_ = sorted_picks(rows, complete_ ? 1 : expected / count, false, context);

  // Where rows have many copies, every row is sorted, and sampled by its rank.
  const bool unfair = !complete_ && is_unrepresentative(picks_, expected);
  if (unfair || (!complete_ && may_have_frequent_row(rows))) {
    const Picks all = sorted_picks(rows, 1, covariates.empty(), context);
    const double frequent =
        std::max<double>(kLeastCopies, kFrequentShare * count);
    resampled_ = unfair || count_copies(all).most >= frequent;
    if (resampled_) picks_ = resampled(all, most);
  }

  if (rows.weight && count > kMostWeight) {
    for (Pick& pick : picks_) pick.weight *= kMostWeight / count;
  }
  if (!covariates.columns.empty() && !is_complete(most_rows.at("search"))) {
    find_rare_rows(rows, context);
  }
}

Picks RowPool::sorted_picks(const Rows& rows, double rate, bool merging,
                            Context& context) const {
  Picks picks = hashed_rows(rows, rate, merging, context);
  sort(picks, context);
  return picks;
}

bool RowPool::before(const Pick& a, const Pick& b) const {
  if (a.s != b.s) return a.s < b.s;
  if (a.x != b.x) return a.x < b.x;

  for (const Column& column : covariates_.columns) {
    if (column.at(a.row) != column.at(b.row)) {
      return column.at(a.row) < column.at(b.row);
    }
  }

  for (const Factor& factor : covariates_.factors) {
    if (factor.codes[a.row] != factor.codes[b.row]) {
      return factor.codes[a.row] < factor.codes[b.row];
    }
  }
  return false;
}

void RowPool::sort(Picks& picks, Context& context) const {
  context.sort(picks.begin(), picks.end(),
               [this](const Pick& a, const Pick& b) { return before(a, b); });
}

void RowPool::find_rare_rows(const Rows& rows, Context& context) {
  const Picks few = thinned(picks_, most_rows.at("search"));
  const auto add_if_rare = [&](const auto& belongs) {
    const auto seen =
        std::count_if(few.begin(), few.end(),
                      [&](const Pick& pick) { return belongs(pick.row); });
    if (static_cast<Index>(seen) >= kLeastOfLevel) return;

    Picks members;
    for (Index i = 0; i < rows.size; ++i) {
      if (belongs(i) && rows.used(i)) {
        members.push_back({rows.s_at(i), rows.x[i], 1, i});
      }
    }

    sort(members, context);
    members = thinned(members, kLeastOfLevel);
    rare_.insert(rare_.end(), members.begin(), members.end());
  };

  for (const Column& column : covariates_.columns) {
    context.poll();
    std::vector<double> values;
    values.reserve(few.size());
    for (const Pick& pick : few) values.push_back(column.at(pick.row));
    const double usual = quantile_of(values, 0.5);
    add_if_rare([&](Index i) { return column.at(i) != usual; });

    // A factor's first level has no column of its own.
    if (column.level == 2) {
      add_if_rare([&](Index i) { return column.codes[i] == 1; });
    }
  }

  sort(rare_, context);
  const auto same = [](const Pick& a, const Pick& b) { return a.row == b.row; };
  rare_.erase(std::unique(rare_.begin(), rare_.end(), same), rare_.end());
}

Picks RowPool::sample(Index most) const {
  Picks common = thinned(picks_, most);
  if (is_complete(most) || rare_.empty()) return common;

  Picks both;
  std::set_union(common.begin(), common.end(), rare_.begin(), rare_.end(),
                 std::back_inserter(both),
                 [this](const Pick& a, const Pick& b) { return before(a, b); });
  return both;
}

}  // namespace ebkernel
