// A monotone map from the user's x to a scale y on which the standard error no
// longer follows the estimate. If the variance of x is proportional to V(x),
// that map is the integral of 1 / sqrt(V). It takes zero to zero.
#pragma once

#include <vector>

#include "base/numeric.h"

namespace ebkernel {

// A learnt scale. The slope dx / dy, which is the root of V, is linear in x
// between the knots and constant beyond them. So each piece is a shifted log.
class KnottedScale {
 public:
  // From `x` on, the slope is slope + rise (x' - x).
  struct Piece {
    double x, y, slope, rise;
  };

  KnottedScale() = default;
  KnottedScale(const double* knots, const double* slopes, Index count) {
    pieces.push_back({knots[0], 0, slopes[0], 0});
    for (Index k = 0; k < count; ++k) {
      const double rise = k + 1 < count ? (slopes[k + 1] - slopes[k]) /
                                              (knots[k + 1] - knots[k])
                                        : 0.0;
      pieces.push_back(
          {knots[k], along(pieces.back(), knots[k]), slopes[k], rise});
    }

    const double zero = along(piece_at(0), 0);
    for (Piece& piece : pieces) piece.y -= zero;
  }

  double forward(double x) const { return along(piece_at(x), x); }
  double slope_at(double x) const {
    const Piece& piece = piece_at(x);
    return piece.slope + (piece.rise == 0 ? 0 : piece.rise * (x - piece.x));
  }

  std::vector<Piece> pieces;  // the first runs down from the first knot

 private:
  const Piece& piece_at(double x) const {
    Index k = 0;
    for (Index j = 1; j < pieces.size(); ++j) k += x >= pieces[j].x ? 1 : 0;
    return pieces[k];
  }

  static double along(const Piece& piece, double x) {
    const double straight = (x - piece.x) / piece.slope;
    return piece.y + (piece.rise == 0
                          ? straight
                          : std::log1p(piece.rise * straight) / piece.rise);
  }
};

// With d = (x - origin) / unit, these are log(d), -log(-d) and the log odds of
// d.
enum class Link { kNone, kLog, kReflectedLog, kLogit };

// A link, or a KnottedScale, or a scale whose V is a
// quadratic, as it is for the roots of counts (Morris, 1982) and in fits of
// format 3. With d = (x - origin) / unit, that V is slope^2 + 2 bend d +
// curvature d^2 from `low` to `high`, and is held at its end values beyond
// them.
struct Scale {
  double origin = 0, unit = 1;
  double slope = 1, bend = 0, curvature = 0;
  double low = 0, high = 0;  // in d
  KnottedScale knotted{};
  double sign = 0;  // that every true value has, or 0
  Link link = Link::kNone;

  // A root of the curvature below this counts as zero.
  static constexpr double kFlat = 1e-9;

  bool has_knots() const { return !knotted.pieces.empty(); }
  double slope_at_x(double x) const {
    const double d = (x - origin) / unit;
    if (link == Link::kLog) return unit * d;
    if (link == Link::kReflectedLog) return -unit * d;
    if (link == Link::kLogit) return unit * d * (1 - d);
    return has_knots() ? knotted.slope_at(x) : slope_at(d);
  }

  // The root of V, which is dx / dy, at this d.
  double slope_at(double d) const {
    d = std::clamp(d, low, high);
    return std::sqrt(
        std::max(square(slope) + d * (2 * bend + curvature * d), 0.0));
  }

  // The integral of 1 / sqrt(V) from 0 to d, where sqrt(V) is `root`.
  double integral(double d, double root) const {
    const double inside = std::clamp(d, low, high);
    const double beyond = d == inside ? 0.0 : (d - inside) / root;
    if (inside == 0) return beyond;

    // The three cases are a V that is linear, convex and concave.
    const double half = inside / (root + slope);
    const double k = std::sqrt(std::fabs(curvature));
    if (k < kFlat) return 2 * half + beyond;
    if (curvature > 0) {
      return 2 / k * std::atanh(std::min(k * half, 1 - 1e-16)) + beyond;
    }
    return 2 / k * std::atan(k * half) + beyond;
  }

  // The y of the origin. It makes the map take zero to zero.
  double image() const { return origin == 0 ? 0.0 : origin / slope; }

  double forward(double x) const {
    const double d = (x - origin) / unit;
    if (link == Link::kLog) return std::log(std::max(d, 0.0));
    if (link == Link::kReflectedLog) return -std::log(std::max(-d, 0.0));
    if (link == Link::kLogit) {
      return std::log(std::max(d, 0.0)) - std::log1p(-std::min(d, 1.0));
    }

    if (x == 0) return 0;
    if (has_knots()) return knotted.forward(x);
    return image() + unit * integral(d, slope_at(d));
  }

  // The inverse of forward(), for a quadratic V.
  double quadratic_back(double y) const {
    const double u = (y - image()) / unit;
    const double inside = std::clamp(u, integral(low, slope_at(low)),
                                     integral(high, slope_at(high)));
    const double k = std::max(std::sqrt(std::fabs(curvature)), kFlat);
    const double angle = k * inside / 2, beyond = u - inside;
    const double odd = (curvature > 0 ? std::sinh(angle) : std::sin(angle)) / k;
    const double even = curvature > 0 ? std::cosh(angle) : std::cos(angle);
    const double last = slope_at(beyond < 0 ? low : high);
    return origin + unit * (2 * odd * (slope * even + bend * odd) +
                            (last > 0 ? beyond * last : 0));
  }
};

}  // namespace ebkernel
