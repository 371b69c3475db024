#ifndef DBDTC_NEAREST_H
#define DBDTC_NEAREST_H

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

namespace dbdtc {

// The k nearest items found so far and all that tie with the last, nearest first.
class Nearest {
 public:
  // Scaling a regular grid leaves its ties unequal in the last digits.
  static constexpr double kTieTolerance = 1 + 1e-10;

  // Items in consecutive slots of the tree, at one location.
  struct Run {
    double squared_distance;
    int slot;
    int count;
  };

  void reset(int wanted) {
    wanted_ = wanted;
    found_ = 0;
    bound_ = std::numeric_limits<double>::infinity();
    runs_.clear();
  }

  double bound() const { return bound_; }
  int found() const { return found_; }
  bool satisfied() const { return found_ >= wanted_; }
  const std::vector<Run>& runs() const { return runs_; }

  // The bound as it will be once two items at these squared distances have been added.
  double bound_given(double least, double second) const {
    return wanted_ > 2 ? bound_ : std::min(bound_, (wanted_ == 1 ? least : second) * kTieTolerance);
  }

  void add(const Run& run) {
    std::size_t at = runs_.size();
    runs_.push_back(run);
    for (; at > 0 && runs_[at - 1].squared_distance > run.squared_distance; --at) {
      runs_[at] = runs_[at - 1];
    }
    runs_[at] = run;
    found_ += run.count;
    if (!satisfied()) return;
    std::size_t last = runs_.size() - 1;
    for (int spare = found_ - wanted_; runs_[last].count <= spare; --last) {
      spare -= runs_[last].count;
    }
    bound_ = runs_[last].squared_distance * kTieTolerance;
    for (; runs_.back().squared_distance > bound_; runs_.pop_back()) found_ -= runs_.back().count;
  }

 private:
  int wanted_ = 0;
  int found_ = 0;
  double bound_ = 0;
  std::vector<Run> runs_;
};

}  // namespace dbdtc

#endif
