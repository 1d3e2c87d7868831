// JSON on standard output.
#pragma once

#include <optional>

#include "client/command/output.h"
#include "nlohmann/json.hpp"

namespace faultline {

using Json = nlohmann::ordered_json;

inline std::string JsonLine(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

inline absl::Status PrintJson(const Json& json) { return PrintLine(JsonLine(json)); }

template <typename Value>
Json OrNullUnless(bool set, const Value& value) {
  return set ? Json(value) : Json();
}

inline Json OrNull(const std::string& text) { return OrNullUnless(!text.empty(), text); }
inline Json OrNull(std::optional<double> number) { return number ? Json(*number) : Json(); }

inline Json WarningsJson(
    const google::protobuf::RepeatedPtrField<v1::PlantStatus::Warning>& warnings) {
  Json list = Json::array();
  for (const auto& warning : warnings)
    list.push_back({{"field", warning.field()}, {"message", warning.message()}});
  return list;
}

}  // namespace faultline
