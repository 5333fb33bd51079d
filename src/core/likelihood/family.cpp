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
