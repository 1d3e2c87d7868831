#include "client/command/connection.h"
#include "client/command/json.h"
#include "client/command/scenario_files.h"
#include "client/files/csv_writer.h"
#include "client/files/log_reader.h"
#include "client/files/scan_channels.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The time, the channels and the true faults. The outer two give way to channels of the same name.
std::vector<std::string> Header(const v1::Plant& plant) {
  std::vector<std::string> names;
  for (const v1::Channel& input : plant.inputs()) names.push_back(ColumnOf(input));
  for (const v1::Channel& output : plant.outputs()) names.push_back(ColumnOf(output));
  const auto unused = [&](std::string name) {
    while (std::any_of(names.begin(), names.end(),
                       [&](const std::string& taken) { return Fold(taken) == name; }))
      name += "_";
    return name;
  };
  names.insert(names.begin(), unused("time"));
  names.push_back(unused("fault"));
  return names;
}

std::vector<double> Row(const v1::Plant& plant, const v1::FrameBatch& frames, int index) {
  std::vector<double> row = {frames.times(index)};
  for (int i = 0; i < plant.inputs_size(); ++i)
    row.push_back(frames.inputs(index * plant.inputs_size() + i));
  for (int i = 0; i < plant.outputs_size(); ++i)
    row.push_back(frames.outputs(index * plant.outputs_size() + i));
  return row;
}

absl::Status PrintRowJson(const std::vector<std::string>& names, const std::vector<double>& numbers,
                          const std::string& text) {
  Json json;
  for (size_t i = 0; i < numbers.size(); ++i) json[names[i]] = numbers[i];
  json[names.back()] = OrNull(text);
  return PrintJson(json);
}

}  // namespace

absl::Status Simulate(const Invocation& invocation, const SimulateOptions& options) {
  v1::SimulateRequest request;
  request.set_seed(options.seed);
  ASSIGN_OR_RETURN(const ScenarioFiles files, ScenarioFiles::Read(options, request));
  ASSIGN_OR_RETURN(const Connection server, Connection::Open(invocation));
  ASSIGN_OR_RETURN(CsvWriter csv, CsvWriter::Open("-"));
  const v1::Plant plant = WithFrameChannels(request.plant());
  const std::vector<std::string> header = Header(plant);
  if (!invocation.json) {
    for (const std::string& name : header) csv.Text(name);
    csv.EndRow();
  }
  const absl::Status status = server->Simulate(request, [&](const v1::SimulateResponse& response) {
    for (int index = 0; index < response.faults_size(); ++index) {
      const std::vector<double> row = Row(plant, response.frames(), index);
      if (invocation.json) {
        RETURN_IF_ERROR(PrintRowJson(header, row, response.faults(index)));
        continue;
      }
      for (const double value : row) csv.Number(value);
      csv.Text(response.faults(index));
      csv.EndRow();
    }
    return csv.Flush();
  });
  return files.Explain(status);
}

}  // namespace faultline
