// Frames a second through the server, against a gRPC service that only sends each request back.
#include "client/files/yaml_message.h"
#include "client/library/client.h"
#include "faultline/v1/diagnosis.grpc.pb.h"
#include "grpcpp/server_builder.h"
#include "server/server.h"
#include "tests/bench/figures.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

constexpr int kBatchFrames = 100;
constexpr int kBatches = 200;

// Parses each request, and sends its numbers back.
class Echo final : public v1::DiagnosisService::CallbackService {
  using Reactor = grpc::ServerBidiReactor<v1::DiagnoseRequest, v1::DiagnoseResponse>;

  class Call final : public Reactor {
   public:
    Call() { StartRead(&request_); }
    void OnReadDone(bool ok) override {
      if (!ok) return Finish(grpc::Status::OK);
      v1::FrameBatch& frames = *request_.mutable_frames();
      v1::FrameResults& results = *response_.mutable_results();
      results.mutable_sequences()->Swap(frames.mutable_sequences());
      results.mutable_times()->Swap(frames.mutable_times());
      results.mutable_states()->Swap(frames.mutable_inputs());
      results.mutable_residuals()->Swap(frames.mutable_outputs());
      response_.set_request_done(true);
      StartWrite(&response_);
    }
    void OnWriteDone(bool ok) override {
      ok ? StartRead(&request_) : Finish(grpc::Status::CANCELLED);
    }
    void OnDone() override { delete this; }

   private:
    v1::DiagnoseRequest request_;
    v1::DiagnoseResponse response_;
  };

  Reactor* Diagnose(grpc::CallbackServerContext* /*context*/) override { return new Call; }
};

// The steam generator with a bias fault per sensor added, under the IMM and the GLR.
v1::Plant SteamGenerator() {
  v1::Plant plant;
  Unwrap(ReadYaml(FAULTLINE_SOURCE_DIR "/examples/steam-generator/plant.yaml", plant));
  for (const v1::Channel& output : plant.outputs()) {
    v1::Fault& fault = *plant.add_faults();
    fault.set_name(output.name() + "_bias");
    fault.set_sensor(output.name());
  }
  plant.mutable_detectors()->mutable_glr();
  return plant;
}

std::vector<v1::FrameBatch> HealthyBatches(const Client& client, const v1::Plant& plant) {
  v1::SimulateRequest request;
  *request.mutable_plant() = plant;
  Unwrap(ReadYaml(FAULTLINE_SOURCE_DIR "/examples/steam-generator/scenario.yaml",
                  *request.mutable_scenario()));
  request.mutable_scenario()->set_frames(int64_t{kBatches} * kBatchFrames);
  request.mutable_scenario()->clear_faults();
  v1::FrameBatch all;
  Unwrap(client.Simulate(request, [&](const v1::SimulateResponse& response) {
    all.MergeFrom(response.frames());
    return absl::OkStatus();
  }));
  std::vector<v1::FrameBatch> batches(kBatches);
  for (int k = 0; k < all.sequences_size(); ++k) {
    v1::FrameBatch& batch = batches[k / kBatchFrames];
    batch.add_sequences(k);
    batch.add_times(all.times(k));
    for (int i = 0; i < 3; ++i) {
      batch.add_inputs(all.inputs(3 * k + i));
      batch.add_outputs(all.outputs(3 * k + i));
    }
  }
  return batches;
}

void Run(const Client& client, const std::string& plant, const std::vector<v1::FrameBatch>& batches,
         v1::Detail detail = v1::DETAIL_RESIDUALS) {
  v1::OpenRun open;
  open.set_plant(plant);
  open.set_run_id(NewRunId());
  open.set_detail(detail);
  DiagnoseStream stream = Unwrap(client.Diagnose(open));
  for (const v1::FrameBatch& batch : batches) {
    Unwrap(stream.Send(batch));
    Unwrap(
        stream.Receive([](const v1::DiagnoseResponse& /*response*/) { return absl::OkStatus(); }));
  }
  Unwrap(stream.Close());
}

}  // namespace

void MeasureStream(double seconds) {
  const auto server = Unwrap(Server::Start({.listen = "127.0.0.1:0"}));
  const Client client = Unwrap(Client::Connect(server->address()));
  const v1::Plant plant = Unwrap(client.CreatePlant(SteamGenerator()));
  const std::vector<v1::FrameBatch> batches = HealthyBatches(client, plant);

  Echo echo;
  int port = 0;
  const auto echo_server =
      grpc::ServerBuilder()
          .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
          .RegisterService(&echo)
          .BuildAndStart();
  const Client echo_client = Unwrap(Client::Connect("127.0.0.1:" + std::to_string(port)));

  const std::vector<double> times = MedianTimes({[&] { Run(echo_client, plant.name(), batches); },
                                                 [&] { Run(client, plant.name(), batches); }},
                                                seconds);
  PrintFigure("stream_vs_echo", times[0] / times[1]);
  PrintFigure("stream_frames_per_second", kBatches * kBatchFrames / times[1]);

  // With events alone, the server describes frames only for its trace.
  const auto untraced = Unwrap(Server::Start({.listen = "127.0.0.1:0", .trace_memory = 0}));
  const Client untraced_client = Unwrap(Client::Connect(untraced->address()));
  Unwrap(untraced_client.CreatePlant(plant));
  const std::vector<double> tracing =
      MedianTimes({[&] { Run(untraced_client, plant.name(), batches, v1::DETAIL_EVENTS); },
                   [&] { Run(client, plant.name(), batches, v1::DETAIL_EVENTS); }},
                  seconds / 2);
  PrintFigure("traced_vs_untraced", tracing[0] / tracing[1]);
}

}  // namespace faultline
