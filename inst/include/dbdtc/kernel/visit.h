// A visit between two samples. A part of body.h.

// Updates a sample's sums for one unit's arrival in place of another.
template <bool Ruled>
DBDTC_INLINE void replace(const SampleView& sample, const RowSet<Ruled, 2>& movers, int leaving,
                          const Ticks* open, Ticks* pull, int size) {
  const float* coordinates = sample.coordinates;
  Ticks* own = sample.own;
  for (int slot = 0; slot < size; slot += kLanes) {
    Words distances[2];
    movers.measure(coordinates + slot, distances);
    const Words change = distances[1 - leaving] - distances[leaving];
    store(own + slot, load<Words>(own + slot) + change);
    store(pull + slot, load<Words>(pull + slot) - ((change + change) & load<Words>(open + slot)));
  }
}

// Both slots sit out the rest of the visit, so their stale rows of the table are never used.
template <bool Ruled>
DBDTC_TARGET inline void swap_units(const SampleView& first, int i, const SampleView& second, int j,
                                    Ticks distance, Workspace& space) {
  const Ticks first_own = second.own[j] + space.second_pull[j] - distance;
  const Ticks second_own = first.own[i] + space.first_pull[i] - distance;
  float* u = first.coordinates + i;
  float* v = second.coordinates + j;
  RowSet<Ruled, 2> movers(space);
  movers.set(0, u);
  movers.set(1, v);
  replace(first, movers, 0, space.first_open.data(), space.first_pull.data(), space.size);
  replace(second, movers, 1, space.second_open.data(), space.second_pull.data(), space.size);
  first.own[i] = first_own;
  second.own[j] = second_own;
  space.second_open[j] = 0;
  space.second_pull[j] = static_cast<Ticks>(kClosedPull);
  std::swap(first.units[i], second.units[j]);
  const int rows = space.metric.rows();
  for (int dim = 0; dim < rows; ++dim) std::swap(u[dim * movers.stride], v[dim * movers.stride]);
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

// Adds to the pulls of a sample's units what their likings would rise by in the `other` group.
// Returns how many are held where they are.
DBDTC_INLINE int add_likings(const SampleView& sample, int other, const Ties& ties, int size,
                             Ticks* pull) {
  const std::int8_t* here = &ties.likings[ties.at(sample.group, 0)];
  const std::int8_t* there = &ties.likings[ties.at(other, 0)];
  int held = 0;
  for (int slot = 0; slot < size; ++slot) {
    const int unit = sample.units[slot];
    const int rise = there[unit] - here[unit];
    pull[slot] += static_cast<Ticks>(rise * kLikingStep);
    held += static_cast<int>(rise < 0);
  }
  return held;
}

DBDTC_INLINE void close_pinned(const SampleView& sample, const Ties& ties, int size, Ticks* open) {
  for (int slot = 0; slot < size; ++slot) {
    if (ties.likings[sample.units[slot]] == Ties::kPinned) open[slot] = 0;
  }
}

// Whether the ties allow a swap. If so, it takes their part out of the two pulls again.
DBDTC_INLINE bool release(const SampleView& first, int i, const SampleView& second, int j,
                          Workspace& space) {
  const Ties& ties = *space.ties;
  const int u = first.units[i];
  const int v = second.units[j];
  const int first_rise = ties.rise(u, first.group, second.group);
  const int second_rise = ties.rise(v, second.group, first.group);
  const bool fits = ties.fits(first.group, u, v) && ties.fits(second.group, v, u);
  if (first_rise + second_rise < 0 || (first_rise + second_rise == 0 && !fits)) return false;
  space.first_pull[i] -= static_cast<Ticks>(first_rise * kLikingStep);
  space.second_pull[j] -= static_cast<Ticks>(second_rise * kLikingStep);
  return true;
}

// A bit for each of Rows rows of the table that may have an offer among the slots from `begin` to
// `end`: one whose pull less twice its distance exceeds the row's bar. Most have none. The test is
// on halves, rounded in favour of the offer, and lifted to be positive: see Ordered.
template <int Rows>
DBDTC_INLINE unsigned rows_with_offers(const Ticks* table, Quad bars, int begin, int end,
                                       const Workspace& space) {
  const std::size_t stride = space.stride;
  const Ticks* pulls = space.second_pull.data();
  constexpr Ticks kLift = 1 << 29;
  Ordered best[Rows];
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row) best[row] = (Ordered)(Words{} + 3 * kLift);
  for (int slot = begin; slot < end; slot += kLanes) {
    const Words lifted = kLift - (Words)(load<Integers>(pulls + slot) >> 1);
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      best[row] = least(best[row], (Ordered)(load<Words>(table + row * stride + slot) + lifted));
    }
  }
  const Quad half_bars = (Quad)((portable::Integers)bars >> 1) - (1 + kLift);
  Words margins[Rows];
  Words any = {};
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row) {
    margins[row] = (Words)best[row] + half_bars[row];
    any |= margins[row];
  }
  if (sign_bits(any) == 0) return 0;
  unsigned rows = 0;
