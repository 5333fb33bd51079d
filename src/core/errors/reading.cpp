#include "errors/reading.h"

#include "base/limits.h"
#include "errors/joint_model.h"

namespace ebkernel {
namespace {

// The next two are checked by bench/computed.R.
// The least gain of a scale. Two unknowns would reach 6 by chance once in 400,
// but the model is only a sketch of the data, and honest tables reach up to 9.
constexpr double kLeastScaleGain = 9;
// Where s follows x, the scale gains about as much as the changing prior, or
// more. Where the means go with s, it gains under half as much.
constexpr double kLeastShareOfGain = 0.75;

// Frees the unknowns from `first` to `last` too, and returns the maximum. A
// gain needs to be known only to within a small part of its limit.
double freed(const JointModel& model, Index first, Index last, arma::uvec& free,
             arma::vec& values, Context& context, double needed = -kInf,
             Climb climb = {0.5, 20, 0.01}) {
  free = arma::join_cols(free, arma::regspace<arma::uvec>(first, last));
  arma::vec unknowns = values(free);
  climb.gives_up = [needed](const arma::vec& /*at*/, double reach) {
    return reach < needed;
  };
  const auto objective = [&](const arma::vec& trial) {
    arma::vec all = values;
    all(free) = trial;
    return model.evaluate(all, free, context);
  };
  const double value = maximise(objective, climb, unknowns).value;
  values(free) = unknowns;
  return value;
}

}  // namespace

SharedError find_shared_error(const ReadingRows& rows, Context& context) {
  const JointModel model(rows, true);
  arma::uvec free = arma::regspace<arma::uvec>(
      0, rows.explained_x.empty() ? JointModel::kWideLogSd : JointModel::kXByX);
  arma::vec values = model.start();
  // With one s, a bias is an offset.
  const Index last = model.varies() ? JointModel::kBias : JointModel::kOffset;
  freed(model, JointModel::kLogErrors, last, free, values, context, -kInf,
        {1e-3, 200, 0.01});
  return {values[JointModel::kOffset] * model.unit(), values[JointModel::kBias],
          std::exp(values[JointModel::kLogErrors])};
}

Reading choose_reading(const ReadingRows& rows, Context& context) {
  Reading reading;
  const JointModel model(rows, false);
  if (!model.varies()) return reading;
  arma::uvec free;
  arma::vec values = model.start();
  const double plain = freed(
      model, 0,
      rows.explained_x.empty() ? JointModel::kWideLogSd : JointModel::kSByS,
      free, values, context);
  double least = kLeastScaleGain;
  for (const double df : rows.df) least += kMisfitPerRow / df;

  arma::uvec free_with_scale = free;
  arma::vec with_scale = values;
  const double scaled =
      freed(model, JointModel::kLean, JointModel::kSag, free_with_scale,
            with_scale, context, plain + least);
  if (!(scaled - plain > least)) return reading;

  // The first fit may have stopped short, so each gain is against the best fit
  // of one prior that has been seen.
  arma::vec undone = with_scale;
  undone[JointModel::kLean] = undone[JointModel::kSag] = 0;
  const double base =
      std::max(plain, model.evaluate(undone, free, context).value);
  reading.scale_gain = scaled - base;
  reading.scale = model.scale_of(with_scale);

  const double changing = freed(
      model, JointModel::kMove1, JointModel::kWideByS, free, values, context,
      -kInf, {0.5, 20, 0.01, base + reading.scale_gain / kLeastShareOfGain});
  reading.prior_gain = changing - base;
  reading.s_follows_x = reading.scale_gain >
                        std::max(least, kLeastShareOfGain * reading.prior_gain);
  return reading;
}

}  // namespace ebkernel
