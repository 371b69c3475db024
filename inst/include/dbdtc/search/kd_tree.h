#ifndef DBDTC_KD_TREE_H
#define DBDTC_KD_TREE_H

#include <algorithm>
#include <array>
#include <limits>
#include <utility>
#include <vector>

#include "dbdtc/base/execution.h"
#include "dbdtc/base/points.h"
#include "dbdtc/search/nearest.h"

namespace dbdtc {

// A k-d tree with true deletion over items 0, 1, ..., which stand for the given units. Equal points
// share a leaf, and a leaf of equal points costs one distance however large it is.
class KdTree {
 public:
  static constexpr int kExact = std::numeric_limits<int>::max();

  KdTree(const Points& points, const std::vector<int>& units, const Monitor& monitor)
      : monitor_(&monitor),
        points_(points),
        dims_(points.dims),
        rows_(offset(count_of(units), dims_)),
        items_(sequence(count_of(units))),
        places_(units.size()),
        gaps_(dims_) {
    for (int item = 0; item < count_of(units); ++item) points.copy_row(units[item], row(item));
    rebuild(count_of(units));
  }

  int size() const { return nodes_[0].alive; }
  int item_at(int slot) const { return items_[slot]; }
  int slot_of(int item) const { return places_[item].slot; }
  const double* location(int item) const { return &rows_[offset(slot_of(item), dims_)]; }

  // Finds the `wanted` nearest items. Once it has them, it gives up on nearer ones after `patience`
  // distances: in many dimensions an exact search reads the whole tree.
  const Nearest& search(const double* query, int wanted, int patience = kExact) {
    nearest_.reset(wanted);
    patience_ = patience;
    static constexpr std::array kDescents{
        &KdTree::descend<0>, &KdTree::descend<1>, &KdTree::descend<2>, &KdTree::descend<3>,
        &KdTree::descend<4>, &KdTree::descend<5>, &KdTree::descend<6>};
    (this->*kDescents[dims_ < count_of(kDescents) && points_.coded == 0 ? dims_ : 0])(0, 0, query);
    return nearest_;
  }

  // The nearest item for which allows(item) holds, the lowest of any that tie, or else -1.
  template <class Allows>
  int nearest_with(const double* query, Allows allows) {
    constexpr int kMostWanted = 256;
    constexpr double kTieTolerance = Nearest::kTieTolerance;
    int best = -1;
    double least = std::numeric_limits<double>::infinity();
    const auto weigh = [&](int slot, double squared) {
      const bool is_nearer = squared * kTieTolerance < least;
      if ((is_nearer || (squared <= least * kTieTolerance && items_[slot] < best)) &&
          allows(items_[slot])) {
        best = items_[slot];
        if (is_nearer) least = squared;
      }
    };
    for (int wanted = 1; wanted <= kMostWanted && size() > 0; wanted *= 16) {
      for (const Nearest::Run& run : search(query, wanted).runs()) {
        for (int copy = 0; copy < run.count; ++copy) weigh(run.slot + copy, run.squared_distance);
      }
      if (best >= 0 || wanted >= size()) return best;
    }
    for (const Node& node : nodes_) {
      for (int i = 0; node.dim < 0 && i < node.alive; ++i) {
        weigh(node.begin + i, squared_distance<0>(row(node.begin + i), query));
      }
    }
    return best;
  }

  // Moves other items to new slots.
  void remove(int item) {
    constexpr int kSmallestRebuild = 128;
    const Place place = places_[item];
    const int last = nodes_[place.leaf].begin + nodes_[place.leaf].alive - 1;
    move(last, place.slot);
    places_[items_[last]].slot = place.slot;
    for (int node = place.leaf; node >= 0; node = nodes_[node].parent) --nodes_[node].alive;
    // Nearly empty leaves make searches wander.
    if (size() >= kSmallestRebuild && size() < built_size_ / 3) compact();
  }

 private:
  static constexpr int kLeafSize = 32;  // the bits of a mask
  static constexpr int kLeaf = -1;
  static constexpr int kEqualLeaf = -2;

  struct Node {
    double low_end;     // the largest value in the low child, which is the next node
    double high_start;  // the smallest value in the high child
    int dim;
    int begin;  // a leaf's first slot, or a branch's high child
    int alive;
    int parent;
  };
  struct Place {
    int slot;
    int leaf;
  };

  double* row(int slot) { return rows_.data() + offset(slot, dims_); }

  void move(int from, int to) {
    if (from == to) return;
    std::copy_n(row(from), dims_, row(to));
    items_[to] = items_[from];
  }

  void compact() {
    int filled = 0;
    for (const Node& node : nodes_) {
      for (int i = 0; node.dim < 0 && i < node.alive; ++i) move(node.begin + i, filled++);
    }
    rebuild(filled);
  }

  void rebuild(int count) {
    built_size_ = count;
    nodes_.clear();
    build(0, count, -1);
  }

  // The variable with the widest range over every step-th slot, or kEqualLeaf.
  int widest_dim(int begin, int end, int step) {
    int widest = kEqualLeaf;
    double widest_range = 0;
    for (int dim = 0; dim < dims_ && begin < end; ++dim) {
      double low = row(begin)[dim];
      double high = low;
      for (int slot = begin; slot < end; slot += step) {
        low = std::min(low, row(slot)[dim]);
        high = std::max(high, row(slot)[dim]);
      }
      const double range = points_.capped(dim, high - low);
      if (range > widest_range) {
        widest = dim;
        widest_range = range;
      }
    }
    return widest;
  }

