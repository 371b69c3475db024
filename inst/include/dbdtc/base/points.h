#ifndef DBDTC_POINTS_H
#define DBDTC_POINTS_H

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

namespace dbdtc {

// Offsets into tables can pass the range of int even though both factors fit.
inline std::size_t offset(int index, int stride) {
  return static_cast<std::size_t>(index) * static_cast<std::size_t>(stride);
}

template <class Container>
int count_of(const Container& values) {
  return static_cast<int>(values.size());
}

inline int round_up(int value, int multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

inline std::vector<int> sequence(int count) {
  std::vector<int> values(count);
  std::iota(values.begin(), values.end(), 0);
  return values;
}

// A borrowed column-major matrix of finite values with a row per unit. Its last `coded` columns
// hold categories: there a gap counts up to the column's cap, and different codes are further apart
// than that. So a category needs one column however many levels it has.
struct Points {
  const double* values;
  int size;
  int dims;
  int coded = 0;
  const double* caps = nullptr;

  int numeric() const { return dims - coded; }

  double capped(int dim, double gap) const {
    return dim < numeric() ? gap : std::min(std::abs(gap), caps[dim - numeric()]);
  }

  double at(int unit, int dim) const { return values[offset(dim, size) + unit]; }

  void copy_row(int unit, double* row) const {
    for (int dim = 0; dim < dims; ++dim) row[dim] = at(unit, dim);
  }

  double distance(int first, int second) const {
    double sum = 0;
    for (int dim = 0; dim < dims; ++dim) {
      const double gap = capped(dim, at(first, dim) - at(second, dim));
      sum += gap * gap;
    }
    return std::sqrt(sum);
  }
};

// The values of a Points with only some of its units.
class PointsCopy {
 public:
  PointsCopy(const Points& points, const std::vector<int>& units)
      : values_(offset(points.dims, count_of(units))), shape_(points) {
    shape_.size = count_of(units);
    for (int dim = 0; dim < points.dims; ++dim) {
      for (int i = 0; i < shape_.size; ++i) {
        values_[offset(dim, shape_.size) + i] = points.at(units[i], dim);
      }
    }
  }

  Points points() const {
    return {values_.data(), shape_.size, shape_.dims, shape_.coded, shape_.caps};
  }

 private:
  std::vector<double> values_;
  Points shape_;
};

// The distribution that samples should resemble: the units, weighted by inclusion probability.
struct Population {
  Points points;
  const double* prob;

  double total_prob() const {
    return static_cast<double>(std::accumulate(prob, prob + points.size, 0.0L));
  }
};

}  // namespace dbdtc

#endif
