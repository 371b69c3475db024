#ifndef DBDTC_KERNELS_H
#define DBDTC_KERNELS_H

#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>
#include <vector>

#include "dbdtc/kernel/types.h"

#if defined(__x86_64__)
#include <immintrin.h>
#define DBDTC_KEEP_IN_REGISTER(value) __asm__("" : "+v"(value))
// GCC on Windows misaligns the AVX registers that it spills to the stack (GCC bug 54412). That is
// harmless if the assembler makes every vector move an unaligned one: see src/Makevars.win.
#if !defined(_WIN32) || defined(__clang__) || defined(DBDTC_UNALIGNED_MOVES)
#define DBDTC_WIDE_KERNELS
#endif
#elif defined(__aarch64__)
#include <arm_neon.h>
#define DBDTC_KEEP_IN_REGISTER(value) __asm__("" : "+w"(value))
#else
#define DBDTC_KEEP_IN_REGISTER(value) __asm__("" : "+m"(value))
#endif

#define DBDTC_VECTOR_TYPES(bytes)                                    \
  using Floats = float __attribute__((vector_size(bytes)));          \
  using Doubles = double __attribute__((vector_size(bytes)));        \
  using Integers = std::int32_t __attribute__((vector_size(bytes))); \
  using Words = std::uint32_t __attribute__((vector_size(bytes)))

namespace dbdtc {

using Quad = Ticks __attribute__((vector_size(16)));

// 128-bit vectors, which every 64-bit x86 and ARM processor has.
namespace portable {
#define DBDTC_TARGET
DBDTC_VECTOR_TYPES(16);
#if defined(__x86_64__)
inline Floats root(Floats value) { return _mm_sqrt_ps(value); }
inline Doubles root(Doubles value) { return _mm_sqrt_pd(value); }
inline unsigned sign_bits(Words value) { return _mm_movemask_ps((Floats)value); }
#elif defined(__aarch64__)
inline Floats root(Floats value) { return (Floats)vsqrtq_f32((float32x4_t)value); }
inline Doubles root(Doubles value) { return (Doubles)vsqrtq_f64((float64x2_t)value); }
inline unsigned sign_bits(Words value) {
  return vaddvq_u32((uint32x4_t)((value >> 31) << Words{0, 1, 2, 3}));
}
#else
inline Floats root(Floats value) {
  return Floats{std::sqrt(value[0]), std::sqrt(value[1]), std::sqrt(value[2]), std::sqrt(value[3])};
}
inline Doubles root(Doubles value) { return Doubles{std::sqrt(value[0]), std::sqrt(value[1])}; }
inline unsigned sign_bits(Words value) {
  const Words bits = (value >> 31) << Words{0, 1, 2, 3};
  return bits[0] | bits[1] | bits[2] | bits[3];
}
#endif
// The sum of each vector's lanes.
inline Quad lane_sums(Words a, Words b, Words c, Words d) {
  const Words ab = Words{a[0], b[0], a[1], b[1]} + Words{a[2], b[2], a[3], b[3]};
  const Words cd = Words{c[0], d[0], c[1], d[1]} + Words{c[2], d[2], c[3], d[3]};
  return Words{ab[0], ab[1], cd[0], cd[1]} + Words{ab[2], ab[3], cd[2], cd[3]};
}
#include "dbdtc/kernel/body.h"
#undef DBDTC_TARGET
}  // namespace portable

#ifdef DBDTC_WIDE_KERNELS
namespace avx2 {
#define DBDTC_TARGET __attribute__((target("avx2")))
DBDTC_VECTOR_TYPES(32);
DBDTC_TARGET inline Floats root(Floats value) { return _mm256_sqrt_ps(value); }
DBDTC_TARGET inline Doubles root(Doubles value) { return _mm256_sqrt_pd(value); }
DBDTC_TARGET inline unsigned sign_bits(Words value) { return _mm256_movemask_ps((Floats)value); }
DBDTC_TARGET inline __m256i fold(Words x, Words y) {
  return _mm256_add_epi32(_mm256_unpacklo_epi32((__m256i)x, (__m256i)y),
                          _mm256_unpackhi_epi32((__m256i)x, (__m256i)y));
}
DBDTC_TARGET inline Quad lane_sums(Words a, Words b, Words c, Words d) {
  const __m256i ab = fold(a, b);
  const __m256i cd = fold(c, d);
  const __m256i all =
      _mm256_add_epi32(_mm256_unpacklo_epi64(ab, cd), _mm256_unpackhi_epi64(ab, cd));
  return (Quad)_mm256_castsi256_si128(all) + (Quad)_mm256_extracti128_si256(all, 1);
}
#include "dbdtc/kernel/body.h"
#undef DBDTC_TARGET
}  // namespace avx2

namespace avx512 {
#define DBDTC_TARGET __attribute__((target("avx512f,avx512dq,avx512vl")))
DBDTC_VECTOR_TYPES(64);
// The zero-masking forms avoid GCC 12's false warning about an uninitialised operand.
DBDTC_TARGET inline Floats root(Floats value) { return _mm512_maskz_sqrt_ps(0xffff, value); }
DBDTC_TARGET inline Doubles root(Doubles value) { return _mm512_maskz_sqrt_pd(0xff, value); }
DBDTC_TARGET inline unsigned sign_bits(Words value) { return _mm512_movepi32_mask((__m512i)value); }
DBDTC_TARGET inline avx2::Words halved(Words value) {
  return (avx2::Words)_mm512_maskz_extracti64x4_epi64(0xf, (__m512i)value, 0) +
         (avx2::Words)_mm512_maskz_extracti64x4_epi64(0xf, (__m512i)value, 1);
}
DBDTC_TARGET inline Quad lane_sums(Words a, Words b, Words c, Words d) {
  return avx2::lane_sums(halved(a), halved(b), halved(c), halved(d));
}
#include "dbdtc/kernel/body.h"
#undef DBDTC_TARGET
}  // namespace avx512
#endif

// The kernels that this processor can run, the fastest first.
inline const std::vector<Kernels>& available_kernels() {
  static const std::vector<Kernels> kernels = [] {
    std::vector<Kernels> found;
#ifdef DBDTC_WIDE_KERNELS
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
      found.push_back(avx512::kernels("avx512"));
    }
    if (__builtin_cpu_supports("avx2")) {
      found.push_back(avx2::kernels("avx2"));
    }
#endif
    found.push_back(portable::kernels("portable"));
    return found;
  }();
  return kernels;
}

}  // namespace dbdtc

#endif
