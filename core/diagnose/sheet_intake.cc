#include "core/diagnose/sheet_intake.h"

#include <cmath>
#include <map>

#include "core/math/in_place.h"

namespace faultline {
namespace {

// In deviations of a residual. Beyond it, the noise would be lost in rounding.
constexpr double kLargestReading = 1e12;
// In scans: how long to wait for every input to have had a value, how long the doubt in a held one
// grows, and how long its steps are remembered.
constexpr int64_t kScansOfPatience = 100;
constexpr double kLongestDoubt = 25, kUnrestMemory = 64;

}  // namespace

SheetIntake::SheetIntake(const Plant& plant, const std::vector<double>& residual_sds)
    : plant_(plant),
      sheet_(*plant.sheet),
      input_limits_(sheet_.B1.cols()),
      output_limits_(kLargestReading * Vector::Map(residual_sds.data(), std::ssize(residual_sds))),
      held_(Vector::Constant(std::ssize(plant.inputs), std::nan(""))),
      unrest_(Vector::Zero(held_.size())),
      waited_(unrest_),
      variances_(unrest_),
      point_(sheet_.B1.cols()),
      edge_(sheet_.states()),
      drive_(sheet_, sheet_.width),
      doubt_(sheet_.B1.cols(), sheet_.width) {
  Matrix reached = sheet_.B1.cwiseAbs() + sheet_.B2.cwiseAbs() + sheet_.edge_B.cwiseAbs();
  for (Index step = 1; step < sheet_.states(); ++step)
    reached += (sheet_.A1.cwiseAbs() + sheet_.A2.cwiseAbs()) * reached;
  const Matrix shown = output_limits_.cwiseInverse().asDiagonal() * sheet_.C.cwiseAbs() * reached;
  for (Index k = 0; k < shown.cols(); ++k)
    input_limits_[k] = std::min(1 / shown.col(k).maxCoeff(), 1e50);
  rejected_.reserve(plant.channels());
}

double SheetIntake::Read(absl::Span<const double> values, Index index, int channel, double limit) {
  if (values.empty()) return std::nan("");
  const double value = values[index] - plant_.ChannelAt(channel).offset;
  if (!(std::abs(value) > limit)) return value;
  rejected_.push_back(channel);
  return std::nan("");
}

// An error that lasts adds up, which noise does not: so the variance counts once for each scan.
double SheetIntake::Hold(Index input, double value) {
  double &waited = waited_[input], &unrest = unrest_[input];
  if (std::isnan(value)) {
    waited = std::min(waited + 1, kLongestDoubt);
    return unrest * waited * waited;
  }
  const double step = value - std::exchange(held_[input], value);
  const double scans = std::exchange(waited, 0);
  if (std::isnan(step)) return 0;
  unrest += (step * step / (scans + 1) - unrest) / kUnrestMemory;
  if (unrest < 1e-200) unrest = 0;
  return step * step * scans * scans;
}

void SheetIntake::Take(absl::Span<const double> inputs, absl::Span<const double> outputs) {
  rejected_.clear();
  guessing_ = held_.hasNaN() && scans_guessed_ < kScansOfPatience;
  scans_guessed_ += guessing_ && !outputs.empty() ? 1 : 0;
  int channel = 0;
  for (Index k = 0; k < point_.size(); ++k) {
    for (int zone = 0; zone < sheet_.zones[k]; ++zone, ++channel)
      variances_[channel] = Hold(channel, Read(inputs, channel, channel, input_limits_[k]));
  }
  drive_.Clear();
  for (int k = 0; k < drive_.readings.rows(); ++k) {
    for (int i = 0; i < sheet_.width; ++i, ++channel)
      drive_.readings(k, i) = Read(outputs, sheet_.OutputAt(k, i), channel, output_limits_[k]);
  }

  edge_ = sheet_.edge_x;
  for (int i = 0; i < sheet_.width && point_.size() > 0; ++i) {
    for (int k = 0; k < point_.size(); ++k) {
      const int input = sheet_.InputAt(k, i);
      point_[k] = std::isnan(held_[input]) ? 0 : held_[input];
      // The filter takes each position's error as its own, but a zone's positions share theirs.
      doubt_(k, i) = variances_[input] * sheet_.width / sheet_.zones[k];
    }
    if (i == 0) AddProduct(sheet_.edge_B, point_, edge_);
    AddProduct(sheet_.B1, point_, drive_.along.col(i));
    AddProduct(sheet_.B2, point_, drive_.across.col(i + 1));
  }
  AddProduct(sheet_.A2, edge_, drive_.across.col(0));
}

void SheetIntake::Succeed(const SheetIntake& previous) {
  std::map<std::string, double> values;
  for (Index i = 0; i < previous.held_.size(); ++i)
    values[previous.plant_.inputs[i].name] = previous.held_[i] + previous.plant_.inputs[i].offset;
  for (Index i = 0; i < held_.size(); ++i) {
    const auto found = values.find(plant_.inputs[i].name);
    if (found != values.end()) held_[i] = found->second - plant_.inputs[i].offset;
  }
}

void SheetIntake::Transfer(Archive& archive) {
  for (Vector* values : {&held_, &unrest_, &waited_}) archive.Transfer(*values);
  archive.Transfer(scans_guessed_);
}

}  // namespace faultline