#pragma GCC unroll 4
  for (int row = 0; row < Rows; ++row) {
    rows |= static_cast<unsigned>(sign_bits(margins[row]) != 0) << row;
  }
  return rows;
}

// The farthest open slot from `begin` to `end` whose pull less twice its distance exceeds `bar`, or
// else -1. Units within a few temperatures' distance are passed over. Among near-duplicates those
// are always acceptable, yet swapping them changes next to nothing.
DBDTC_INLINE int choose_partner(const Ticks* distances, std::int32_t bar, int begin, int end,
                                const Workspace& space) {
  constexpr int kBits = 64;
  const Ticks* pull = space.second_pull.data();
  const Words bars = Words{} + static_cast<Ticks>(bar);
  int chosen = -1;
  Ticks farthest = 0;
  for (int base = begin / kLanes * kLanes; base < end; base += kBits) {
    std::uint64_t lanes = 0;
    for (int slot = base; slot < std::min(base + kBits, end); slot += kLanes) {
      const Words doubled = load<Words>(distances + slot) << 1;
      const Words eligible = (space.trivial - doubled) & load<Words>(&space.second_open[slot]);
      const std::uint64_t found = sign_bits((bars + doubled - load<Words>(pull + slot)) & eligible);
      lanes |= found << (slot - base);
    }
    for (; lanes != 0; lanes &= lanes - 1) {
      const int j = base + __builtin_ctzll(lanes);
      const bool is_better = distances[j] > farthest && j >= begin && j < end;
      chosen = is_better ? j : chosen;
      farthest = is_better ? distances[j] : farthest;
    }
  }
  return chosen;
}

// Offers Rows units of the first sample, from slot `start` on, a swap each.
template <bool Ruled, int Rows>
DBDTC_INLINE void offer_rows(const SampleView& first, const SampleView& second, int start,
                             const Ticks* tolerated, Workspace& space, Tally& tally) {
  const auto partners = [&](int slot) {
    return Ruled ? space.metric.partners[slot] : std::pair{0, space.size};
  };
  Ticks* table = &space.table[offset(space.keeps_table ? start : 0, space.stride)];
  if (!space.keeps_table) {
    space.monitor->check();
    measure_rows<Ruled, Rows, false>(first.coordinates + start, second.coordinates, space.size,
                                     space, table, nullptr, nullptr);
  }
  Quad pulls = {};
  Quad losses = {};
  std::memcpy(&pulls, &space.first_pull[start], Rows * sizeof(Ticks));
  std::memcpy(&losses, tolerated, Rows * sizeof(Ticks));
  // The same slots for every width of vector, or the rows would differ.
  const int begin = partners(start).first / kWidestLanes * kWidestLanes;
  const int last = partners(start + Rows - 1).second;
  const int end = Ruled ? std::min(round_up(last, kWidestLanes), space.size) : last;
  for (unsigned rows = rows_with_offers<Rows>(table, -pulls - losses, begin, end, space); rows != 0;
       rows &= rows - 1) {
    const int row = __builtin_ctz(rows);
    const int i = start + row;
    const Ticks* distances = table + offset(row, space.stride);
    const auto bar = static_cast<std::int32_t>(0 - space.first_pull[i] - tolerated[row]);
    const int j = choose_partner(distances, bar, partners(i).first, partners(i).second, space);
    if (j < 0 || space.first_open[i] == 0) continue;
    const std::int64_t gain = std::int64_t{static_cast<std::int32_t>(space.first_pull[i])} +
                              static_cast<std::int32_t>(space.second_pull[j] - 2 * distances[j]);
    if (space.ties != nullptr && !release(first, i, second, j, space)) continue;
    tally.gain += static_cast<double>(gain);
    tally.uphill += gain < 0 ? 1 : 0;
    swap_units<Ruled>(first, i, second, j, distances[j], space);
  }
}

