// Runs of the core without R, for core_threads.cpp and core_platforms.cpp.
#ifndef DBDTC_CORE_CASES_H
#define DBDTC_CORE_CASES_H

#include "dbdtc/base/arithmetic.h"

#include <chrono>
#include <thread>
#include <vector>

#include "dbdtc/anneal/optimise.h"
#include "dbdtc/kernel/kernels.h"
#include "dbdtc/measure/balance.h"
#include "dbdtc/sample/compress.h"
#include "dbdtc/sample/cube.h"
#include "dbdtc/sample/pivotal.h"

namespace dbdtc {

inline void execute(int workers, const std::function<void(int)>& work) {
  std::vector<std::thread> threads;
  for (int worker = 0; worker < workers; ++worker) threads.emplace_back(work, worker);
  for (std::thread& thread : threads) thread.join();
}

struct Case {
  static constexpr int kDims = 3;

  Case(int size, int sample_size, int copies)
      : values(offset(kDims, size)),
        prob(size, static_cast<double>(sample_size) / size),
        population{{values.data(), size, kDims}, prob.data()},
        start(cyclic_start(std::vector<int>(size, copies), sample_size, size * copies / sample_size,
                           Random(1))) {
    Random random(2);
    for (double& value : values) value = random.uniform();
  }

  std::vector<int> anneal(int threads, double effort, Monitor& monitor, double apart = 0,
                          const Kernels& kernels = available_kernels().front()) const {
    const Context context{execute, threads, kernels, monitor};
    const Settings settings{false, false, true, effort, 1, 0, {0, 0}, {population.points, apart}};
    return Optimiser(population, start, settings).run(Random(3), context).configuration.units;
  }

  std::vector<int> compress(int threads) const {
    Monitor monitor;
    const Context context{execute, threads, available_kernels().front(), monitor};
    return round_counts(
        population.points, [](int) { return 0.0625; }, Random(4), context);
  }

  // The spatial balance of several cube and pivotal samples.
  std::vector<double> simulate(int threads) const {
    Monitor monitor;
    const Context context{execute, threads, available_kernels().front(), monitor};
    const Undecided shared(population, monitor);
    const BalanceMeter meter(population, population.points);
    std::vector<double> balance(8);
    parallel_for(context, count_of(balance), 1e6, [&](int draw) {
      Random random(draw);
      Undecided undecided = shared;
      if (draw % 2 == 0) {
        run_pivotal(undecided, KdTree::kExact, random, monitor);
      } else {
        LocalCube(population.points, prob.data()).run(undecided, KdTree::kExact, random, monitor);
      }
      balance[draw] = meter.measure(undecided.finish(true, random), monitor).spatial;
    });
    return balance;
  }

  bool stops_when_cancelled() const {
    Monitor monitor;
    std::thread watcher([&] {
      while (monitor.progress == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      monitor.cancelled = true;
    });
    bool stopped = false;
    try {
      anneal(4, 100, monitor);
    } catch (const Cancelled&) {
      stopped = true;
    }
    watcher.join();
    return stopped;
  }

  std::vector<double> values;
  std::vector<double> prob;
  Population population;
  Configuration start;
};

// Units, sample size and copies: disjoint samples; samples that share units; copies of samples;
// untabled distances; blocks.
constexpr int kShapes[][3] = {
    {1000, 50, 1}, {162, 20, 10}, {999, 20, 20}, {4400, 1100, 1}, {6600, 1100, 1}};

}  // namespace dbdtc

#endif
