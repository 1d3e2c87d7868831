#include "server/snapshot_pacer.h"

#include <gtest/gtest.h>

namespace faultline {
namespace {

using std::chrono::milliseconds;

TEST(SnapshotPacer, SharesTheRateAmongPlantsAndSavesNothingUp) {
  SnapshotPacer pacer(1024);
  const SnapshotPacer::Clock::time_point now = SnapshotPacer::Clock::now();
  for (int plant = 1; plant <= 100; ++plant)
    ASSERT_EQ(pacer.Reserve(128, now), now + plant * milliseconds(125));
  const auto later = now + std::chrono::hours(1);
  EXPECT_EQ(pacer.Reserve(128, later), later + milliseconds(125));
}

TEST(SnapshotPacer, ALargePlantHardlyHoldsUpASmallOne) {
  SnapshotPacer pacer(1024);
  const SnapshotPacer::Clock::time_point now = SnapshotPacer::Clock::now();
  EXPECT_EQ(pacer.Reserve(size_t{60} * 1024, now), now + std::chrono::minutes(1));
  EXPECT_EQ(pacer.Reserve(128, now), now + milliseconds(250 + 125));
}

}  // namespace
}  // namespace faultline
