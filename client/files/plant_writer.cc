#include "client/files/plant_writer.h"

#include <charconv>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/files/text.h"
#include "client/files/yaml_message.h"
#include "yaml-cpp/emitter.h"

namespace faultline {
namespace {

using Field = google::protobuf::FieldDescriptor;
using AnyMessage = google::protobuf::Message;

// Older readers of YAML take 1e-05 for text.
std::string NumberText(double value) {
  char buffer[32];
  std::string text(buffer, std::to_chars(buffer, buffer + sizeof buffer, value == 0 ? 0 : value,
                                         std::chars_format::general)
                               .ptr);
  if (const size_t exponent = text.find('e');
      exponent != std::string::npos && text.find('.') == std::string::npos)
    text.insert(exponent, ".0");
  return text;
}

// Only what no reader could take for anything else goes without quotes.
std::string StringText(const std::string& text) {
  const std::string lower = absl::AsciiStrToLower(text);
  const auto is_plain = [](unsigned char c) {
    return absl::ascii_isalnum(c) || c == '_' || c == '-' || c == '.';
  };
  bool plain = !text.empty() && absl::ascii_isalpha(text[0]) &&
               std::all_of(text.begin(), text.end(), is_plain);
  for (const char* word : {"y", "n", "yes", "no", "on", "off", "true", "false", "null"})
    plain = plain && lower != word;
  if (plain) return text;
  YAML::Emitter emitter;
  emitter << YAML::DoubleQuoted << text;
  return emitter.c_str();
}

std::string ListText(const google::protobuf::RepeatedField<double>& values) {
  const auto append = [](std::string* text, double value) { *text += NumberText(value); };
  return absl::StrCat("[", absl::StrJoin(values, ", ", append), "]");
}

// `index` is -1 unless the field is repeated.
std::string ScalarText(const AnyMessage& message, const Field* field, int index) {
  const google::protobuf::Reflection& of = *message.GetReflection();
  switch (field->cpp_type()) {
    case Field::CPPTYPE_DOUBLE:
      return NumberText(index < 0 ? of.GetDouble(message, field)
                                  : of.GetRepeatedDouble(message, field, index));
    case Field::CPPTYPE_INT32:
      return absl::StrCat(index < 0 ? of.GetInt32(message, field)
                                    : of.GetRepeatedInt32(message, field, index));
    case Field::CPPTYPE_BOOL:
      return of.GetBool(message, field) ? "true" : "false";
    case Field::CPPTYPE_ENUM:
      return WordOf(*of.GetEnum(message, field));
    default:
      return StringText(index < 0 ? of.GetString(message, field)
                                  : of.GetRepeatedString(message, field, index));
  }
}

std::vector<const Field*> FileFields(const AnyMessage& message) {
  std::vector<const Field*> fields;
  message.GetReflection()->ListFields(message, &fields);
  std::erase_if(fields, [](const Field* field) { return !IsKey(*field); });
  return fields;
}

std::string InlineText(const AnyMessage& message, const Field* field);

std::string InlineText(const AnyMessage& message) {
  std::vector<std::string> parts;
  if (const auto* matrix = dynamic_cast<const v1::Matrix*>(&message)) {
    if (matrix->has_scalar()) return NumberText(matrix->scalar());
    for (const v1::Matrix::Row& row : matrix->rows()) parts.push_back(ListText(row.values()));
    return parts.empty() ? ListText(matrix->flat())
                         : absl::StrCat("[", absl::StrJoin(parts, ", "), "]");
  }
  for (const Field* field : FileFields(message))
    parts.push_back(absl::StrCat(KeyOf(*field), ": ", InlineText(message, field)));
  return absl::StrCat("{", absl::StrJoin(parts, ", "), "}");
}

// The field must not be a list of messages.
std::string InlineText(const AnyMessage& message, const Field* field) {
  if (field->message_type() != nullptr)
    return InlineText(message.GetReflection()->GetMessage(message, field));
  if (!field->is_repeated()) return ScalarText(message, field, -1);
  std::vector<std::string> items(message.GetReflection()->FieldSize(message, field));
  for (int i = 0; i < std::ssize(items); ++i) items[i] = ScalarText(message, field, i);
  return absl::StrCat("[", absl::StrJoin(items, ", "), "]");
}

class PlantWriter {
 public:
  explicit PlantWriter(const std::map<std::string, std::string>& comments) : comments_(comments) {}

