#include "core/detect/sheet_signatures.h"

namespace faultline {
namespace {

// Shares of a signature's energy: what may be cut off to each side, and what may yet change.
constexpr double kCutEnergy = 1e-4, kUnsettledEnergy = 1e-3;

// The whitened innovations of a strip with a unit fault at one position, a column per age.
Matrix FollowFault(const SheetModel& sheet, const SheetFault& fault, const SheetGains& gains,
                   int band, Index position, Index ages) {
  const Index strip = gains.gain.cols();
  SheetFilter filter(sheet, strip, band);
  SheetDrive drive(sheet, strip);
  drive.AddFault(fault, position, -1);
  Matrix scans(filter.whitened().size(), ages);
  for (Index age = 0; age < ages; ++age) {
    filter.Step(gains, drive);
    scans.col(age) = filter.whitened().reshaped();
  }
  return scans;
}

Index SettlingAge(const Matrix& scans) {
  const auto last = scans.rightCols<1>();
  const double allowed =
      kUnsettledEnergy *
      std::max(last.squaredNorm(), 1e-3 * scans.colwise().squaredNorm().maxCoeff());
  Index age = scans.cols() - 1;
  while (age > 0 && (scans.col(age - 1) - last).squaredNorm() <= allowed) --age;
  return age;
}

// How far from a position, in the direction `side`, its signature has any weight.
Index SidewaysReach(const Matrix& scans, Index outputs, Index position, Index side) {
  const Vector energy =
      scans.rowwise().squaredNorm().reshaped(outputs, Eigen::AutoSize).colwise().sum();
  Index distance = side < 0 ? position : energy.size() - 1 - position;
  for (double cut = 0; distance > 0; --distance) {
    cut += energy[position + side * distance];
    if (cut > kCutEnergy * energy.sum()) break;
  }
  return std::min(distance, SheetSignatures::kLongestReach);
}

}  // namespace

SheetSignatures::SheetSignatures(const SheetModel& sheet, const std::vector<SheetFault>& faults,
                                 const SheetGains& gains, int band, int oldest)
    : width_(sheet.width),
      strip_(gains.gain.cols()),
      outputs_(sheet.C.rows()),
      tables_(faults.size()) {
  for (size_t f = 0; f < faults.size(); ++f) {
    Table& table = tables_[f];
    for (const Index position : {Index{0}, strip_ / 2, std::max<Index>(strip_ - 2, 0)}) {
      const Matrix scans = FollowFault(sheet, faults[f], gains, band, position, oldest + 1);
      settled_age_ = std::max(settled_age_, static_cast<int>(SettlingAge(scans)));
      table.left = std::max(table.left, SidewaysReach(scans, outputs_, position, -1));
      table.right = std::max(table.right, SidewaysReach(scans, outputs_, position, 1));
    }
    reach_ = std::max(reach_, static_cast<int>(std::max(table.left, table.right)));
  }
  const Index ages = settled_age_ + 1;
  for (size_t f = 0; f < faults.size(); ++f) {
    Table& table = tables_[f];
    table.signatures.setZero((table.left + table.right + 1) * outputs_, ages * strip_);
    for (Index position = 0; position < strip_; ++position) {
      const Matrix scans = FollowFault(sheet, faults[f], gains, band, position, ages);
      const Index start = position - table.left, first = std::max<Index>(start, 0);
      const Index rows = (std::min(position + table.right + 1, strip_) - first) * outputs_;
      for (Index age = 0; age < ages; ++age) {
        table.signatures.col(age * strip_ + position).segment((first - start) * outputs_, rows) =
            scans.col(age).segment(first * outputs_, rows);
      }
    }
    table.uniform.setZero(width_ * outputs_, ages);
    for (Index position = 0; position < width_; ++position)
      Spread(table, position, 1, ages, table.uniform);
  }
}

void SheetSignatures::Correlate(int fault, int64_t age, const double* scan, Index first, Index last,
                                double* sums, bool squared) const {
  const Table& table = tables_[fault];
  const Index columns = std::min<int64_t>(age, settled_age_) * strip_;
  for (Index position = first; position <= last; ++position) {
    const Index start = position - table.left, from = std::max<Index>(start, 0);
    const Index rows = (std::min(position + table.right + 1, width_) - from) * outputs_;
    const Eigen::Map<const Vector> values(scan + from * outputs_, rows);
    const Eigen::Map<const Vector> signature(
        &table.signatures((from - start) * outputs_,
                          columns + ColumnInStrip(position, width_, strip_)),
        rows);
    sums[position] += squared ? signature.cwiseAbs2().dot(values) : signature.dot(values);
  }
}

SheetResponse SheetSignatures::MakeResponse() const {
  return {.values = Matrix::Zero(width_ * outputs_, settled_age_ + 1)};
}

void SheetSignatures::Spread(const Table& table, Index position, double size, Index ages,
                             Matrix& values) const {
  const Index start = position - table.left, from = std::max<Index>(start, 0);
  const Index rows = (std::min(position + table.right + 1, width_) - from) * outputs_;
  const Index column = ColumnInStrip(position, width_, strip_);
  for (Index age = 0; age < ages; ++age) {
    const double* signature = &table.signatures((from - start) * outputs_, age * strip_ + column);
    double* __restrict sum = &values(from * outputs_, age);
    for (Index i = 0; i < rows; ++i) sum[i] += size * signature[i];
  }
}

void SheetSignatures::Open(Index first, Index last, Index ages, SheetResponse& response) const {
  response.from = std::max<Index>(first, 0) * outputs_;
  response.to = std::min(last + 1, width_) * outputs_;
  response.values.block(response.from, 0, response.to - response.from, ages).setZero();
}

void SheetSignatures::Respond(const SheetBox& box, int64_t oldest, SheetResponse& response) const {
  const Table& table = tables_[box.fault];
  const Index ages = std::min<int64_t>(oldest, settled_age_) + 1;
  const Index span = table.left + table.right + 1;
  Open(box.first - table.left, box.last + table.right, ages, response);
  for (Index position = box.first; position <= box.last; ++position) {
    if (position < box.first + span || position > box.last - span)
      Spread(table, position, 1, ages, response.values);
  }
  // Well inside a wide box, its ends are not felt.
  if (box.width() <= 2 * span) return;
  const Index from = (box.first + table.right) * outputs_;
  const Index rows = (box.last - table.left + 1) * outputs_ - from;
  response.values.block(from, 0, rows, ages) = table.uniform.block(from, 0, rows, ages);
}

void SheetSignatures::Respond(const Matrix& sizes, SheetResponse& response) const {
  Index first = 0, last = width_ - 1;
  while (first < last && sizes.row(first).isZero(0)) ++first;
  while (first < last && sizes.row(last).isZero(0)) --last;
  Open(first - reach_, last + reach_, settled_age_ + 1, response);
  for (Index fault = 0; fault < sizes.cols(); ++fault) {
    for (Index position = first; position <= last; ++position) {
      if (sizes(position, fault) != 0)
        Spread(tables_[fault], position, sizes(position, fault), settled_age_ + 1, response.values);
    }
  }
}

}  // namespace faultline