DBDTC_INLINE Words unless_closed(Words pull, const Ticks* open) {
  return (pull & load<Words>(open)) | (static_cast<Ticks>(kClosedPull) & ~load<Words>(open));
}

// Swapping u of the first sample with v of the second gains pull(u) + pull(v) - 2 d(u, v).
template <bool Ruled>
DBDTC_TARGET inline void visit_with(const SampleView& first, const SampleView& second,
                                    Random& random, Workspace& space, Tally& tally) {
  const int size = space.size;
  Ticks* first_pull = space.first_pull.data();
  Ticks* second_pull = space.second_pull.data();
  Ticks* second_open = space.second_open.data();
  for (int slot = 0; slot < size; slot += kLanes) {
    store(second_pull + slot, -load<Words>(second.own + slot));
    store(second_open + slot, load<Words>(&space.live[slot]));
  }
  if (!space.marks.empty()) close_shared(first, second, space);
  measure_all<Ruled>(first.coordinates, second.coordinates, space, first_pull, second_pull);
  if (space.ties != nullptr) {
    tally.held += add_likings(first, second.group, *space.ties, size, first_pull);
    add_likings(second, first.group, *space.ties, size, second_pull);
    close_pinned(first, *space.ties, size, space.first_open.data());
    close_pinned(second, *space.ties, size, second_open);
  }
  for (int slot = 0; slot < size; slot += kLanes) {
    const Words pull = load<Words>(first_pull + slot) - load<Words>(first.own + slot);
    store(first_pull + slot, unless_closed(pull, &space.first_open[slot]));
    store(second_pull + slot, unless_closed(load<Words>(second_pull + slot), second_open + slot));
  }

  const std::size_t shift = random.bits() % kTolerances / kRowBlock * kRowBlock;
  const auto tolerated = [&](int row) { return &space.tolerances[(shift + row) % kTolerances]; };
  int row = 0;
  for (; row + kRowBlock <= size; row += kRowBlock) {
    offer_rows<Ruled, kRowBlock>(first, second, row, tolerated(row), space, tally);
  }
  for (; row < size; ++row) offer_rows<Ruled, 1>(first, second, row, tolerated(row), space, tally);
  ++tally.visits;
}

DBDTC_TARGET inline void visit(const SampleView& first, const SampleView& second, Random& random,
                               Workspace& space, Tally& tally) {
  (space.metric.is_plain ? visit_with<kPlain> : visit_with<kRuled>)(first, second, random, space,
                                                                    tally);
}

DBDTC_TARGET inline void set_temperature(float temperature, Workspace& space) {
  space.trivial = static_cast<Ticks>(7 * temperature);
  const float* tolerances = unit_tolerances().data();
  for (int at = 0; at < kTolerances; at += kLanes) {
    store(&space.tolerances[at],
          __builtin_convertvector(load<Floats>(tolerances + at) * temperature, Integers));
  }
}
