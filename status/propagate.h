// Early returns for absl::Status and absl::StatusOr, which Abseil does not ship.
#pragma once

#include <utility>

#include "absl/status/statusor.h"

#define RETURN_IF_ERROR(expression)                                             \
  do {                                                                          \
    if (absl::Status propagated_status = (expression); !propagated_status.ok()) \
      return propagated_status;                                                 \
  } while (false)

#define FAULTLINE_PASTE_TOKENS(a, b) a##b
#define FAULTLINE_PASTE(a, b) FAULTLINE_PASTE_TOKENS(a, b)

// `target` may be a declaration, so it cannot be put in parentheses.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define FAULTLINE_ASSIGN_OR_RETURN(outcome, target, expression) \
  auto outcome = (expression);                                  \
  if (!outcome.ok()) return outcome.status();                   \
  target = *std::move(outcome)
// NOLINTEND(bugprone-macro-parentheses)

#define ASSIGN_OR_RETURN(target, expression) \
  FAULTLINE_ASSIGN_OR_RETURN(FAULTLINE_PASTE(outcome_, __LINE__), target, expression)
