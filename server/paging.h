// The sizes of pages and streamed responses.
#pragma once

#include <algorithm>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace faultline {

// A response stops growing here, well short of the 4 MiB that clients accept by default.
inline constexpr size_t kResponseBytes = size_t{1} << 20U;
inline constexpr int kLargestPage = 1000;

inline absl::StatusOr<int> PageSize(int requested) {
  if (requested < 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("page_size: is ", requested, ", but cannot be negative"));
  }
  return requested == 0 ? 100 : std::min(requested, kLargestPage);
}

inline absl::Status BadPageToken() {
  return absl::InvalidArgumentError(
      "page_token: is not the next_page_token of an earlier page. Leave it empty for the first "
      "page");
}

}  // namespace faultline
