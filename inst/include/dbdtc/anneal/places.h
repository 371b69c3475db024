#ifndef DBDTC_PLACES_H
#define DBDTC_PLACES_H

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "dbdtc/base/configuration.h"

namespace dbdtc {

// Where each unit's copies are in a configuration, as positions in its `units`.
class Places {
 public:
  Places(const Configuration& configuration, int population_size)
      : sample_size_(configuration.sample_size),
        firsts_(population_size + 1),
        places_(configuration.units.size()) {
    for (const int unit : configuration.units) ++firsts_[unit + 1];
    std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
    std::vector<int> next = firsts_;
    for (int place = 0; place < count_of(places_); ++place) {
      places_[next[configuration.units[place]]++] = place;
    }
  }

  int count(int unit) const { return firsts_[unit + 1] - firsts_[unit]; }
  int place(int unit, int copy) const { return places_[firsts_[unit] + copy]; }

  // The unit's place in a sample, or -1.
  int place_in(int unit, int sample) const {
    for (int copy = 0; copy < count(unit); ++copy) {
      const int slot = place(unit, copy) - sample * sample_size_;
      if (slot >= 0 && slot < sample_size_) return place(unit, copy);
    }
    return -1;
  }

  // Swaps the units at two places, unless that would put one into a sample twice.
  bool swap(Configuration& configuration, int first, int second) {
    int& u = configuration.units[first];
    int& v = configuration.units[second];
    if (place_in(v, first / sample_size_) >= 0 || place_in(u, second / sample_size_) >= 0) {
      return false;
    }
    std::replace(&places_[firsts_[u]], &places_[firsts_[u]] + count(u), first, second);
    std::replace(&places_[firsts_[v]], &places_[firsts_[v]] + count(v), second, first);
    std::swap(u, v);
    return true;
  }

 private:
  int sample_size_;
  std::vector<int> firsts_;
  std::vector<int> places_;
};

}  // namespace dbdtc

#endif
