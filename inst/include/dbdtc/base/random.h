#ifndef DBDTC_RANDOM_H
#define DBDTC_RANDOM_H

#include <cstdint>
#include <utility>

namespace dbdtc {

// SplitMix64. The standard distributions are avoided because they differ between compilers.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(mix(seed)) {}

  // A generator that depends on this one's state and on `key`, and leaves this one untouched.
  Random stream(std::uint64_t key) const { return Random(state_ ^ mix(key + kIncrement)); }

  std::uint64_t bits() { return mix(state_ += kIncrement); }

  // Uniform on [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11) * 0x1p-53; }

  // Exactly uniform on 0, ..., bound - 1.
  int below(int bound) {
    const auto range = static_cast<std::uint32_t>(bound);
    for (;;) {
      const std::uint64_t product = (bits() >> 32) * range;
      const auto low = static_cast<std::uint32_t>(product);
      if (low >= range || low >= (0U - range) % range) return static_cast<int>(product >> 32);
    }
  }

  void shuffle(int* values, int count) {
    for (int i = count - 1; i > 0; --i) std::swap(values[i], values[below(i + 1)]);
  }

 private:
  static constexpr std::uint64_t kIncrement = 0x9e3779b97f4a7c15ULL;

  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31);
  }

  std::uint64_t state_;
};

}  // namespace dbdtc

#endif
