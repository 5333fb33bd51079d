#include "prior/average/likelihood.h"

#include "errors/error_scales.h"
#include "prior/average/likelihood_lanes.h"

namespace ebkernel {

PointBlocks::PointBlocks(const Points& points, const ErrorLaw& law)
    : total(total_weight(points)),
      common_s(law.df >= kNormalDf),
      first_scale{0} {
  for (Index first = 0; first < points.size(); first += kSize) {
    std::array<std::vector<ErrorScale>, kSize> scales;
    Index most = 0;
    for (Index j = 0; j < kSize; ++j) {
      const Point& point = points[std::min(first + j, points.size() - 1)];
      x.push_back(point.x);
      weight.push_back(first + j < points.size() ? point.weight : 0.0);
      common_s = common_s && point.s == points[0].s;
      scales[j] = error_scales(law, point.s,
                               std::min(std::fabs(point.x) / point.s, 1e3));
      for (ErrorScale& scale : scales[j]) scale.variance *= square(point.s);
      most = std::max(most, scales[j].size());
    }
    for (Index k = 0; k < most; ++k) {
      for (const std::vector<ErrorScale>& own : scales) {
        variance.push_back(own[std::min(k, own.size() - 1)].variance);
        scale_weight.push_back(k < own.size() ? own[k].weight : 0.0);
      }
    }
    first_scale.push_back(first_scale.back() + most);
  }
}

}  // namespace ebkernel
