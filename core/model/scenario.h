// What happens to a plant in a simulation. Field names are those of the scenario file.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace faultline {

// An input over time, in the channel's own unit:
//   level + amplitude sin(2 pi k / period) + noise N(0, 1)
// The level is `value` until the first step, and then that of the latest step.
struct InputSignal {
  struct Step {
    int64_t from = 0;
    double value = 0;
  };

  std::string name{};
  std::optional<double> value{};  // Left out: the channel's offset.
  std::vector<Step> steps{};
  double amplitude = 0;
  double period = 0;  // Frames.
  double noise = 0;   // Standard deviation.
};

// A fault for a stretch of frames: one that the plant lists, or any fault of a channel.
struct Injection {
  std::string fault{};
  std::string sensor{};
  std::string actuator{};
  std::optional<double> size{};
  std::optional<double> gain{};
  std::optional<double> noise{};  // The standard deviation of white noise added to a sensor.
  bool stuck = false;             // A sensor repeats the last value that it gave.
  std::optional<double> stuck_at{};
  bool missing = false;  // The log has no value. The plant still feels the true input.
  int64_t from = 0;
  std::optional<int64_t> to{};  // The last faulty frame. Left out: the fault lasts.
  int64_t ramp = 0;             // Frames over which a bias, gain or noise grows to its full value.
  // An intermittent fault is present for the first `lasting` frames of each `every`.
  std::optional<int64_t> every{}, lasting{};
  // An engine's cylinders, from 1; the chance of each misfire; and the share that burns in one.
  std::vector<int> cylinders{};
  std::optional<double> rate{}, burn{};
  // On a sheet: its one position, or its first and last, and a factor on the size at each.
  std::optional<int> position{};
  std::vector<int> across{};
  std::vector<double> shape{};
};

struct EngineConditions;

struct Scenario {
  int64_t frames = 0;
  std::vector<InputSignal> inputs{};  // An input that is left out stays at its offset.
  std::vector<Injection> faults{};
  std::shared_ptr<const EngineConditions> engine{};
  double dropout = 0;  // On a sheet: the chance that a point has no value.
};

}  // namespace faultline