  // Splits near the median, with equal values on one side. Returns the first high slot.
  int partition(int begin, int end, int step, Node& node) {
    const int dim = node.dim;
    probes_.clear();
    for (int slot = begin; slot < end; slot += step) probes_.push_back(row(slot)[dim]);
    const auto median = probes_.begin() + count_of(probes_) / 2;
    std::nth_element(probes_.begin(), median, probes_.end());
    const double pivot = *median;
    int balance = 0;
    for (const double value : probes_) balance += (value > pivot ? 1 : 0) - (value < pivot ? 1 : 0);
    const auto is_low = [&](int slot) {
      return balance > 0 ? row(slot)[dim] <= pivot : row(slot)[dim] < pivot;
    };

    node.low_end = -std::numeric_limits<double>::infinity();
    node.high_start = -node.low_end;
    for (;;) {
      for (; begin < end && is_low(begin); ++begin) {
        node.low_end = std::max(node.low_end, row(begin)[dim]);
      }
      for (; begin < end && !is_low(end - 1); --end) {
        node.high_start = std::min(node.high_start, row(end - 1)[dim]);
      }
      if (begin == end) return begin;
      std::swap_ranges(row(begin), row(begin) + dims_, row(end - 1));
      std::swap(items_[begin], items_[end - 1]);
    }
  }

  void build(int begin, int end, int parent) {
    constexpr int kProbes = 32;
    monitor_->check();
    const int index = count_of(nodes_);
    Node node{0, 0, kLeaf, begin, end - begin, parent};
    int step = (1 + node.alive / kProbes) | 1;
    if (node.alive > kLeafSize) node.dim = widest_dim(begin, end, step);
    if (node.dim == kEqualLeaf) {
      step = 1;
      node.dim = widest_dim(begin, end, step);
    }
    if (node.dim < 0) {
      nodes_.push_back(node);
      for (int slot = begin; slot < end; ++slot) places_[items_[slot]] = {slot, index};
      return;
    }
    const int middle = partition(begin, end, step, node);
    nodes_.push_back(node);
    build(begin, middle, index);
    nodes_[index].begin = count_of(nodes_);
    build(middle, end, index);
  }

  // Dims is the number of variables if none is coded, or 0 if that is known only at run time.
  template <int Dims>
  double squared_distance(const double* values, const double* query) const {
    const int numeric = Dims > 0 ? Dims : points_.numeric();
    double sum = 0;
#pragma GCC unroll 6
    for (int dim = 0; dim < numeric; ++dim) {
      sum += (values[dim] - query[dim]) * (values[dim] - query[dim]);
    }
    for (int dim = numeric; Dims == 0 && dim < dims_; ++dim) {
      const double gap = points_.capped(dim, values[dim] - query[dim]);
      sum += gap * gap;
    }
    return sum;
  }

  template <int Dims>
  void scan(const Node& leaf, const double* query) {
    const int dims = Dims > 0 ? Dims : dims_;
    const int copies = leaf.dim == kEqualLeaf ? leaf.alive : 1;
    const int count = leaf.dim == kEqualLeaf ? 1 : leaf.alive;
    patience_ -= count;
    // Branches on distances mispredict, so a first pass without any finds the two smallest.
    double squares[kLeafSize];
    double least = std::numeric_limits<double>::infinity();
    double second = least;
    const double* values = row(leaf.begin);
    for (int i = 0; i < count; ++i, values += dims) {
      const double sum = squared_distance<Dims>(values, query);
      squares[i] = sum;
      second = std::min(second, std::max(least, sum));
      least = std::min(least, sum);
    }
    if (least > nearest_.bound()) return;

    const double bar = nearest_.bound_given(least, second);
    unsigned within = 0;
    for (int i = 0; i < count; ++i) within |= static_cast<unsigned>(squares[i] <= bar) << i;
    for (; within != 0; within &= within - 1) {
      const int i = __builtin_ctz(within);
      if (squares[i] <= nearest_.bound()) nearest_.add({squares[i], leaf.begin + i, copies});
    }
  }

  // `floor` is the squared distance from the query to the node's box: the sum of gaps_.
  template <int Dims>
  void descend(int index, double floor, const double* query) {
    const Node& node = nodes_[index];
    if (node.alive == 0) return;
    if (node.dim < 0) {
      scan<Dims>(node, query);
      return;
    }
    const double above_low = query[node.dim] - node.low_end;
    const double below_high = node.high_start - query[node.dim];
    const bool low_first = above_low < below_high;
    __builtin_prefetch(&nodes_[node.begin]);
    descend<Dims>(low_first ? index + 1 : node.begin, floor, query);

    const double old_gap = gaps_[node.dim];
    const double away = low_first ? below_high : above_low;
    const double reach = Dims > 0 ? away : points_.capped(node.dim, away);
    const double gap = reach * reach;
    floor += gap - old_gap;
    if (floor > nearest_.bound() || (patience_ <= 0 && nearest_.satisfied())) return;
    gaps_[node.dim] = gap;
    descend<Dims>(low_first ? node.begin : index + 1, floor, query);
    gaps_[node.dim] = old_gap;
  }

  const Monitor* monitor_;
  Points points_;
  int dims_;
  int built_size_ = 0;
  int patience_ = 0;
  std::vector<double> rows_;
  std::vector<int> items_;
  std::vector<Place> places_;
  std::vector<Node> nodes_;
  std::vector<double> gaps_;
  std::vector<double> probes_;
  Nearest nearest_;
};

}  // namespace dbdtc

#endif
