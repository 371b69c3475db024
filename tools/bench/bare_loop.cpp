// The most that one core can do: distances in five variables, which are only summed. See threads.R.
#include <Rcpp.h>
#include <immintrin.h>

#include <chrono>
#include <cstring>

constexpr int kPoints = 128;
constexpr int kDims = 5;
constexpr int kRows = 4;

#ifdef __AVX512F__
using Floats = __m512;
inline Floats root(Floats value) { return _mm512_sqrt_ps(value); }
#else
using Floats = __m256;
inline Floats root(Floats value) { return _mm256_sqrt_ps(value); }
#endif

__attribute__((noinline)) float sum_distances(const float* points) {
  Floats sum = {};
  for (int first = 0; first < kPoints; first += kRows) {
    for (int column = 0; column < kPoints; column += sizeof(Floats) / sizeof(float)) {
      Floats squares[kRows];
#pragma GCC unroll 5
      for (int dim = 0; dim < kDims; ++dim) {
        Floats values;
        std::memcpy(&values, points + dim * kPoints + column, sizeof values);
#pragma GCC unroll 4
        for (int row = 0; row < kRows; ++row) {
          const Floats gap = values - points[dim * kPoints + first + row];
          squares[row] = dim == 0 ? gap * gap : squares[row] + gap * gap;
        }
      }
      sum += (root(squares[0]) + root(squares[1])) + (root(squares[2]) + root(squares[3]));
    }
  }
  return sum[0];
}

// Distances a nanosecond.
// [[Rcpp::export]]
double bare_rate() {
  constexpr int kRepeats = 100000;
  alignas(64) float points[kDims * kPoints];
  for (float& value : points) value = static_cast<float>(R::unif_rand());
  const auto start = std::chrono::steady_clock::now();
  // Each pass moves a point, so that none can be skipped.
  for (int pass = 0; pass < kRepeats; ++pass) points[0] = 1 / sum_distances(points);
  const std::chrono::duration<double, std::nano> time = std::chrono::steady_clock::now() - start;
  return 1.0 * kRepeats * kPoints * kPoints / time.count();
}
