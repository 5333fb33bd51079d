#include "prior/case_fits.h"

#include "prior/case_fits_lanes.h"

namespace ebkernel {

void for_cases(const Cases& cases, const Pilot& pilot, Context& context,
               const CaseVisitor& visit) {
  context.for_blocks(cases.size(), kHeavyBlock, [&](Index begin, Index end) {
    EBKERNEL_FASTEST(visit_cases)(cases, pilot, begin, end, visit);
  });
}

}  // namespace ebkernel
