// What a detector says of an incident.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "core/detect/archive.h"
#include "core/model/plant.h"

namespace faultline {

inline constexpr int kMaxDetectors = 8;

// One fault that may explain an incident.
struct Candidate {
  FaultKind kind = FaultKind::kUnknown;
  int fault = -1;    // Index into the plant's faults, or -1 if it lists no such fault.
  int channel = -1;  // As for Plant::ChannelAt, or -1.
  int64_t onset = 0;
  // The bias, the gain, the added variance or the value that is repeated. NaN for other kinds.
  double size = std::numeric_limits<double>::quiet_NaN();
  double size_sd = 0;  // 0 if the size is known.
  double probability = 1;
  // For a companion: the one candidate that it goes with, or -1 for each. And whether it is the
  // subject of another alarm, which only completes this one's explanation.
  int goes_with = -1;
  bool elsewhere = false;
  // For kOutOfDomain: the node of the equations' tape that has no value. `size` is its argument.
  int64_t operation = -1;
  // For an engine, whose frames are not evenly spaced: their mean length since the onset, in
  // seconds.
  double frame_time = 0;
  // On a sheet: its positions, from 0. `channel` is then the one in their middle.
  int first = -1, last = -1;

  int middle() const { return (first + last) / 2; }
  // On a sheet: whether both are the same fault, wherever they are. One that is not listed is on a
  // sensor, whose channels are as far apart as their positions.
  bool IsOfOneSort(const Candidate& other) const {
    return kind == other.kind && fault == other.fault &&
           (fault >= 0 || channel - middle() == other.channel - other.middle());
  }

  bool GoesWith(size_t candidate) const {
    return goes_with < 0 || goes_with == static_cast<int>(candidate);
  }

  // Whether both name the same fault, whatever its onset and size.
  bool Is(const Candidate& other) const {
    if (first >= 0) return IsOfOneSort(other) && first <= other.last + 1 && other.first <= last + 1;
    return kind == other.kind && fault == other.fault && channel == other.channel;
  }
};

// One of the plant's faults, of the size that the plant gives it.
Candidate ListedFault(const Plant& plant, int fault, int64_t onset);

// Candidates this many times less likely than the best are not listed.
inline constexpr double kListedOdds = 100;

// An incident, for as long as one detector holds that it lasts.
struct Finding {
  // How it stands towards other detectors' findings, from the weakest claim to the strongest.
  enum Claim {
    kEcho,  // Something is wrong with the frames as they are, which may be known already.
    kHint,  // Something is wrong with what the open alarms leave unexplained.
    kFit,   // A listed fault predicts the frames.
    kFact,  // A channel is not the channel that the model describes.
  };

  int64_t id = 0;  // Rises from 1 within a detector.
  Claim claim = kFit;
  // Twice the log-likelihood ratio in its favour, over the frames since its onset.
  double support = 0;
  std::vector<Candidate> candidates;  // The likeliest first. Never empty.

  // Set by a detector whose explanations are sets of faults: the first of each is a candidate, and
  // these are the rest.
  const std::vector<Candidate>* companions = nullptr;

  const Candidate& best() const { return candidates[0]; }
};

// Whether one of the candidates is the same listed fault, or sits on the same channel.
bool Mentions(const std::vector<Candidate>& candidates, const Candidate& other);

// The most candidates that a finding can have: each listed fault, and each output.
int MostCandidates(const Plant& plant);

// The most companions that a finding or an alarm can have.
int MostCompanions(const Plant& plant);

// Orders by falling probability, and by fault among equals, and scales them to sum to 1.
void Rank(std::vector<Candidate>& candidates);

void Transfer(Archive& archive, std::vector<Candidate>& candidates, const Plant& plant);
// Reading fails if the finding is `open` and has no candidate.
void Transfer(Archive& archive, Finding& finding, bool open, const Plant& plant);

}  // namespace faultline
