// The fit of the joint model: the candidates that the search finds on a sample
// of the rows, each with its share of the average.
#pragma once

#include <optional>

#include "joint/prior.h"
#include "joint/rows.h"

namespace ebkernel::joint {

struct JointFit {
  Candidates candidates;  // the best first
  double parameters = 0;  // the effective number, averaged over them

  // Whether the data fit about as well if much of the correlation between the
  // conditions is moved from the true means to the errors.
  bool is_confounded = false;
};

// At least one cell must be observed.
JointFit fit_joint(const Matrices& data,
                   const std::optional<arma::mat>& error_correlation,
                   Context& context);

}  // namespace ebkernel::joint
