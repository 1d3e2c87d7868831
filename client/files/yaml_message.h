// Reads a YAML file into a message of the API. The keys are the message's fields, so the protos are
// the files' schema, and a new field needs no code here.
//
// A key is its field's name, or its JSON name where the proto sets one (A, Bf). Fields numbered
// from 100 are the server's, and are no keys. There are four shorthands: a Matrix is a number, a
// list or a list of lists; a Channel may be just its name; an InputSignal may be just its value; a
// model's equations may be one block of text.
// An enum's value is the word after its prefix: SEVERITY_HIGH is `high`.
#pragma once

#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "google/protobuf/message.h"

namespace faultline {

bool IsKey(const google::protobuf::FieldDescriptor& field);
const std::string& KeyOf(const google::protobuf::FieldDescriptor& field);
std::string WordOf(const google::protobuf::EnumValueDescriptor& value);

// Where each field stands in its file.
struct SourceMap {
  std::string file;
  std::map<std::string, int> lines;  // By path, such as "faults[2].sensor".
  std::string encoding_note;         // See LineReader::EncodingNote.
  // The file, and for each equation's path: its text as it was read, and the byte where it begins.
  std::string text{};
  std::map<std::string, std::pair<std::string, size_t>> equations{};

  // "file:line: " for a path, or for the nearest enclosing one that the file has.
  std::string Locate(absl::string_view path) const;
  // Adds the place to a server's error, if it is about a field. A line and column within an
  // equation become those of the file.
  absl::Status Explain(const absl::Status& status) const;
};

// Fails with InvalidArgument, giving file, line, key, value and rule.
absl::StatusOr<SourceMap> ReadYaml(const std::string& path, google::protobuf::Message& message);

}  // namespace faultline
