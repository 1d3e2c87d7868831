// Runs the fuzzers' seeds, and every input with which they have found a fault.
#include <filesystem>

#include "status/small_file.h"
#include "tests/fuzz/targets.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

TEST(Fuzzers, TheirCorpusBreaksNoRule) {
  for (const FuzzTarget& target : kFuzzTargets) {
    int inputs = 0;
    for (const auto& entry : std::filesystem::directory_iterator(
             std::string(FAULTLINE_SOURCE_DIR "/tests/fuzz/corpus/") + target.name)) {
      std::fprintf(stderr, "%s\n", entry.path().c_str());
      target.run(Unwrap(ReadSmallFile(entry.path())));
      ++inputs;
    }
    EXPECT_GT(inputs, 0) << target.name;
  }
}

}  // namespace
}  // namespace faultline
