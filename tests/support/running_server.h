// A real server on loopback, with a client and a small plant.
#pragma once

#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "client/library/client.h"
#include "google/protobuf/text_format.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"
#include "server/server.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temporary_file.h"

namespace faultline {

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  if (!google::protobuf::TextFormat::ParseFromString(text, &message))
    throw std::runtime_error("bad text: " + text);
  return message;
}

// Two sensors that should read 0, with noise of deviation 1. The IMM and the GLR both run.
inline v1::Plant Gauges(const std::string& name = "gauges") {
  auto plant = FromText<v1::Plant>(R"(
    sample_time: 2 outputs { name: "a" unit: "bar" } outputs { name: "b" }
    model { a { scalar: 0.5 } c { flat: [1, 1] } q { scalar: 0.01 } r { scalar: 1 } }
    states: "x" faults { name: "a_bias" sensor: "a" } faults { name: "b_high" sensor: "b" size: 20 }
    detectors { imm {} glr {} })");
  plant.set_name(name);
  return plant;
}

// Frames [from, to) of Gauges, in which sensor a reads `bias` and b wiggles.
inline v1::FrameBatch Frames(int64_t from, int64_t to, double bias = 0) {
  v1::FrameBatch batch;
  for (int64_t frame = from; frame < to; ++frame) {
    batch.add_sequences(frame);
    batch.add_outputs(bias);
    batch.add_outputs(static_cast<double>(frame % 3 - 1));
  }
  return batch;
}

// Sends a batch, and returns its responses merged into one.
inline absl::StatusOr<v1::DiagnoseResponse> Exchange(DiagnoseStream& stream,
                                                     const v1::FrameBatch& batch) {
  v1::DiagnoseResponse merged;
  absl::Status status = stream.Send(batch);
  status.Update(stream.Receive([&](const v1::DiagnoseResponse& response) {
    merged.MergeFrom(response);
    return absl::OkStatus();
  }));
  if (!status.ok()) return status;
  return merged;
}

class RunningServer : public testing::Test {
 protected:
  explicit RunningServer(Server::Options options = {}) : options_(std::move(options)) {
    options_.listen = "127.0.0.1:0";
    if (!options_.data.empty()) options_.data = folder_.path() + "/" + options_.data;
    Restart();
    options_.listen = server_->address();
    Unwrap(client_.CreatePlant(Gauges()));
  }

  // On the same port, with `options_` as they are now.
  void Restart() {
    server_.reset();
    server_ = Unwrap(Server::Start(options_));
    grpc::ChannelArguments own_connection;
    own_connection.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    channel_ = grpc::CreateCustomChannel(server_->address(), grpc::InsecureChannelCredentials(),
                                         own_connection);
    client_ = Client(channel_);
  }

  absl::StatusOr<DiagnoseStream> Open(const std::string& run, const std::string& plant = "gauges",
                                      v1::Detail detail = v1::DETAIL_EVENTS) {
    v1::OpenRun open;
    open.set_plant(plant);
    open.set_run_id(run);
    open.set_detail(detail);
    return client_.Diagnose(open);
  }

  std::vector<v1::AlarmEvent> History(const std::string& plant = "") {
    std::vector<v1::AlarmEvent> events;
    Unwrap(client_.ListAlarmEvents(plant, [&](const v1::AlarmEvent& event) {
      events.push_back(event);
      return absl::OkStatus();
    }));
    return events;
  }

  // Waits for up to 20 s.
  static bool Eventually(const std::function<bool()>& condition) {
    for (int tries = 0; tries < 2000; ++tries) {
      if (condition()) return true;
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return false;
  }

  TemporaryFolder folder_;  // `options_.data` is taken to be within it.
  Server::Options options_;
  std::unique_ptr<Server> server_;
  std::shared_ptr<grpc::Channel> channel_;
  Client client_{channel_};
};

}  // namespace faultline
