#include "dbdtc/base/arithmetic.h"

#include <algorithm>
#include <chrono>
#include <fstream>
#include <future>
#include <sstream>
#include <string>
#include <thread>

#include "dbdtc/kernel/kernels.h"
#include "parallel.h"
#include "runtime.h"

#ifndef _WIN32
#include <unistd.h>
#endif
#ifdef __linux__
#include <sched.h>
#endif
#ifdef __APPLE__
#include <sys/sysctl.h>
#endif

namespace {

// Whether this process is a fork that has started no program of its own. Linux and macOS tell, also
// where the package was first loaded after the fork.
bool was_born_forked() {
#if defined(__linux__)
  constexpr unsigned long kForkedWithoutExec = 0x40;
  constexpr int kFieldsBeforeFlags = 6;
  std::string status;
  std::getline(std::ifstream("/proc/self/stat"), status);
  // The program's name, in brackets, may hold spaces.
  std::istringstream fields(status.substr(status.rfind(')') + 1));
  std::string skipped;
  for (int field = 0; field < kFieldsBeforeFlags; ++field) fields >> skipped;
  unsigned long flags = 0;
  fields >> flags;
  return (flags & kForkedWithoutExec) != 0;
#elif defined(__APPLE__)
  int query[] = {CTL_KERN, KERN_PROC, KERN_PROC_PID, getpid()};
  kinfo_proc process{};
  std::size_t size = sizeof process;
  return sysctl(query, 4, &process, &size, nullptr, 0) == 0 &&
         (process.kp_proc.p_flag & P_EXEC) == 0;
#else
  return false;
#endif
}

#ifdef _WIN32
bool is_forked() { return was_born_forked(); }
#else
const pid_t kLoadingProcess = getpid();
bool is_forked() {
  static const bool born_forked = was_born_forked();
  return born_forked || getpid() != kLoadingProcess;
}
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

// The processors that this process may use, as taskset or a cluster's scheduler has set them.
int usable_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

// A range of one index per thread holds either back end to the thread count.
void execute_on_tinythread(int workers, const std::function<void(int)>& work) {
  Team team(work);
  RcppParallel::ttParallelFor(0, workers, team, 1);
}

void execute_on_tbb(int workers, const std::function<void(int)>& work) {
#if RCPP_PARALLEL_USE_TBB
  Team team(work);
  RcppParallel::tbbParallelFor(0, workers, team, 1, workers);
#else
  execute_on_tinythread(workers, work);
#endif
}

const dbdtc::Kernels& find_kernels(const std::string& name) {
  for (const dbdtc::Kernels& kernels : dbdtc::available_kernels()) {
    if (name == kernels.name) return kernels;
  }
  return dbdtc::available_kernels().front();
}

}  // namespace

// TBB's threads do not survive a fork, and waiting for them would hang.
// [[Rcpp::export(rng = false)]]
int cpp_usable_threads(int wanted) { return is_forked() ? 1 : std::min(wanted, usable_cores()); }

void poll_r() {
  // Rcpp::checkUserInterrupt() would turn the error of a time limit into an interrupt.
  Rcpp::unwindProtect([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

void run_job(const Rcpp::List& runtime, double cost,
             const std::function<void(const dbdtc::Context&)>& job) {
  constexpr double kTooShortToWatch = 3e7;
  constexpr std::chrono::milliseconds kPollInterval(50);
  dbdtc::Monitor monitor;
  const int threads = cpp_usable_threads(runtime["threads"]);
  const dbdtc::Context context{
      Rcpp::as<bool>(runtime["tbb"]) ? execute_on_tbb : execute_on_tinythread, threads,
      find_kernels(Rcpp::as<std::string>(runtime["kernel"])), monitor};
  if (cost < kTooShortToWatch) {
    job(context);
    return;
  }

  const Rcpp::RObject report = runtime["report"];
  std::future<void> done = std::async(std::launch::async, job, std::cref(context));
  try {
    while (done.wait_for(kPollInterval) != std::future_status::ready) {
      poll_r();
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
