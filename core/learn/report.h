// What learning found, and the words for it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/learn/channel_survey.h"
#include "core/learn/identification.h"

namespace faultline {

struct ChannelReport {
  enum Role { kInput, kOutput, kLeftOut };
  struct Trait {
    std::string name, note;
  };

  std::string name;
  Role role = kLeftOut;
  ChannelSurvey survey;
  double drift_gain = 0;
  std::string drifts_with{};      // The channel whose level it shares.
  std::string collinear_with{};   // As from FindCollinear.
  std::optional<double> error{};  // Of its prediction, in its unit.
  std::vector<Trait> traits{};

  // The share of its variance that the prediction explains.
  std::optional<double> fit() const;
};

struct LearnReport {
  int logs = 0;
  int64_t frames = 0;
  std::vector<ChannelReport> channels;  // The inputs, then the outputs.
  Index states = 0, lags = 0;
  std::vector<OrderTrial> orders;
  double false_alarm_rate = 0, held_out_rate = 0;
  int64_t frames_needed = 0;
  std::vector<std::string> detectors, warnings;
  std::vector<double> peaks;  // As in Calibration.

  bool too_short() const { return frames < frames_needed; }
};

// Whether a channel that was given this role can serve in it.
bool IsUsable(const ChannelSurvey& survey, ChannelReport::Role role);

// Fills in the traits and the warnings. `stride` is the Recording's.
void Explain(LearnReport& report, int64_t stride);

}  // namespace faultline
