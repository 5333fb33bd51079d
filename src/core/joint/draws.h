// Draws from the posterior. The conditions of a row are drawn together, and the
// rows independently.
#pragma once

#include <functional>

#include "joint/prior.h"
#include "joint/rows.h"

namespace ebkernel::joint {

// Writes `count` draws by rows by contrasts, in the user's units. `normal`
// gives standard normal numbers, and only the calling thread uses it.
void draw_cells(const Candidates& candidates, const Matrices& data,
                const arma::mat& contrasts, Index count,
                const std::function<double()>& normal, double* out,
                Context& context);

}  // namespace ebkernel::joint
