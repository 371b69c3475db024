#ifndef DBDTC_COURT_H
#define DBDTC_COURT_H

#include <algorithm>
#include <utility>
#include <vector>

#include "dbdtc/anneal/sweep_state.h"

namespace dbdtc {

// Where one thread plays its matches. Beside other threads it plays on copies of the samples: in
// place they lie next to theirs, and each core's prefetcher would keep taking the other's lines.
class Court {
 public:
  Court(Workspace workspace, bool copies) : space(std::move(workspace)), copies_(copies) {}

  // The `players` are the home samples, and then the guests.
  void seat(SweepState& state, const int* home, int home_size, const int* away, int away_size) {
    players.clear();
    for (int seat = 0; seat < home_size; ++seat) players.push_back(state.sample(home[seat]));
    for (int seat = 0; seat < away_size; ++seat) players.push_back(state.sample(away[seat]));
    if (!copies_) return;
    originals_ = players;
    const std::size_t slots = offset(count_of(players), space.stride);
    if (slots > own_.size()) {
      coordinates_.resize(slots * space.metric.rows());
      own_.resize(slots);
      units_.resize(slots);
    }
    for (int seat = 0; seat < count_of(players); ++seat) {
      const std::size_t at = offset(seat, space.stride);
      players[seat] = {&coordinates_[at * space.metric.rows()], &own_[at], &units_[at],
                       originals_[seat].group};
      copy(originals_[seat], players[seat]);
    }
  }

  void unseat() {
    for (int seat = 0; seat < count_of(originals_); ++seat) copy(players[seat], originals_[seat]);
  }

  Workspace space;
  std::vector<SampleView> players;

 private:
  void copy(const SampleView& from, const SampleView& to) const {
    std::copy_n(from.coordinates, offset(space.metric.rows(), space.stride), to.coordinates);
    std::copy_n(from.own, space.stride, to.own);
    std::copy_n(from.units, space.stride, to.units);
  }

  bool copies_;
  std::vector<SampleView> originals_;
  AlignedVector<float> coordinates_;
  AlignedVector<Ticks> own_;
  AlignedVector<int> units_;
};

}  // namespace dbdtc

#endif
