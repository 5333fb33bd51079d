#include "numerics/gauss_rule.h"

#include <utility>

#include "base/arma.h"

namespace ebkernel {
namespace {

// The symmetric tridiagonal matrix of a three-term recurrence.
struct Jacobi {
  Index size = 0;
  std::array<double, kMostNodes> diagonal{};
  std::array<double, kMostNodes> below{};  // joins rows k and k + 1
};

// One implicit QR step with Wilkinson's shift on rows first..last. `top` is
// the first row of the accumulated rotations.
void qr_step(Jacobi& matrix, Index first, Index last,
             std::array<double, kMostNodes>& top) {
  auto& d = matrix.diagonal;
  auto& e = matrix.below;
  const double half = (d[last - 1] - d[last]) / 2;
  const double root = std::sqrt(square(half) + square(e[last - 1]));
  double lead = d[first] - d[last] +
                square(e[last - 1]) / (half + std::copysign(root, half));
  double bulge = e[first];

  for (Index k = first; k < last; ++k) {
    const double length = combined_sd(std::fabs(lead), std::fabs(bulge));
    const double c = length > 0 ? lead / length : 1.0;
    const double s = length > 0 ? bulge / length : 0.0;
    if (k > first) e[k - 1] = length;
    const double mix = s * (d[k + 1] - d[k]) + 2 * c * e[k];
    d[k] += s * mix;
    d[k + 1] -= s * mix;
    e[k] = c * mix - e[k];
    const double upper = top[k];
    top[k] = c * upper + s * top[k + 1];
    top[k + 1] = c * top[k + 1] - s * upper;
    lead = e[k];
    if (k + 1 < last) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
  }
}

// Golub and Welsch: the nodes are the eigenvalues, the weights the squared
// first entries of the eigenvectors. A call to LAPACK for each of the many
// tiny matrices would cost several times as much.
GaussRule solve_jacobi(Jacobi matrix) {
  constexpr double kNegligible = 1e-15;  // the nodes lie within [-1, 1]
  std::array<double, kMostNodes> top{1.0};
  Index last = matrix.size - 1;
  for (Index step = 0; last > 0 && step < 30 * kMostNodes; ++step) {
    Index first = last;
    while (first > 0 && std::fabs(matrix.below[first - 1]) > kNegligible) {
      --first;
    }

    if (first == last) {
      --last;
    } else {
      qr_step(matrix, first, last, top);
    }
  }

  GaussRule rule{matrix.size, matrix.diagonal, {}};
  for (Index k = 0; k < rule.size; ++k) {
    rule.weight[k] = square(top[k]);
    for (Index j = k; j > 0 && rule.node[j] < rule.node[j - 1]; --j) {
      std::swap(rule.node[j], rule.node[j - 1]);
      std::swap(rule.weight[j], rule.weight[j - 1]);
    }
  }
  return rule;
}

// Chebyshev's algorithm. It stops when the next orthogonal polynomial's norm
// is down to the rounding in the moments: the data have no more to say.
Jacobi jacobi_from_moments(const double* moments) {
  std::array<double, kMoments> previous{};
  std::array<double, kMoments> current{};
  for (Index k = 0; k < kMoments; ++k) current[k] = moments[k] / moments[0];
  Jacobi matrix;
  double noise = 1e-10;

  for (Index k = 0; k < kMoments / 2 && current[k] > noise; ++k) {
    const double beta = k > 0 ? current[k] / previous[k - 1] : 0.0;
    const double alpha = current[k + 1] / current[k] -
                         (k > 0 ? previous[k] / previous[k - 1] : 0.0);

    // A cluster within [-1/2, 1/2] cannot give these; only rounding can.
    if (!(std::fabs(alpha) < 0.51 && beta < 0.26)) break;
    matrix.diagonal[k] = alpha;
    if (k > 0) matrix.below[k - 1] = std::sqrt(beta);
    matrix.size = k + 1;
    std::array<double, kMoments> next{};
    for (Index j = k + 1; j + k + 1 < kMoments; ++j) {
      next[j] = current[j + 1] - alpha * current[j] - beta * previous[j];
    }

    previous = std::exchange(current, next);
    noise /= 4;
  }

  matrix.size = std::max<Index>(matrix.size, 1);
  return matrix;
}

// Lanczos's algorithm, for positions in [-1, 1] and weights that sum to 1.
Jacobi jacobi_from_points(const arma::vec& position, const arma::vec& weight,
                          Index nodes) {
  Jacobi matrix;
  arma::vec current = arma::sqrt(weight);
  arma::vec previous(position.n_elem, arma::fill::zeros);
  double length = 0;
  do {
    const double alpha = arma::accu(position % arma::square(current));
    previous = (position - alpha) % current - length * previous;
    length = std::sqrt(arma::accu(arma::square(previous)));
    matrix.diagonal[matrix.size] = alpha;
    matrix.below[matrix.size++] = length;
    previous /= length;
    previous.swap(current);
  } while (matrix.size < nodes && length > 1e-12);
  return matrix;
}

void append_thinned(const Point* points, Index count, Index nodes,
                    Points& out) {
  const Point& first = points[0];
  const double radius = points[count - 1].minus(first) / 2;
  if (count <= nodes || !(radius > 0)) {
    out.insert(out.end(), points, points + count);
    return;
  }

  arma::vec position(count);
  arma::vec weight(count);
  for (Index i = 0; i < count; ++i) {
    position[i] = points[i].minus(first) / radius - 1;
    weight[i] = points[i].weight;
  }

  const double total = arma::accu(weight);
  const GaussRule rule =
      solve_jacobi(jacobi_from_points(position, weight / total, nodes));
  for (Index k = 0; k < rule.size; ++k) {
    if (!(total * rule.weight[k] > 0)) continue;

    const double step = radius * (limit_size(rule.node[k], 1) + 1);
    out.push_back(make_point(first.x, first.offset + step, first.s,
                             total * rule.weight[k]));
  }
}

}  // namespace

GaussRule legendre_rule() {
  Jacobi matrix{kMostNodes};
  for (Index k = 0; k < kMostNodes; ++k) {
    const double order = static_cast<double>(k + 1);
    matrix.below[k] = order / std::sqrt(4 * order * order - 1);
  }
  return solve_jacobi(matrix);
}

GaussRule rule_from_moments(const double* moments) {
  GaussRule rule = solve_jacobi(jacobi_from_moments(moments));
  for (double& node : rule.node) node = limit_size(node, 0.5);
  return rule;
}

Points thin_points(const Points& points, double width, Index nodes) {
  Points out;
  for (Index begin = 0, end = 1; begin < points.size(); begin = end++) {
    while (end < points.size() && points[end].minus(points[begin]) <= width) {
      ++end;
    }
    append_thinned(&points[begin], end - begin, nodes, out);
  }
  return out;
}

}  // namespace ebkernel
