// The penalised likelihood of a Model, with its two derivatives, and its
// maximum. Every parametric prior is fitted here.
#pragma once

#include <array>
#include <functional>

#include "base/covariates.h"
#include "likelihood/point_blocks.h"
#include "numerics/newton.h"
#include "numerics/wide.h"
#include "prior/model.h"

namespace ebkernel {

// The rows, and what the terms multiply in each.
struct FitRows {
  double feature(const Term& term, Index i) const {
    if (term.basis == Basis::kOne) return 1;
    if (term.basis == Basis::kStep) return log_s[i] > term.cut ? 0.5 : -0.5;
    return column_of(term)[i];
  }

  // For a polynomial or a covariate.
  const std::vector<double>& column_of(const Term& term) const {
    return (term.basis == Basis::kSmooth ? smooths : columns)[term.index];
  }

  Index size() const { return points.size; }

  PointBlocks points;
  std::vector<double> log_s{};
  std::vector<std::vector<double>> smooths{}, columns{};
  std::vector<Factor> factors{};
};

// What the fit says about one row.
struct RowFit {
  static constexpr Index kMostComponents = 4;

  double log_density;
  double scale;
  double shift;  // the mean of the components that move, less the location
  std::array<double, kMostComponents> chance;  // that the row came from each
  std::array<double, odds_of(kMostComponents)> score;  // in each predictor
  double by_x, by_log_error;  // the scores in the row's own x and log error
  // In one predictor: minus the second derivative, and the information if the
  // row's component were known, which is never negative.
  double curvature, complete;
};
using RowVisitor = std::function<void(Index, const RowFit&)>;

// Calls `visit` for every row, from several threads.
void for_rows(const FitRows& rows, const Model& model, Context& context,
              const RowVisitor& visit, Index predictor = kLocation);

// The sums over some rows, with only the upper triangle of the information.
// `location_sd` is null, or each row's standard error of the fitted location.
// Averaging over that makes the variances those of REML.
EBKERNEL_BOTH_WIDTHS(Objective sum_rows(const FitRows& rows, const Model& model,
                                        const double* location_sd, Index begin,
                                        Index end))
EBKERNEL_BOTH_WIDTHS(void visit_rows(const FitRows& rows, const Model& model,
                                     Index predictor, Index begin, Index end,
                                     const RowVisitor& visit))

// Adds up the sums of `count` tasks in order, and then the penalty.
Objective penalised_sum(const Model& model, Index count, Context& context,
                        const std::function<Objective(Index)>& task);

Objective evaluate(const FitRows& rows, const Model& model, Context& context,
                   const arma::vec& location_sd = {});

// Moves the terms uphill, and sets the log likelihood and the information.
void fit_terms(const FitRows& rows, Climb climb, Model& model, Context& context,
               const arma::vec& location_sd = {});

// The precision of a weak normal prior on the varying terms of the odds and of
// the log scale, which would otherwise run away where a component vanishes.
constexpr double kRidge = 0.02;

}  // namespace ebkernel
