#include <sys/mman.h>
#include <unistd.h>

#include <set>

#include "client/files/log_reader.h"
#include "client/files/yaml_message.h"
#include "core/diagnose/diagnoser.h"
#include "server/convert/plant.h"
#include "tests/fuzz/targets.h"

namespace faultline {
namespace {

// The path of a file in memory, until the next call.
std::string FileOf(std::string_view bytes) {
  static const int file = memfd_create("fuzz", 0);
  Insist(
      ftruncate(file, 0) == 0 && pwrite(file, bytes.data(), bytes.size(), 0) == std::ssize(bytes),
      "the input can be written");
  return "/proc/self/fd/" + std::to_string(file);
}

bool Passes(const absl::Status& status) {
  Insist(status.ok() || ((absl::IsInvalidArgument(status) || absl::IsFailedPrecondition(status)) &&
                         status.message().size() > 10),
         "a refusal blames the input, and says why");
  return status.ok();
}

// Larger plants are within the limits, but would use up the time.
bool IsSmall(const v1::Plant& plant) {
  const v1::Detectors& detectors = plant.detectors();
  return plant.states_size() + plant.inputs_size() + plant.outputs_size() + plant.faults_size() <
             24 &&
         (detectors.glr().window() <= 60 || detectors.glr().window() > 1000) &&
         (detectors.fir_bank().window() <= 40 || detectors.fir_bank().window() > 200) &&
         (detectors.tests().window() <= 30 || detectors.tests().window() > 200);
}

// Returns whether the whole log could be read.
bool ReadFrames(const absl::StatusOr<std::unique_ptr<LogReader>>& reader) {
  if (!Passes(reader.status())) return false;
  int64_t last = -1;
  for (LogRow row;; last = row.frame) {
    const absl::StatusOr<bool> more = (*reader)->Next(row);
    if (!Passes(more.status()) || !*more) return more.ok();
    Insist(row.row >= 0 && row.frame > last, "frames rise");
    Insist(row.frame < Diagnoser::kFrameLimit && std::isfinite(row.time) &&
               row.values.size() == (*reader)->channels().size(),
           "a row is a frame that a server takes");
  }
}

}  // namespace

void FuzzPlantFile(std::string_view bytes) {
  v1::Plant message;
  if (!Passes(ReadYaml(FileOf(bytes), message).status())) return;
  Insist(v1::Plant().ParseFromString(message.SerializeAsString()), "what is read can be sent");
  absl::StatusOr<Plant> plant = ToPlant(message);
  if (!Passes(plant.status()) || !IsSmall(message) || plant->model.states() > 8) return;
  const auto design = DiagnoserDesign::Create(*plant);
  if (!Passes(design.status())) return;
  Diagnoser diagnoser(*design);
  for (int frame = 0; frame < 30; ++frame) {
    const List values(plant->channels(), frame < 10 ? frame % 3 : 100 + frame % 2);
    diagnoser.Step(frame, absl::MakeSpan(values).first(plant->inputs.size()),
                   absl::MakeSpan(values).first(plant->outputs.size()));
    diagnoser.Describe();
  }
  Insist(Diagnoser::Restore(*design, diagnoser.Snapshot()).ok(), "a snapshot can be restored");
}

void FuzzLogReader(std::string_view bytes) {
  const std::string path = FileOf(bytes);
  v1::Plant plant;
  plant.set_sample_time(1);
  plant.add_inputs()->set_name("u");
  plant.add_outputs()->set_name("y");
  ReadFrames(LogReader::Open(path, plant, {}));
  ReadFrames(LogReader::OpenAll(path, {.resample = 2}));
  const auto all = LogReader::OpenAll(path, {});
  if (!ReadFrames(all)) return;
  std::set<std::string> names;
  for (const LogChannel& channel : (*all)->channels()) names.insert(channel.name);
  Insist(!names.empty() && names.size() == (*all)->channels().size() && !names.contains(""),
         "there are channels, and each has a name of its own");
  const double period = (*all)->period().value_or(1);
  Insist(period > 0 && std::isfinite(period), "the period can be a plant's");
}

}  // namespace faultline
