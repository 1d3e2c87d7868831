#include "core/diagnose/sheet_incident.h"

namespace faultline {
namespace {

constexpr int kScansCounted = 24;
constexpr double kLeastEffect = 0.05;

}  // namespace

SheetIncident::SheetIncident(const SheetDesign& design)
    : sizes(Matrix::Zero(design.sheet.width, design.signatures.faults())),
      settled_(design.sheet.width * design.sheet.C.rows()),
      energies_(design.signatures.settled_age() + 2) {}

double SheetIncident::Energy(int64_t age) const {
  const Index settled = std::min<int64_t>(age, energies_.size() - 2);
  return energies_[settled] + static_cast<double>(age - settled) * energies_[energies_.size() - 1];
}

bool SheetIncident::Cancels(const Eigen::Ref<const Vector>& signature, Index from) const {
  const Index start = std::max(from, from_);
  const Index rows = std::min(from + signature.size(), from_ + rows_) - start;
  return rows > 0 &&
         signature.segment(start - from, rows).dot(settled_.segment(start - from_, rows)) <
             -0.5 * signature.norm() * settled_.head(rows_).norm();
}

void SheetIncident::Recount() {
  counted_ = 0;
  expected_ = effect_ = 0;
}

void SheetIncident::Prepare(const SheetSignatures& signatures, SheetResponse& scratch) {
  first = 0;
  last = static_cast<int>(sizes.rows()) - 1;
  while (first < last && sizes.row(first).isZero(0)) ++first;
  while (first < last && sizes.row(last).isZero(0)) --last;
  signatures.Respond(sizes, scratch);
  const Index ages = energies_.size() - 1;
  double sum = 0;
  for (Index age = 0; age < ages; ++age) energies_[age] = sum += scratch.At(age).squaredNorm();
  energies_[ages] = scratch.At(ages).squaredNorm();
  from_ = scratch.from;
  rows_ = scratch.to - from_;
  settled_.head(rows_) = scratch.At(ages);
}

bool SheetIncident::Follow(SheetRemainder& remainder) {
  SheetWindow& window = remainder.search().window();
  const int64_t scan = window.newest();
  const auto signature = settled_.head(rows_);
  const double score = signature.dot(window.Values(scan).segment(from_, rows_));
  const double information = signature.cwiseAbs2().dot(window.Present(scan).segment(from_, rows_));
  drift.score += score;
  drift.information += information;
  if (doubt == 0) doubted_from = scan;
  doubt = std::max(0.0, doubt - 2 * score - information);

  const double* healthy = remainder.healthy().whitened().data();
  const double* corrected = remainder.corrected().whitened().data();
  effect_ +=
      (Vector::Map(healthy + from_, rows_) - Vector::Map(corrected + from_, rows_)).squaredNorm();
  expected_ += information;
  if (++counted_ < kScansCounted) return true;
  counted_ = 0;
  return !(std::exchange(effect_, 0) < kLeastEffect * std::exchange(expected_, 0));
}

void SheetIncident::Transfer(Archive& archive, const SheetSignatures& signatures,
                             SheetResponse& scratch) {
  archive.Transfer(state, kEnded);
  if (state == kFree) return;
  const int far_edge = static_cast<int>(sizes.rows()) - 1;
  archive.Transfer(sizes);
  archive.Transfer(first, 0, far_edge);
  archive.Transfer(last, first, far_edge);
  archive.Transfer(piece.fault, 0, signatures.faults() - 1);
  archive.Transfer(piece.first, 0, far_edge);
  archive.Transfer(piece.last, piece.first, far_edge);
  for (int* count : {&pieces, &revivals}) archive.Transfer(*count, 0, 1000);
  archive.Transfer(movable);
  archive.Transfer(shaped);
  archive.Transfer(counted_, 0, kScansCounted);
  bool noisy = noise.has_value();
  archive.Transfer(noisy);
  if (noisy) {
    SheetNoise::Stretch& stretch = noise ? *noise : noise.emplace();
    archive.Transfer(stretch.output, 0, static_cast<int>(settled_.size() / sizes.rows()) - 1);
    archive.Transfer(stretch.first, 0, far_edge);
    archive.Transfer(stretch.last, stretch.first, far_edge);
  }
  for (int64_t* scan : {&onset, &piece.onset, &found_at, &due_at, &doubted_from})
    archive.Transfer(*scan);
  for (double* value :
       {&piece_size, &support, &drift.score, &drift.information, &doubt, &expected_, &effect_})
    archive.Transfer(*value);
  if (archive.reading() && state == kOpen) Prepare(signatures, scratch);
}

}  // namespace faultline
