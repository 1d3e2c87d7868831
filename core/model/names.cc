#include "core/model/names.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {

absl::Status CheckName(absl::string_view name, absl::string_view field) {
  if (name.empty()) return FieldError(field, "needs a name");
  if (name.size() > kMaxNameBytes) {
    return FieldError(field, "has a name of ", name.size(), " bytes, but the limit is ",
                      kMaxNameBytes);
  }
  if (std::any_of(name.begin(), name.end(), absl::ascii_iscntrl)) {
    return FieldError(field, "has a line break or another control character in its name");
  }
  if (absl::StripAsciiWhitespace(name) != name) {
    return FieldError(field, "the name \"", name, "\" must not start or end with a space");
  }
  return absl::OkStatus();
}

absl::Status CheckNames(const Names& names, absl::string_view field, const Names& taken) {
  std::set<std::string> seen(taken.begin(), taken.end());
  for (size_t i = 0; i < names.size(); ++i) {
    RETURN_IF_ERROR(CheckName(names[i], Element(field, i)));
    if (!seen.insert(names[i]).second) {
      return FieldError(Element(field, i), "the name \"", names[i],
                        "\" is already in use. Choose another");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<int> FindName(const Names& names, absl::string_view name, absl::string_view field,
                             absl::string_view noun) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found != names.end()) return static_cast<int>(found - names.begin());
  return FieldError(field, "the plant has no ", noun, " \"", name, "\". ",
                    names.empty() ? absl::StrCat("It has no ", noun, "s at all")
                                  : absl::StrCat("Use one of: ", absl::StrJoin(names, ", ")));
}

}  // namespace faultline
