#include "core/detect/test_bank.h"

#include <algorithm>
#include <cmath>

#include "core/math/in_place.h"

namespace faultline {
namespace {

// The search for the fewest tests keeps its best so far after this many steps.
constexpr int kMostSteps = 2000;

}  // namespace

TestBank::TestBank(const TestSpace& space, int max_faults, double share, int most_candidates,
                   int most_tests)
    : space_(space),
      max_faults_(max_faults),
      share_(share * (1 - 1e-9)),
      maker_(space, max_faults * space.frames),
      watches_(most_candidates, {.least = Vector(space.count())}),
      tests_(most_tests, {.reach = Vector(space.count()), .weights = Vector(space.parity.cols())}),
      covers_(space.count()) {}

bool TestBank::Watches(FaultSet candidate) const {
  return std::any_of(watches_.begin(), watches_.begin() + watched_,
                     [&](const Need& need) { return need.candidate == candidate; });
}

void TestBank::State(FaultSet candidate, Need& need) {
  maker_.Decouple(candidate);
  need.candidate = candidate;
  need.faults = maker_.shown();
  for (Index fault = 0; fault < space_.count(); ++fault)
    need.least[fault] = share_ * maker_.Best(fault);
}

// The maker has decoupled those faults.
void TestBank::Make(FaultSet decoupled, int fault, Test& test) {
  test.decoupled = decoupled;
  test.fault = fault;
  test.blind = maker_.BlindTo(fault);
  for (Index other = 0; other < space_.count(); ++other)
    test.reach[other] = std::pow(space_.Constant(other).dot(maker_.Test(fault)), 2);
  test.weights.setZero();
  AddTransposedProduct(space_.parity, maker_.Test(fault), test.weights);
}

FaultSet TestBank::Serves(const Test& test, const Need& need) {
  FaultSet served = 0;
  if (!Holds(test.blind, need.candidate)) return served;
  ForEach(need.faults, [&](Index fault) {
    if (test.reach[fault] >= need.least[fault]) served |= Only(fault);
  });
  return served;
}

FaultSet TestBank::Unserved(const Need& need, const Test* except) const {
  FaultSet unserved = need.faults;
  for (const Test& test : tests()) {
    if (except == nullptr || &test != except) unserved &= ~Serves(test, need);
  }
  return unserved;
}

// Some test must serve the first fault that is left, so each that does is tried, the widest first.
void TestBank::Cover(FaultSet uncovered, FaultSet chosen) {
  if (uncovered == 0) {
    if (std::popcount(chosen) < std::popcount(cover_)) cover_ = chosen;
    return;
  }
  FaultSet choices = 0;
  ForEach(maker_.shown(), [&](Index test) {
    if (Holds(covers_[test], Only(std::countr_zero(uncovered)))) choices |= Only(test);
  });
  while (choices != 0 && std::popcount(chosen) + 1 < std::popcount(cover_) && --steps_left_ > 0) {
    Index widest = std::countr_zero(choices);
    ForEach(choices, [&](Index test) {
      if (std::popcount(covers_[test] & uncovered) > std::popcount(covers_[widest] & uncovered))
        widest = test;
    });
    choices &= ~Only(widest);
    Cover(uncovered & ~covers_[widest], chosen | Only(widest));
  }
}

absl::Span<const TestBank::Test> TestBank::Watch(FaultSet candidate) {
  if (full()) return {};
  Need& need = watches_[watched_];
  State(candidate, need);
  const FaultSet unserved = Unserved(need, nullptr);
  ForEach(need.faults, [&](Index test) {
    covers_[test] = 0;
    ForEach(unserved, [&](Index fault) {
      if (std::pow(maker_.Test(test).dot(maker_.Test(fault)), 2) >= share_)
        covers_[test] |= Only(fault);
    });
  });
  cover_ = unserved;
  steps_left_ = kMostSteps;
  Cover(unserved, 0);
  const int first = running_;
  if (first + std::popcount(cover_) > std::ssize(tests_)) return {};
  ++watched_;
  ForEach(cover_, [&](int fault) { Make(candidate, fault, tests_[running_++]); });
  return tests().subspan(first);
}

void TestBank::Release(FaultSet blind) {
  for (int i = watched_ - 1; i >= 0; --i) {
    if (Holds(blind, watches_[i].candidate)) std::swap(watches_[i], watches_[--watched_]);
  }
}

void TestBank::Prune() {
  for (int i = 0; i < running_;) {
    const Test& test = tests_[i];
    const bool needed =
        std::any_of(watches_.begin(), watches_.begin() + watched_, [&](const Need& need) {
          const FaultSet served = Serves(test, need);
          return served != 0 && (served & Unserved(need, &test)) != 0;
        });
    needed ? static_cast<void>(++i) : std::swap(tests_[i], tests_[--running_]);
  }
}

// Only what each test is for is stored. Its weights are made again.
void TestBank::Transfer(Archive& archive) {
  archive.Transfer(watched_, 0, static_cast<int>(watches_.size()));
  for (Need& need : absl::MakeSpan(watches_).first(watched_)) {
    TransferSet(archive, need.candidate, space_.count(), max_faults_);
    if (archive.reading()) State(need.candidate, need);
  }
  archive.Transfer(running_, 0, static_cast<int>(tests_.size()));
  for (Test& test : absl::MakeSpan(tests_).first(running_)) {
    TransferSet(archive, test.decoupled, space_.count(), max_faults_);
    archive.Transfer(test.fault, 0, static_cast<int>(space_.count()) - 1);
    if (!archive.reading()) continue;
    maker_.Decouple(test.decoupled);
    archive.Require(Holds(maker_.shown(), Only(test.fault)));
    Make(test.decoupled, test.fault, test);
  }
}

void TransferSet(Archive& archive, FaultSet& set, Index faults, int most) {
  int count = std::popcount(set);
  archive.Transfer(count, 0, most);
  FaultSet left = std::exchange(set, 0);
  for (int i = 0; i < count; ++i, left &= left - 1) {
    int fault = left == 0 ? 0 : std::countr_zero(left);
    archive.Transfer(fault, 0, static_cast<int>(faults) - 1);
    set |= Only(fault);
  }
}

}  // namespace faultline
