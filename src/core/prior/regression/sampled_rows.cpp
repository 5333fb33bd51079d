#include "prior/regression/sampled_rows.h"

#include "base/sizes.h"

namespace ebkernel {
namespace {

// A residual of this many robust sds is no noise under any prior that is
// fitted. The median absolute residual times kMadToSd is that sd.
constexpr double kGross = 100;
constexpr double kMadToSd = 1.5;
// The knots are this many quantiles of s, and its ends.
constexpr int kKnots = 32;
// A few rows with a huge s say nothing, and must not stretch the polynomials.
// They lie beyond the others by the others' whole range, and by this in log s.
constexpr double kLeastFence = 4;
// Within a strip of a sketch, only the sparse bins keep an s of their own. So a
// step must not isolate less than this span of log s, which is four strips.
constexpr double kSketchSpan = 0.04;

// A row's distance from the line, over the sd of its error and a typical one.
double misfit_of(const Coordinates& coordinates, const arma::vec& line,
                 const Observations& data, const Pick& pick) {
  double residual = coordinates.standard(pick.x) - line[0];
  for (Index j = 1; j < line.n_elem; ++j) {
    residual -= line[j] * data.covariates.columns[j - 1].at(pick.row);
  }
  return std::fabs(residual) / combined_sd(pick.s / coordinates.unit, 1);
}

}  // namespace

Coordinates::Coordinates(const Observations& data, const RowPool& pool,
                         double used, const Likelihood& typical, bool centred,
                         Context& context)
    : likelihood(typical), count(used) {
  const Picks picks = pool.sample(most_rows.at("screen"));
  Points by_s;
  arma::vec x(picks.size());

  for (const Pick& pick : picks) {
    x[by_s.size()] = pick.x;
    by_s.push_back({0, 0, pick.s, pick.weight});
  }

  unit = quantile_of(by_s, &Point::s, 0.5);
  if (centred) centre = quantile_of(x, 0.5);
  design_effect = 1 + (count - 1) * square(data.shared_s / unit);
  if (data.rows.weight) least_span = kSketchSpan;

  // About ten rows, and at least a fiftieth, are more precise than this.
  const double precise =
      quantile_of(by_s, &Point::s, std::clamp(10 / count, 0.02, 0.5));
  least_variance = std::max(square(precise / unit) / std::sqrt(count), 1e-26);
  set_knots(by_s, data.rows);
  fit_line(data, picks, context);
}

Prior Coordinates::empty_prior() const {
  Prior prior;
  prior.knots = knots;
  prior.unit = unit;
  return prior;
}

// The polynomials are Chebyshev's, in a position that is half rank and half log
// s. So they bend where the rows are, and stay bounded where they are not.
void Coordinates::set_knots(const Points& by_s, const Rows& rows) {
  const auto place = [&](double s) { return std::log(s) - std::log(unit); };
  std::vector<double> log_s{place(rows.s_low)};
  for (int k = 1; k < kKnots; ++k) {
    log_s.push_back(place(quantile_of(by_s, &Point::s, 1.0 * k / kKnots)));
  }
  const double fence =
      log_s.back() + std::max(log_s.back() - log_s[1], kLeastFence);
  double top = place(rows.s_high);
  for (Index i = by_s.size(); top > fence;) top = place(by_s[--i].s);
  log_s.push_back(std::max(top, log_s.back()));
  const double range = log_s.back() - log_s.front();
  if (!(range > 1e-9)) return;
  std::vector<double> ranks;

  for (Index k = 0, end = 0; k < log_s.size(); k = end) {
    while (end < log_s.size() && log_s[end] - log_s[k] <= 1e-6 * range) ++end;
    knots.push_back(log_s[k]);
    ranks.push_back(static_cast<double>(k + end - 1) / 2 / kKnots);
  }

  polynomials.set_size(knots.size(), kMostDegree);
  for (Index k = 0; k < knots.size(); ++k) {
    const double u = ranks[k] + (knots[k] - knots[0]) / range - 1;
    polynomials.row(k) =
        arma::cos(std::acos(limit_size(u, 1)) *
                  arma::regspace<arma::rowvec>(1, kMostDegree));
    polynomials(k, 0) = knots[k] / std::min(range, 2.0);
  }
}

// One far outlier would drag every fitted value with it. The worst rows are
// dropped while the line without them shows them to be gross.
void Coordinates::fit_line(const Observations& data, const Picks& picks,
                           Context& context) {
  const Index size = data.covariates.columns.size() + 1;
  const auto least_squares = [&](const arma::vec& kept, arma::vec& misfits) {
    context.poll();
    arma::mat gram(size, size, arma::fill::zeros);
    arma::vec right(size, arma::fill::zeros), row(size, arma::fill::ones);
    for (Index i = 0; i < picks.size(); ++i) {
      for (Index j = 1; j < size; ++j) {
        row[j] = data.covariates.columns[j - 1].at(picks[i].row);
      }
      const double weight =
          kept[i] * picks[i].weight / (square(picks[i].s / unit) + 1);
      right += weight * standard(picks[i].x) * row;
      add_outer(row.memptr(), weight, gram);
    }

    const arma::vec fitted = Cholesky(gram, 1e-10).solve(right);
    misfits.set_size(picks.size());
    for (Index i = 0; i < picks.size(); ++i) {
      misfits[i] = misfit_of(*this, fitted, data, picks[i]);
    }
    return fitted;
  };

  arma::vec kept(picks.size(), arma::fill::ones), misfits, trial_misfits;
  line = least_squares(kept, misfits);
  for (int round = 0; round < 20; ++round) {
    const double worst = arma::max(kept % misfits);
    kept(arma::find(misfits >= 0.6 * worst)).zeros();
    if (worst < kGross || arma::mean(kept) <= 0.5) break;
    const arma::vec trial = least_squares(kept, trial_misfits);
    if (worst < kGross * kMadToSd * quantile_of(trial_misfits, 0.5)) break;
    line = trial;
    misfits = trial_misfits;
  }
  residual_sd = std::max(kMadToSd * quantile_of(misfits, 0.5), 1.0);
}

SampledRows::SampledRows(const Coordinates& shared, const Observations& data,
                         Picks picks)
    : coordinates(shared), likelihood_(shared.likelihood) {
  likelihood_.spline = data.likelihood.spline;

  const auto is_gross = [&](const Pick& pick) {
    return misfit_of(shared, shared.line, data, pick) >
           kGross * shared.residual_sd;
  };

  const auto gross = std::remove_if(picks.begin(), picks.end(), is_gross);
  outliers = static_cast<Index>(picks.end() - gross);
  picks.erase(gross, picks.end());

  // With a link, the error sets the unit of the row, so it cannot be raised.
  const double least_error =
      likelihood_->has_link() ? 0 : std::sqrt(shared.least_variance);
  if (!shared.knots.empty()) smooths.resize(kMostDegree);

  Points standard;
  standard.reserve(picks.size());
  for (const Pick& pick : picks) {
    const Datum datum = data.datum_at(pick.row);
    given.add({pick.x, 0, pick.s, pick.weight, datum});
    error.push_back(data.error_at(pick.row));
    if (data.error_ratio) error_ratio_.push_back(data.error_ratio[pick.row]);

    const double s =
        std::max(std::min(error.back() / shared.unit, Coordinates::kFarthest),
                 least_error);
    standard.push_back({shared.standard(pick.x), 0, s, pick.weight, datum});
    if (!shared.knots.empty()) add_features_of_s(pick.s);
  }

  points = PointBlocks(standard, likelihood_.in_unit(shared.unit),
                       Precision::kRough);
  copy_covariates(data.covariates, picks);
}

// The polynomials are interpolated between the knots.
void SampledRows::add_features_of_s(double s) {
  Features row;
  row.set_s(coordinates.knots, std::log(s / coordinates.unit));
  log_s.push_back(row.log_s);

  for (Index degree = 0; degree < kMostDegree; ++degree) {
    const double* ends = coordinates.polynomials.colptr(degree) + row.knot;
    smooths[degree].push_back(ends[0] + row.beyond * (ends[1] - ends[0]));
  }
}

void SampledRows::copy_covariates(const Covariates& from, const Picks& picks) {
  for (const Column& column : from.columns) {
    std::vector<double>& values = columns.emplace_back(picks.size());
    for (Index i = 0; i < picks.size(); ++i) {
      values[i] = column.at(picks[i].row);
    }
    covariates.columns.push_back({values.data(), 0, 1});
    covariates.columns.back().design_effect = column.design_effect;
  }

  for (const Factor& factor : from.factors) {
    std::vector<int>& codes = codes_.emplace_back(picks.size());
    for (Index i = 0; i < picks.size(); ++i) {
      codes[i] = factor.codes[picks[i].row];
    }
    factors.push_back({codes.data(), factor.levels, factor.shared_s});
  }
  covariates.factors = factors;
}

double SampledRows::cut_after(Index i,
                              const std::vector<double>& other_cuts) const {
  const double cut = (log_s[i] + log_s[i + 1]) / 2;
  double room = std::min(cut - log_s.front(), log_s.back() - cut);
  for (const double other : other_cuts) {
    room = std::min(room, std::fabs(cut - other));
  }
  return log_s[i + 1] - log_s[i] > 1e-9 && room > coordinates.least_span
             ? cut
             : missing_value();
}

Observations SampledRows::view() const {
  Observations rows = observations_of(given, likelihood_);
  rows.covariates = covariates;
  if (!error_ratio_.empty()) rows.error_ratio = error_ratio_.data();
  return rows;
}

}  // namespace ebkernel
