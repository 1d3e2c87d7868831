#include "core/detect/sheet_profile.h"

#include <array>

#include "core/math/in_place.h"

namespace faultline {
namespace {

// Twice the log-likelihood ratio that an end position must add.
constexpr double kLeastEndSupport = 6;

using ProfileSquare = Eigen::Matrix<double, SheetProfile::kWidest, SheetProfile::kWidest>;

// G'G for the signatures G of the box's positions, on the points that are there.
ProfileSquare ProfileInformation(const SheetSignatures& signatures, const SheetWindow& window,
                                 const SheetBox& box, SheetResponse& response, Matrix& room) {
  ProfileSquare information = ProfileSquare::Zero();
  auto scan = room.col(0), sums = room.col(1);
  scan.setZero();
  std::array<bool, SheetProfile::kWidest> shown{};
  for (int i = box.first; i <= box.last; ++i) {
    signatures.Respond({box.fault, i, i}, window.newest() - box.onset, response);
    const Index rows = response.to - response.from;
    sums.segment(i, box.last - i + 1).setZero();
    for (int64_t at = box.onset; at <= window.newest(); ++at) {
      scan.segment(response.from, rows) =
          response.At(at - box.onset).cwiseProduct(window.Present(at).segment(response.from, rows));
      signatures.Correlate(box.fault, at - box.onset, scan.data(), i, box.last, sums.data());
    }
    scan.segment(response.from, rows).setZero();
    for (int j = i; j <= box.last; ++j)
      information(i - box.first, j - box.first) = information(j - box.first, i - box.first) =
          sums[j];
    shown[i - box.first] =
        sums[i] >= kLeastShown * response.At(window.newest() - box.onset).squaredNorm();
  }
  // With no information, a size stays at zero.
  for (int i = 0; i < box.width(); ++i) {
    if (shown[i]) continue;
    information.row(i).setZero();
    information.col(i).setZero();
  }
  return information;
}

}  // namespace

FittedBox SheetProfile::Summary() const {
  int first = 0;
  sizes.head(box.width()).cwiseAbs().maxCoeff(&first);
  const double peak = sizes[first];
  if (peak == 0 || merit() <= 0) return {box, {}};
  int last = first;
  while (first > 0 && sizes[first - 1] / peak >= 0.5) --first;
  while (last + 1 < box.width() && sizes[last + 1] / peak >= 0.5) ++last;
  const double mean = sizes.segment(first, last - first + 1).mean();
  return {{box.fault, box.first + first, box.first + last, box.onset},
          {merit() / mean, merit() / (mean * mean)}};
}

SheetProfile FitProfile(const SheetSignatures& signatures, SheetWindow& window, const SheetBox& box,
                        SheetResponse& response, Matrix& room) {
  const ProfileSquare information = ProfileInformation(signatures, window, box, response, room);
  auto scores = room.col(1);
  scores.setZero();
  for (int64_t scan = box.onset; scan <= window.newest(); ++scan) {
    signatures.Correlate(box.fault, scan - box.onset, window.Values(scan).data(), box.first,
                         box.last, scores.data());
  }
  for (int i = 0; i < box.width(); ++i) {
    if (information(i, i) == 0) scores[box.first + i] = 0;
  }
  const double ridge = 1e-9 * information.maxCoeff();
  SheetProfile profile{.box = box};
  ProfileSquare square;
  while (true) {
    const Index count = profile.box.width(), skipped = profile.box.first - box.first;
    auto covariance = square.topLeftCorner(count, count);
    covariance = information.block(skipped, skipped, count, count);
    covariance.diagonal().array() += ridge;
    if (!(ridge > 0) || InvertDefinite(covariance) >= 0) return {.box = box};
    const auto own = scores.segment(profile.box.first, count);
    profile.sizes.head(count) = covariance.lazyProduct(own);
    profile.support = profile.sizes.head(count).dot(own);
    const auto adds = [&](Index i) { return std::pow(profile.sizes[i], 2) / covariance(i, i); };
    if (count == 1 || std::min(adds(0), adds(count - 1)) >= kLeastEndSupport) return profile;
    if (adds(0) < adds(count - 1)) {
      ++profile.box.first;
    } else {
      --profile.box.last;
    }
  }
}

}  // namespace faultline
