// Prints a hash of each result of the core, which must be the same on every platform, and fails if
// two kernels disagree. With an argument it prints how many times faster the best kernel is than
// the portable one. See tools/test-platforms.
#include "dbdtc/base/arithmetic.h"

#include <cstdint>
#include <cstdio>

#include "core_cases.h"

namespace {

using namespace dbdtc;

// FNV-1a.
template <class Value>
unsigned hash_of(const std::vector<Value>& values) {
  std::uint32_t hash = 2166136261U;
  const auto* bytes = reinterpret_cast<const unsigned char*>(values.data());
  for (std::size_t at = 0; at < values.size() * sizeof(Value); ++at) {
    hash = (hash ^ bytes[at]) * 16777619U;
  }
  return hash;
}

// The least of several times, since a busy machine only adds to them.
double seconds_with(const Kernels& kernels) {
  const Case test(1000, 100, 1);
  double least = 1e9;
  for (int run = 0; run < 5; ++run) {
    Monitor monitor;
    const auto start = std::chrono::steady_clock::now();
    test.anneal(1, 0.3, monitor, 0, kernels);
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    least = std::min(least, taken.count());
  }
  return least;
}

}  // namespace

int main(int arguments, char** /*values*/) {
  const std::vector<Kernels>& kernels = available_kernels();
  if (arguments > 1) {
    std::printf("%s %.2f\n", kernels.front().name,
                seconds_with(kernels.back()) / seconds_with(kernels.front()));
    return 0;
  }
  bool agree = true;
  for (const auto& shape : kShapes) {
    const Case test(shape[0], shape[1], shape[2]);
    for (const double apart : {0.0, 0.05}) {
      Monitor monitor;
      const std::vector<int> design = test.anneal(2, 0.01, monitor, apart);
      for (int other = 1; other < count_of(kernels); ++other) {
        agree = agree && test.anneal(2, 0.01, monitor, apart, kernels[other]) == design;
      }
      std::printf("design %08x\n", hash_of(design));
    }
    std::printf("samplers %08x\n", hash_of(test.simulate(2)));
  }
  std::printf("compression %08x\n", hash_of(Case(80000, 10, 1).compress(2)));
  return agree ? 0 : 1;
}
