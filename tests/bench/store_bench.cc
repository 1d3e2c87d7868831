// What durability costs a stream, and what watchers that never read do.
#include <list>

#include "faultline/v1/alarm.grpc.pb.h"
#include "tests/bench/figures.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

// One run that goes on and on.
class Ingest {
 public:
  explicit Ingest(const std::string& data)
      : server_(Unwrap(Server::Start({.listen = "127.0.0.1:0", .data = data}))),
        client_(Unwrap(Client::Connect(server_->address()))),
        plant_(Unwrap(client_.CreatePlant(Gauges()))),
        stream_(Unwrap(client_.Diagnose(FromText<v1::OpenRun>("plant: 'gauges' run_id: 'run'")))) {}

  // In batches of 100 frames, of which every other one has this bias.
  void Send(int batches, double bias) {
    for (int i = 0; i < batches; ++i, next_ += 100)
      Unwrap(Exchange(stream_, Frames(next_, next_ + 100, i % 2 * bias)));
  }

  void AddDeafWatcher() {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    v1::AlarmService::Stub stub(grpc::CreateCustomChannel(
        server_->address(), grpc::InsecureChannelCredentials(), arguments));
    watches_.push_back(stub.WatchAlarms(&contexts_.emplace_back(), {}));
  }

 private:
  std::unique_ptr<Server> server_;
  Client client_;
  v1::Plant plant_;
  DiagnoseStream stream_;
  int64_t next_ = 0;
  std::list<grpc::ClientContext> contexts_;
  std::vector<std::unique_ptr<grpc::ClientReader<v1::WatchAlarmsResponse>>> watches_;
};

}  // namespace

void MeasureStore(const Effort& effort) {
  const double seconds = effort.seconds;
  const TemporaryFolder folder;
  Ingest memory(""), stored(folder.path() + "/a"), watched(folder.path() + "/b");
  std::vector<double> times =
      MedianTimes({[&] { memory.Send(5000, 0); }, [&] { stored.Send(5000, 0); }}, seconds);
  PrintFigure("stored_vs_memory", times[0] / times[1]);

  // Until the network's buffers are full, a watcher that never reads is like any other.
  for (int i = 0; i < 10; ++i) watched.AddDeafWatcher();
  for (Ingest* ingest : {&stored, &watched}) ingest->Send(20'000, 30);
  times = MedianTimes({[&] { memory.Send(200, 30); }, [&] { stored.Send(200, 30); },
                       [&] { watched.Send(200, 30); }},
                      seconds);
  PrintFigure("stored_vs_memory_alarming", times[0] / times[1]);
  PrintFigure("commits_per_second", 200 / times[1]);
  PrintFigure("deaf_watchers_vs_none", times[1] / times[2]);
}

}  // namespace faultline
