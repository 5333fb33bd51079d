#include "joint/search.h"

#include <map>

#include "joint/pattern.h"
#include "joint/starts.h"
#include "joint/update.h"
#include "numerics/model_shares.h"

namespace ebkernel::joint {
namespace {

// EM stops when a step changes the log likelihood by less than this much, plus
// this much for each cell.
constexpr double kEmTolerance = 0.05;
constexpr double kEmTolerancePerCell = 1e-5;
constexpr int kMostEmSteps = 40;

// Every trial pattern takes some steps, and the best few take some more.
constexpr int kFirstTrialSteps = 4;
constexpr Index kFinalists = 3;
constexpr int kFinalTrialSteps = 4;
// A pattern that must win its rows from another component starts slowly. So
// trials are ranked as if their last rise went on for this many steps.
constexpr double kStepsOfPromise = 3;

// A trial is scored before the rest of the model adapts to it, which can gain
// much more. So the best trial gets a full fit unless it scores below this.
constexpr double kHopelessScore = -30;

// The search stops after this many rounds in a row that gain nothing.
constexpr int kMostFailedRounds = 3;
constexpr Index kMostRounds = 16;

// A search is given up if it trails another by more than this many times its
// last gain, plus this much.
constexpr double kRoundsOfHope = 2;
constexpr double kLeastReach = 15;

// What a learnt correlation of the errors costs beyond its parameters, since
// most tables have none.
constexpr double kCorrelationCost = 3;

// How a new pattern's weight is first divided among its scales.
arma::vec first_scales() { return {0.15, 0.7, 0.15}; }

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Trial {
  Candidate candidate;  // with one pattern, and no other component
  double score = -kInf;
  double promise = -kInf;  // the score, if its last rise went on
};

class Search {
 public:
  Search(const Sample& sample, bool learns_correlation, Context& context)
      : sample_(sample),
        size_(static_cast<double>(sample.size())),
        options_{learns_correlation, 0},
        context_(context) {}

  void start(const Candidate& first) {
    best_ = converge(first, {});
    choose_power(best_);
    keep(best_);

    // Where one normal distribution suits the rows, the independent component
    // fits nearly as well, and EM would move its weight only slowly.
    constexpr double kMovedShare = 0.95;
    Candidate normal = best_.candidate;
    normal.patterns = {bulk_pattern(sample_)};
    normal.patterns[0].weights =
        kMovedShare * normal.independent.weight * first_scales();
    normal.independent.weight *= 1 - kMovedShare;
    consider(normal);
  }

  // Tries to add one pattern.
  void grow(Index round) {
    ++failures_;
    last_gain_ = 0;
    const Trial trial = best_trial(best_, round);
    if (trial.score < kHopelessScore) return;

    Stage grown = converge(with_pattern(best_.candidate, trial), best_.pass);
    if (grown.score > best_.score) {
      choose_power(grown);
      last_gain_ = grown.score - best_.score;
      best_ = grown;
    }

    // Further steps of EM alone can gain a little.
    constexpr double kLeastGain = 1;
    if (last_gain_ > kLeastGain) failures_ = 0;
    keep(grown);
  }

  // Whether another round is worth its time, beside the `leader` of the
  // searches. A round seldom gains more than the one before.
  bool should_go_on(double leader) const {
    const double reach = kRoundsOfHope * last_gain_ + kLeastReach;
    return failures_ < kMostFailedRounds && best_.score + reach > leader;
  }

  // Fits another start, from which the search does not go on.
  void consider(const Candidate& start) { keep(converge(start, {})); }

  const Stage& best() const { return best_; }
  const std::map<Index, Stage>& stages() const { return stages_; }

  // Runs EM. The `last` pass, of a similar candidate, may be empty.
  Stage converge(const Candidate& start, const Pass& last) const {
    const double cells = size_ * static_cast<double>(start.conditions());
    Stage stage{start, pass_of(start, last)};
    for (int step = 0; step < kMostEmSteps; ++step) {
      const double before = stage.pass.sums.log_likelihood;
      update_prior(stage.pass.sums, stage.candidate);
      if (options_.learns_correlation) {
        update_correlation(stage.pass.sums, size_, stage.candidate);
      }

      stage.pass = pass_of(stage.candidate, stage.pass);
      const double change = std::fabs(stage.pass.sums.log_likelihood - before);
      if (change < kEmTolerance + kEmTolerancePerCell * cells) break;
    }

    set_score(stage);
    return stage;
  }

 private:
  void keep(const Stage& stage) {
    Stage& kept = stages_[stage.candidate.patterns.size()];
    if (stage.score > kept.score) kept = stage;
  }

  Pass pass_of(const Candidate& candidate, const Pass& last) const {
    return sum_sample(candidate, sample_, last.states, options_, context_);
  }

  void set_score(Stage& stage) const {
    stage.parameters = prior_parameters(stage.pass.sums, stage.candidate);
    stage.score = stage.pass.sums.log_likelihood;
    if (options_.learns_correlation) {
      const auto conditions = static_cast<double>(stage.candidate.conditions());
      stage.parameters += conditions * (conditions - 1) / 2;
      stage.score -= kCorrelationCost;
    }
    stage.score -= kParameterCost * stage.parameters;
  }

