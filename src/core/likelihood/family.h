// A likelihood says how a row's data arise from its true value. This is the
// interface through which fitting and the posterior use one. families.h lists
// the likelihoods, and docs/architecture.md says how to add one.
//
// Every row has an estimate x and a standard error s. There are two groups of
// families:
//
// * With *additive errors*, x is the true value plus an error that is a scale
//   mixture of normals. Bayes's formula then has a closed form. The defaults in
//   this class are those of such a family.
// * With a *link*, the true value is a log rate or a log odds. The row's Datum
//   gives the likelihood's shape about x, and Bayes's formula is integrated
//   numerically. Those families derive from LinkFamily.
#pragma once

#include <string>
#include <vector>

#include "base/rows.h"
#include "measurement/variance_spline.h"

namespace ebkernel {

class Family;
struct PriorRules;
const Family& normal_family();

// A family, with the parameters that some rows share.
struct Likelihood {
  const Family* operator->() const { return family; }

  // The family's, unless these rows need stricter ones.
  PriorRules rules() const;

  // The same for rows that are measured in this unit.
  Likelihood in_unit(double unit) const {
    Likelihood scaled = *this;
    scaled.spline = spline.in_unit(unit);
    return scaled;
  }

  // The same for rows whose x has been negated.
  Likelihood mirrored() const {
    Likelihood negated = *this;
    negated.direction = -direction;
    return negated;
  }

  const Family* family = &normal_family();
  double df = kInf;         // of a t error
  VarianceSpline spline{};  // the correction to a t error
  double direction = 1;     // -1 if x is minus the value on the link's scale
  double power = 1;         // of Tweedie's variance function
  // A quasi-likelihood knows only the mean and the variance of a row.
  bool quasi = false;
  // Whether x is a count's estimate less that of a control, so that the null
  // value is zero although the family has a link.
  bool against_control = false;
  bool lifts = false;  // whether the user's values are then exp(x) - 1
};

// Normal errors if `df` is infinite, and else Student's t.
Likelihood normal_or_t(double df, const VarianceSpline& spline = {});

// One normal component of an additive error.
struct ErrorScale {
  double log_variance;  // over s^2
  double log_weight;    // up to a constant
};

// How closely such components follow the error. Posteriors need the first;
// comparing priors, the second; and choosing a working model's terms, the last.
enum class Precision { kFull, kFair, kRough };

// What a family asks of a fitted prior and of its posterior.
struct PriorRules {
  // The largest sd of the prior's wide background component.
  double widest = kInf;
  // The largest standard error that a component's mean is taken to have, and
  // the precision of a weak normal prior on the means and the sds. Both are on
  // the link's scale.
  double largest_mean_error = kInf;
  double ridge = 0;
  // In a row that is surely null, this share of the posterior mass at the null
  // value is spread as a narrow normal hump.
  double hump_share = 0.25;
};

class Family {
 public:
  Family() = default;
  Family(const Family&) = delete;
  Family& operator=(const Family&) = delete;
  virtual ~Family() = default;

  // As R names it.
  virtual std::string name() const = 0;

  virtual bool has_link() const { return false; }
  virtual PriorRules rules() const { return {}; }

  // The log probability or density of the row, given its true value. This is
  // the family's definition. Only bayes/reference.h uses it.
  virtual double log_density(const Point& row, const Likelihood& likelihood,
                             double value) const = 0;

  // The components of the error of a row with this s, which lies `distance`
  // times s from the bulk of the prior.
  virtual std::vector<ErrorScale> error_scales(const Likelihood& likelihood,
                                               double s, double distance,
                                               Precision precision) const;

  // Fewer weighted points that have nearly the same likelihood under any prior.
  // They are in order of position, and a stretch of `width` times s is reduced
  // at once.
  virtual Points condense(const Points& points, double width,
                          Context& context) const;

  // The units of the link's scale in one unit of the row's x; 0 if there is no
  // link.
  virtual double link_units(const Point& /*row*/) const { return 0; }

  // One over the variance of the row's error, in units of `unit`, if its true
  // value lies at x + `gap`. No row counts as more precise than `unit`.
  virtual double precision_at(const Likelihood& likelihood, const Point& row,
                              double gap, double unit) const;

  // The number of events to which the likelihood's skewness corresponds. It is
  // infinite for a symmetric likelihood.
  virtual double effective_events(const Point& /*row*/) const { return kInf; }

  // 1 if the likelihood's longer tail is towards low values, -1 if it is
  // towards high ones, and else 0.
  virtual double skew(const Point& /*row*/) const { return 0; }

  // How many of its standard errors from x the likelihood falls as low as the
  // normal one does at `normal_reach`.
  virtual double reach(const Likelihood& /*likelihood*/,
                       double normal_reach) const {
    return normal_reach;
  }
};

}  // namespace ebkernel
