// Included by kernels.h once per instruction set, inside a namespace that defines the vector
// types and their operations, with DBDTC_TARGET set. Hence no include guard.

#define DBDTC_INLINE DBDTC_TARGET inline __attribute__((always_inline))

template <class Vector, class Scalar>
DBDTC_INLINE Vector load(const Scalar* source) {
  Vector value;
  std::memcpy(&value, source, sizeof value);
  return value;
}

template <class Vector, class Scalar>
DBDTC_INLINE void store(Scalar* target, Vector value) {
  std::memcpy(target, &value, sizeof value);
}

// A product that the compiler cannot fuse into the next addition, which would round differently.
template <class Vector>
DBDTC_INLINE Vector product(Vector left, Vector right) {
  Vector result = left * right;
  DBDTC_KEEP_IN_REGISTER(result);
  return result;
}

template <class Vector>
DBDTC_INLINE Vector square(Vector value) {
  return product(value, value);
}

template <class Vector>
DBDTC_INLINE Vector least(Vector left, Vector right) {
  return left < right ? left : right;
}

// For the least of integers from 2^23 to 2^31 - 2^23. SSE2 has no instruction for that, but it has
// one for floats, whose bits are in the same order.
#if defined(__x86_64__)
using Ordered = std::conditional_t<sizeof(Floats) == 16, Floats, Integers>;
#else
using Ordered = Integers;
#endif

#include "dbdtc/kernel/distance.h"
#include "dbdtc/kernel/table.h"
#include "dbdtc/kernel/visit.h"

inline Kernels kernels(const char* name) {
  return {name, sum_own, set_temperature, visit, distance_sum, add_band};
}

#undef DBDTC_INLINE
