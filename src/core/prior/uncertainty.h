// How much wider than its fit an estimated prior may be. The posterior allows
// for this in the ways that bayes/posterior_lanes.h describes.
#pragma once

#include "bayes/prior.h"
#include "likelihood/observations.h"

namespace ebkernel {

// Sets the uncertainty of each component of a prior for these points, and takes
// its weight for its number of observations. The variance of n values with
// variance V is known only to within V sqrt(2 / n).
void set_uncertainty(const Points& points, const Likelihood& likelihood,
                     Components& components);

// Where a scale that changes with s leaves the prior far narrower than the
// errors, the data cannot show how narrow it is. The shortfall is added to the
// variance of the location. `sd` is the prior's at a scale of 1, and both it
// and the knots are in the prior's unit.
void allow_for_small_scale(const std::vector<double>& knots, double sd,
                           Candidate& candidate);

// The error of a control that all the rows share moves the whole prior, and no
// number of rows can show it. With several controls, each of the fit's
// `parameters` can take up the error of one. What the fit may have absorbed
// widens every component's uncertainty.
void allow_for_shared_control(const Observations& data, double parameters,
                              Prior& prior);

}  // namespace ebkernel
