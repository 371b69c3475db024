#ifndef DBDTC_HOMING_H
#define DBDTC_HOMING_H

// The start of an update, which has about the most, or the least, overlap that its counts allow.
// It is made by swaps from a deal by cell, where neighbouring slots hold neighbouring units.

#include <algorithm>
#include <cstdint>
#include <vector>

#include "dbdtc/anneal/cell_deal.h"
#include "dbdtc/anneal/homes.h"
#include "dbdtc/anneal/places.h"

namespace dbdtc {

class Homing {
 public:
  // `start` has one stratum.
  static Configuration start(const Points& points, const Configuration& start, const Homes& homes,
                             const Random& random, const Monitor& monitor) {
    Homing homing(deal_by_cell(points, start, random.stream(0), monitor), points.size, homes,
                  random.stream(1), monitor);
    if (homes.liking() > 0) {
      homing.bring_home();
    } else {
      homing.send_away();
    }
    return std::move(homing.list_);
  }

 private:
  struct Wish {
    int unit;
    int panel;
    int sample;
  };

  Homing(Configuration dealt, int population_size, const Homes& homes, const Random& random,
         const Monitor& monitor)
      : list_(std::move(dealt)),
        size_(list_.sample_size),
        places_(list_, population_size),
        homes_(homes),
        random_(random),
        monitor_(monitor) {}

  // Each unit's copies are divided among its homes. What is left over goes to the emptiest.
  std::vector<std::vector<Wish>> wishes_by_group() {
    std::vector<std::vector<Wish>> wishes(list_.samples / homes_.copies());
    std::vector<Homes::Home> own;
    for (int slot = 0; slot < size_; ++slot) {
      monitor_.check();
      for (int sample = 0; sample < list_.samples; ++sample) {
        const int unit = list_.sample(sample)[slot];
        const int count = homes_.count(unit);
        if (count == 0 || places_.place(unit, 0) != sample * size_ + slot) continue;
        own.clear();
        const int turn = random_.below(count);
        for (int i = 0; i < count; ++i) own.push_back(homes_.home(unit, (i + turn) % count));
        std::stable_sort(own.begin(), own.end(), [&](const auto& first, const auto& second) {
          return wishes[first.group].size() < wishes[second.group].size();
        });
        for (int copy = 0; copy < std::min(places_.count(unit), count * homes_.copies()); ++copy) {
          const Homes::Home& home = own[copy % count];
          wishes[home.group].push_back({unit, home.panel, 0});
        }
      }
    }
    return wishes;
  }

  // Deals a group's wishes round its samples, panel by panel, and thins them evenly to its room.
  std::vector<Wish> dealt_wishes(std::vector<Wish> wishes, int group) {
    std::stable_sort(wishes.begin(), wishes.end(), [](const Wish& first, const Wish& second) {
      return first.panel < second.panel;
    });
    const int copies = homes_.copies();
    const std::int64_t wanted = count_of(wishes);
    const std::int64_t granted = std::min(wanted, std::int64_t{copies} * size_);
    const int phase = random_.below(std::max(count_of(wishes), 1));
    const int turn = random_.below(copies);
    std::vector<Wish> dealt;
    for (std::int64_t i = 0; i < granted; ++i) {
      dealt.push_back(wishes[(i * wanted + phase) / granted]);
      dealt.back().sample = group * copies + static_cast<int>((i + turn) % copies);
    }
    return dealt;
  }

  void bring_home() {
    std::vector<std::vector<Wish>> wishes = wishes_by_group();
    next_open_ = sequence(count_of(list_.units));
    open_counts_.assign(list_.samples, size_);
    for (int group = 0; group < count_of(wishes); ++group) {
      wishes[group] = dealt_wishes(std::move(wishes[group]), group);
      for (const Wish& wish : wishes[group]) is_settled(wish);
    }
    // A swap that would repeat a unit may be open once others have been made.
    constexpr int kPasses = 3;
    for (int pass = 0; pass < kPasses; ++pass) {
      for (std::vector<Wish>& own : wishes) {
        monitor_.check();
        std::vector<Wish> left;
        for (const Wish& wish : own) {
          if (!is_settled(wish) && !grant(wish)) left.push_back(wish);
        }
        own = std::move(left);
      }
    }
  }

  // Closes the unit's place in the sample, if it has one.
  bool is_settled(const Wish& wish) {
    const int place = places_.place_in(wish.unit, wish.sample);
    if (place >= 0 && is_open(place)) {
      next_open_[place] = following(place);
      --open_counts_[wish.sample];
    }
    return place >= 0;
  }

  // In a sample of one, a closed place leads to itself too.
  bool is_open(int place) const {
    return next_open_[place] == place && open_counts_[place / size_] > 0;
  }

  int following(int place) const { return place - place % size_ + (place + 1) % size_; }

  // The first open place from this one on, round a sample that has one.
  int open_from(int place) {
    while (next_open_[place] != place) place = next_open_[place] = next_open_[next_open_[place]];
    return place;
  }

  // A copy of the unit changes places with one of its nearest in the sample.
  bool grant(const Wish& wish) {
    constexpr int kMostTries = 16;
    const int count = places_.count(wish.unit);
    const int turn = random_.below(count);
    for (int copy = 0; copy < count; ++copy) {
      const int from = places_.place(wish.unit, (copy + turn) % count);
      if (!is_open(from)) continue;
      int to = wish.sample * size_ + from % size_;
      for (int tries = std::min(kMostTries, open_counts_[wish.sample]); tries > 0; --tries) {
        to = open_from(to);
        if (places_.swap(list_, from, to)) return is_settled(wish);
        to = following(to);
      }
    }
    return false;
  }

  void send_away() {
    for (int place = 0; place < count_of(list_.units); ++place) {
      monitor_.check();
      if (homes_.is_home(list_.units[place], place / size_)) find_refuge(place);
    }
  }

  // Tries the same slot of each other sample, and a few slots after it.
  void find_refuge(int place) {
    constexpr int kMostSlots = 16;
    const int unit = list_.units[place];
    const int turn = random_.below(list_.samples);
    for (int step = 0; step < list_.samples; ++step) {
      const int sample = (step + turn) % list_.samples;
      if (homes_.is_home(unit, sample) || places_.place_in(unit, sample) >= 0) continue;
      int to = sample * size_ + place % size_;
      for (int tries = std::min(kMostSlots, size_); tries > 0; --tries, to = following(to)) {
        const int other = list_.units[to];
        const bool is_harmed =
            homes_.is_home(other, place / size_) && !homes_.is_home(other, sample);
        if (!is_harmed && places_.swap(list_, place, to)) return;
      }
    }
  }

  Configuration list_;
  int size_;
  Places places_;
  const Homes& homes_;
  Random random_;
  const Monitor& monitor_;
  std::vector<int> next_open_;  // a place itself while it is open, and otherwise a later one
  std::vector<int> open_counts_;
};

}  // namespace dbdtc

#endif
