// The names of a plant's states, channels and faults.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace faultline {

using Names = std::vector<std::string>;

template <typename Named>
Names NamesOf(const std::vector<Named>& items) {
  Names names;
  names.reserve(items.size());
  for (const Named& item : items) names.push_back(item.name);
  return names;
}

// Any text will do that is short, on one line, and has no spaces at its ends.
absl::Status CheckName(absl::string_view name, absl::string_view field);

// Checks each name of the list at `field`, and that none repeats another or one in `taken`.
absl::Status CheckNames(const Names& names, absl::string_view field, const Names& taken = {});

// The index of `name`, or an error that lists the `noun`s there are.
absl::StatusOr<int> FindName(const Names& names, absl::string_view name, absl::string_view field,
                             absl::string_view noun);

}  // namespace faultline
