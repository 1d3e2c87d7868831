// Stands in for a real sensor.
#pragma once

#include <cstdint>
#include <random>

// A level with x' = 0.9 x + w, read as y = x + v. From frame 100 on, it reads 3 too high.
class LevelSensor {
 public:
  static constexpr double kA = 0.9, kQ = 1e-4, kR = 1e-2;

  double Read(int64_t frame) {
    level_ = kA * level_ + std::sqrt(kQ) * normal_(random_);
    return level_ + std::sqrt(kR) * normal_(random_) + (frame >= 100 ? 3 : 0);
  }

 private:
  std::mt19937 random_;
  std::normal_distribution<double> normal_;
  double level_ = 0;
};
