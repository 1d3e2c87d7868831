#include "tests/bench/steam_log.h"

#include "client/files/yaml_message.h"
#include "tests/support/status_matchers.h"

namespace faultline {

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

SteamLog::SteamLog(const Client& client) {
  v1::SimulateRequest request;
  *request.mutable_plant() = SteamGenerator();
  Unwrap(ReadYaml(FAULTLINE_SOURCE_DIR "/examples/steam-generator/scenario.yaml",
                  *request.mutable_scenario()));
  request.mutable_scenario()->set_frames(kFrames);
  request.mutable_scenario()->clear_faults();
  Unwrap(client.Simulate(request, [&](const v1::SimulateResponse& response) {
    all_.MergeFrom(response.frames());
    return absl::OkStatus();
  }));
}

v1::FrameBatch SteamLog::Batch(int64_t from, int64_t to, int64_t offset) const {
  constexpr int kChannels = 3, kThereAndBack = 2 * (kFrames - 1);
  v1::FrameBatch batch;
  for (int64_t frame = from; frame < to; ++frame) {
    const auto phase = static_cast<int>((frame + offset) % kThereAndBack);
    const int row = std::min(phase, kThereAndBack - phase);
    batch.add_sequences(frame);
    batch.add_times(static_cast<double>(frame) * all_.times(1));
    for (int i = 0; i < kChannels; ++i) {
      batch.add_inputs(all_.inputs(kChannels * row + i));
      batch.add_outputs(all_.outputs(kChannels * row + i));
    }
  }
  return batch;
}

DiagnoseStream OpenRun(const Client& client, const std::string& plant, v1::Detail detail) {
  v1::OpenRun open;
  open.set_plant(plant);
  open.set_run_id(NewRunId());
  open.set_detail(detail);
  return Unwrap(client.Diagnose(open));
}

void Drain(DiagnoseStream& stream) {
  Unwrap(stream.Receive([](const v1::DiagnoseResponse& /*response*/) { return absl::OkStatus(); }));
}

}  // namespace faultline
