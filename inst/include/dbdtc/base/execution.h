#ifndef DBDTC_EXECUTION_H
#define DBDTC_EXECUTION_H

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <thread>

namespace dbdtc {

struct Kernels;
struct Cancelled : std::exception {};

// The line between a running job and whoever watches it, safe to use from any thread.
struct Monitor {
  // On separate cache lines, since inner loops read the first and every round writes the second.
  alignas(64) std::atomic<bool> cancelled{false};
  alignas(64) std::atomic<double> progress{0};

  void check() const {
    if (cancelled.load(std::memory_order_relaxed)) throw Cancelled();
  }
  void report(double share) { progress.store(share, std::memory_order_relaxed); }
};

// Calls `work` once with each of 0, ..., workers - 1, at the same time or one after another.
using Executor = void (*)(int workers, const std::function<void(int)>& work);

struct Context {
  Executor executor;
  int threads;
  const Kernels& kernels;
  Monitor& monitor;
  bool reports = true;

  // For one of many tasks that run side by side.
  Context alone() const { return {executor, 1, kernels, monitor, false}; }

  void report(double share) const {
    if (reports) monitor.report(share);
  }
};

// Costs are rough nanoseconds, computed from sizes alone so that they are the same everywhere.
struct Workload {
  std::int64_t rounds;
  int tasks;  // per round
  double task_cost;

  int workers(int threads) const {
    // A sleeping thread can take half a millisecond to join in, and then spins on beside R.
    constexpr double kWakingCost = 1e6;
    constexpr double kHandOverCost = 2e3;
    const double round_cost = task_cost * tasks;
    const bool pays =
        round_cost > 2 * kHandOverCost && round_cost * static_cast<double>(rounds) > kWakingCost;
    return pays ? std::max(1, std::min(threads, tasks)) : 1;
  }
};

// Runs task(round, index, worker) for every task of a round, then between(round) alone, then the
// next round. Rounds can be microseconds long, so the workers stay awake and wait by spinning.
// Tasks are claimed in order, so any number of workers, arriving at any time, finish the job.
template <class Task, class Between>
void run_rounds(const Context& context, const Workload& load, Task task, Between between) {
  // Some 30 microseconds: a system call can take as long as a round.
  constexpr int kSpinsBeforeYielding = 60000;
  const std::int64_t total = load.rounds * load.tasks;
  alignas(64) std::atomic<std::int64_t> claimed{0};
  alignas(64) std::atomic<std::int64_t> finished{0};
  alignas(64) std::atomic<std::int64_t> open_round{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;

  const auto work = [&](int worker) {
    try {
      for (std::int64_t ticket = claimed++; ticket < total && !failed; ticket = claimed++) {
        const std::int64_t round = ticket / load.tasks;
        for (std::int64_t spins = 0; open_round.load() < round; ++spins) {
          if (failed) return;
          if (spins > kSpinsBeforeYielding) std::this_thread::yield();
        }
        context.monitor.check();
        task(round, static_cast<int>(ticket % load.tasks), worker);
        if (++finished == (round + 1) * load.tasks) {
          between(round);
          open_round = round + 1;
        }
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };

  const int workers = load.workers(context.threads);
  if (workers == 1) {
    work(0);
  } else {
    context.executor(workers, work);
  }
  if (failure) std::rethrow_exception(failure);
  context.monitor.check();
}

// Runs item(index) for 0, ..., count - 1, handing out cheap items in bundles.
template <class Item>
void parallel_for(const Context& context, int count, double item_cost, Item item) {
  constexpr double kBundleCost = 2e4;
  const int bundle = 1 + static_cast<int>(kBundleCost / std::max(item_cost, 1.0));
  run_rounds(
      context, Workload{1, (count + bundle - 1) / bundle, item_cost * bundle},
      [&](std::int64_t, int task, int) {
        const int end = std::min(count, (task + 1) * bundle);
        for (int index = task * bundle; index < end; ++index) item(index);
      },
      [](std::int64_t) {});
}

}  // namespace dbdtc

#endif
