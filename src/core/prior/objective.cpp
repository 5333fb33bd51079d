#include "prior/objective.h"

#include <stdexcept>

#include "prior/objective_lanes.h"

namespace ebkernel {
namespace {

// Rows in a task, which then takes about 50 microseconds.
constexpr Index kTaskRows = 1024;
// No odds or scale changes by more than the exponential of this in one step.
constexpr double kLongestLogStep = 2;

// The precision of the weak normal prior on a term.
double ridge_on(const Term& term, const Model& model) {
  if (!is_log(term.predictor)) return model.ridge;
  return term.varies() ? kRidge : 0.0;
}

// A component that comes nearer to zero than the model's least square pays for
// the square of its shortfall, times the number of rows.
void keep_from_zero(const Model& model, double count, Objective& total) {
  for (Index k = 0; k < model.size(); ++k) {
    if (k == model.spike) continue;

    const arma::uvec at{model.find(mean_of(k)), model.find(sd_of(k))};
    const arma::vec values{model.terms[at[0]].value, model.terms[at[1]].value};
    const double shortfall = model.least_square - arma::dot(values, values);
    if (shortfall <= 0) continue;

    total.value -= count * square(shortfall) / 4;
    total.gradient(at) += count * shortfall * values;
    total.information(at, at) += 2 * count * values * values.t();
  }
}

}  // namespace

void for_rows(const FitRows& rows, const Model& model, Context& context,
              const RowVisitor& visit, Index predictor) {
  if (model.size() > RowFit::kMostComponents) {
    throw std::logic_error("The model has too many components for a RowFit.");
  }

  context.for_blocks(rows.size(), kTaskRows, [&](Index begin, Index end) {
    EBKERNEL_FASTEST(visit_rows)(rows, model, predictor, begin, end, visit);
  });
}

Objective penalised_sum(const Model& model, Index count, Context& context,
                        const std::function<Objective(Index)>& task) {
  // This many sums are held at once.
  constexpr Index kHeld = 32;
  Objective total(model.terms.size());
  for (Index first = 0; first < count; first += kHeld) {
    std::vector<Objective> sums(std::min(kHeld, count - first));
    context.for_each(sums.size(), [&](Index k) { sums[k] = task(first + k); });
    for (const Objective& sum : sums) {
      total.value += sum.value;
      total.gradient += sum.gradient;
      total.information += sum.information;
    }
  }

  total.information = arma::symmatu(total.information);
  for (Index p = 0; p < model.terms.size(); ++p) {
    const Term& term = model.terms[p];
    const double ridge = ridge_on(term, model);
    total.value -= ridge * square(term.value) / 2;
    total.gradient[p] -= ridge * term.value;
    total.information(p, p) += ridge;
  }
  return total;
}

Objective evaluate(const FitRows& rows, const Model& model, Context& context,
                   const arma::vec& location_sd) {
  Objective total = penalised_sum(
      model, (rows.size() + kTaskRows - 1) / kTaskRows, context, [&](Index k) {
        return EBKERNEL_FASTEST(sum_rows)(
            rows, model, location_sd.empty() ? nullptr : location_sd.memptr(),
            k * kTaskRows, std::min(rows.size(), (k + 1) * kTaskRows));
      });
  if (model.least_square > 0) keep_from_zero(model, rows.points.total, total);
  return total;
}

void fit_terms(const FitRows& rows, Climb climb, Model& model, Context& context,
               const arma::vec& location_sd) {
  const PointBlocks& points = rows.points;
  model.ridge = points.likelihood.rules().ridge * square(points.link_units);

  arma::vec values(model.terms.size());
  climb.longest.set_size(values.n_elem);
  climb.longest.fill(kInf);
  for (Index p = 0; p < values.n_elem; ++p) {
    values[p] = model.terms[p].value;
    if (is_log(model.terms[p].predictor)) climb.longest[p] = kLongestLogStep;
  }

  const auto move_to = [&](const arma::vec& trial) {
    for (Index p = 0; p < trial.n_elem; ++p) model.terms[p].value = trial[p];
  };

  const Objective top = maximise(
      [&](const arma::vec& trial) {
        context.poll();
        move_to(trial);
        return evaluate(rows, model, context, location_sd);
      },
      climb, values);
  move_to(values);
  model.log_likelihood = std::isnan(top.value) ? -HUGE_VAL : top.value;
  model.information = top.information;
}

}  // namespace ebkernel
