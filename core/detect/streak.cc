#include "core/detect/streak.h"

#include <algorithm>

namespace faultline {
namespace {

constexpr double kMostEvidence = 12;
constexpr double kMemory = 1000;  // Runs.

}  // namespace

double Streak::Chance() const {
  const double weight = kMostEvidence / std::max(std::min(continued_, ended_), kMostEvidence);
  const double continued = weight * continued_ + static_cast<double>(length_);
  return continued / (continued + weight * ended_);
}

void Streak::End() {
  if (length_ > 0) continued_ += std::min(static_cast<double>(length_), 20 + 10 * usual_length());
  length_ = 0;
  if (++ended_ <= kMemory) return;
  continued_ = std::max(continued_ * (kMemory / ended_), 1.0);
  ended_ = kMemory;
}

void Streak::Transfer(Archive& archive) {
  archive.Transfer(length_);
  archive.Transfer(continued_);
  archive.Transfer(ended_);
}

}  // namespace faultline
