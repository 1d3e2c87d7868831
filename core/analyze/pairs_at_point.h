// The pairs of faults that sensors are to tell apart, and how any set of candidates does at that.
//
// A table has a row for each fault, and columns for health and then each fault. A set is a vector
// with 1 for each candidate that is bought and 0 for the rest. A pair is present in a set if the
// candidates that bring its faults are. No pair's value falls when a sensor is added.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/analyze/mimic.h"
#include "core/analyze/window.h"

namespace faultline {

// For a pair that the given candidates bring, or -1: in any set S that has it, its share of what is
// required is at most `base` plus the sum of `gains` over S.
struct PairBound {
  int owners[2];
  double base;
  Vector gains;
};

class PairsAtPoint {
 public:
  // Fails on a bad window or too large a problem, of which this is one of so many `points`. `plant`
  // and `supervisor` must outlive the result.
  static absl::StatusOr<std::unique_ptr<PairsAtPoint>> Create(const Plant& plant,
                                                              const Window& window,
                                                              const Names& installed, Index points,
                                                              Supervisor& supervisor);

  const WindowModel& model() const { return model_; }
  const Vector& profile() const { return profile_; }
  // Those that are for sale, as indices into the plant's candidates, and their costs.
  const std::vector<int>& candidates() const { return candidates_; }
  const Vector& costs() const { return costs_; }
  // The candidate that brings a row's or a column's fault, or -1.
  int RowOwner(Index row) const { return owners_[row]; }
  int ColumnOwner(Index column) const { return column == 0 ? -1 : owners_[column - 1]; }

  // With all candidates.
  const Matrix& best() const { return best_; }
  // NaN for pairs that are not present.
  Matrix Table(const Vector& set) { return Table(set, set); }

  // Sets are judged by their imitations, which is quick, but can flatter a plant whose sensors all
  // but miss some state. This says whether the method of Analyze gives the same for a set.
  bool Confirms(const Vector& set);
  // From now on, that method judges each set, and imitations only give bounds.
  void TakeCare();
  // Of the model, and of what rounding may have done.
  Warnings warnings() const;

  // Sets the table that is to be reached, for all that follows.
  void Require(const Matrix& required);
  const Matrix& required() const { return required_; }
  // Whether a value, which may be NaN, falls short of what its pair requires.
  bool IsShort(double value, Index row, Index column) const;
  bool Meets(const Vector& set);
  // The sum, over the pairs that are present in `present`, of the share that `set` lacks.
  double Shortfall(const Vector& set, const Vector& present);

  // Visits bounds for pairs that `bought` plainly falls short on, a column at a time, until a visit
  // has returned true. `bought` may be fractional. Returns whether any did.
  bool VisitBounds(const Vector& bought, const std::function<bool(PairBound&)>& visit);

 private:
  PairsAtPoint(const Plant& plant, WindowModel model, Vector profile, Supervisor& supervisor)
      : plant_(plant),
        model_(std::move(model)),
        profile_(std::move(profile)),
        supervisor_(supervisor) {}

  // For the pairs that are present in `present`.
  Matrix Table(const Vector& set, const Vector& present);
  // By the method of Analyze. Unless it must be `whole`, it leaves out the columns of candidates'
  // faults if they would take long.
  Matrix Analyzed(const Vector& set, bool whole);
  bool IsPlain(const Matrix& table) const;

  // Sets `rows_` to the column's pairs that are present, and `weights_` to the sensors that serve
  // them. Returns null if there are no such pairs.
  Mimic* Select(Index column, const Vector& bought, const Vector& present, bool only_required);

  const Plant& plant_;
  const WindowModel model_;
  const Vector profile_;
  Supervisor& supervisor_;
  std::vector<int> installed_, candidates_, owners_;
  bool careful_ = false, doubtful_ = false;
  Vector costs_;
  // Decoupling a candidate's fault is doing without it, so its column has the healthy one's Mimic.
  std::vector<Mimic> mimics_;
  std::vector<size_t> mimic_of_;  // Per column.
  Matrix best_, required_;
  Index hardest_ = 0;  // The column that last fell short, which is tried first.

  std::vector<int> rows_;
  Vector weights_;
  PairBound bound_{};
};

}  // namespace faultline
