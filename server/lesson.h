// What a call of Learn has been sent so far, and what can be learned from it.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/analyze/supervisor.h"
#include "faultline/v1/learn.pb.h"

namespace faultline {

class Lesson {
 public:
  // For a plant from healthy logs, or for an engine's weights from labelled ones. Fails with
  // InvalidArgument, naming the field.
  static absl::StatusOr<std::unique_ptr<Lesson>> Begin(const v1::Plant& start);
  virtual ~Lesson() = default;

  // Takes a request's frames. Fails likewise.
  virtual absl::Status Take(const v1::LearnRequest& request) = 0;
  // Fails with FailedPrecondition, giving the cause, if nothing can be learned.
  virtual absl::StatusOr<v1::LearnResponse> Learn(Supervisor& supervisor) = 0;
};

}  // namespace faultline
