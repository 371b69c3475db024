#include "runtime.h"

#include <algorithm>
#include <chrono>
#include <future>
#include <string>
#include <thread>

#include "dbdtc/kernel/kernels.h"
#include "parallel.h"

#ifndef _WIN32
#include <unistd.h>
#endif

namespace {

#ifdef _WIN32
bool is_forked() { return false; }
#else
const pid_t kLoadingProcess = getpid();
bool is_forked() { return getpid() != kLoadingProcess; }
#endif

class Team : public RcppParallel::Worker {
 public:
  explicit Team(const std::function<void(int)>& work) : work_(work) {}

  void operator()(std::size_t begin, std::size_t end) override {
    for (std::size_t worker = begin; worker < end; ++worker) work_(static_cast<int>(worker));
  }

 private:
  const std::function<void(int)>& work_;
};

// A range of one index per thread also holds the tinythread back end to the thread count.
void execute(int workers, const std::function<void(int)>& work) {
  Team team(work);
  // TBB complains on the console when asked for more threads than there are cores.
  static const int cores = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
  RcppParallel::parallelFor(0, workers, team, 1, std::min(workers, cores));
}

const dbdtc::Kernels& find_kernels(const std::string& name) {
  for (const dbdtc::Kernels& kernels : dbdtc::available_kernels()) {
    if (name == kernels.name) return kernels;
  }
  return dbdtc::available_kernels().front();
}

}  // namespace

void run_job(const Rcpp::List& runtime, double cost,
             const std::function<void(const dbdtc::Context&)>& job) {
  constexpr double kTooShortToWatch = 3e7;
  constexpr std::chrono::milliseconds kPollInterval(50);
  dbdtc::Monitor monitor;
  // TBB's threads do not survive a fork, and waiting for them would hang.
  const int threads = is_forked() ? 1 : Rcpp::as<int>(runtime["threads"]);
  const dbdtc::Context context{execute, threads,
                               find_kernels(Rcpp::as<std::string>(runtime["kernel"])), monitor};
  if (cost < kTooShortToWatch) {
    job(context);
    return;
  }

  const Rcpp::RObject report = runtime["report"];
  std::future<void> done = std::async(std::launch::async, job, std::cref(context));
  try {
    while (done.wait_for(kPollInterval) != std::future_status::ready) {
      Rcpp::checkUserInterrupt();
      if (!report.isNULL()) Rcpp::as<Rcpp::Function>(report)(monitor.progress.load());
    }
  } catch (...) {
    monitor.cancelled = true;
    done.wait();
    throw;
  }
  done.get();
}

// [[Rcpp::export(rng = false)]]
std::vector<std::string> cpp_kernels() {
  std::vector<std::string> names;
  for (const dbdtc::Kernels& kernels : dbdtc::available_kernels()) names.emplace_back(kernels.name);
  return names;
}
