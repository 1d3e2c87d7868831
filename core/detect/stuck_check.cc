#include "core/detect/stuck_check.h"

#include <algorithm>
#include <cmath>

#include "core/math/distributions.h"

namespace faultline {
namespace {

// Noise moves a sensor whose steps are no larger than this many deviations. One deviation is the
// limit for a declared step, which leaves room for a generous R.
constexpr double kCoarsest = 2.1;
// A channel that is this smooth, in deviations, has no noise: it is computed or filtered.
constexpr double kSmooth = 0.02;
// How far, in deviations, the expected value may wander besides the resolution.
constexpr double kWander = 7;
// A stuck sensor has recovered when it changes to a plausible value, or this many times with no
// long run between.
constexpr int kUnstuck = 3;
// The filter then takes this many values to agree with it.
constexpr int kReturning = 5;

}  // namespace

StuckCheck::StuckCheck(const Channel& sensor, double noise_sd, double innovation_sd,
                       double threshold)
    : declared_resolution_(sensor.resolution),
      noise_sd_(noise_sd),
      innovation_sd_(innovation_sd),
      threshold_(threshold) {}

// Until it has moved: the largest whose rounding errors its noise could stand for.
double StuckCheck::Resolution() const {
  return declared_resolution_.value_or(std::isinf(least_step_) ? std::sqrt(12) * noise_sd_
                                                               : least_step_);
}

void StuckCheck::Take(int64_t frame, double value, double expected, double expected_sd) {
  const double miss = value - expected;
  if (value == value_) {
    Repeat(frame, returning_ > 0 ? std::nan("") : miss);
  } else {
    Change(value, miss, expected_sd);
    if (!stuck_) onset_ = frame;
  }
  if (returning_ > 0) {
    --returning_;
  } else if (!std::isnan(miss)) {
    least_miss_ = std::min(least_miss_, miss);
    most_miss_ = std::max(most_miss_, miss);
    missed_ += std::abs(miss);
  }
}

void StuckCheck::Repeat(int64_t frame, double miss) {
  const double resolution = Resolution();
  const double by_model = 1 - 2 * NormalTail(resolution / 2 / noise_sd_);
  double chance = 1;
  if (resolution < (declared_resolution_ ? 1 : kCoarsest) * noise_sd_) {
    if (roughness_ > kSmooth * noise_sd_) chance = std::max(repeats_.Chance(), by_model);
    // It has never moved, so there is only the plant's word to go by.
    if (std::isinf(least_step_)) chance = std::max(by_model, 0.5);
  }
  suspect_ = chance < 1 && std::min(chance, repeats_.Chance()) < 0.25;
  repeats_.Continue();
  surprise_ -= std::log(chance);

  // Unless the resolution is declared, a usual run may be one sample that is held.
  const auto length = static_cast<double>(repeats_.length());
  const bool unusual = length >= 3 + 3 * repeats_.usual_length();
  if (unusual) changes_ = 0;
  const double moved = std::fmax(most_miss_, miss) - std::fmin(least_miss_, miss);
  if (!stuck_ && surprise_ == 0 && !(moved > resolution + kWander / 2 * innovation_sd_)) {
    onset_ = frame;
    missed_ = 0;
  }
  stuck_ = stuck_ || statistic() > threshold_ ||
           ((unusual || (declared_resolution_ && length >= 3)) &&
            moved > resolution + kWander * innovation_sd_);
}

void StuckCheck::Change(double value, double miss, double expected_sd) {
  if (const double step = value - value_; !std::isnan(step)) {
    least_step_ = std::min(least_step_, std::abs(step));
    roughness_ += (std::min(std::abs(step - last_step_), noise_sd_) - roughness_) / 8;
    last_step_ = step;
    repeats_.End();
  }
  value_ = value;
  if (stuck_) {
    const bool plausible = std::abs(miss) < Resolution() + kWander / 2 * expected_sd;
    stuck_ = !plausible && ++changes_ < kUnstuck;
    returning_ = stuck_ ? 0 : kReturning;
  }
  if (!stuck_) {
    surprise_ = 0;
    changes_ = 0;
  }
  suspect_ = false;
  least_miss_ = kInfinity;
  most_miss_ = -kInfinity;
  missed_ = 0;
}

// The filter has followed the sensor, so an error may be as large as all the misses before it.
double StuckCheck::Error() const {
  return static_cast<double>(repeats_.length() + 1) * std::pow(missed_ / noise_sd_, 2);
}

void StuckCheck::Transfer(Archive& archive) {
  repeats_.Transfer(archive);
  for (double* number : {&value_, &least_step_, &last_step_, &roughness_, &surprise_, &least_miss_,
                         &most_miss_, &missed_})
    archive.Transfer(*number);
  archive.Transfer(onset_);
  for (bool* flag : {&suspect_, &stuck_}) archive.Transfer(*flag);
  archive.Transfer(changes_, 0, kUnstuck);
  archive.Transfer(returning_, 0, kReturning);
}

}  // namespace faultline
