// The sweep annealer's loops, on single-precision coordinates and ticks. A part of body.h.

constexpr int kLanes = sizeof(Floats) / sizeof(float);

// Rows points whose distances are wanted, read like sample coordinates. Wide instruction sets fill
// a vector with one coordinate as they load it. The portable one would shuffle in the inner loop,
// so it gets the filled vectors ready first.
template <int Rows>
struct RowSet {
  static constexpr bool kPrefilled = kLanes == kNarrowestLanes;

  DBDTC_INLINE void set(int row, const float* point, Workspace& space) {
    points[row] = point;
    filled = space.filled_rows.data();
    for (int dim = 0; kPrefilled && dim < space.dims; ++dim) {
      store(&space.filled_rows[offset(dim * Rows + row, kLanes)],
            Floats{} + point[offset(dim, space.stride)]);
    }
  }

  DBDTC_INLINE Floats square_gap(int row, std::size_t dim, std::size_t stride,
                                 Floats column) const {
    return square(kPrefilled ? load<Floats>(filled + (dim * Rows + row) * kLanes) - column
                             : column - points[row][dim * stride]);
  }

  const float* points[Rows];
  const float* filled;
};

// The distances from Rows points to the kLanes units at `columns`.
template <int Rows>
DBDTC_INLINE void measure(const RowSet<Rows>& rows, const float* columns, std::size_t dims,
                          std::size_t stride, Words (&distances)[Rows]) {
  Floats squares[Rows];
  Floats column = load<Floats>(columns);
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row) squares[row] = rows.square_gap(row, 0, stride, column);
  for (std::size_t dim = 1; dim < dims; ++dim) {
    column = load<Floats>(columns + dim * stride);
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) squares[row] += rows.square_gap(row, dim, stride, column);
  }
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row) {
    distances[row] = (Words) __builtin_convertvector(root(squares[row]), Integers);
  }
}

// Writes twice the distances from Rows consecutive units to a sample into `table`, and, if Sum,
// their row sums into `row_sums` while adding their column sums to `column_sums`.
template <int Rows, bool Sum>
DBDTC_INLINE void measure_rows(const float* first_row, const float* columns, Workspace& space,
                               Ticks* table, Ticks* row_sums, Ticks* column_sums) {
  const int size = space.size;
  const int dims = space.dims;
  const std::size_t stride = space.stride;
  const Ticks* live = space.live.data();
  RowSet<Rows> rows;
  Words sums[Rows] = {};
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row) rows.set(row, first_row + row, space);
  for (int column = 0; column < size; column += kLanes) {
    Words distances[Rows];
    measure(rows, columns + column, dims, stride, distances);
    const Words mask = load<Words>(live + column);
    Words column_sum = {};
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      store(table + row * stride + column, distances[row] + distances[row]);
      sums[row] += distances[row] & mask;
      column_sum += distances[row];
    }
    if (Sum) store(column_sums + column, load<Words>(column_sums + column) + column_sum);
  }
#pragma GCC unroll 4
  for (int row = 0; Sum && row < Rows; ++row) row_sums[row] = lane_sum(sums[row]);
}

DBDTC_TARGET inline void measure_all(const float* rows, const float* columns, Workspace& space,
                                     Ticks* row_sums, Ticks* column_sums) {
  const int table_stride = space.keeps_table ? space.stride : 0;
  int row = 0;
  for (; row + kRowBlock <= space.size; row += kRowBlock) {
    space.monitor->check();
    measure_rows<kRowBlock, true>(rows + row, columns, space,
                                  &space.table[offset(row, table_stride)], row_sums + row,
                                  column_sums);
  }
  for (; row < space.size; ++row) {
    measure_rows<1, true>(rows + row, columns, space, &space.table[offset(row, table_stride)],
                          row_sums + row, column_sums);
  }
}

DBDTC_TARGET inline void sum_own(const SampleView& sample, Workspace& space) {
  measure_all(sample.coordinates, sample.coordinates, space, sample.own, space.second_pull.data());
}

