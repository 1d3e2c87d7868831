// What a lasting fault leaves in the settled filter's whitened innovations, scan by scan.
#pragma once

#include <vector>

#include "core/detect/sheet_filter.h"

namespace faultline {

// A fault of one size at the positions from `first` to `last`, from a scan on.
struct SheetBox {
  int fault = 0, first = 0, last = 0;
  int64_t onset = 0;

  int width() const { return last - first + 1; }
  bool operator==(const SheetBox&) const = default;
};

// What some faults leave together. A scan is a column: the outputs of each position in turn.
struct SheetResponse {
  Matrix values;           // By age. Its last column holds for all later ages.
  Index from = 0, to = 0;  // Only these rows count, without `to`.

  auto At(int64_t age) const {
    return values.col(std::min<int64_t>(age, values.cols() - 1)).segment(from, to - from);
  }
};

class SheetSignatures {
 public:
  // The most positions to either side at which a signature is kept.
  static constexpr Index kLongestReach = 40;

  // `gains` are settled, and may be those of a strip. Signatures are followed until they settle, or
  // to `oldest`.
  SheetSignatures(const SheetModel& sheet, const std::vector<SheetFault>& faults,
                  const SheetGains& gains, int band, int oldest);

  int faults() const { return static_cast<int>(tables_.size()); }
  // From this age on, signatures do not change.
  int settled_age() const { return settled_age_; }
  // How far to either side of a fault it shows.
  int reach() const { return reach_; }

  // sums[i] += the product of a scan with the signature of a unit fault at i, for the positions
  // from `first` to `last`. With `squared`, the signature's entries are squared.
  void Correlate(int fault, int64_t age, const double* scan, Index first, Index last, double* sums,
                 bool squared = false) const;

  SheetResponse MakeResponse() const;
  // Those of a unit box, and of sizes by position and fault. Later ages than `oldest` are not set.
  void Respond(const SheetBox& box, int64_t oldest, SheetResponse& response) const;
  void Respond(const Matrix& sizes, SheetResponse& response) const;

 private:
  struct Table {
    Index left = 0, right = 0;  // The positions before and after the fault that it has.
    Matrix signatures;          // A column per position of the strip, for each age in turn.
    Matrix uniform;             // The response to the fault at every position.
  };

  void Open(Index first, Index last, Index ages, SheetResponse& response) const;
  void Spread(const Table& table, Index position, double size, Index ages, Matrix& values) const;

  Index width_, strip_, outputs_;
  int settled_age_ = 0, reach_ = 0;
  std::vector<Table> tables_;
};

}  // namespace faultline
