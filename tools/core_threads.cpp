// Drives every parallel part of the core on plain threads, for ThreadSanitizer: see tools/sanitize.
#include "dbdtc/base/arithmetic.h"

#include <cstdio>

#include "core_cases.h"

int main() {
  using namespace dbdtc;
  int passed = 0;
  int failed = 0;
  for (const auto& shape : kShapes) {
    const Case test(shape[0], shape[1], shape[2]);
    Monitor monitor;
    ++(test.anneal(1, 0.01, monitor) == test.anneal(4, 0.01, monitor) ? passed : failed);
    ++(test.anneal(1, 0.01, monitor, 0.05) == test.anneal(4, 0.01, monitor, 0.05) ? passed
                                                                                  : failed);
    ++(test.simulate(1) == test.simulate(4) ? passed : failed);
    ++(test.stops_when_cancelled() ? passed : failed);
  }
  const Case large(80000, 10, 1);
  ++(large.compress(1) == large.compress(4) ? passed : failed);
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 ? 0 : 1;
}
