#include "prior/regression/row_fits.h"

#include "prior/regression/row_fits_lanes.h"

namespace ebkernel {

void for_rows(const SampledRows& sample, const WorkingModel& model,
              Context& context, const RowVisitor& visit) {
  context.for_blocks(sample.size(), kHeavyBlock, [&](Index begin, Index end) {
    EBKERNEL_FASTEST(visit_rows)(sample, model, begin, end, visit);
  });
}

}  // namespace ebkernel
