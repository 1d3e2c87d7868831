// Frames in, results and alarm changes out.
//
// A deterministic state machine: the same frames give the same results, however they are batched
// and wherever it was snapshotted and restored. It reads no clock, and Step does not allocate.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/diagnose/delay_filter.h"
#include "core/diagnose/diagnoser_design.h"

namespace faultline {

class Diagnoser {
 public:
  // Frame numbers stay below this.
  static constexpr int64_t kFrameLimit = int64_t{1} << 53;
  // A gap of up to this many frames is filtered as so many frames of missing values. After a longer
  // one the inputs are anyone's guess, so the plant may be anywhere. Open alarms stay open.
  static constexpr int64_t kLongestBridgedGap = 1000;

  // Alarms are numbered from `first_alarm_id`.
  explicit Diagnoser(std::shared_ptr<const DiagnoserDesign> design, int64_t first_alarm_id = 1);
  Diagnoser(const Diagnoser&) = delete;
  Diagnoser& operator=(const Diagnoser&) = delete;

  // Fails with DataLoss if the snapshot is damaged, with FailedPrecondition if it is of another
  // plant, and with Unimplemented if it is from a newer version.
  static absl::StatusOr<std::unique_ptr<Diagnoser>> Restore(
      std::shared_ptr<const DiagnoserDesign> design, absl::string_view snapshot);
  // Changes nothing; it is not const because it shares its code with Restore.
  std::string Snapshot();

  const DiagnoserDesign& design() const { return *design_; }
  int64_t next_frame() const { return next_frame_; }
  // As last announced, oldest first.
  std::vector<Alarm> open_alarms() const;

  // Takes y[frame] and u[frame], one value per channel, offsets included. NaN is a missing value:
  // an output is left out, an input holds its last value. Requires next_frame() <= frame <
  // kFrameLimit; a jump is a gap.
  StepReport Step(int64_t frame, absl::Span<const double> inputs, absl::Span<const double> outputs);

  // Goes one frame into the gap before `frame`, if there is one, and returns whether it did. Step
  // does the rest; this lets a caller spread the work of a long gap.
  bool BridgeTowards(int64_t frame);

  // For a new Diagnoser: joins a run at this frame. The state could be anywhere.
  void JoinAt(int64_t frame);
  // The same, from one for another revision of the plant. It also takes the inputs that are held,
  // by name.
  void Succeed(const Diagnoser& previous);

  // Works out the numbers of the frame that Step has just taken. Without `states`, it leaves those
  // and their deviations as they were, which saves time.
  const FrameResult& Describe(bool states = true);

 private:
  void Transfer(Archive& archive);

  std::shared_ptr<const DiagnoserDesign> design_;
  std::unique_ptr<Monitor> monitor_;
  int64_t next_frame_ = 0;
  std::optional<DelayFilter> delays_;
  FrameResult result_;
};

}  // namespace faultline
