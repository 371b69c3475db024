#ifndef DBDTC_OPTIMISE_H
#define DBDTC_OPTIMISE_H

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "dbdtc/anneal/cell_deal.h"
#include "dbdtc/anneal/circular.h"
#include "dbdtc/anneal/sweep.h"
#include "dbdtc/anneal/tactical.h"
#include "dbdtc/measure/energy_estimate.h"

namespace dbdtc {

struct Settings {
  bool circular;
  bool paper_schedule;  // one random swap a step, under `cooling`, for `iterations` steps
  bool random_start;    // the start has no structure worth keeping
  double effort;
  double share;  // see SweepPlan
  double iterations;
  GeometricCooling cooling;
};

struct Optimised {
  Configuration configuration;
  std::vector<Trace::Point> trace;
  DesignEnergy energy;
};

// Takes a start to a design that is no worse, with its energy and its trace.
class Optimiser {
 public:
  Optimiser(const Population& population, Configuration start, const Settings& settings)
      : population_(population),
        points_(population.points),
        start_(std::move(start)),
        settings_(settings),
        plan_(start_.sample_size, start_.samples, points_.dims, settings.effort, settings.share) {}

  // An upper estimate for the whole run.
  double cost() const {
    return annealing_cost() + Potential::cost(points_) + 2 * inner_distances_cost(points_, start_);
  }

  Optimised run(const Random& random, const Context& context) const {
    if (start_.sample_size == points_.size) return {start_, {{0, 0, 0}}, {0, 0, 0}};
    Trace trace(affords_exact_energy()
                    ? std::optional<Potential>(Potential::exact(population_, context))
                    : std::nullopt);
    Configuration result = start_;
    std::vector<double> inner = inner_distances(points_, start_, context);
    trace.record(0, start_, inner);

    if (annealing_cost() > 0) {
      const double swaps = anneal(result, random.stream(0), trace, context);
      std::vector<double> annealed = inner_distances(points_, result, context);
      if (mean_of(annealed) >= mean_of(inner)) {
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

  double chain_steps() const {
    return settings_.paper_schedule
               ? std::floor(settings_.iterations * settings_.effort)
               : CircularCooling::iterations(points_, start_.sample_size, settings_.effort);
  }

  double annealing_cost() const {
    if (start_.samples == 1 || start_.sample_size == 1 || settings_.effort == 0) return 0;
    return is_chain() ? chain_steps() * CircularCooling::step_cost(start_.sample_size, points_.dims)
                      : plan_.cost() + (settings_.random_start ? deal_cost(points_, start_) : 0);
  }

  double measuring_budget() const { return std::max(5e6, 0.1 * annealing_cost()); }

  bool affords_exact_energy() const {
    constexpr int kAlwaysExact = 5000;
    return points_.size <= kAlwaysExact || Potential::cost(points_) <= measuring_budget();
  }

  double anneal(Configuration& result, const Random& random, Trace& trace,
                const Context& context) const {
    if (!is_chain()) {
      if (settings_.random_start) {
        result = deal_by_cell(points_, start_, random.stream(0), context.monitor);
      }
      if (plan_.load().rounds == 0) return 0;
      return SweepAnnealer(points_, result, plan_, random.stream(1), context).run(result, trace);
    }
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
  SweepPlan plan_;
};

}  // namespace dbdtc

#endif