// Updates a sample's sums for one unit's arrival in place of another.
DBDTC_INLINE void replace(const SampleView& sample, const float* leaving, const float* arriving,
                          const Ticks* open, Ticks* pull, Workspace& space) {
  const int size = space.size;
  RowSet<2> rows;
  rows.set(0, leaving, space);
  rows.set(1, arriving, space);
  for (int slot = 0; slot < size; slot += kLanes) {
    Words distances[2];
    measure(rows, sample.coordinates + slot, space.dims, space.stride, distances);
    const Words change = distances[1] - distances[0];
    store(sample.own + slot, load<Words>(sample.own + slot) + change);
    store(pull + slot, load<Words>(pull + slot) - ((change + change) & load<Words>(open + slot)));
  }
}

// Both slots sit out the rest of the visit, so their stale rows of the table are never used.
DBDTC_INLINE void swap_units(const SampleView& first, int i, const SampleView& second, int j,
                             Ticks distance, Workspace& space) {
  const Ticks first_own = second.own[j] + space.second_pull[j] - distance;
  const Ticks second_own = first.own[i] + space.first_pull[i] - distance;
  float* u = first.coordinates + i;
  float* v = second.coordinates + j;
  replace(first, u, v, space.first_open.data(), space.first_pull.data(), space);
  replace(second, v, u, space.second_open.data(), space.second_pull.data(), space);
  first.own[i] = first_own;
  second.own[j] = second_own;
  space.second_open[j] = 0;
  space.second_pull[j] = static_cast<Ticks>(kClosedPull);
  std::swap(first.units[i], second.units[j]);
  for (int dim = 0; dim < space.dims; ++dim) {
    std::swap(u[offset(dim, space.stride)], v[offset(dim, space.stride)]);
  }
}

// A unit that lies in both samples may not move, or it would stand twice in one of them.
DBDTC_INLINE void close_shared(const SampleView& first, const SampleView& second,
                               Workspace& space) {
  const int size = space.size;
  std::uint8_t* marks = space.marks.data();
  Ticks* first_open = space.first_open.data();
  Ticks* second_open = space.second_open.data();
  const int* first_units = first.units;
  const int* second_units = second.units;
  for (int i = 0; i < size; ++i) marks[first_units[i]] = 1;
  for (int j = 0; j < size; ++j) {
    second_open[j] = Ticks{marks[second_units[j]]} - 1;
    marks[second_units[j]] = 0;
  }
  for (int i = 0; i < size; ++i) {
    first_open[i] = 0 - Ticks{marks[first_units[i]]};
    marks[first_units[i]] = 0;
  }
}

// Whether any of Rows rows of the table has a slot whose pull less doubled distance exceeds the
// row's bar. Most have none, and this rules them out with one branch.
template <int Rows>
DBDTC_INLINE bool any_offer(const Ticks* doubled, const Ticks (&bars)[Rows],
                            const Workspace& space) {
  const std::size_t stride = space.stride;
  Words shortfall = {};
  for (int slot = 0; slot < space.size; slot += kLanes) {
    const Words pull = load<Words>(&space.second_pull[slot]);
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      shortfall |= load<Words>(doubled + row * stride + slot) - pull + bars[row];
    }
  }
  return sign_bits(shortfall) != 0;
}

// The open slot with the largest pull less doubled distance, if that exceeds `bar`, or else -1.
// Units within two temperatures' distance are passed over. Swapping them changes next to nothing,
// yet among near-duplicates it would always be the best offer, and block every real move.
DBDTC_INLINE int best_partner(const Ticks* doubled, std::int32_t bar, const Workspace& space) {
  const Ticks* pull = space.second_pull.data();
  const Words bars = Words{} + static_cast<Ticks>(bar);
  int best = -1;
  for (int slot = 0; slot < space.size; slot += kLanes) {
    const Words distances = load<Words>(doubled + slot);
    const Words eligible = (space.trivial - distances) & load<Words>(&space.second_open[slot]);
    unsigned lanes = sign_bits((bars + distances - load<Words>(pull + slot)) & eligible);
    for (; lanes != 0; lanes &= lanes - 1) {
      const int j = slot + __builtin_ctz(lanes);
      const auto offer = static_cast<std::int32_t>(pull[j] - doubled[j]);
      best = offer > bar ? j : best;
      bar = offer > bar ? offer : bar;
    }
  }
  return best;
}

