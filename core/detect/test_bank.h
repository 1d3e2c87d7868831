// The tests that are running, and the candidates that they watch.
//
// For each watched candidate and each further fault, some test is blind to the candidate and
// reaches a share of the best distinguishability that such a test could have.
#pragma once

#include <vector>

#include "core/detect/archive.h"
#include "core/detect/test_space.h"

namespace faultline {

class TestBank {
 public:
  struct Test {
    FaultSet decoupled = 0;  // It is the best test for `fault` that is blind to these.
    int fault = 0;
    FaultSet blind = 0;  // All that it is blind to.
    Vector reach{};      // Per fault: the square of its ratio.
    Vector weights{};    // For the window.
  };

  // `space` must outlive this. Only construction allocates.
  TestBank(const TestSpace& space, int max_faults, double share, int most_candidates,
           int most_tests);

  absl::Span<const Test> tests() const { return {tests_.data(), static_cast<size_t>(running_)}; }
  bool Watches(FaultSet candidate) const;
  bool full() const { return watched_ == std::ssize(watches_) || running_ == std::ssize(tests_); }

  // Adds the fewest tests that the candidate needs beyond those that are running, and returns them.
  // If there is no room, it adds none, and the candidate is not watched.
  absl::Span<const Test> Watch(FaultSet candidate);
  // Stops watching the candidates that lie within `blind`. Their tests run until Prune.
  void Release(FaultSet blind);
  // Stops each test that the others make needless.
  void Prune();

  void Transfer(Archive& archive);

 private:
  struct Need {
    FaultSet candidate = 0;
    FaultSet faults = 0;  // The further faults that can be shown.
    Vector least{};       // Per fault: the reach that is required.
  };

  void State(FaultSet candidate, Need& need);
  void Make(FaultSet decoupled, int fault, Test& test);
  static FaultSet Serves(const Test& test, const Need& need);
  // The faults that no running test but `except` shows well enough.
  FaultSet Unserved(const Need& need, const Test* except) const;
  void Cover(FaultSet uncovered, FaultSet chosen);

  const TestSpace& space_;
  const int max_faults_;
  const double share_;
  TestMaker maker_;
  std::vector<Need> watches_;
  std::vector<Test> tests_;
  int watched_ = 0, running_ = 0;

  // For Cover. Per fault: the faults that its best test serves.
  std::vector<FaultSet> covers_;
  FaultSet cover_ = 0;
  int steps_left_ = 0;
};

// A set of faults from a space of so many.
void TransferSet(Archive& archive, FaultSet& set, Index faults, int most);

}  // namespace faultline
