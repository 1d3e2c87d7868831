#include "client/files/yaml_message.h"

#include <cmath>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/files/line_reader.h"
#include "client/files/number.h"
#include "client/files/text.h"
#include "client/files/text_position.h"
#include "client/files/yaml_document.h"
#include "faultline/v1/analysis.pb.h"
#include "status/propagate.h"
#include "yaml-cpp/yaml.h"

namespace faultline {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

constexpr size_t kLargestFile = size_t{16} << 20U;
constexpr int kFirstServerField = 100;

std::string Show(const YAML::Node& node) {
  if (node.IsScalar()) return Quoted(node.Scalar());
  if (node.IsSequence()) return "a list";
  return node.IsMap() ? "a set of keys" : "empty";
}

bool HoldsEquations(const FieldDescriptor& field) {
  return field.name() == "equations" || field.name() == "reads";
}

class Reader {
 public:
  explicit Reader(SourceMap& source) : source_(source) {}

  absl::Status ReadMessage(const YAML::Node& node, const std::string& path, Message& message) {
    if (auto* matrix = dynamic_cast<v1::Matrix*>(&message)) return ReadMatrix(node, path, *matrix);
    const auto* type = message.GetDescriptor();
    if (node.IsScalar() &&
        (type == v1::Channel::descriptor() || type == v1::InputSignal::descriptor())) {
      return ReadValue(node, path, *type->field(0), message);
    }
    std::vector<std::string> keys;
    for (int i = 0; i < type->field_count() && IsKey(*type->field(i)); ++i)
      keys.push_back(KeyOf(*type->field(i)));
    if (!node.IsMap() && !node.IsNull()) {
      return Error(
          path, "is ", Show(node),
          ", but must be a set of `key: value` pairs. The keys are: ", absl::StrJoin(keys, ", "));
    }
    return ForEachKey(
        node, path, [&](const std::string& key, const YAML::Node& value, const std::string& at) {
          const auto found = std::find(keys.begin(), keys.end(), key);
          if (found != keys.end())
            return ReadField(value, at, *type->field(static_cast<int>(found - keys.begin())),
                             message);
          const std::string nearest = Nearest(key, keys);
          return Error(at, "is an unknown key. ",
                       nearest.empty() ? "" : absl::StrCat("Did you mean \"", nearest, "\"? "),
                       "The keys here are: ", absl::StrJoin(keys, ", "));
        });
  }

 private:
  template <typename... Parts>
  absl::Status Error(const std::string& path, const Parts&... parts) const {
    return absl::InvalidArgumentError(
        absl::StrCat(source_.Locate(path), path.empty() ? "the file " : path + ": ", parts...));
  }

  template <typename Visit>
  absl::Status ForEachKey(const YAML::Node& node, const std::string& path, Visit visit) {
    std::set<std::string> seen;
    for (const auto& entry : node) {
      const std::string key(Trim(entry.first.Scalar()));
      const std::string shown = Quoted(key);
      const std::string at =
          absl::StrCat(path, path.empty() ? "" : ".", shown.substr(1, shown.size() - 2));
      source_.lines[at] = entry.first.Mark().line + 1;
      if (!seen.insert(key).second) return Error(at, "is given twice. Keep one");
      RETURN_IF_ERROR(visit(key, entry.second, at));
    }
    return absl::OkStatus();
  }

  absl::Status ReadField(const YAML::Node& node, const std::string& path,
                         const FieldDescriptor& field, Message& message) {
    if (node.IsNull() && field.is_repeated()) return absl::OkStatus();
    if (field.is_map()) {
      if (!node.IsMap())
        return Error(path, "is ", Show(node), ", but must be a set of `name: value` pairs");
      return ForEachKey(
          node, path, [&](const std::string& key, const YAML::Node& value, const std::string& at) {
            Message& entry = *message.GetReflection()->AddMessage(&message, &field);
            entry.GetReflection()->SetString(&entry, field.message_type()->map_key(), key);
            return ReadValue(value, at, *field.message_type()->map_value(), entry);
          });
    }
    if (!field.is_repeated()) return ReadValue(node, path, field, message);
    if (node.IsScalar() && HoldsEquations(field))
      return ReadValue(node, Element(node, path, 0), field, message);
    if (!node.IsSequence())
      return Error(path, "is ", Show(node), ", but must be a list, such as [a, b]");
    int index = 0;
    for (const YAML::Node& element : node)
      RETURN_IF_ERROR(ReadValue(element, Element(element, path, index++), field, message));
    return absl::OkStatus();
  }

