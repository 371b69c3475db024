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

#include "dbdtc/kernel/distance.h"
#include "dbdtc/kernel/table.h"
#include "dbdtc/kernel/visit.h"

inline Kernels kernels(const char* name) {
  return {name, sum_own, set_temperature, visit, distance_sum, add_band};
}

#undef DBDTC_INLINE
