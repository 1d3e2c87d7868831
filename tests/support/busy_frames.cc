#include "tests/support/busy_frames.h"

#include "core/math/random.h"

namespace faultline {

std::vector<Frame> BusyFrames(const PlantSpec& spec, int seed) {
  std::vector<Frame> frames =
      Simulate(spec,
               {.frames = 1700,
                .inputs = {{.name = "u1", .amplitude = 3, .period = 50}},
                .faults = {{.fault = "y1_dead", .from = 100, .to = 180},
                           {.fault = "y3_bias", .size = 6, .from = 150, .to = 400},
                           {.fault = "u1_bias", .size = 90, .from = 300, .to = 600, .ramp = 100}}},
               seed);
  Random random(seed);
  Spoil(frames, 0, 750, 950, [&](int) { return 9 * random.Normal(); });
  Spoil(frames, 1, 760, 900, [&](int) { return 5 * random.Normal(); });
  Freeze(frames, 2, 850, 1000);
  for (const int k : {1050, 1060, 1061, 1079}) frames[k].outputs[k % 3] += 50;
  for (int k = 1100; k < 1180; ++k) frames[k].inputs[0] = kNaN;
  Spoil(frames, 0, 1130, 1200, [](int) { return kNaN; });
  Spoil(frames, 1, 1250, 1400, [](int k) { return 40 * std::sin(k / 6.0); });
  Spoil(frames, 2, 1450, 1700, [](int) { return 0.7; });
  int64_t skipped = 0;
  for (Frame& frame : frames) {
    if (frame.number % 200 < 40 && random.Uniform() < 0.3) frame.outputs[frame.number % 3] = kNaN;
    if (frame.number % 97 == 0) frame.inputs[0] = kNaN;
    if (frame.number == 450) frame.outputs = {INFINITY, 1e9, -1e300};
    skipped += frame.number == 320 || frame.number == 1080 ? 7 : frame.number == 550 ? 5000 : 0;
    frame.number += skipped;
  }
  return frames;
}

PlantSpec WithDetectors(PlantSpec spec, int turn) {
  if (turn % 3 == 1)
    spec.detectors = {ImmOptions(), GlrOptions(), FirBankOptions(), NoiseOptions(),
                      HealthOptions()};
  if (turn % 3 != 0) spec.detectors.tests = TestsOptions();
  if (turn % 2 == 1) spec.delays = {.on = 3, .off = 20};
  return spec;
}

PlantSpec WithCalibrated(PlantSpec spec, int turn) {
  const size_t rows = spec.outputs.size() + 1;
  spec.detectors = {.health = HealthOptions{.drift = 0},
                    .calibrated = CalibratedOptions{.windows = {1, 20},
                                                    .mean_limits = Rows(rows, {5, 1.2}),
                                                    .spread_limits = Rows(rows, {5, 2.2}),
                                                    .steps = List(rows - 1 + spec.inputs.size())}};
  if (turn % 2 == 1)
    std::tie(spec.detectors.glr, spec.detectors.noise) = std::pair(GlrOptions(), NoiseOptions());
  return spec;
}

}  // namespace faultline
