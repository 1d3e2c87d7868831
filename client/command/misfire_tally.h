// Sums up an engine's misfires over a replay.
#pragma once

#include <map>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/command/output.h"
#include "faultline/v1/diagnosis.pb.h"

namespace faultline {

class MisfireTally {
 public:
  void Add(const v1::DiagnoseResponse& response) {
    for (const v1::Misfire& misfire : response.misfires()) ++by_cylinder_[misfire.cylinder()];
    misfires_ += response.misfires_size();
    unjudged_ += response.unjudged();
  }

  std::string Summary(int64_t combustions) const {
    const auto each = [](std::string* text, const auto& entry) {
      absl::StrAppend(text, entry.second, " on cylinder ", entry.first);
    };
    return absl::StrCat(misfires_ > 0 ? Count(misfires_, "misfire") : "no misfires", " in ",
                        Count(combustions - unjudged_, "judged combustion"),
                        misfires_ > 0 ? ": " : "", absl::StrJoin(by_cylinder_, ", ", each), ".");
  }

  // Empty unless many went unjudged.
  std::string Doubt(int64_t combustions) const {
    if (20 * unjudged_ <= combustions) return "";
    return absl::StrCat(unjudged_, " of ", Count(combustions, "combustion"),
                        " were not judged. They are near a gap or a bad value, or at a speed "
                        "or load that was not learned: see misfire.speed in --results");
  }

 private:
  std::map<int, int64_t> by_cylinder_;
  int64_t misfires_ = 0, unjudged_ = 0;
};

}  // namespace faultline
