#include <set>
#include <string_view>

#include "server/server.h"
#include "tests/bench/figures.h"

namespace faultline {
namespace {

struct Group {
  enum Runs { kAlways, kUnlessQuick, kIfNamed };

  const char* name;
  void (*measure)(const Effort&);
  Runs runs;
};

constexpr Group kGroups[] = {
    {"imm", MeasureImm, Group::kAlways},
    {"stream", MeasureStream, Group::kAlways},
    {"latency", MeasureLatency, Group::kAlways},
    {"cores", MeasureCores, Group::kAlways},
    {"placement", MeasurePlacement, Group::kUnlessQuick},
    {"sheet", MeasureSheet, Group::kUnlessQuick},
    {"store", MeasureStore, Group::kUnlessQuick},
    {"detectors", MeasureDetectors, Group::kUnlessQuick},
    {"replay", MeasureReplay, Group::kUnlessQuick},
    {"fleet", MeasureFleet, Group::kIfNamed},
    {"cluster", MeasureCluster, Group::kIfNamed},
};

int RunGroups(std::set<std::string_view> words) {
  const bool quick = words.erase("--quick") > 0;
  const bool named = !words.empty();
  std::vector<const Group*> chosen;
  for (const Group& group : kGroups) {
    const bool usual = group.runs <= (quick ? Group::kAlways : Group::kUnlessQuick);
    if (named ? words.erase(group.name) > 0 : usual) chosen.push_back(&group);
  }
  if (!words.empty()) {
    std::fputs("usage: scripts/bench [--quick] [GROUP...]\ngroups:", stderr);
    for (const Group& group : kGroups) std::fprintf(stderr, " %s", group.name);
    std::fputs("\n", stderr);
    return 2;
  }
  for (const Group* group : chosen) group->measure({quick, quick ? 1.5 : 8});
  return 0;
}

}  // namespace
}  // namespace faultline

int main(int argc, char** argv) try {
  faultline::Server::TuneProcess();
  return faultline::RunGroups({argv + 1, argv + argc});
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench: %s\n", error.what());
  return 1;
}
