#ifndef DBDTC_SWEEP_H
#define DBDTC_SWEEP_H

#include <algorithm>
#include <cmath>
#include <iterator>
#include <vector>

#include "dbdtc/anneal/court.h"
#include "dbdtc/anneal/sweep_plan.h"
#include "dbdtc/anneal/sweep_state.h"
#include "dbdtc/anneal/thermostat.h"
#include "dbdtc/anneal/trace.h"
#include "dbdtc/base/configuration.h"
#include "dbdtc/base/execution.h"

namespace dbdtc {

// Anneals by visits between disjoint pairs of samples. Needs at least two samples.
class SweepAnnealer {
 public:
  // To `polish` is to take only swaps that gain.
  SweepAnnealer(const Points& points, const Configuration& start, const Spacing& spacing,
                const Ties& ties, const SweepPlan& plan, bool polish, const Random& random,
                const Context& context)
      : plan_(plan),
        context_(context),
        random_(random),
        dealer_(random.stream(0)),
        state_(points, start, spacing, ties, context.monitor),
        current_(start),
        seating_(sequence(start.samples)),
        tallies_(plan.load().tasks),
        thermostat_(new_thermostat(points, polish)),
        stages_(spacing.applies() && !polish ? kBonusStages : 1) {
    dealer_.shuffle(seating_.data(), start.samples);
  }

  // Replaces `result` by the best configuration seen, and returns the candidates weighed.
  double run(Configuration& result, Trace& trace) {
    const int workers = plan_.most_workers(context_.threads);
    std::vector<Court> courts;
    std::generate_n(std::back_inserter(courts), workers,
                    [&] { return Court(state_.workspace(context_.monitor), workers > 1); });
    std::int64_t done = 0;
    for (int stage = 1; stage <= stages_; ++stage) {
      // The bonus for keeping apart doubles from stage to stage, and the last has half the run.
      const std::int64_t rounds = plan_.load().rounds;
      const std::int64_t end = stage < stages_ ? rounds * stage / (2 * stages_ - 2) : rounds;
      bonus_ = static_cast<float>(std::ldexp(state_.largest_bonus(), stage - stages_));
      if (end > done) run_stage(done, end, courts, trace);
      done = end;
    }
    if (best_.empty() || gain_ >= best_gain_) {
      state_.copy_to(result);
    } else {
      result.units = best_;
    }
    return swaps_;
  }

 private:
  static constexpr int kTracePoints = 24;
  static constexpr int kBonusStages = 9;

  void run_stage(std::int64_t first, std::int64_t end, std::vector<Court>& courts, Trace& trace) {
    for (Court& court : courts) court.space.bonus = bonus_;
    best_.clear();
    gain_ = best_gain_ = 0;
    // Round 0 fills the cached sums: one start of the threads then serves both steps.
    run_rounds(
        context_, {end - first + 1, plan_.load().tasks, plan_.load().task_cost},
        [&](std::int64_t round, int task, int worker) {
          if (round == 0) {
            sum_own(task, courts[worker].space);
          } else {
            play_match(first + round - 1, task, courts[worker]);
          }
        },
        [&](std::int64_t round) {
          if (round > 0) end_round(first + round - 1, trace);
        });
  }

  Thermostat new_thermostat(const Points& points, bool polish) {
    constexpr double kVisitsToStartHot = 100;
    const double visits = plan_.visits_per_sample();
    // A tolerance is below 8 temperatures, so this ceiling keeps the kernel's sums in range.
    const double ceiling = polish ? 0 : std::min(0.2 * state_.mean_radius(), kTickRange / 8);
    // Clusters and categories need heat on the scale of the whole population, and the thermostat
    // soon takes away what is too much. A short run has no time to recover, so it starts cool.
    const double first_temperature = visits < kVisitsToStartHot
                                         ? 0.03 * state_.neighbour_distance(points)
                                         : 0.05 * state_.mean_radius();
    // Among many samples a unit finds its gains without first taking a loss. Samples that repeat
    // units offer nothing new, so they count as the disjoint ones that those units would make.
    const double disjoint = 1.0 * state_.distinct_units() / current_.sample_size;
    const double need = std::min(1.0, std::sqrt(40 / disjoint));
    const double first_rate = std::clamp(0.002 * std::sqrt(visits), 0.008, 0.15);
    return {first_temperature, ceiling, {need * first_rate, need * 0.005}};
  }

  double progress(std::int64_t rounds_done) const {
    return static_cast<double>(rounds_done) / static_cast<double>(plan_.load().rounds);
  }

  void sum_own(int task, Workspace& space) {
    for (int index = task; index < current_.samples; index += plan_.load().tasks) {
      context_.kernels.sum_own(state_.sample(index), space);
    }
  }

  void play_match(std::int64_t round, int task, Court& court) {
    Random random = random_.stream(1 + round * plan_.load().tasks + task);
    auto [home, away] = plan_.match(round, task);
    if (random.below(2) == 0) std::swap(home, away);
    const int home_start = plan_.block_start(home);
    const int away_start = plan_.block_start(away);
    const int home_size = plan_.block_start(home + 1) - home_start;
    const int away_size = plan_.block_start(away + 1) - away_start;
    court.seat(state_, &seating_[home_start], home_size, &seating_[away_start], away_size);
    Workspace& space = court.space;
    const auto temperature = static_cast<float>(thermostat_.temperature(progress(round + 1)));
    context_.kernels.set_temperature(temperature, space);
    Tally tally;
    for (int shift = 0; shift < away_size * plan_.repeats(); ++shift) {
      for (int seat = 0; seat < home_size; ++seat) {
        context_.kernels.visit(court.players[seat],
                               court.players[home_size + (seat + shift) % away_size], random, space,
                               tally);
      }
    }
    court.unseat();
    tallies_[task] = tally;
  }

  void end_round(std::int64_t round, Trace& trace) {
    double offers = 0;
    double uphill = 0;
    double held = 0;
    for (const Tally& tally : tallies_) {
      gain_ += tally.gain;
      offers += static_cast<double>(tally.visits) * current_.sample_size;
      held += static_cast<double>(tally.held);
      uphill += static_cast<double>(tally.uphill);
    }
    swaps_ += offers * current_.sample_size;
    const double done = progress(round + 1);
    thermostat_.observe(done, offers - held, uphill);
    context_.report(done);
    if (plan_.ends_tournament(round)) dealer_.shuffle(seating_.data(), current_.samples);
    if (!checkpoints_.due(done)) return;
    state_.copy_to(current_);
    trace.record(swaps_, current_, state_.inner_distances(bonus_));
    if (gain_ > best_gain_) {
      best_gain_ = gain_;
      best_ = current_.units;
    }
  }

  const SweepPlan& plan_;
  const Context& context_;
  Random random_;
  Random dealer_;
  SweepState state_;
  Configuration current_;
  std::vector<int> seating_;
  std::vector<Tally> tallies_;
  Thermostat thermostat_;
  int stages_;
  float bonus_ = 0;
  Checkpoints checkpoints_{kTracePoints};
  std::vector<int> best_;
  double gain_ = 0;
  double best_gain_ = 0;
  double swaps_ = 0;
};

}  // namespace dbdtc

#endif
