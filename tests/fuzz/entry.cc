// libFuzzer's way in. FAULTLINE_FUZZ names the target.
#include <cstdint>

#include "tests/fuzz/targets.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const char* const name = std::getenv("FAULTLINE_FUZZ");
  for (const faultline::FuzzTarget& target : faultline::kFuzzTargets) {
    if (name == nullptr || std::string_view(name) != target.name) continue;
    target.run({reinterpret_cast<const char*>(data), size});
    return 0;
  }
  faultline::Insist(false, "FAULTLINE_FUZZ names a target");
  return 0;
}
