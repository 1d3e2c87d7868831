#include "core/learn/recording.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

constexpr Index kMostValues = Index{1} << 22U;
constexpr Index kMostFrames = Index{1} << 18U;
constexpr Index kPieces = 64;
// A longer gap begins a new stretch.
constexpr int64_t kLongestFilledGap = 10;

}  // namespace

Index Series::StartOf(Index frame) const {
  return *std::prev(std::upper_bound(starts.begin(), starts.end(), frame));
}

Index Series::EndOf(Index frame) const {
  const auto next = std::upper_bound(starts.begin(), starts.end(), frame);
  return next == starts.end() ? frames() : *next;
}

Recording::Recording(Index inputs, Index outputs)
    : outputs_(outputs),
      channels_(inputs + outputs),
      piece_frames_(std::min(kMostFrames, kMostValues / std::max<Index>(channels_, 1)) / kPieces) {}

void Recording::BeginLog() {
  in_log_ = false;
  next_frame_ = 0;
}

double* Recording::Append(bool follows) {
  const int64_t number = appended_ / piece_frames_;
  if (appended_++ % piece_frames_ == 0 && number % stride_ == 0) {
    if (std::ssize(pieces_) == kPieces) {
      stride_ *= 2;
      std::erase_if(pieces_, [&](const Piece& piece) { return piece.number % stride_ != 0; });
    }
    pieces_.push_back({number});
  }
  Piece& piece = pieces_.back();
  if (piece.number != number) return nullptr;
  if (!follows) piece.starts.push_back(std::ssize(piece.values) / channels_);
  piece.values.resize(piece.values.size() + channels_, std::nan(""));
  return &piece.values[piece.values.size() - channels_];
}

void Recording::Add(int64_t frame, absl::Span<const double> inputs,
                    absl::Span<const double> outputs) {
  const bool follows = in_log_ && frame - next_frame_ <= kLongestFilledGap;
  for (; follows && next_frame_ < frame; ++next_frame_) Append(true);
  logs_ += in_log_ ? 0 : 1;
  in_log_ = true;
  next_frame_ = frame + 1;
  ++frames_;
  double* slot = Append(follows);
  if (slot == nullptr) return;
  for (const absl::Span<const double> values : {outputs, inputs}) {
    for (const double value : values) *slot++ = std::abs(value) < 1e30 ? value : std::nan("");
  }
}

Series Recording::ToSeries() const {
  Index frames = 0;
  for (const Piece& piece : pieces_) frames += std::ssize(piece.values) / channels_;
  Series series{Matrix(channels_, frames), outputs_, {}};
  Index at = 0;
  for (const Piece& piece : pieces_) {
    if (stride_ > 1 && (piece.starts.empty() || piece.starts[0] > 0)) series.starts.push_back(at);
    for (const Index start : piece.starts) series.starts.push_back(at + start);
    std::copy(piece.values.begin(), piece.values.end(), series.values.col(at).data());
    at += std::ssize(piece.values) / channels_;
  }
  return series;
}

}  // namespace faultline
