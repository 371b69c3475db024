#ifndef DBDTC_OPTIMISE_H
#define DBDTC_OPTIMISE_H

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "dbdtc/anneal/blocks.h"
#include "dbdtc/anneal/cell_deal.h"
#include "dbdtc/anneal/circular.h"
#include "dbdtc/anneal/copies.h"
#include "dbdtc/anneal/sweep.h"
#include "dbdtc/anneal/tactical.h"
#include "dbdtc/measure/energy_estimate.h"
#include "dbdtc/measure/sliced_energy.h"

namespace dbdtc {

struct Settings {
  bool circular;
  bool paper_schedule;  // one random swap a step, under `cooling`, for `iterations` steps
  bool random_start;    // the start has no structure worth keeping
  double effort;
  double share;  // see SweepPlan
  double iterations;
  GeometricCooling cooling;
  Spacing spacing{};
  Homes homes{};
};

struct Optimised {
  Configuration configuration;
  std::vector<Trace::Point> trace;
  DesignEnergy energy;
};

// Takes a start to a design that is no worse, with its energy and its trace.
class Optimiser {
 public:
  Optimiser(const Population& population, Configuration start, Settings settings)
      : population_(population),
        points_(population.points),
        start_(std::move(start)),
        settings_(std::move(settings)),
        blocks_(count_blocks()),
        plan_(plan_for(start_.samples, settings_.effort * update_discount())),
        originals_(choose_originals()) {}

  // An upper estimate for the whole run.
  double cost() const {
    if (blocks_ > 1) return annealing_cost() + SlicedEnergies::cost(points_, start_);
    return annealing_cost() + Potential::cost(points_) + 2 * inner_distances_cost(points_, start_);
  }

  Optimised run(const Random& random, const Context& context) const {
    if (start_.sample_size == points_.size) return {start_, {{0, 0, 0}}, {0, 0, 0}};
    if (blocks_ > 1) return run_large(random, context);
    Trace trace(affords_exact_energy()
                    ? std::optional<Potential>(Potential::exact(population_, context))
                    : std::nullopt);
    Configuration result = start_;
    std::vector<double> inner = inner_distances(points_, start_, context);
    trace.record(0, start_, inner);

    if (annealing_cost() > 0) {
      const double swaps = anneal(result, random.stream(0), trace, context);
      std::vector<double> annealed = inner_distances(points_, result, context);
      if (improves(result, mean_of(annealed) >= mean_of(inner), context)) {
        inner = std::move(annealed);
      } else {
        result = start_;
      }
      trace.record(swaps, result, inner);
    }

    DesignEnergy energy{trace.points().back().mean, 0, 0};
    if (trace.potential()) {
      energy.population_distance = trace.potential()->mean;
    } else {
      energy = estimate_design_energy(population_, result, inner, measuring_budget(),
                                      random.stream(1), context);
      trace.shift_to(energy.mean);
    }
    return {std::move(result), trace.points(), energy};
  }

 private:
  bool is_chain() const { return settings_.circular || settings_.paper_schedule; }

  int count_blocks() const {
    const bool is_joint = start_.strata.size() > 1 || settings_.spacing.applies();
    return is_chain() ? 1 : block_count(start_.sample_size, points_.size, is_joint);
  }

  // The plan of each block.
  SweepPlan plan_for(int samples, double effort) const {
    return {start_.sample_size / blocks_, samples, points_.dims, effort, settings_.share / blocks_};
  }

  // An update has a longer list than a new design needs, but takes not much longer to build.
  double update_discount() const {
    constexpr double kMostExtra = 1.25;
    if (!settings_.homes.apply()) return 1;
    const int disjoint = std::min(std::max(points_.size / start_.sample_size, 2), start_.samples);
    return std::min(1.0,
                    kMostExtra * plan_for(disjoint, 1).cost() / plan_for(start_.samples, 1).cost());
  }

  // Keeping the sites and the distance comes before the energy.
  bool improves(const Configuration& result, bool has_less_energy, const Context& context) const {
    const Spacing& spacing = settings_.spacing;
    if (settings_.homes.apply() || (spacing.applies() && settings_.random_start)) return true;
    const auto mended =
        broken_samples(spacing, start_, context) - broken_samples(spacing, result, context);
    return mended > 0 || (mended == 0 && has_less_energy);
  }

  // A sample of several blocks is measured only at the start and the end, by slices.
  Optimised run_large(const Random& random, const Context& context) const {
    constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
    Configuration result = start_;
    Trace unused(std::nullopt);
    const double swaps =
        annealing_cost() > 0 ? anneal(result, random.stream(0), unused, context) : 0;
    SlicedEnergies energies(population_, start_, result, random.stream(1), context);
    const double before = mean_of(energies.before);
    if (!improves(result, mean_of(energies.after) <= before, context)) {
      result = start_;
      energies.after = energies.before;
    }
    const double after = mean_of(energies.after);
    const double error = spread_of(energies.after) / std::sqrt(SlicedEnergies::kDirections - 1);
    return {std::move(result),
            {{0, before, kUnknown}, {swaps, after, kUnknown}},
            {after, error, mean_of(energies.distances)}};
  }

