#include "joint/sums.h"

#include "joint/sums_lanes.h"

namespace ebkernel::joint {

void Sums::add(const Sums& other) {
  log_likelihood += other.log_likelihood;
  counts += other.counts;
  term_counts += other.term_counts;
  centre_score += other.centre_score;
  centre_information += other.centre_information;
  correlation_score += other.correlation_score;
  correlation_information += other.correlation_information;

  for (Index p = 0; p < patterns.size(); ++p) {
    patterns[p].score += other.patterns[p].score;
    patterns[p].information += other.patterns[p].information;
    patterns[p].scatter += other.patterns[p].scatter;
    patterns[p].precision += other.patterns[p].precision;
    patterns[p].squared_precision += other.patterns[p].squared_precision;
  }
}

Pass sum_sample(const Candidate& candidate, const Sample& sample,
                const std::vector<BlockState>& states,
                const PassOptions& options, Context& context) {
  const BlockState fresh;
  std::vector<BlockPass> blocks(sample.blocks.size());
  context.for_each(blocks.size(), [&](Index b) {
    const BlockState& state = states.empty() ? fresh : states[b];
    blocks[b] = EBKERNEL_FASTEST(sum_block)(candidate, sample.blocks[b], state,
                                            options);
  });

  Pass pass{blocks[0].sums, {}};
  pass.states.reserve(blocks.size());
  for (Index b = 0; b < blocks.size(); ++b) {
    if (b > 0) pass.sums.add(blocks[b].sums);
    pass.states.push_back(std::move(blocks[b].state));
  }
  return pass;
}

}  // namespace ebkernel::joint
