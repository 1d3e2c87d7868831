// Runs each test on every instruction set that the CPU has.
#pragma once

#include <gtest/gtest.h>

#include "hwy/targets.h"

namespace faultline {

class OnEveryTarget : public testing::TestWithParam<int64_t> {
 public:
  static auto All() {
    std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
    std::erase(targets, HWY_SSSE3);  // The kernels are not compiled for it.
    return testing::ValuesIn(targets);
  }
  static std::string Name(const testing::TestParamInfo<int64_t>& target) {
    return hwy::TargetName(target.param);
  }

 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

}  // namespace faultline
