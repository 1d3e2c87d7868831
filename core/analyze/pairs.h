// The pairs of faults at all of a plant's operating points. A table is those of the points, side by
// side. Otherwise each function is as in pairs_at_point.h.
#pragma once

#include "core/analyze/operating_points.h"
#include "core/analyze/pairs_at_point.h"

namespace faultline {

class Pairs {
 public:
  // Each point must have a plant. They and `supervisor` must outlive the result.
  static absl::StatusOr<Pairs> Create(const std::vector<PlantAtRest>& points, const Window& window,
                                      const Names& installed, Supervisor& supervisor);

  // What is the same at each point.
  const PairsAtPoint& first() const { return *points_[0]; }
  const Vector& costs() const { return first().costs(); }
  Index width() const { return first().best().cols(); }
  int RowOwner(Index row) const { return first().RowOwner(row); }
  int ColumnOwner(Index column) const { return first().ColumnOwner(column % width()); }

  const Matrix& best() const { return best_; }
  Matrix Table(const Vector& set);

  bool Confirms(const Vector& set);
  void TakeCare();
  Warnings warnings() const;

  void Require(const Matrix& required);
  bool IsShort(double value, Index row, Index column) const {
    return points_[column / width()]->IsShort(value, row, column % width());
  }
  bool Meets(const Vector& set);
  double Shortfall(const Vector& set, const Vector& present);
  bool VisitBounds(const Vector& bought, const std::function<bool(PairBound&)>& visit);

 private:
  // Asks the points in turn, from the one that last said yes, until one does.
  template <typename Question>
  bool Any(Question question);

  std::vector<std::unique_ptr<PairsAtPoint>> points_;
  Matrix best_;
  size_t hardest_ = 0;
};

}  // namespace faultline
