// Reduces points to as few as the likelihood of a mixture prior needs under
// additive errors, so that fitting one costs the same for any n.
#pragma once

#include "base/rows.h"

namespace ebkernel {

// Points in order of position, in and out. With one s, each stretch of s keeps
// 12 moments. Otherwise each stretch of `width` times s, in each half octave of
// s, keeps its moments in x and s up to total degree 4.
Points condense(const Points& points, double width, Context& context);

// Points grouped by half octave of s, each group in order of position.
std::vector<Points> bands_of(const Points& points);

}  // namespace ebkernel
