// The plant that the server's benchmarks stream, and its healthy frames.
#pragma once

#include "client/library/client.h"

namespace faultline {

// The steam generator with a bias fault per sensor added, under the IMM and the GLR.
v1::Plant SteamGenerator();

class SteamLog {
 public:
  static constexpr int kFrames = 20'000;

  explicit SteamLog(const Client& client);

  // Frames `from` to `to` - 1, taken from `offset` frames further on. At its end the log turns
  // back, which makes no jump.
  v1::FrameBatch Batch(int64_t from, int64_t to, int64_t offset = 0) const;

 private:
  v1::FrameBatch all_;
};

// Starts a new run.
DiagnoseStream OpenRun(const Client& client, const std::string& plant,
                       v1::Detail detail = v1::DETAIL_RESIDUALS);
// Waits for the answer to the last batch.
void Drain(DiagnoseStream& stream);

}  // namespace faultline
