#include "tests/bench/fleet_load.h"

#include <deque>

#include "faultline/v1/alarm.grpc.pb.h"
#include "faultline/v1/diagnosis.grpc.pb.h"
#include "faultline/v1/monitor.grpc.pb.h"
#include "grpcpp/create_channel.h"
#include "tests/bench/figures.h"

namespace faultline {
namespace {

// The tag of an operation: what to do when it has succeeded.
using Sequel = std::function<void()>;

std::shared_ptr<grpc::Channel> NewConnection(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

}  // namespace

template <typename Response>
struct FleetWatch {
  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientAsyncReader<Response>> reader;
  Response response;
  Sequel next;
};

struct FleetFeed {
  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::DiagnoseRequest, v1::DiagnoseResponse>> stream;
  v1::DiagnoseRequest request;
  v1::DiagnoseResponse response;
  Sequel started, written, read;
  int64_t due = 0, sent = 0, answered = 0;  // Frames.
  int awaited = 2;                          // Of the write and its answer.
};

class FleetLoad::Calls {
 public:
  Calls(const std::string& address, const std::vector<std::string>& plants, int watchers,
        const SteamLog& log)
      : log_(log), size_(std::ssize(plants)) {
    std::shared_ptr<grpc::Channel> channel;
    for (int64_t i = 0; i < size_; ++i) {
      if (i % kPlantsPerConnection == 0) channel = NewConnection(address);
      StartFeed(channel, i, plants[i]);
      while (busy_ >= kPlantsPerConnection) Serve(1);
    }
    for (int i = 0; i < watchers / 2; ++i) {
      auto& alarms = alarms_.emplace_back();
      alarms.reader = v1::AlarmService::Stub(NewConnection(address))
                          .PrepareAsyncWatchAlarms(&alarms.context, {}, &queue_);
      Follow(alarms, [this, &alarms] { tally_.events_watched += alarms.response.events_size(); });
      auto& results = results_.emplace_back();
      v1::WatchResultsRequest request;
      request.set_plant(plants[i]);
      results.reader = v1::MonitorService::Stub(NewConnection(address))
                           .PrepareAsyncWatchResults(&results.context, request, &queue_);
      Follow(results, [this, &results] { tally_.traces_watched += results.response.has_trace(); });
    }
    while (busy_ > 0) Serve(1);
    clock_ = Stopwatch();
  }

  ~Calls() {
    for (FleetFeed& feed : feeds_) feed.context.TryCancel();
    for (auto& watch : alarms_) watch.context.TryCancel();
    for (auto& watch : results_) watch.context.TryCancel();
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) continue;
  }

  Tally Run(int seconds) {
    for (const int64_t end = turn_ + seconds * size_; turn_ < end; ++turn_) {
      // gRPC rounds a wait up to a millisecond, so there is none when the frame is due.
      while (clock_.Seconds() < DueTime(turn_)) Serve(DueTime(turn_) - clock_.Seconds());
      FleetFeed& feed = feeds_[turn_ % size_];
      ++feed.due;
      if (feed.awaited == 0) Send(turn_ % size_);
    }
    return std::exchange(tally_, {});
  }

 private:
  double DueTime(int64_t turn) const {
    return static_cast<double>(turn) / static_cast<double>(size_);
  }

  // Returns whether an operation has ended within the time.
  bool Serve(double seconds) {
    void* tag = nullptr;
    bool ok = false;
    const gpr_timespec wait =
        gpr_time_from_micros(static_cast<int64_t>(1e6 * std::max(seconds, 0.0)), GPR_TIMESPAN);
    if (queue_.AsyncNext(&tag, &ok, wait) != grpc::CompletionQueue::GOT_EVENT) return false;
    if (!ok) throw std::runtime_error("the server has ended a call of the fleet");
    (*static_cast<Sequel*>(tag))();
    return true;
  }

  template <typename Response>
  void Follow(FleetWatch<Response>& watch, const Sequel& count) {
    watch.next = [&watch, count] {
      count();
      watch.reader->Read(&watch.response, &watch.next);
    };
    watch.reader->StartCall(&watch.next);
  }

  void StartFeed(const std::shared_ptr<grpc::Channel>& channel, int64_t index,
                 const std::string& plant) {
    FleetFeed& feed = feeds_.emplace_back();
    feed.request.mutable_open()->set_plant(plant);
    feed.request.mutable_open()->set_run_id("run");
    feed.started = [&feed] {
      feed.stream->Write(feed.request, &feed.written);
      feed.stream->Read(&feed.response, &feed.read);
    };
    feed.written = [this, index] { Arrive(index); };
    feed.read = [this, &feed, index] {
      const bool done = feed.response.request_done();
      feed.stream->Read(&feed.response, &feed.read);
      if (!done) return;
      for (; feed.answered < feed.sent; ++feed.answered, ++tally_.frames)
        tally_.lags.push_back(clock_.Seconds() - DueTime(feed.answered * size_ + index));
      Arrive(index);
    };
    feed.stream = v1::DiagnosisService::Stub(channel).PrepareAsyncDiagnose(&feed.context, &queue_);
    feed.stream->StartCall(&feed.started);
    ++busy_;
  }

  void Arrive(int64_t index) {
    FleetFeed& feed = feeds_[index];
    if (--feed.awaited > 0) return;
    --busy_;
    if (feed.due > feed.sent) Send(index);
  }

  void Send(int64_t index) {
    FleetFeed& feed = feeds_[index];
    v1::FrameBatch& batch = *feed.request.mutable_frames() = log_.Batch(feed.sent, feed.due, index);
    for (int k = 0; feed.sent < feed.due; ++k, ++feed.sent) {
      // 7 has no factor in common with the period, so the faults are spread evenly over it.
      const bool faulty = feed.sent > 20 && (feed.sent + 7 * index) % kFramesPerFault < 20;
      if (faulty) batch.set_outputs(3 * k + 1, batch.outputs(3 * k + 1) + 3);
    }
    feed.awaited = 2;
    ++busy_;
    feed.stream->Write(feed.request, &feed.written);
  }

  const SteamLog& log_;
  const int64_t size_;
  grpc::CompletionQueue queue_;
  std::deque<FleetFeed> feeds_;
  std::deque<FleetWatch<v1::WatchAlarmsResponse>> alarms_;
  std::deque<FleetWatch<v1::WatchResultsResponse>> results_;
  int64_t busy_ = 0;  // Feeds that await an answer.
  int64_t turn_ = 0;  // Counts the frames that have come due.
  Stopwatch clock_;
  Tally tally_;
};

FleetLoad::FleetLoad(const std::string& address, const std::vector<std::string>& plants,
                     int watchers, const SteamLog& log)
    : calls_(std::make_unique<Calls>(address, plants, watchers, log)) {}

FleetLoad::~FleetLoad() = default;

FleetLoad::Tally FleetLoad::Run(int seconds) { return calls_->Run(seconds); }

}  // namespace faultline
