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

// The share `rate` of the rows, chosen by a hash of the leading bits of |x /
// s|.
Picks hashed_rows(const Rows& rows, double rate, Context& context) {
  std::vector<Picks> blocks(rows.size / kLightBlock + 1);
  const auto limit = static_cast<std::uint64_t>(rate * 0x1p63) * 2;
  context.for_blocks(rows.size, kLightBlock, [&](Index begin, Index end) {
    Picks picks;
    for (Index i = begin; i < end; ++i) {
      const std::uint64_t bits = to_bits(std::fabs(rows.x[i] / rows.s_at(i)));
      if (scrambled((bits >> 20) + 1) < limit && rows.used(i))
        picks.push_back({rows.s_at(i), rows.x[i], 1, i});
    }
    blocks[begin / kLightBlock].swap(picks);
  });
  Picks picks;
  for (const Picks& block : blocks)
    picks.insert(picks.end(), block.begin(), block.end());
  return picks;
}

// A hash takes all the copies of a row or none. That shows as copies among the
// sorted picks, or as a number of picks that chance does not explain.
bool is_fair(const Picks& picks, Index expected) {
  Index copies = 0;
  for (Index k = 1; k < picks.size(); ++k) {
    if (picks[k].s == picks[k - 1].s && picks[k].x == picks[k - 1].x) ++copies;
  }
  const auto mean = static_cast<double>(expected);
  return copies <= expected / 50 &&
         square(static_cast<double>(picks.size()) - mean) < square(6) * mean;
}

// One pick from each stretch of equal weight, at a place that has no period.
Picks thinned(const Picks& picks, Index most) {
  if (picks.size() <= most) return picks;
  const double stride = total_weight(picks) / static_cast<double>(most);
  Picks some;
  double below = 0;
  for (const Pick& pick : picks) {
    below += pick.weight;
    while ((static_cast<double>(some.size()) + jitter(some.size())) * stride <
           below)
      some.push_back({pick.s, pick.x, 1, pick.row});
  }
  return some;
}

}  // namespace

Picks used_rows(const Rows& rows, Index begin, Index end) {
  Picks picks;
  picks.reserve(end - begin);
  for (Index i = begin; i < end; ++i) {
    if (rows.used(i))
      picks.push_back({rows.s_at(i), rows.x[i], rows.weight_at(i), i});
  }
  return picks;
}

RowPool::RowPool(const Rows& rows, const Covariates& covariates, double count,
                 Index most, Context& context)
    : covariates_(covariates),
      complete_(rows.weight || count <= static_cast<double>(most)) {
  if (!complete_) {
    picks_ = hashed_rows(rows, static_cast<double>(most) / count, context);
    sort(picks_, context);
  }
  if (complete_ || !is_fair(picks_, most)) {
    picks_ = used_rows(rows, 0, rows.size);
    sort(picks_, context);
    if (!complete_) picks_ = thinned(picks_, most);
  }
  if (rows.weight && count > kMostWeight) {
    for (Pick& pick : picks_) pick.weight *= kMostWeight / count;
  }
  if (!is_complete(most_rows(kSearchRows))) find_rare_rows(rows, context);
}

bool RowPool::before(const Pick& a, const Pick& b) const {
  if (a.s != b.s) return a.s < b.s;
  if (a.x != b.x) return a.x < b.x;
  for (const Column& column : covariates_.columns) {
    if (column.at(a.row) != column.at(b.row))
      return column.at(a.row) < column.at(b.row);
  }
  for (const Factor& factor : covariates_.factors) {
    if (factor.codes[a.row] != factor.codes[b.row])
      return factor.codes[a.row] < factor.codes[b.row];
  }
  return false;
}

void RowPool::sort(Picks& picks, Context& context) const {
  context.sort(picks.begin(), picks.end(),
               [this](const Pick& a, const Pick& b) { return before(a, b); });
}

void RowPool::find_rare_rows(const Rows& rows, Context& context) {
  const Picks few = thinned(picks_, most_rows(kSearchRows));
  const auto add_if_rare = [&](const auto& belongs) {
    const auto seen =
        std::count_if(few.begin(), few.end(),
                      [&](const Pick& pick) { return belongs(pick.row); });
    if (static_cast<Index>(seen) >= kLeastOfLevel) return;
    Picks members;
    for (Index i = 0; i < rows.size; ++i) {
      if (belongs(i) && rows.used(i))
        members.push_back({rows.s_at(i), rows.x[i], 1, i});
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
    const double usual = median_of(values);
    add_if_rare([&](Index i) { return column.at(i) != usual; });
    // A factor's first level has no column of its own.
    if (column.level == 2)
      add_if_rare([&](Index i) { return column.codes[i] == 1; });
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
