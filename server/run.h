// A plant's run: its filters, how far they have got, and the last answer that its gateway was
// given.
#pragma once

#include <memory>

#include "faultline/v1/diagnosis.pb.h"
#include "server/store/store.h"

namespace faultline {

class Diagnoser;
class DiagnoserDesign;
class LiveTrace;

class Run {
 public:
  using Design = std::shared_ptr<const DiagnoserDesign>;

  // Without filters: there has been no run, or it cannot go on.
  explicit Run(RunMark mark = {});
  // With fresh filters, from the mark on. They hold the inputs that those of `previous` held.
  Run(RunMark mark, Design design, int64_t first_alarm, const Run* previous = nullptr);
  // Fails as Diagnoser::Restore does.
  static absl::StatusOr<Run> Restore(const StoredRun& stored, Design design);
  Run(Run&&) noexcept;
  Run& operator=(Run&&) noexcept;
  ~Run();

  bool has_filters() const { return diagnoser_ != nullptr; }
  const RunMark& mark() const { return mark_; }
  void set_expected(bool expected) { mark_.expected = expected; }

  // The rest need filters.
  StoredRun Save();

  struct Turn {
    int next = 0;        // The index in the batch to go on from.
    int64_t frames = 0;  // Those that were new.
    AlarmEvents events;  // Without their plant, revision, run and state.
  };
  // Takes a batch's frames from index `from` on, until the response is full or others have waited
  // long enough. A malformed batch changes nothing.
  absl::StatusOr<Turn> Feed(const v1::FrameBatch& batch, int from, v1::Detail detail,
                            v1::DiagnoseResponse& response, LiveTrace* trace = nullptr);

  // For RunOpened.missed.
  void Recall(int64_t answered_until, v1::RunOpened& opened) const;

 private:
  void Remember(const v1::DiagnoseResponse& response, bool first);

  RunMark mark_;
  std::unique_ptr<Diagnoser> diagnoser_;
  v1::RunOpened answer_;  // Only `missed` is used.
};

}  // namespace faultline