  std::string Element(const YAML::Node& element, const std::string& path, int index) {
    std::string at = absl::StrCat(path, "[", index, "]");
    if (element.Mark().line + 1 != LineOf(path)) source_.lines[at] = element.Mark().line + 1;
    return at;
  }

  int LineOf(const std::string& path) const {
    const auto found = source_.lines.find(path);
    return found == source_.lines.end() ? 0 : found->second;
  }

  absl::Status CountValue(const std::string& path) {
    if (++values_ <= kMostYamlValues) return absl::OkStatus();
    return Error(path, "is past the limit of ", kMostYamlValues,
                 " values in a file, aliases expanded");
  }

  absl::Status ReadValue(const YAML::Node& node, const std::string& path,
                         const FieldDescriptor& field, Message& message) {
    RETURN_IF_ERROR(CountValue(path));
    const auto& reflection = *message.GetReflection();
    switch (field.cpp_type()) {
      case FieldDescriptor::CPPTYPE_MESSAGE:
        return ReadMessage(node, path,
                           field.is_repeated() ? *reflection.AddMessage(&message, &field)
                                               : *reflection.MutableMessage(&message, &field));
      case FieldDescriptor::CPPTYPE_STRING:
        if (!node.IsScalar())
          return Error(path, "is ", Show(node),
                       ", but must be text. Put it in quotes if it has brackets or a colon");
        bytes_ += node.Scalar().size();
        if (bytes_ > kLargestFile)
          return Error(path, "is past the limit of 16 MiB of text, aliases expanded");
        if (HoldsEquations(field)) source_.equations[path] = {node.Scalar(), node.Mark().pos};
        field.is_repeated() ? reflection.AddString(&message, &field, node.Scalar())
                            : reflection.SetString(&message, &field, node.Scalar());
        return absl::OkStatus();
      case FieldDescriptor::CPPTYPE_BOOL: {
        bool value = false;
        if (!YAML::convert<bool>::decode(node, value))
          return Error(path, "is ", Show(node), ", but must be true or false");
        reflection.SetBool(&message, &field, value);
        return absl::OkStatus();
      }
      case FieldDescriptor::CPPTYPE_ENUM:
        return ReadEnum(node, path, field, message);
      default:
        return ReadNumber(node, path, field, message);
    }
  }

  absl::Status ReadEnum(const YAML::Node& node, const std::string& path,
                        const FieldDescriptor& field, Message& message) const {
    std::vector<std::string> words;
    for (int i = 1; i < field.enum_type()->value_count(); ++i) {
      const auto* value = field.enum_type()->value(i);
      words.push_back(WordOf(*value));
      if (!node.IsScalar() || !absl::EqualsIgnoreCase(Trim(node.Scalar()), words.back())) continue;
      message.GetReflection()->SetEnum(&message, &field, value);
      return absl::OkStatus();
    }
    return Error(path, "is ", Show(node), ", but must be one of: ", absl::StrJoin(words, ", "));
  }

  absl::Status ReadNumber(const YAML::Node& node, const std::string& path,
                          const FieldDescriptor& field, Message& message) const {
    const auto& reflection = *message.GetReflection();
    const std::optional<double> value =
        node.IsScalar() ? ParseNumber(Trim(node.Scalar())) : std::nullopt;
    if (!value || !std::isfinite(*value)) {
      return Error(path, "is ", Show(node),
                   ", but must be a finite number, with a decimal point and no unit, such as 0.25 "
                   "or 1.0e-4");
    }
    if (field.cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) {
      field.is_repeated() ? reflection.AddDouble(&message, &field, *value)
                          : reflection.SetDouble(&message, &field, *value);
      return absl::OkStatus();
    }
    const bool wide = field.cpp_type() == FieldDescriptor::CPPTYPE_INT64;
    if (*value != std::round(*value) || std::abs(*value) > (wide ? 9e15 : 2e9)) {
      return Error(path, "is ", Show(node), ", but must be a whole number of at most ",
                   wide ? "9e15" : "2e9");
    }
    using google::protobuf::Reflection;
    if (wide) {
      (reflection.*(field.is_repeated() ? &Reflection::AddInt64 : &Reflection::SetInt64))(
          &message, &field, std::llround(*value));
    } else {
      (reflection.*(field.is_repeated() ? &Reflection::AddInt32 : &Reflection::SetInt32))(
          &message, &field, static_cast<int32_t>(*value));
    }
    return absl::OkStatus();
  }

