// Doubles that are aligned for any vector: to keep, or to work in during one call.
#pragma once

#include <vector>

#include "core/math/matrix.h"

namespace faultline {

// They start as zeros.
class LaneBuffer {
 public:
  explicit LaneBuffer(size_t size = 0) : lines_((size + 7) / 8) {}
  double* data() { return reinterpret_cast<double*>(lines_.data()); }
  const double* data() const { return reinterpret_cast<const double*>(lines_.data()); }

 private:
  struct alignas(64) Line {
    double values[8];
  };
  std::vector<Line> lines_;
};

// A small one is on the caller's stack, where it costs a plant no memory and is in the cache for
// the next plant.
class Workspace {
 public:
  static constexpr Index kMostOnStack = 2048;
  struct alignas(64) Stack {
    double values[kMostOnStack];
  };

  Workspace(Index rows, Index columns)
      : rows_(rows), columns_(columns), heap_(fits_stack() ? 0 : rows * columns) {}

  // Its values are arbitrary.
  Eigen::Map<Matrix> In(Stack& stack) {
    return {fits_stack() ? stack.values : heap_.data(), rows_, columns_};
  }

 private:
  bool fits_stack() const { return rows_ * columns_ <= kMostOnStack; }

  Index rows_, columns_;
  LaneBuffer heap_;
};

}  // namespace faultline
