// Streams a plant to a server, with faultline::client:  remote HOST:PORT
#include <chrono>
#include <iostream>

#include "client/library/gateway.h"
#include "level_sensor.h"
#include "status/propagate.h"

namespace {

namespace v1 = faultline::v1;

v1::Plant Tank() {
  v1::Plant plant;
  plant.set_format(1);
  plant.set_name("tank");
  plant.set_sample_time(1);
  plant.add_outputs()->set_name("level");
  v1::Model& model = *plant.mutable_model();
  model.mutable_a()->set_scalar(LevelSensor::kA);
  model.mutable_c()->set_scalar(1);
  model.mutable_q()->set_scalar(LevelSensor::kQ);
  model.mutable_r()->set_scalar(LevelSensor::kR);
  return plant;
}

absl::Status PrintRaised(const v1::DiagnoseResponse& response) {
  for (const v1::AlarmEvent& event : response.events()) {
    if (event.type() == v1::AlarmEvent::RAISED)
      std::cout << "frame " << event.frame() << ": " << event.summary() << '\n';
  }
  return absl::OkStatus();
}

absl::Status Run(const std::string& address) {
  ASSIGN_OR_RETURN(const auto client, faultline::Client::Connect(address));
  RETURN_IF_ERROR(client.PutPlant(Tank()).status());
  v1::OpenRun open;
  open.set_plant("tank");
  open.set_run_id(std::to_string(std::chrono::system_clock::now().time_since_epoch().count()));
  ASSIGN_OR_RETURN(auto gateway, faultline::Gateway::Open(client, open));

  LevelSensor sensor;
  for (int64_t frame = 0; frame < 200; ++frame) {
    v1::FrameBatch batch;
    batch.add_sequences(frame);
    batch.add_outputs(sensor.Read(frame));
    RETURN_IF_ERROR(gateway.Send(std::move(batch)));
    RETURN_IF_ERROR(gateway.Receive(PrintRaised));
  }
  return gateway.Close(/*ended=*/true);
}

}  // namespace

int main(int argc, char** argv) {
  const absl::Status status = Run(argc > 1 ? argv[1] : "127.0.0.1:7450");
  if (!status.ok()) std::cerr << status << '\n';
  return status.ok() ? 0 : 1;
}
