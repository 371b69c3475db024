#ifndef DBDTC_HOMES_H
#define DBDTC_HOMES_H

#include <numeric>
#include <vector>

#include "dbdtc/base/points.h"

namespace dbdtc {

// In an update, each run of `copies` samples is a group that follows one earlier sample, and is a
// home to that sample's units. They like it, or else they avoid it.
class Homes {
 public:
  struct Home {
    int group;
    int panel;  // from 1, or 0
  };

  Homes() = default;

  // `homes` has an entry for each of `units`, which may repeat.
  Homes(int population_size, const std::vector<int>& units, const std::vector<Home>& homes,
        int copies, bool are_liked)
      : copies_(copies), liking_(are_liked ? 1 : -1), firsts_(population_size + 1), homes_(homes) {
    for (const int unit : units) ++firsts_[unit + 1];
    std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
    std::vector<int> next = firsts_;
    for (int i = 0; i < count_of(units); ++i) {
      homes_[next[units[i]]++] = homes[i];
      has_panels_ = has_panels_ || (are_liked && homes[i].panel > 0);
    }
  }

  bool apply() const { return copies_ > 0; }
  bool has_panels() const { return has_panels_; }
  int copies() const { return copies_; }
  int liking() const { return liking_; }
  int group_of(int sample) const { return apply() ? sample / copies_ : 0; }

  int count(int unit) const { return apply() ? firsts_[unit + 1] - firsts_[unit] : 0; }
  const Home& home(int unit, int which) const { return homes_[firsts_[unit] + which]; }

  bool is_home(int unit, int sample) const {
    for (int which = 0; which < count(unit); ++which) {
      if (home(unit, which).group == group_of(sample)) return true;
    }
    return false;
  }

 private:
  int copies_ = 0;
  int liking_ = 0;
  bool has_panels_ = false;
  std::vector<int> firsts_;
  std::vector<Home> homes_;
};

}  // namespace dbdtc

#endif
