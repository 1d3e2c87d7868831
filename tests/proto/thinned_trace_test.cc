#include "proto/display/thinned_trace.h"

#include <cmath>
#include <map>
#include <random>

#include "gmock/gmock.h"

namespace faultline {
namespace {

// One input, one output, one detector and two modes. It keeps every frame, to compare with.
class Recording {
 public:
  explicit Recording(const ThinnedTrace::Options& options) : trace(OneOfEach(), options) {}

  void Add(int64_t frame) {
    Row& row = rows_[frame];
    for (double& value : row) value = std::cauchy_distribution<double>()(random_);
    // A stretch with no value, and lone ones that are missing or infinite.
    if (frame % 1000 < 50 || frame % 7 == 0) row[1] = frame % 2 == 0 ? NAN : INFINITY;
    row[6] = std::uniform_real_distribution<double>()(random_);
    row[7] = 1 - row[6];
    const auto one = [&](int i) { return absl::MakeConstSpan(&row[i], 1); };
    trace.Add({frame,
               0.5 * static_cast<double>(frame),
               frame % 97 == 0,
               {one(0), one(1), one(2), one(3), one(4), one(5)},
               absl::MakeConstSpan(&row[6], 2)});
  }

  // Each frame from the first point's on is in exactly one point, which has its frames' extremes.
  void ExpectTrue(const v1::Trace& thinned) const {
    const std::array envelopes = {thinned.inputs(0),     thinned.outputs(0),
                                  thinned.estimates(0),  thinned.residuals(0),
                                  thinned.statistics(0), thinned.thresholds(0)};
    auto next = rows_.find(thinned.first_frames(0));
    for (int point = 0; point < thinned.first_frames_size(); ++point) {
      ASSERT_TRUE(next != rows_.end());
      ASSERT_EQ(thinned.first_frames(point), next->first);
      Row low, high;
      low.fill(NAN);
      high.fill(NAN);
      bool alarm = false;
      for (; next != rows_.end() && next->first <= thinned.last_frames(point); ++next) {
        alarm |= next->first % 97 == 0;
        for (size_t i = 0; i < low.size(); ++i) {
          if (std::isinf(next->second[i])) continue;
          low[i] = std::fmin(low[i], next->second[i]);
          high[i] = std::fmax(high[i], next->second[i]);
        }
      }
      for (size_t i = 0; i < envelopes.size(); ++i) {
        ASSERT_THAT(envelopes[i].low(point), testing::NanSensitiveDoubleEq(low[i]));
        ASSERT_THAT(envelopes[i].high(point), testing::NanSensitiveDoubleEq(high[i]));
      }
      ASSERT_EQ(thinned.alarms(point), alarm);
      ASSERT_EQ(2 * thinned.first_times(point), thinned.first_frames(point));
      ASSERT_EQ(2 * thinned.last_times(point), std::prev(next)->first);
      ASSERT_EQ(thinned.mode_probabilities(0).values(point), low[6]);
      ASSERT_EQ(thinned.mode_probabilities(1).values(point), 1 - low[6]);
    }
    EXPECT_TRUE(next == rows_.end());
  }

  // The frames that are spanned by the point that holds this one.
  int64_t WidthAt(int64_t frame) const {
    const v1::Trace thinned = trace.Export(frame - 1);
    return thinned.last_frames(0) - thinned.first_frames(0) + 1;
  }

  ThinnedTrace trace;

 private:
  using Row = std::array<double, 8>;

  static v1::Layout OneOfEach() {
    v1::Layout layout;
    layout.add_inputs("u");
    layout.add_outputs("y");
    layout.add_detectors("imm");
    for (const char* mode : {"healthy", "faulty"}) layout.add_modes(mode);
    return layout;
  }

  std::mt19937 random_{1};
  std::map<int64_t, Row> rows_;
};

TEST(ThinnedTrace, KeepsEveryExtremeWithinItsCapacityThroughGapsMarksAndShrinking) {
  for (const int64_t step : {1, 20}) {
    Recording recording({.capacity = 500, .step = step});
    size_t capacity = 500;
    for (int64_t i = 0, frame = 3; i < 30'000; ++i, frame += i % 7000 == 0 ? 1'000'000'000 : 1) {
      recording.Add(frame);
      if (i % 1234 == 0) recording.trace.Mark();
      if (i == 20'000) recording.trace.SetCapacity(capacity = ThinnedTrace::kLeastCapacity);
      if (i == 25'000) recording.trace.SetCapacity(capacity = 300);
      ASSERT_LE(recording.trace.size(), capacity);
    }
    EXPECT_EQ(recording.trace.Export().first_frames(0), 3);
    recording.ExpectTrue(recording.trace.Export());
    const v1::Trace newest = recording.trace.Export(recording.trace.last_frame() - 1000, 7);
    EXPECT_LE(newest.first_frames_size(), 7);
    recording.ExpectTrue(newest);
  }
}

TEST(ThinnedTrace, KeepsEachFrameAroundAMarkAndAtTheEndAndAnEvenViewOfTheRest) {
  Recording recording({.capacity = 1000, .even_share = 0.25});
  for (int frame = 0; frame < 50'000; ++frame) {
    recording.Add(frame);
    if (frame == 5000) recording.trace.Mark();
  }
  for (int frame = 4950; frame <= 5050; ++frame) EXPECT_EQ(recording.WidthAt(frame), 1) << frame;
  EXPECT_EQ(recording.WidthAt(49'950), 1);
  // 250 points of 200 frames would be perfectly even.
  for (const int frame : {0, 15'000, 30'000}) EXPECT_LE(recording.WidthAt(frame), 400);
}

}  // namespace
}  // namespace faultline
