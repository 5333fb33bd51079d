// Families whose true values lie on the scale of a link, such as log odds or
// log rates. A row's x is an estimate on that scale, and its Datum gives the
// shape of the likelihood about x. A fit may shift and stretch x. The row's s
// then stretches with it, and so still shows the unit.
#pragma once

#include "likelihood/family.h"

namespace ebkernel {

// Rows whose shapes are alike have nearly the same likelihood about their x.
struct Shape {
  double events;  // of the rarer outcome, which set the skewness
  double share;   // of that outcome in the trials; 0 if they are unlimited
  double skew;    // as Family::skew()
  double information = 0;  // at x, where the other fields do not give it
};

class LinkFamily : public Family {
 public:
  // The standard error of the row's x, on the link's scale.
  virtual double error(const Datum& datum) const = 0;

  // The log probability of the datum, if the true value is its estimate.
  virtual double log_density_at_estimate(const Datum& datum) const = 0;

  // The Fisher information that the row has for comparing true values, if its
  // own lies at its estimate plus `place`.
  virtual double information(const Likelihood& likelihood, const Datum& datum,
                             double place) const = 0;

  // The likelihood's shape, and a datum that has a given one.
  virtual Shape shape_of(const Datum& datum) const = 0;
  virtual Datum with_shape(const Shape& shape) const = 0;

  bool has_link() const final { return true; }
  PriorRules rules() const override;
  Points condense(const Points& points, double width,
                  Context& context) const final;
  double link_units(const Point& row) const final;
  double precision_at(const Likelihood& likelihood, const Point& row,
                      double gap, double unit) const final;
  double effective_events(const Point& row) const final;
  double skew(const Point& row) const final;
};

// A family whose Datum is a number of events, which alone gives the estimate.
class CountFamily : public LinkFamily {
 public:
  // The row's x, on the link's scale.
  virtual double estimate(const Datum& datum) const = 0;

  // The datum that has these events and this estimate. It lets a table serve
  // all the rows that share a whole number of events (bayes/table_layout.h).
  virtual Datum with_estimate(double events, double estimate) const = 0;
};

// The log Poisson probability of k events, where k + 1/2 are expected.
double log_poisson_near_mode(double k);

}  // namespace ebkernel
