#include "core/detect/sheet_noise.h"

#include <cmath>

namespace faultline {
namespace {

// The median of a chi-square variable with one degree of freedom, and how far the share above it
// rises with the logarithm of the variance.
constexpr double kMedianSquare = 0.455, kShareSlope = 0.214;
// A level remembers this many values, and at least two scans. Its deviation is then about 14%.
constexpr double kLevelMemory = 200, kClearLevel = 1.6;
// An output is noisy once its level has been clearly raised for so many scans and is above the
// first of these, and until it is below the second.
constexpr int64_t kScansUntilNoisy = 12;
constexpr double kNoisyLevel = 2, kCalmLevel = 1.2;
// A roughness remembers this many scans. In health it is 0.9, with a deviation of 0.3.
constexpr double kRoughnessMemory = 16, kLargestStep = 9, kRough = 3, kStillRough = 1.8;

}  // namespace

SheetNoise::SheetNoise(const SheetDesign& design)
    : design_(design),
      levels_(Vector::Ones(design.sheet.C.rows())),
      peaks_(Vector::Zero(levels_.size())),
      rose_at_(levels_.size()),
      healthy_(Matrix::Constant(levels_.size(), design.sheet.width, std::nan(""))),
      corrected_(healthy_),
      moves_(healthy_),
      steps_(Matrix::Ones(levels_.size(), design.sheet.width)),
      roughness_(steps_),
      power_(steps_) {}

void SheetNoise::Take(SheetRemainder& remainder) {
  const SheetWindow& window = remainder.search().window();
  const auto present = window.Present(window.newest());
  const auto step = [](double value, double& last) { return value - std::exchange(last, value); };
  steps_.setZero();
  for (int k = 0; k < steps_.rows(); ++k) {
    double count = 0, above = 0;
    for (Index i = 0; i < steps_.cols(); ++i) {
      if (present[i * steps_.rows() + k] == 0) continue;
      const double healthy = step(remainder.healthy().whitened()(k, i), healthy_(k, i));
      const double corrected = step(remainder.corrected().whitened()(k, i), corrected_(k, i));
      if (!std::isfinite(healthy + corrected)) continue;
      // Noise moves both. The healthy filter also moves while it grows used to a large fault, but
      // then not to and fro.
      steps_(k, i) = std::min(healthy * healthy, corrected * corrected) / 2 / levels_[k];
      const bool turned = healthy * std::exchange(moves_(k, i), healthy) < 0;
      roughness_(k, i) +=
          (std::min(steps_(k, i), turned ? kLargestStep : 1) - roughness_(k, i)) / kRoughnessMemory;
      power_(k, i) += (healthy * healthy / 2 - power_(k, i)) / kRoughnessMemory;
      ++count;
      above += steps_(k, i) > kMedianSquare ? 1 : 0;
    }
    const double change = (above - count / 2) / kShareSlope / std::max(kLevelMemory, 2 * count);
    levels_[k] = std::max(levels_[k] * std::exp(change), 1.0);
    FollowLevel(k, remainder.search());
  }
}

void SheetNoise::FollowLevel(int output, SheetSearch& search) {
  const int64_t now = search.window().newest();
  const double level = levels_[output];
  double& peak = peaks_[output];
  if (peak > 0 && level < kCalmLevel) {
    // The noisy scans must not be judged by the usual threshold.
    search.DropOnsets();
    peak = 0;
  }
  if (peak == 0 && level <= kClearLevel) rose_at_[output] = now;
  if (peak > 0 || (level > kNoisyLevel && now >= rose_at_[output] + kScansUntilNoisy))
    peak = std::max(peak, level);
}

std::optional<int64_t> SheetNoise::NoisySince(int output) const {
  return peaks_[output] > 0 ? std::optional(rose_at_[output]) : std::nullopt;
}

double SheetNoise::inflation() const {
  const double level = std::max(levels_.maxCoeff(), peaks_.maxCoeff());
  return level > kClearLevel ? level : 1;
}

std::optional<SheetNoise::Stretch> SheetNoise::Find(int first, int last, bool known) const {
  int output = 0, position = 0;
  const double peak = roughness_.middleCols(first, last - first + 1).maxCoeff(&output, &position);
  if (peak <= (known ? kStillRough : kRough)) return std::nullopt;
  Stretch stretch{output, first + position, first + position};
  const auto is_rough = [&](int i) {
    return i >= 0 && i < roughness_.cols() &&
           roughness_(output, i) > std::max(kStillRough, peak / 2);
  };
  while (is_rough(stretch.first - 1)) --stretch.first;
  while (is_rough(stretch.last + 1)) ++stretch.last;
  return stretch;
}

bool SheetNoise::HasJumped(const Stretch& stretch) const {
  const auto [output, first, last] = stretch;
  return steps_.row(output).segment(first, last - first + 1).mean() > kLargestStep;
}

double SheetNoise::HealthyVariance(int output) const {
  const Matrix& whiteners = design_.settled.whitener;
  return std::pow(whiteners(output * (levels_.size() + 1), whiteners.cols() / 2), -2);
}

double SheetNoise::AddedVariance(int output) const {
  return (levels_[output] - 1) * HealthyVariance(output);
}

double SheetNoise::AddedVariance(const Stretch& stretch) const {
  const auto [output, first, last] = stretch;
  const double power = power_.row(output).segment(first, last - first + 1).mean();
  return std::max(power - 1, 0.0) * HealthyVariance(output);
}

void SheetNoise::Transfer(Archive& archive) {
  archive.Transfer(levels_);
  archive.Transfer(peaks_);
  for (int64_t& scan : rose_at_) archive.Transfer(scan);
  for (Matrix* values : {&healthy_, &corrected_, &moves_, &roughness_, &power_})
    archive.Transfer(*values);
}

}  // namespace faultline
