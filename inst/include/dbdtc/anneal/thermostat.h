#ifndef DBDTC_THERMOSTAT_H
#define DBDTC_THERMOSTAT_H

#include <algorithm>
#include <cmath>

namespace dbdtc {

// The share of offers that should be accepted although they lose: `first` at the start, falling
// geometrically to `last` half way through the run.
struct UphillRates {
  double first;
  double last;
};

// Steers the temperature along a curve of uphill rates, and from there takes it to zero.
// A rate has no scale, so one curve suits uniform, skewed, clustered and categorical data.
class Thermostat {
 public:
  Thermostat(double temperature, double ceiling, const UphillRates& rates)
      : temperature_(std::min(temperature, ceiling)),
        floor_(temperature_ * 1e-6),
        ceiling_(ceiling),
        rates_(rates) {}

  double temperature(double progress) const {
    constexpr double kGreedyFrom = 0.98;
    // The root lingers near the steered temperature, where most is gained.
    return temperature_ * std::sqrt(std::clamp(
                              (kGreedyFrom - progress) / (kGreedyFrom - kSteeredUntil), 0.0, 1.0));
  }

  void observe(double progress, double offers, double uphill) {
    constexpr double kEnoughEvents = 100;
    constexpr double kDamping = 0.4;
    if (progress >= kSteeredUntil) return;
    expected_ +=
        offers * rates_.first * std::pow(rates_.last / rates_.first, progress / kSteeredUntil);
    observed_ += uphill;
    if (std::max(expected_, observed_) < kEnoughEvents) return;
    const double ratio = std::clamp(expected_ / (observed_ + 0.5), 0.1, 10.0);
    temperature_ = std::clamp(temperature_ * std::pow(ratio, kDamping), floor_, ceiling_);
    expected_ = observed_ = 0;
  }

 private:
  static constexpr double kSteeredUntil = 0.5;

  double temperature_;
  double floor_;
  double ceiling_;
  UphillRates rates_;
  double expected_ = 0;
  double observed_ = 0;
};

}  // namespace dbdtc

#endif
