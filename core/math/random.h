// Seeded random numbers that are the same with every standard library, which those of
// std::normal_distribution are not.
#pragma once

#include <cstdint>
#include <random>

#include "core/math/matrix.h"

namespace faultline {

class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  // Strictly between 0 and 1.
  double Uniform();
  // Standard normal.
  double Normal();
  void FillNormal(MatrixRef values);

 private:
  std::mt19937_64 engine_;
};

}  // namespace faultline