  absl::Status ReadMatrix(const YAML::Node& node, const std::string& path, v1::Matrix& matrix) {
    const auto field = [](const char* name) -> const FieldDescriptor& {
      return *v1::Matrix::descriptor()->FindFieldByName(name);
    };
    if (!node.IsSequence()) return ReadValue(node, path, field("scalar"), matrix);
    if (node.size() == 0 || !node[0].IsSequence())
      return ReadField(node, path, field("flat"), matrix);
    for (const YAML::Node& row : node) {
      const std::string at = Element(row, path, matrix.rows_size());
      RETURN_IF_ERROR(CountValue(at));
      RETURN_IF_ERROR(
          ReadField(row, at, *v1::Matrix::Row::descriptor()->field(0), *matrix.add_rows()));
    }
    return absl::OkStatus();
  }

  SourceMap& source_;
  int values_ = 0;
  size_t bytes_ = 0;
};

absl::StatusOr<std::string> ReadText(LineReader& reader) {
  std::string text;
  for (Line line;;) {
    ASSIGN_OR_RETURN(const bool more, reader.Next(line));
    if (!more) return text;
    // Text pasted from a web page has no-break spaces, which YAML does not take for spaces.
    absl::StrAppend(&text, absl::StrReplaceAll(line.text, {{"\xC2\xA0", " "}}), "\n");
    if (text.size() > kLargestFile)
      return absl::InvalidArgumentError(
          absl::StrCat(reader.name(), ": is past the limit of 16 MiB"));
  }
}

}  // namespace

bool IsKey(const FieldDescriptor& field) { return field.number() < kFirstServerField; }

const std::string& KeyOf(const FieldDescriptor& field) {
  return field.has_json_name() ? field.json_name() : field.name();
}

std::string WordOf(const google::protobuf::EnumValueDescriptor& value) {
  return absl::AsciiStrToLower(value.name().substr(value.name().find('_') + 1));
}

std::string SourceMap::Locate(absl::string_view path) const {
  for (size_t end = path.size(); end != absl::string_view::npos; end = path.find_last_of(".[")) {
    path = path.substr(0, end);
    if (const auto found = lines.find(std::string(path)); found != lines.end())
      return absl::StrCat(file, ":", found->second, ": ");
  }
  return file + ": ";
}

absl::Status SourceMap::Explain(const absl::Status& status) const {
  if (!absl::IsInvalidArgument(status) && !absl::IsFailedPrecondition(status)) return status;
  const absl::string_view message = status.message();
  const std::string path(message.substr(0, message.find(": ")));
  absl::string_view rest = message.substr(path.size());
  if (const auto found = equations.find(path); found != equations.end()) {
    const std::optional<TextPosition> within = ConsumePosition(rest);
    const auto& [equation, start] = found->second;
    if (const auto place = within ? FindInFile(text, start, equation, *within) : std::nullopt)
      return {status.code(),
              absl::StrCat(file, ":", place->line, ":", place->column, ": ", path, rest)};
  }
  return {status.code(), absl::StrCat(Locate(path), message)};
}

absl::StatusOr<SourceMap> ReadYaml(const std::string& path, Message& message) {
  ASSIGN_OR_RETURN(const std::unique_ptr<LineReader> reader, LineReader::Open(path));
  ASSIGN_OR_RETURN(const std::string text, ReadText(*reader));
  SourceMap source{reader->name(), {}, reader->EncodingNote()};
  ASSIGN_OR_RETURN(const YAML::Node document, ParseYamlDocument(text, source.file));
  RETURN_IF_ERROR(Reader(source).ReadMessage(document, "", message));
  if (!source.equations.empty()) source.text = text;
  return source;
}

}  // namespace faultline