  std::string Write(const v1::Plant& plant) && {
    for (const absl::string_view line : absl::StrSplit(CommentOn(""), '\n', absl::SkipEmpty()))
      absl::StrAppend(&text_, "# ", OneLine(std::string(line)), "\n");
    WriteFields(plant, "", "");
    return std::move(text_);
  }

 private:
  const std::string& CommentOn(const std::string& path) const {
    const auto found = comments_.find(path);
    return found == comments_.end() ? none_ : found->second;
  }

  void WriteLine(const std::string& line, const std::string& path) {
    const std::string& comment = CommentOn(path);
    absl::StrAppend(&text_, line, comment.empty() ? "" : "  # ", OneLine(comment), "\n");
  }

  void WriteFields(const AnyMessage& message, const std::string& prefix,
                   const std::string& indent) {
    const google::protobuf::Reflection& of = *message.GetReflection();
    for (const Field* field : FileFields(message)) {
      const std::string path = prefix + KeyOf(*field);
      const std::string head = absl::StrCat(indent, KeyOf(*field), ":");
      const bool nested = field->message_type() != nullptr;
      if (nested && field->is_repeated()) {
        WriteLine(head, path);
        for (int i = 0; i < of.FieldSize(message, field); ++i)
          WriteItem(of.GetRepeatedMessage(message, field, i), absl::StrCat(path, "[", i, "]"),
                    indent);
        continue;
      }
      const AnyMessage* value = nested ? &of.GetMessage(message, field) : nullptr;
      const auto* matrix = dynamic_cast<const v1::Matrix*>(value);
      if (matrix != nullptr && !matrix->rows().empty()) {
        WriteRows(*matrix, head, path, indent);
      } else if (matrix == nullptr && nested && !FileFields(*value).empty()) {
        WriteLine(head, path);
        WriteFields(*value, path + ".", indent + "  ");
      } else {
        WriteLine(absl::StrCat(head, " ", InlineText(message, field)), path);
      }
    }
  }

  void WriteItem(const AnyMessage& item, const std::string& path, const std::string& indent) {
    if (item.GetDescriptor() != v1::MisfireRegion::descriptor())
      return WriteLine(absl::StrCat(indent, "  - ", InlineText(item)), path);
    const size_t dash = text_.size() + indent.size() + 2;
    WriteFields(item, path + ".", indent + "    ");
    text_[dash] = '-';
  }

  void WriteRows(const v1::Matrix& matrix, const std::string& head, const std::string& path,
                 const std::string& indent) {
    std::string rows = InlineText(matrix);
    if (rows == last_rows_) {
      if (anchor_at_ > 0) text_.insert(std::exchange(anchor_at_, 0), " &" + last_key_);
      return WriteLine(absl::StrCat(head, " *", last_key_), path);
    }
    last_rows_ = std::move(rows);
    last_key_ = path.substr(path.rfind('.') + 1);
    anchor_at_ = text_.size() + head.size();
    WriteLine(head, path);
    for (int i = 0; i < matrix.rows_size(); ++i)
      WriteLine(absl::StrCat(indent, "  - ", ListText(matrix.rows(i).values())),
                absl::StrCat(path, "[", i, "]"));
  }

  const std::map<std::string, std::string>& comments_;
  const std::string none_;
  std::string text_;
  // Of the last matrix that was written out. Its anchor goes in only once it is needed.
  std::string last_rows_, last_key_;
  size_t anchor_at_ = 0;
};

}  // namespace

std::string ToPlantFile(const v1::Plant& plant,
                        const std::map<std::string, std::string>& comments) {
  return PlantWriter(comments).Write(plant);
}

}  // namespace faultline
