// What is said of one of an engine's combustions.
#pragma once

namespace faultline {

struct Judgement {
  int region = -1;  // Of speed and load. -1: it was not judged, and the rest means nothing.
  bool misfire = false;
  double loss = 0, threshold = 0;  // Shares of its work.

  bool judged() const { return region >= 0; }
};

}  // namespace faultline
