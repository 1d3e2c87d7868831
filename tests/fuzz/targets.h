// Functions that must take any bytes at all. They abort if something that always holds does not.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace faultline {

// A plant file, through to diagnosing a few frames.
void FuzzPlantFile(std::string_view bytes);
void FuzzLogReader(std::string_view bytes);
// Changes to a real snapshot, whose checksum is then made good.
void FuzzSnapshot(std::string_view bytes);
// A gateway's batches.
void FuzzFrames(std::string_view bytes);

struct FuzzTarget {
  const char* name;  // Also that of its folder in corpus/.
  void (*run)(std::string_view);
};
inline constexpr FuzzTarget kFuzzTargets[] = {{"plant_file", FuzzPlantFile},
                                              {"log_reader", FuzzLogReader},
                                              {"snapshot", FuzzSnapshot},
                                              {"frames", FuzzFrames}};

inline void Insist(bool condition, const char* rule) {
  if (condition) return;
  std::fprintf(stderr, "broken: %s\n", rule);
  std::abort();
}

}  // namespace faultline