  SweepPlan polishing_plan(int originals) const {
    constexpr double kShare = 0.3;
    const double affordable =
        kShare * plan_for(originals, 1).cost() / plan_for(start_.samples, 1).cost();
    return plan_for(start_.samples, settings_.effort * affordable);
  }

  // Copies are as good as their originals, which is good enough where there are n or more of those.
  // Fewer beat a direct run only if that is short of visits. So does any run that is long enough.
  int choose_originals() const {
    constexpr double kEnoughVisits = 1500;
    if (is_chain() || !settings_.random_start || settings_.effort == 0 || blocks_ > 1) return 0;
    const int count = originals_for(points_, start_);
    if (count == 0) return 0;
    const double visits =
        count >= start_.sample_size
            ? polishing_plan(count).visits_per_sample()
            : plan_for(start_.samples, std::max(settings_.effort, 1.0)).visits_per_sample();
    return visits < kEnoughVisits ? count : 0;
  }

  double chain_steps() const {
    return settings_.paper_schedule
               ? std::floor(settings_.iterations * settings_.effort)
               : CircularCooling::iterations(points_, start_.sample_size, settings_.effort);
  }

  double annealing_cost() const {
    if (start_.samples == 1 || start_.sample_size == 1 || settings_.effort == 0) return 0;
    if (is_chain())
      return chain_steps() * CircularCooling::step_cost(start_.sample_size, points_.dims);
    const double sweeps = originals_ == 0 ? blocks_ * plan_.cost()
                                          : plan_for(originals_, settings_.effort).cost() +
                                                polishing_plan(originals_).cost();
    return sweeps + (settings_.random_start ? deal_cost(points_, start_) : 0);
  }

  double measuring_budget() const { return std::max(5e6, 0.1 * annealing_cost()); }

  bool affords_exact_energy() const {
    constexpr int kAlwaysExact = 5000;
    return points_.size <= kAlwaysExact || Potential::cost(points_) <= measuring_budget();
  }

  // Returns the candidates weighed.
  double sweep(Configuration& samples, const SweepPlan& plan, bool polish, const Random& random,
               Trace& trace, const Context& context) const {
    if (settings_.random_start && !polish) {
      samples = samples.by_stratum(samples.samples, [&](const Configuration& part, int stratum) {
        return deal_by_cell(points_, part, random.stream(2 + stratum), context.monitor);
      });
    }
    if (plan.load().rounds == 0) return 0;
    if (blocks_ > 1 || settings_.homes.apply()) {
      if (blocks_ > 1 && !settings_.random_start) sort_by_cell(points_, samples, context);
      return BlockAnnealer(points_, samples, blocks_, settings_.spacing, settings_.homes, plan,
                           context)
          .run(random.stream(1));
    }
    const Ties none;
    return SweepAnnealer(points_, samples, settings_.spacing, none, plan, polish, random.stream(1),
                         context)
        .run(samples, trace);
  }

  double anneal_copies(Configuration& result, const Random& random, Trace& trace,
                       const Context& context) const {
    Configuration originals =
        start_.by_stratum(originals_, [&](const Configuration& part, int stratum) {
          return draw_originals(points_, part, originals_, random.stream(2 + 2 * stratum), context);
        });
    trace.continue_from(sweep(originals, plan_for(originals_, settings_.effort), false,
                              random.stream(0), trace, context));
    bool is_copied = true;
    result = start_.by_stratum(start_.samples, [&](const Configuration& part, int stratum) {
      const auto copies = copy_out(points_, originals.stratum(stratum), part,
                                   random.stream(3 + 2 * stratum), context.monitor);
      is_copied = is_copied && copies.has_value();
      return copies.value_or(part);
    });
    return sweep(result, is_copied ? polishing_plan(originals_) : plan_, is_copied,
                 random.stream(1), trace, context);
  }

  double anneal(Configuration& result, const Random& random, Trace& trace,
                const Context& context) const {
    if (originals_ > 0) return anneal_copies(result, random, trace, context);
    if (!is_chain()) return sweep(result, plan_, false, random, trace, context);
    const auto chain = [&](auto arrangement, auto schedule) {
      return run_swap_chain(std::move(arrangement), schedule, chain_steps(), points_, random, trace,
                            context);
    };
    if (!settings_.circular) {
      result = chain(TacticalArrangement(points_, start_, context), settings_.cooling);
    } else {
      CircularArrangement circle(points_, start_, context);
      result = settings_.paper_schedule
                   ? chain(circle, settings_.cooling)
                   : chain(circle, CircularCooling(circle, chain_steps(), random.stream(0)));
    }
    return chain_steps();
  }

  Population population_;
  Points points_;
  Configuration start_;
  Settings settings_;
  int blocks_;
  SweepPlan plan_;
  int originals_;  // the samples to anneal and then copy, or 0
};

}  // namespace dbdtc

#endif
