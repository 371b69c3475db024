#ifndef DBDTC_CUBE_H
#define DBDTC_CUBE_H

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "dbdtc/sample/undecided.h"

namespace dbdtc {

// The local cube method. It balances on the probabilities and then on the columns of `balance`,
// and lands by dropping the last of those.
class LocalCube {
 public:
  LocalCube(const Points& balance, const double* prob) : balance_(balance), prob_(prob) {}

  // Runs until at most one unit is undecided.
  void run(Undecided& undecided, int patience, Random& random, const Monitor& monitor) {
    while (undecided.size() > 1) {
      monitor.check();
      choose_cluster(undecided, patience, random);
      fill_constraints(undecided);
      find_direction();
      step(undecided, random);
    }
  }

 private:
  int width() const { return count_of(cluster_); }
  double* constraint(int index) { return &constraints_[offset(index, width())]; }

  // A random unit and its neighbours: one unit more than there are constraints.
  void choose_cluster(Undecided& undecided, int patience, Random& random) {
    const int wanted = balance_.dims + 2;
    if (undecided.size() <= wanted) {
      cluster_ = undecided.items();
      return;
    }
    const int centre = undecided.random_item(random);
    KdTree& tree = undecided.tree();
    cluster_.assign(1, centre);
    for (const Nearest::Run& run : tree.search(tree.location(centre), wanted, patience).runs()) {
      const int first = run.count > 1 ? random.below(run.count) : 0;
      for (int i = 0; i < run.count && width() < wanted; ++i) {
        const int item = tree.item_at(run.slot + (first + i) % run.count);
        if (item != centre) cluster_.push_back(item);
      }
    }
  }

  // Row 0 fixes the sample size. Subtracting a multiple of it centres each later row, and scaling
  // a row changes nothing either, so the pivot tolerance needs no units.
  void fill_constraints(const Undecided& undecided) {
    constraints_.assign(offset(width() - 1, width()), 1);
    for (int index = 1; index < width() - 1; ++index) {
      double* row = constraint(index);
      for (int i = 0; i < width(); ++i) {
        const int unit = undecided.unit(cluster_[i]);
        row[i] = balance_.at(unit, index - 1) / prob_[unit];
      }
      const double origin = row[0];
      double largest = 0;
      for (int i = 0; i < width(); ++i) largest = std::max(largest, std::abs(row[i] -= origin));
      const bool usable = std::isfinite(origin) && std::isnormal(largest);
      for (int i = 0; i < width(); ++i) row[i] = usable ? row[i] / largest : 0;
    }
  }

  // A null vector of the constraints, by elimination. A row that earlier ones imply is skipped.
  void find_direction() {
    constexpr double kNegligible = 1e-10;
    const int rows = width() - 1;
    pivots_.assign(rows, -1);
    direction_.assign(width(), 1);
    for (int index = 0; index < rows; ++index) {
      const double* row = constraint(index);
      const double* pivot = std::max_element(
          row, row + width(), [](double a, double b) { return std::abs(a) < std::abs(b); });
      if (std::abs(*pivot) < kNegligible) continue;
      const int column = static_cast<int>(pivot - row);
      pivots_[index] = column;
      direction_[column] = 0;
      for (int later = index + 1; later < rows; ++later) {
        double* other = constraint(later);
        const double factor = other[column] / *pivot;
        for (int i = 0, end = width(); i < end; ++i) other[i] -= factor * row[i];
        other[column] = 0;
      }
    }
    for (int index = rows - 1; index >= 0; --index) {
      if (pivots_[index] < 0) continue;
      const double* row = constraint(index);
      double sum = 0;
      for (int i = 0; i < width(); ++i) sum += row[i] * direction_[i];
      direction_[pivots_[index]] = -sum / row[pivots_[index]];
    }
  }

  // Moves along the direction, either way, until a unit is decided. The expected move is zero.
  void step(Undecided& undecided, Random& random) {
    constexpr double kRoundingError = 1e-12;
    double forward = std::numeric_limits<double>::infinity();
    double backward = forward;
    for (int i = 0; i < width(); ++i) {
      if (direction_[i] == 0) continue;
      const double to_one = (1 - undecided.prob(cluster_[i])) / direction_[i];
      const double to_zero = -undecided.prob(cluster_[i]) / direction_[i];
      forward = std::min(forward, std::max(to_one, to_zero));
      backward = std::min(backward, -std::min(to_one, to_zero));
    }
    const double length = random.uniform() * (forward + backward) < backward ? forward : -backward;
    for (int i = 0; i < width(); ++i) {
      const double before = undecided.prob(cluster_[i]);
      const double after = before + length * direction_[i];
      const bool vanishes = after <= kRoundingError * before || !std::isnormal(after);
      undecided.set_prob(cluster_[i], vanishes ? 0 : (after > 1 - kRoundingError ? 1 : after));
    }
  }

  Points balance_;
  const double* prob_;
  std::vector<int> cluster_;
  std::vector<int> pivots_;
  std::vector<double> constraints_;
  std::vector<double> direction_;
};

}  // namespace dbdtc

#endif
