#include "core/analyze/pairs.h"

#include <algorithm>

#include "status/propagate.h"

namespace faultline {

absl::StatusOr<Pairs> Pairs::Create(const std::vector<PlantAtRest>& points, const Window& window,
                                    const Names& installed, Supervisor& supervisor) {
  Pairs pairs;
  for (const PlantAtRest& point : points) {
    ASSIGN_OR_RETURN(
        pairs.points_.emplace_back(),
        PairsAtPoint::Create(*point.plant, window, installed, std::ssize(points), supervisor));
  }
  pairs.best_ = pairs.Table(Vector::Ones(pairs.costs().size()));
  return pairs;
}

Matrix Pairs::Table(const Vector& set) {
  Matrix table(width() - 1, width() * std::ssize(points_));
  for (Index i = 0; i < std::ssize(points_); ++i)
    table.middleCols(i * width(), width()) = points_[i]->Table(set);
  return table;
}

template <typename Question>
bool Pairs::Any(Question question) {
  for (size_t i = 0; i < points_.size(); ++i, hardest_ = (hardest_ + 1) % points_.size()) {
    if (question(*points_[hardest_])) return true;
  }
  return false;
}

bool Pairs::Confirms(const Vector& set) {
  return !Any([&](PairsAtPoint& point) { return !point.Confirms(set); });
}

void Pairs::TakeCare() {
  for (const auto& point : points_) point->TakeCare();
  best_ = Table(Vector::Ones(costs().size()));
}

Warnings Pairs::warnings() const {
  Warnings all;
  for (const auto& point : points_) AddNewWarnings(point->warnings(), all);
  return all;
}

void Pairs::Require(const Matrix& required) {
  for (Index i = 0; i < std::ssize(points_); ++i)
    points_[i]->Require(required.middleCols(i * width(), width()));
}

bool Pairs::Meets(const Vector& set) {
  return !Any([&](PairsAtPoint& point) { return !point.Meets(set); });
}

double Pairs::Shortfall(const Vector& set, const Vector& present) {
  double sum = 0;
  for (const auto& point : points_) sum += point->Shortfall(set, present);
  return sum;
}

bool Pairs::VisitBounds(const Vector& bought, const std::function<bool(PairBound&)>& visit) {
  return Any([&](PairsAtPoint& point) { return point.VisitBounds(bought, visit); });
}

}  // namespace faultline