  // Moves the power by steps, while each raises the score by kLeastGain.
  void choose_power(Stage& stage) const {
    constexpr double kStep = 0.25;
    constexpr double kMostPower = 2;
    constexpr double kLeastGain = 1;

    for (const double step : {kStep, -kStep}) {
      for (;;) {
        Stage moved{stage.candidate, {}};
        moved.candidate.power += step;
        if (moved.candidate.power < 0 || moved.candidate.power > kMostPower)
          break;

        moved.pass = pass_of(moved.candidate, stage.pass);
        set_score(moved);
        if (!(moved.score > stage.score + kLeastGain)) break;
        stage = converge(moved.candidate, moved.pass);
      }
    }
  }

  // EM for the trial's pattern alone, beside the fixed `stage`.
  void improve(const Stage& stage, int steps, Trial& trial) const {
    Pattern& pattern = trial.candidate.patterns[0];
    for (int step = 0; step < steps; ++step) {
      const PassOptions options{false, 1 - arma::accu(pattern.weights)};
      const Sums sums = sum_sample(trial.candidate, sample_, stage.pass.states,
                                   options, context_)
                            .sums;

      // One more row stays outside, so that the weight is below 1.
      const arma::vec counts = pattern_counts(sums, 0);
      pattern.weights = counts / (size_ + 1);
      update_pattern(sums.patterns[0], arma::accu(counts), pattern);

      // The rest of the model has yet to adapt, so only the gain that chance
      // gives is taken off.
      const double gain = sums.log_likelihood - stage.pass.sums.log_likelihood;
      const double by_chance =
          charged_parameters(pattern, arma::accu(counts)) / 2;
      const double before = trial.score;
      trial.score = std::isfinite(gain) ? gain - by_chance : -kInf;
      trial.promise = trial.score;
      if (std::isfinite(before) && trial.score > before) {
        trial.promise += kStepsOfPromise * (trial.score - before);
      }
    }
  }

  Trial best_trial(const Stage& stage, Index round) const {
    Candidate alone;
    alone.error_correlation = stage.candidate.error_correlation;
    alone.power = stage.candidate.power;

    std::vector<Trial> trials;
    for (const Pattern& pattern :
         trial_patterns(sample_, stage.pass.states, round)) {
      alone.patterns = {pattern};
      trials.push_back({alone});
    }

    const auto race = [&](int steps) {
      context_.for_each(trials.size(),
                        [&](Index k) { improve(stage, steps, trials[k]); });
      std::stable_sort(trials.begin(), trials.end(),
                       [&](const Trial& a, const Trial& b) {
                         return a.promise > b.promise;
                       });
    };
    race(kFirstTrialSteps);
    trials.resize(kFinalists);
    race(kFinalTrialSteps);
    return trials[0];
  }

  static Candidate with_pattern(Candidate candidate, const Trial& trial) {
    Pattern added = trial.candidate.patterns[0];
    const double weight = arma::accu(added.weights);
    added.weights = weight * first_scales();

    candidate.null_weight *= 1 - weight;
    candidate.independent.weight *= 1 - weight;
    for (Pattern& pattern : candidate.patterns) pattern.weights *= 1 - weight;
    candidate.patterns.push_back(added);
    return candidate;
  }

  const Sample& sample_;
  double size_;
  PassOptions options_;
  Context& context_;

  Stage best_;
  std::map<Index, Stage> stages_;  // the best with each number of patterns
  double last_gain_ = kInf;
  int failures_ = 0;  // rounds since the last gain
};

// They advance side by side, so that one which falls behind can be given up.
void run_searches(const Candidate& first, std::vector<Search>& searches,
                  Context& context) {
  context.for_each(searches.size(), [&](Index k) { searches[k].start(first); });

  for (Index round = 0; round < kMostRounds; ++round) {
    double leader = -kInf;
    for (const Search& each : searches) {
      leader = std::max(leader, each.best().score);
    }

    context.for_each(searches.size(), [&](Index k) {
      if (searches[k].should_go_on(leader)) searches[k].grow(round);
    });
  }

  // The search that learns the correlation may lead only because it happened
  // on better patterns.
  if (searches.back().best().score > searches[0].best().score) {
    Candidate uncorrelated = searches.back().best().candidate;
    uncorrelated.error_correlation = first.error_correlation;
    searches[0].consider(uncorrelated);
  }
}

}  // namespace

std::vector<Stage> search_patterns(const Sample& sample, const Candidate& first,
                                   bool may_learn_correlation,
                                   Context& context) {
  std::vector<Search> searches{Search(sample, false, context)};
  if (may_learn_correlation) searches.emplace_back(sample, true, context);
  run_searches(first, searches, context);

  std::vector<Stage> stages;
  for (const Search& search : searches) {
    for (const auto& [patterns, stage] : search.stages()) {
      if (std::isfinite(stage.score)) stages.push_back(stage);
    }
  }

  std::stable_sort(
      stages.begin(), stages.end(),
      [](const Stage& a, const Stage& b) { return a.score > b.score; });
  return stages;
}

Stage refit_prior(const Sample& sample, const Candidate& start,
                  Context& context) {
  return Search(sample, false, context).converge(start, {});
}

}  // namespace ebkernel::joint