// Offers Rows units of the first sample, from slot `start` on, their best swaps.
template <int Rows>
DBDTC_INLINE void offer_rows(const SampleView& first, const SampleView& second, int start,
                             const Ticks* tolerated, Workspace& space, Tally& tally) {
  Ticks* table = &space.table[offset(space.keeps_table ? start : 0, space.stride)];
  if (!space.keeps_table) {
    space.monitor->check();
    measure_rows<Rows, false>(first.coordinates + start, second.coordinates, space, table, nullptr,
                              nullptr);
  }
  Ticks bars[Rows];
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row)
    bars[row] = 0 - space.first_pull[start + row] - tolerated[row];
  if (!any_offer(table, bars, space)) return;

  for (int row = 0; row < Rows; ++row) {
    const int i = start + row;
    const Ticks* doubled = table + offset(row, space.stride);
    const auto bar = static_cast<std::int32_t>(0 - space.first_pull[i] - tolerated[row]);
    const int j = best_partner(doubled, bar, space);
    if (j < 0 || space.first_open[i] == 0) continue;
    const double gain = static_cast<double>(static_cast<std::int32_t>(space.first_pull[i])) +
                        static_cast<std::int32_t>(space.second_pull[j] - doubled[j]);
    tally.gain += gain;
    tally.uphill += gain < 0 ? 1 : 0;
    swap_units(first, i, second, j, doubled[j] / 2, space);
  }
}

DBDTC_INLINE Words unless_closed(Words pull, const Ticks* open) {
  return (pull & load<Words>(open)) | (static_cast<Ticks>(kClosedPull) & ~load<Words>(open));
}

// Swapping u of the first sample with v of the second gains pull(u) + pull(v) - 2 d(u, v).
DBDTC_TARGET inline void visit(const SampleView& first, const SampleView& second, Random& random,
                               Workspace& space, Tally& tally) {
  const int size = space.size;
  Ticks* first_pull = space.first_pull.data();
  Ticks* second_pull = space.second_pull.data();
  Ticks* second_open = space.second_open.data();
  for (int slot = 0; slot < size; slot += kLanes) {
    store(second_pull + slot, -load<Words>(second.own + slot));
    store(second_open + slot, load<Words>(&space.live[slot]));
  }
  if (!space.marks.empty()) close_shared(first, second, space);
  measure_all(first.coordinates, second.coordinates, space, first_pull, second_pull);
  for (int slot = 0; slot < size; slot += kLanes) {
    const Words pull = load<Words>(first_pull + slot) - load<Words>(first.own + slot);
    store(first_pull + slot, unless_closed(pull, &space.first_open[slot]));
    store(second_pull + slot, unless_closed(load<Words>(second_pull + slot), second_open + slot));
  }

  const int shift = static_cast<int>(random.bits() % kTolerances) / kRowBlock * kRowBlock;
  const auto tolerated = [&](int row) { return &space.tolerances[(shift + row) % kTolerances]; };
  int row = 0;
  for (; row + kRowBlock <= size; row += kRowBlock) {
    offer_rows<kRowBlock>(first, second, row, tolerated(row), space, tally);
  }
  for (; row < size; ++row) offer_rows<1>(first, second, row, tolerated(row), space, tally);
  ++tally.visits;
}

DBDTC_TARGET inline void set_temperature(float temperature, Workspace& space) {
  space.trivial = static_cast<Ticks>(4 * temperature);
  const float* quantiles = exponential_quantiles().data();
  for (int at = 0; at < kTolerances; at += kLanes) {
    store(&space.tolerances[at],
          __builtin_convertvector(load<Floats>(quantiles + at) * temperature, Integers));
  }
}
