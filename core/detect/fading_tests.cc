#include "core/detect/fading_tests.h"

#include <algorithm>
#include <cmath>

namespace faultline {

FadingTests::FadingTests(Index outputs, const std::vector<int>& windows)
    : gains_(windows.size()),
      means_(outputs, gains_.size()),
      whitened_means_(outputs, gains_.size()),
      squares_(outputs + 1, gains_.size()),
      values_(Matrix::Zero(outputs + 1, 2 * gains_.size())) {
  for (Index w = 0; w < gains_.size(); ++w) gains_[w] = 2.0 / (windows[w] + 1);
  Reset();
}

void FadingTests::Reset() {
  means_.setZero();
  whitened_means_.setZero();
  squares_.setOnes();
  quiet_ = kMostPatience;
}

void FadingTests::Take(ConstVectorRef scores, ConstVectorRef whitened) {
  const Index m = means_.rows();
  const auto missing = scores.array().isNaN();
  const auto outputs = static_cast<double>(m);
  const double total = (whitened.squaredNorm() + static_cast<double>(missing.count())) / outputs;
  for (Index w = 0; w < gains_.size(); ++w) {
    const double a = gains_[w];
    auto means = means_.col(w).array();
    auto squares = squares_.col(w).head(m).array();
    means += a * (missing.select(0, scores.array()) - means);
    squares += a * (missing.select(1, scores.array().square()) - squares);
    whitened_means_.col(w) += a * (whitened - whitened_means_.col(w));
    squares_(m, w) += a * (total - squares_(m, w));
    values_.col(w).head(m) = means.abs();
    values_(m, w) = std::sqrt(whitened_means_.col(w).squaredNorm() / outputs);
  }
  values_.rightCols(gains_.size()) = squares_.cwiseMax(0).cwiseSqrt();
}

void FadingTests::ExpectPause(int frames) {
  patience_ = std::clamp<double>(kLeastAlarm + 2 * frames, patience_, kMostPatience);
}

double FadingTests::Judge(const Matrix& limits) {
  const double worst = values_.cwiseQuotient(limits).maxCoeff();
  if (worst > 1) {
    const bool fresh = quiet_ == kMostPatience;
    patience_ = fresh ? 0 : patience_ - 0.125;
    ExpectPause(fresh ? 0 : quiet_);
  }
  quiet_ = worst > 1 ? 0 : std::min(quiet_ + 1, kMostPatience);
  const Index m = means_.rows();
  for (Index w = 0; worst > 1 && w < gains_.size(); ++w) {
    // From here, two healthy frames bring a mean back to its limit. A spread, which is less steady,
    // is given four.
    const double room = std::pow(std::max(1 - gains_[w], 0.5), -2);
    const auto most = room * limits.col(w).head(m);
    means_.col(w) = means_.col(w).cwiseMin(most).cwiseMax(-most);
    if (values_(m, w) > room * limits(m, w))
      whitened_means_.col(w) *= room * limits(m, w) / values_(m, w);
    const auto excess = limits.col(gains_.size() + w).array().square() - 1;
    squares_.col(w) = squares_.col(w).array().min(1 + room * room * excess.max(0));
  }
  return worst;
}

void FadingTests::Transfer(Archive& archive) {
  for (Matrix* numbers : {&means_, &whitened_means_, &squares_}) archive.Transfer(*numbers);
  archive.Transfer(quiet_, 0, kMostPatience);
  archive.Transfer(patience_);
  archive.Require(patience_ >= kLeastAlarm && patience_ <= kMostPatience);
}

}  // namespace faultline
