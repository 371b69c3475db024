// Weighted sums of distances in double precision. A part of body.h.

constexpr std::size_t kWidth = sizeof(Doubles) / sizeof(double);
constexpr std::size_t kParts = kDoubleLanes / kWidth;

DBDTC_INLINE double ordered_sum(const Doubles (&sums)[kParts]) {
  double lanes[kDoubleLanes];
  std::memcpy(lanes, sums, sizeof lanes);
  return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
         ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

DBDTC_INLINE Doubles squared_gap(Doubles gap, int dim, const WeightedBlock& block) {
  if (dim < block.numeric) return square(gap);
  return least(square(gap), square(block.caps[dim - block.numeric] - Doubles{}));
}

DBDTC_TARGET inline double distance_sum(const double* point, const WeightedBlock& block) {
  const WeightedBlock local = block;
  Doubles sums[kParts] = {};
  for (int at = 0; at < local.count; at += kDoubleLanes) {
    Doubles squares[kParts] = {};
    const double* column = local.coordinates + at;
    for (int dim = 0; dim < local.dims; ++dim, column += local.stride) {
#pragma GCC unroll 4
      for (std::size_t part = 0; part < kParts; ++part) {
        squares[part] +=
            squared_gap(load<Doubles>(column + part * kWidth) - point[dim], dim, local);
      }
    }
#pragma GCC unroll 4
    for (std::size_t part = 0; part < kParts; ++part) {
      sums[part] += product(root(squares[part]), load<Doubles>(local.weights + at + part * kWidth));
    }
  }
  return ordered_sum(sums);
}

// The distances from kRowBlock points of a block, from `first_row` on, to the kWidth at `column`.
DBDTC_INLINE void measure_tile(const WeightedBlock& block, std::size_t first_row,
                               std::size_t column, Doubles (&distances)[kRowBlock]) {
  const double* values = block.coordinates;
  Doubles squares[kRowBlock];
#pragma GCC unroll 4
  for (int row = 0; row < kRowBlock; ++row) {
    squares[row] = squared_gap(load<Doubles>(values + column) - values[first_row + row], 0, block);
  }
  for (int dim = 1; dim < block.dims; ++dim) {
    values += block.stride;
#pragma GCC unroll 4
    for (int row = 0; row < kRowBlock; ++row) {
      squares[row] +=
          squared_gap(load<Doubles>(values + column) - values[first_row + row], dim, block);
    }
  }
#pragma GCC unroll 4
  for (int row = 0; row < kRowBlock; ++row) distances[row] = root(squares[row]);
}

DBDTC_TARGET inline void add_band(const WeightedBlock& block, double* totals) {
  const WeightedBlock local = block;
  for (int first_row = 0; first_row < std::min(local.count, kDoubleLanes); first_row += kRowBlock) {
    Doubles sums[kRowBlock][kParts] = {};
    for (int at = 0; at < local.count; at += kDoubleLanes) {
#pragma GCC unroll 4
      for (std::size_t part = 0; part < kParts; ++part) {
        const std::size_t column = at + part * kWidth;
        Doubles distances[kRowBlock];
        measure_tile(local, first_row, column, distances);
        Doubles total = load<Doubles>(totals + column);
#pragma GCC unroll 4
        for (int row = 0; row < kRowBlock; ++row) {
          sums[row][part] += product(distances[row], load<Doubles>(local.weights + column));
          total += product(distances[row], local.weights[first_row + row] - Doubles{});
        }
        // A pair within the band is met from both sides.
        if (at > 0) store(totals + column, total);
      }
    }
#pragma GCC unroll 4
    for (int row = 0; row < kRowBlock; ++row) totals[first_row + row] += ordered_sum(sums[row]);
  }
}
