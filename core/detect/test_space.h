// Every residual test that a window of frames allows, and the best of them for a purpose.
//
// The window z holds the frames one after another, oldest first, each with its inputs and then its
// outputs. On the healthy plant `parity` z is standard normal. A test is a unit vector of weights
// for that, so it is standard normal too.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "core/model/plant.h"

namespace faultline {

// A bit for each of a TestSpace's faults.
using FaultSet = uint64_t;
inline constexpr int kMostTestedFaults = 64;
inline FaultSet Only(Index fault) { return FaultSet{1} << static_cast<unsigned>(fault); }
inline bool Holds(FaultSet set, FaultSet part) { return (part & ~set) == 0; }

// Calls visit(fault) for each in turn.
template <typename Visit>
void ForEach(FaultSet set, Visit visit) {
  for (; set != 0; set &= set - 1) visit(std::countr_zero(set));
}

struct TestSpace {
  Index frames = 0;
  std::vector<int> faults;  // Indices into the plant's: those that are additive.
  Matrix parity;
  // Column fault * frames + k: what one unit of the fault adds to `parity` z in frame k alone, and
  // from that frame on.
  Matrix pulses, steps;
  Matrix overlaps;      // steps' steps.
  Vector fault_scales;  // The longest of each fault's pulses.
  Vector value_scales;  // Per channel: likewise of its columns of `parity`.

  Index count() const { return std::ssize(faults); }
  Index channels() const { return value_scales.size(); }
  auto Constant(Index fault) const { return steps.col(fault * frames); }
};

absl::StatusOr<TestSpace> DesignTestSpace(const Plant& plant, int frames);

// Makes the best tests that are blind to some faults and values (Eriksson 2013, paper A, theorem
// 3). Only construction allocates.
class TestMaker {
 public:
  // `space` must outlive this. It can be blind in up to `capacity` directions.
  TestMaker(const TestSpace& space, Index capacity);

  // Starts again, blind to these entries of the window alone.
  void Ignore(absl::Span<const Index> values);
  // Orthonormal columns that span what those entries can do.
  auto ignored() const { return basis_.leftCols(ignored_); }
  // Makes the tests that are also blind to these faults, in any shape.
  void Decouple(FaultSet faults);

  // The faults that some such test shows, if they are constant.
  FaultSet shown() const { return shown_; }
  // For one of them: the best test, and the square of its ratio for a fault of size 1.
  auto Test(Index fault) const { return tests_.col(fault); }
  double Best(Index fault) const { return best_[fault]; }
  // The faults that this test is blind to.
  FaultSet BlindTo(Index fault) const;

 private:
  void Project(VectorRef direction);
  void Extend(ConstVectorRef direction, double scale);

  const TestSpace& space_;
  Matrix basis_;
  Index ignored_ = 0, size_ = 0;
  FaultSet decoupled_ = 0, shown_ = 0;
  Matrix tests_;
  Vector best_;
};

}  // namespace faultline
