// Healthy frames, gathered for learning in bounded memory.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/types/span.h"
#include "core/math/matrix.h"

namespace faultline {

// Frames side by side, in stretches within which each follows on from the one before.
struct Series {
  Matrix values;              // Channels x frames, the outputs first. NaN is missing.
  Index outputs = 0;          // The rest of the channels are inputs.
  std::vector<Index> starts;  // Of the stretches, from 0.

  Index channels() const { return values.rows(); }
  Index inputs() const { return channels() - outputs; }
  Index frames() const { return values.cols(); }
  // The first frame of this one's stretch, and the one after its last.
  Index StartOf(Index frame) const;
  Index EndOf(Index frame) const;
};

// Once it is full it keeps every second piece of the logs, then every fourth, and so on.
class Recording {
 public:
  Recording(Index inputs, Index outputs);

  // The next frame does not follow on from the last.
  void BeginLog();
  // The least number that the next frame may have.
  int64_t next_frame() const { return next_frame_; }
  // A jump is a gap. Values that are not finite, or whose squares would not be, are missing.
  void Add(int64_t frame, absl::Span<const double> inputs, absl::Span<const double> outputs);

  int logs() const { return logs_; }
  int64_t frames() const { return frames_; }
  // It holds one piece in this many.
  int64_t stride() const { return stride_; }
  Series ToSeries() const;

 private:
  struct Piece {
    int64_t number = 0;
    std::vector<double> values{};
    std::vector<Index> starts{};  // Within it.
  };

  // Returns where the frame's values go, or null if its piece is not kept.
  double* Append(bool follows);

  const Index outputs_, channels_;
  const Index piece_frames_;
  std::vector<Piece> pieces_;
  int64_t stride_ = 1;
  int64_t appended_ = 0;  // With the frames of short gaps.
  int64_t frames_ = 0;
  int64_t next_frame_ = 0;
  int logs_ = 0;
  bool in_log_ = false;
};

}  // namespace faultline
