// The search for patterns, and the average of the candidates that it finds.
//
// It starts with no pattern, and adds one at a time while the penalised
// likelihood rises (Verbeek, Vlassis and Kroese, 2003). Unless the errors'
// correlation is given, it does so twice: with uncorrelated errors, and with a
// correlation that is learnt.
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
