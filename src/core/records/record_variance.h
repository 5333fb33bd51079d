// The variance of one record as a function of its unit's true mean, and the
// quasi-likelihood of a unit that follows from it (fitting.md).
//
// Let m be the distance of the true mean from the `origin`, in units of the
// `width`. The variance is dispersion * width^2 times
//
// * m (1 - m), with the logit link, if it falls towards both ends;
// * m^power, with the log link, if it falls towards the lower end;
// * the same, with the reflected log link, if it falls towards the upper end.
//
// An end may lie beyond the records' own range. Far ends make the variance
// constant, the link linear and the likelihood normal.
#pragma once

#include "base/context.h"
#include "base/rows.h"
#include "measurement/scale.h"
#include "records/units.h"

namespace ebkernel {

struct RecordVariance {
  // The m of a mean.
  double place_of(double mean) const {
    return (link == Link::kReflectedLog ? origin - mean : mean - origin) /
           width;
  }

  // The variance at m, over dispersion * width^2, and half its second
  // derivative in m.
  struct Shape {
    double value, bend;
  };
  Shape shape_at(double place) const;

  // The expected sample variance of `size` records, given their mean, over
  // width^2. It is exact if the variance function is quadratic (Morris, 1982).
  double sample_variance(const Shape& shape, double size) const;

  // The estimate on the link's scale and the Datum of a unit's likelihood,
  // which is binomial for the logit link and else Tweedie's.
  Point observation(double mean, double size) const;

  Link link = Link::kLogit;
  double origin = 0, width = 1;
  double power = 1;
  double dispersion = 1;
};

// The records lie from `low` to `high`, either of which may be infinite, and
// the means of all the units from `least_mean` to `largest_mean`.
struct RecordRange {
  double low, high;
  double least_mean, largest_mean;
};

// By the gamma quasi-likelihood of the units' sample variances. Some of the
// `units` must have a positive sd.
RecordVariance fit_record_variance(const UnitMeans& units,
                                   const RecordRange& range, Context& context);

}  // namespace ebkernel
