#include "absl/strings/str_cat.h"
#include "client/files/text.h"
#include "client/gateway/alarm_calls.h"
#include "client/gateway/station.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int64_t kFedFrames = 1000, kFedValues = 500'000;
// An idle stream sends an empty batch, to learn what is durable and whether it has been ended.
constexpr double kIdleSeconds = 1;

// The library's Gateway keeps its frames in memory, and ends with an update of the plant. Here the
// spool keeps them, so each stream just starts from where the server says.
class SpoolFeeder {
 public:
  SpoolFeeder(Station& station, const Client& client)
      : station_(station), spool_(station.spool), client_(client), trouble_(station.host.voice) {}

  absl::Status Run() {
    const StopSignal::Waker waker(station_.stop, [this] { spool_.Wake(); });
    while (true) {
      absl::Status status = Stream();
      const bool refused = absl::IsUnauthenticated(status) || absl::IsPermissionDenied(status);
      if (status.ok() || absl::IsAborted(status) || (refused && revision_ == 0)) return status;
      // An update ends the stream, and the next takes it up.
      if (std::exchange(streaming_, false) && absl::IsFailedPrecondition(status) &&
          station_.stop.Sleep(0.05))
        continue;
      AwaitServer(client_.link(), trouble_.Report(ServerTrouble(status)), station_.stop);
      if (station_.stop.raised()) return absl::OkStatus();
    }
  }

 private:
  absl::StatusOr<DiagnoseStream> Open() {
    ASSIGN_OR_RETURN(const v1::Plant plant, client_.GetPlant(station_.options.plant));
    const std::string& run = plant.status().run_id();
    if (revision_ > 0 && !run.empty() && run != opened_run_ && run != spool_.run_id()) {
      return absl::AbortedError(absl::StrCat("another run has taken over the plant ",
                                             Quoted(plant.name()),
                                             ". Only one gateway can feed a plant at a time"));
    }
    if (run == spool_.run_id() && plant.status().next_sequence() > spool_.end()) {
      station_.host.voice.warn(
          "the server is further than the spool, which must be an old copy. A new run begins");
      RETURN_IF_ERROR(spool_.StartNewRun());
    }
    // Before any frame, so that no event goes unpublished.
    ASSIGN_OR_RETURN(const std::optional<PublishedMark> mark, spool_.ReadMark());
    if (!mark) {
      ASSIGN_OR_RETURN(const v1::ListAlarmsResponse now,
                       ListOpenAlarms(client_.link(), plant.name(), false, station_.stop));
      RETURN_IF_ERROR(spool_.SetMark({now.history_id(), now.cursor()}));
    }
    v1::OpenRun open;
    open.set_plant(plant.name());
    open.set_run_id(spool_.run_id());
    open.set_revision(plant.revision());
    ASSIGN_OR_RETURN(DiagnoseStream stream, client_.Diagnose(open));
    const v1::RunOpened& opened = stream.opening().opened();
    RETURN_IF_ERROR(spool_.SetWiring(WiringOf(plant, opened.layout().sample_time())));
    trouble_.End("The server takes frames again.");
    if (revision_ != plant.revision() || !opened.resumed()) {
      station_.host.voice.note(absl::StrCat(
          "Feeding ", Quoted(plant.name()), " at revision ", plant.revision(),
          opened.resumed() ? absl::StrCat(", from frame ", stream.opening().next_sequence(), ".")
                           : ", in a new run."));
    }
    if (!opened.problem().empty()) station_.host.voice.warn(opened.problem());
    revision_ = plant.revision();
    opened_run_ = open.run_id();
    return stream;
  }

  absl::Status Stream() {
    ASSIGN_OR_RETURN(DiagnoseStream stream, Open());
    const Wiring& wiring = *spool_.wiring();
    const int64_t most =
        std::clamp<int64_t>(kFedValues / std::ssize(wiring.channels), 1, kFedFrames);
    int64_t from = stream.opening().next_sequence(), sent_until = from;
    released_ = -1;
    streaming_ = true;
    RETURN_IF_ERROR(Heed(stream.opening()));
    for (bool last = false; !last;) {
      spool_.AwaitFrames(from, kIdleSeconds);
      last = station_.stop.raised();
      const int64_t end = spool_.end();
      ASSIGN_OR_RETURN(const std::vector<Spool::Frame> frames, spool_.ReadFrames(from, most));
      from = frames.empty() ? std::max(from, end) : frames.back().sequence + 1;
      const v1::FrameBatch batch = Pack(frames, wiring);
      if (!batch.sequences().empty()) sent_until = *batch.sequences().rbegin() + 1;
      RETURN_IF_ERROR(stream.Send(batch));
      RETURN_IF_ERROR(
          stream.Receive([this](const v1::DiagnoseResponse& response) { return Heed(response); }));
    }
    // The plant runs on, so the server is to go on expecting frames.
    RETURN_IF_ERROR(stream.Close(/*ended=*/false));
    return spool_.Release(sent_until - 1);
  }

  // Frames of an earlier revision go by their channels' names.
  v1::FrameBatch Pack(const std::vector<Spool::Frame>& frames, const Wiring& wiring) {
    v1::FrameBatch batch;
    const Wiring* matched = nullptr;
    std::vector<int> match;
    for (const Spool::Frame& frame : frames) {
      if (frame.wiring->sample_time != wiring.sample_time) {
        station_.tally.Add(Tallied::kDropped,
                           "a frame was gathered at the plant's old sample time");
        continue;
      }
      if (std::exchange(matched, frame.wiring) != frame.wiring)
        match = MatchChannels(*frame.wiring, wiring);
      const std::vector<double> values = Rearranged<double>(frame.values, match, NAN);
      batch.add_sequences(frame.sequence);
      batch.add_times(frame.time);
      batch.mutable_inputs()->Add(values.begin(), values.begin() + wiring.inputs);
      batch.mutable_outputs()->Add(values.begin() + wiring.inputs, values.end());
    }
    return batch;
  }

  absl::Status Heed(const v1::DiagnoseResponse& response) {
    for (const v1::RejectedValues& values : response.rejected()) {
      station_.tally.Add(
          Tallied::kRejected,
          absl::StrCat(Quoted(values.channel()), " is infinite or overflows in frame ",
                       values.first_sequence(), ", and is taken as missing"),
          values.count());
    }
    if (!response.has_durable_through() || response.durable_through() <= released_)
      return absl::OkStatus();
    released_ = response.durable_through();
    return spool_.Release(released_);
  }

  Station& station_;
  Spool& spool_;
  const Client& client_;
  Trouble trouble_;
  int64_t revision_ = 0;  // 0 until a stream has been opened.
  std::string opened_run_;
  int64_t released_ = -1;
  bool streaming_ = false;
};

}  // namespace

absl::Status RunFeeder(Station& station, const Client& client) {
  return SpoolFeeder(station, client).Run();
}

}  // namespace faultline
