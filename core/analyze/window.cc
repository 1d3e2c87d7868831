#include "core/analyze/window.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "core/model/matrix_spec.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// About ten minutes.
constexpr double kMostOperations = 2e12;

absl::StatusOr<Vector> CheckProfile(const Window& window, Index frames) {
  if (window.shape)
    return FieldError("window.profile", "cannot be both a shape and a list of values");
  ASSIGN_OR_RETURN(Vector profile,
                   ExpandVector(window.profile, "window.profile", {frames, "frame"}));
  if (profile.isZero(0)) return FieldError("window.profile", "is all zeros, which is no fault");
  return profile;
}

}  // namespace

absl::StatusOr<Vector> ResolveProfile(const Plant& plant, const Window& window) {
  const bool is_static = plant.model.E && plant.model.E->isZero(0);
  Index frames = is_static ? 1 : plant.model.states() + 1;
  if (!window.profile.empty()) frames = std::ssize(window.profile);
  if (window.frames) frames = *window.frames;
  if (frames < 1 || frames > kMaxAnalysisWindow)
    return FieldError("window", "is ", frames, ", but must be from 1 to ", kMaxAnalysisWindow,
                      " frames");
  if (!window.profile.empty()) return CheckProfile(window, frames);

  Vector profile = Vector::Ones(frames);
  if (window.shape == Window::kStep) profile.head(frames / 2).setZero();
  for (Index k = 0; window.shape == Window::kRamp && k < frames; ++k)
    profile[k] = static_cast<double>(k + 1) / static_cast<double>(frames);
  return profile;
}

absl::StatusOr<std::vector<int>> FindCandidates(const Plant& plant, const Names& names) {
  const Names known = NamesOf(plant.candidates);
  const bool taken = std::find(known.begin(), known.end(), "all") != known.end();
  std::vector<bool> chosen(known.size());
  for (const std::string& name : names) {
    if (name == "all" && !taken) {
      chosen.assign(known.size(), true);
      continue;
    }
    ASSIGN_OR_RETURN(const int index, FindName(known, name, "with_candidates", "candidate"));
    chosen[index] = true;
  }
  std::vector<int> indices;
  for (int i = 0; i < std::ssize(chosen); ++i) {
    if (chosen[i]) indices.push_back(i);
  }
  return indices;
}

absl::Status CheckJobSize(double numbers, double operations, Index frames) {
  const double excess = std::max(numbers / kMaxNumbers, operations / kMostOperations);
  if (excess <= 1) return absl::OkStatus();
  return FieldError("window", "of ", Count(frames, "frame"),
                    " makes the problem too large: it needs ",
                    absl::StrFormat("%.3g", std::max(excess, 1.01)), " times the ",
                    numbers > kMaxNumbers ? "memory" : "work", " that a job may take. Use ",
                    frames > 1 ? "a shorter window, or " : "", "fewer states, faults or sensors");
}

}  // namespace faultline
