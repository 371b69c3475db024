// The sweep annealer's distances, from single-precision coordinates to ticks. A part of body.h.
// Ruled says that the metric has rules, and is not the plain Euclidean one.

constexpr int kLanes = sizeof(Floats) / sizeof(float);
constexpr bool kPlain = false;
constexpr bool kRuled = true;

// Rows points whose distances are wanted, read like sample coordinates. Wide instruction sets fill
// a vector with one coordinate as they load it. The portable one would shuffle in the inner loop,
// so it gets the filled vectors ready first.
template <bool Ruled, int Rows>
struct RowSet {
  static constexpr bool kPrefilled = kLanes == kNarrowestLanes;

  DBDTC_INLINE explicit RowSet(Workspace& space)
      : metric(space.metric),
        numeric(metric.numeric),
        stride(space.stride),
        bonus(space.bonus),
        filled(space.filled_rows.data()) {}

  DBDTC_INLINE void set(int row, const float* point) {
    points[row] = point;
    const int count = Ruled ? metric.rows() : static_cast<int>(numeric);
    for (int dim = 0; kPrefilled && dim < count; ++dim) {
      store(filled + offset(dim * Rows + row, kLanes), point[dim * stride] - Floats{});
    }
  }

  DBDTC_INLINE Floats value(int row, std::size_t dim) const {
    return kPrefilled ? load<Floats>(filled + (dim * Rows + row) * kLanes)
                      : points[row][dim * stride] - Floats{};
  }

  DBDTC_INLINE Floats square_gap(int row, std::size_t dim, Floats column) const {
    return square(kPrefilled ? value(row, dim) - column : column - value(row, dim));
  }

  // The squared distances over `count` variables from `first` on: one or more.
  DBDTC_INLINE void sum_squares(const float* columns, std::size_t first, std::size_t count,
                                Floats (&squares)[Rows]) const {
    Floats column = load<Floats>(columns + first * stride);
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) squares[row] = square_gap(row, first, column);
#pragma GCC unroll 4
    for (std::size_t dim = first + 1; dim < first + count; ++dim) {
      column = load<Floats>(columns + dim * stride);
#pragma GCC unroll 4
      for (int row = 0; row < Rows; ++row) squares[row] += square_gap(row, dim, column);
    }
  }

  DBDTC_INLINE void apply_rules(const float* columns, Floats (&values)[Rows]) const {
    std::size_t dim = numeric;
    for (const float cap : metric.squared_caps) {
      const Floats column = load<Floats>(columns + dim * stride);
#pragma GCC unroll 4
      for (int row = 0; row < Rows; ++row) {
        values[row] += least(square_gap(row, dim, column), cap - Floats{});
      }
      ++dim;
    }
    const Floats weights = load<Floats>(columns + dim * stride);
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      values[row] = product(root(values[row]), product(weights, value(row, dim)));
    }
    if (metric.map == 0) return;
    Floats apart[Rows];
    sum_squares(columns, dim + 1, metric.map, apart);
    const Floats slope = bonus / 2 / metric.reach - Floats{};
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      values[row] += apart[row] < metric.reach ? product(apart[row], slope) : bonus - Floats{};
    }
  }

  // The distances to the kLanes units at `columns`.
  DBDTC_INLINE void measure(const float* columns, Words (&distances)[Rows]) const {
    Floats values[Rows] = {};
    if (!Ruled || numeric > 0) sum_squares(columns, 0, numeric, values);
    if (Ruled) apply_rules(columns, values);
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      distances[row] =
          (Words) __builtin_convertvector(Ruled ? values[row] : root(values[row]), Integers);
    }
  }

  const Metric& metric;
  std::size_t numeric;
  std::size_t stride;
  float bonus;
  float* filled;
  const float* points[Rows];
};

// Writes the distances from Rows consecutive units to the first `count` of a sample into `table`,
// and, if Sum, their row sums into `row_sums` while adding their column sums to `column_sums`.
template <bool Ruled, int Rows, bool Sum>
DBDTC_INLINE void measure_rows(const float* first_row, const float* columns, int count,
                               Workspace& space, Ticks* table, Ticks* row_sums,
                               Ticks* column_sums) {
  const std::size_t stride = space.stride;
  RowSet<Ruled, Rows> rows(space);
  Words sums[kRowBlock] = {};
  Words distances[Rows] = {};
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row) rows.set(row, first_row + row);
  int column = 0;
  for (; column < count; column += kLanes) {
    rows.measure(columns + column, distances);
    Words column_sum = {};
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      store(table + row * stride + column, distances[row]);
      sums[row] += distances[row];
      column_sum += distances[row];
    }
    if (Sum) store(column_sums + column, load<Words>(column_sums + column) + column_sum);
  }
  if (!Sum) return;
  const Words padding = ~load<Words>(&space.live[column - kLanes]);
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row) sums[row] -= distances[row] & padding;
  const Quad totals = lane_sums(sums[0], sums[1], sums[2], sums[3]);
  std::memcpy(row_sums, &totals, Rows * sizeof(Ticks));
}

// A few last columns would leave a vector of every row nearly empty. They are measured as rows
// instead, where that saves more than it costs to copy them into the table.
DBDTC_INLINE int columns_to_turn(const Workspace& space) {
  const int left = space.size % kLanes;
  const int saved = space.size - left * (space.size / kLanes + 1);
  return space.keeps_table && saved * space.metric.rows() > 3 * left * space.size ? left : 0;
}

template <bool Ruled>
DBDTC_TARGET inline void measure_all(const float* rows, const float* columns, Workspace& space,
                                     Ticks* row_sums, Ticks* column_sums) {
  const int size = space.size;
  const int count = size - columns_to_turn(space);
  const int table_stride = space.keeps_table ? space.stride : 0;
  Ticks* table = space.table.data();
  int row = 0;
  for (; row + kRowBlock <= size; row += kRowBlock) {
    if (table_stride == 0) space.monitor->check();
    measure_rows<Ruled, kRowBlock, true>(rows + row, columns, count, space,
                                         table + offset(row, table_stride), row_sums + row,
                                         column_sums);
  }
  for (; row < size; ++row) {
    measure_rows<Ruled, 1, true>(rows + row, columns, count, space,
                                 table + offset(row, table_stride), row_sums + row, column_sums);
  }
  Ticks* turned = space.turned.data();
  for (int column = count; column < size; ++column) {
    Ticks sum = 0;
    measure_rows<Ruled, 1, true>(columns + column, rows, size, space, turned, &sum, row_sums);
    column_sums[column] += sum;
    for (row = 0; row < size; ++row) table[offset(row, table_stride) + column] = turned[row];
  }
}

DBDTC_TARGET inline void sum_own(const SampleView& sample, Workspace& space) {
  (space.metric.is_plain ? measure_all<kPlain>
                         : measure_all<kRuled>)(sample.coordinates, sample.coordinates, space,
                                                sample.own, space.second_pull.data());
}
