// The largest plant that is accepted. Each limit is checked before anything is allocated for it.
#pragma once

#include <cstdint>

namespace faultline {

inline constexpr int kMaxStates = 256;
inline constexpr int kMaxEquationStates = 64;
inline constexpr int kMaxOperatingPoints = 200;
inline constexpr int kMaxChannels = 256;  // Inputs and outputs, each.
inline constexpr int kMaxFaults = 1024;
inline constexpr int kMaxCandidates = 512;
inline constexpr int kMaxNameBytes = 200;
// States once the history of coloured noise has been added to them.
inline constexpr int kMaxFilterStates = 512;
inline constexpr int kMaxWindow = 1000;
// Numbers that one detector, or the models of all faults together, may hold: 256 MiB.
inline constexpr int64_t kMaxNumbers = int64_t{1} << 25;

}  // namespace faultline
