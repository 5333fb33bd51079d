#include "likelihood/family.h"

#include <stdexcept>

#include "likelihood/families.h"
#include "sketch/condense.h"

namespace ebkernel {

std::vector<ErrorScale> Family::error_scales(const Likelihood& /*likelihood*/,
                                             double /*s*/, double /*distance*/,
                                             Precision /*precision*/) const {
  return {{0, 0}};
}

Points Family::condense(const Points& points, double width,
                        Context& context) const {
  return ebkernel::condense(points, width, context);
}

double Family::precision_at(const Likelihood& /*likelihood*/, const Point& row,
                            double /*gap*/, double unit) const {
  return square(std::min(unit / row.s, 1.0));
}

// With no events in the control, a likelihood does not fall however large the
// lift. The posterior mean of a lift is then set by the prior's far tail, so
// that is held in more tightly. Lifts beyond a factor of 20 are rare.
PriorRules Likelihood::rules() const {
  PriorRules found = family->rules();
  if (lifts) {
    found.widest = 1.5;
    found.largest_mean_error = 0.5;
    found.ridge = 1;
  }
  return found;
}

const Family& family_named(const std::string& name) {
  const Family* found = nullptr;
  Families::visit(name, [&](auto type) {
    static const typename decltype(type)::Type family;
    found = &family;
  });

  if (!found) throw std::invalid_argument("No likelihood is named " + name);
  return *found;
}

const Family& normal_family() {
  static const Family& family = family_named(Normal::kName);
  return family;
}

Likelihood normal_or_t(double df, const VarianceSpline& spline) {
  if (df >= kNormalDf) return {};
  return {&family_named(StudentT::kName), df, spline};
}

}  // namespace ebkernel
