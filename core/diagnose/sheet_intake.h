// Makes what a gateway sends into scans that a sheet's filter can take.
//
// It subtracts offsets, takes overflowing values as missing, and holds an input that is missing. A
// held input may have moved, by as much as it lately has in as many scans, and is doubted so far.
#pragma once

#include <vector>

#include "absl/types/span.h"
#include "core/detect/sheet_design.h"

namespace faultline {

class SheetIntake {
 public:
  // All must outlive this. `residual_sds` is per output of a point. Only construction allocates.
  SheetIntake(const Plant& plant, const std::vector<double>& residual_sds);

  // Takes one value per channel, offsets included, or none for a scan of a gap.
  void Take(absl::Span<const double> inputs, absl::Span<const double> outputs);

  // What follows describes the last scan.
  const SheetDrive& drive() const { return drive_; }
  // As for SheetCovariance.
  const Matrix& doubt() const { return doubt_; }
  // The channels whose values were infinite or overflowing.
  absl::Span<const int> rejected() const { return rejected_; }
  // An input has had no value yet. If it were guessed, it would look like a faulty actuator.
  bool guessing() const { return guessing_; }

  // Holds the inputs that another plant's intake holds, by name.
  void Succeed(const SheetIntake& previous);
  void Transfer(Archive& archive);

 private:
  double Read(absl::Span<const double> values, Index index, int channel, double limit);
  // Returns the variance of the value that is now held.
  double Hold(Index input, double value);

  const Plant& plant_;
  const SheetModel& sheet_;
  Vector input_limits_, output_limits_;  // Per channel of a point.
  // Per input: its last value or NaN, the mean square of its steps, and the scans since that value.
  Vector held_, unrest_, waited_;
  int64_t scans_guessed_ = 0;

  Vector variances_, point_, edge_;
  SheetDrive drive_;
  Matrix doubt_;
  std::vector<int> rejected_;
  bool guessing_ = false;
};

}  // namespace faultline
