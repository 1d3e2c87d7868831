#include "core/detect/filter_point.h"

#include <cmath>

#include "core/math/in_place.h"

namespace faultline {
namespace {

constexpr int kFilterYouth = 50;
constexpr int kMostRestarts = 30;
// A state is known when its deviation is within this many times the settled one.
constexpr double kKnown = 10;
// In deviations: how far the estimate of any other may be from the point, how large an error of
// linearisation may be, and how far a known state may be outside the domain.
constexpr double kJump = 3;
constexpr double kBend = 0.3;
constexpr double kDomainSlack = 5;
// And as a share of its nominal value. Nothing holds an empty tank's level at 0 against the noise.
constexpr double kNominalSlack = 0.05;

}  // namespace

FilterPoint::FilterPoint(const FilterDesign& design)
    : design_(design),
      settled_sd_(design.settled_root.colwise().norm()),
      base_(&design.model),
      local_(design.model),
      point_(design.model.x0.head(design.model.equations->equations().states)),
      youth_(kFilterYouth),
      sd_(point_),
      other_(point_),
      move_(point_),
      bend_(point_),
      readings_(design.model.outputs()),
      tangent_(readings_.size()) {}

bool FilterPoint::Follow(const Vector& state, const Matrix& root, const Vector* lag,
                         Vector& point) {
  bool all = true;
  for (Index i = 0; i < point.size(); ++i) {
    const double estimate = state[i] + (lag != nullptr ? (*lag)[i] : 0);
    sd_[i] = root.col(i).norm();
    const bool known = sd_[i] <= kKnown * settled_sd_[i];
    if (known || std::abs(estimate - point[i]) > kJump * sd_[i]) point[i] = estimate;
    all = all && known;
  }
  return all;
}

void FilterPoint::Wait(const FilterModel& base) {
  local_.Use(*(base_ = &base));
  local_.dynamics().slack().setConstant(1e100);
  trouble_ = {};
  predicted_ = false;
}

bool FilterPoint::Predict(const FilterModel& base, const Vector& state, const Matrix& root,
                          ConstVectorRef inputs, const FaultEffect& effect) {
  const Index n = point_.size();
  const auto A = local_.model().A.topLeftCorner(n, n);
  other_ = point_;
  const bool known = Follow(state, root, &effect.lag, point_);
  const bool checked = young() && predicted_ && restarts_ < kMostRestarts;
  move_ = point_ - other_;
  bend_.setZero();
  if (checked) AddProduct(A, move_, bend_, -1);

  Wait(base);
  local_.dynamics().slack() = kDomainSlack * sd_ + design_.resolution.head(n) +
                              kNominalSlack * base.equations->plant->nominal.state.cwiseAbs();
  if (!SetTransition(inputs, effect)) {
    point_ = base.equations->plant->nominal.state;
    return false;
  }
  point_ = local_.dynamics().next();
  if (std::exchange(known_, known) && !known) Search();
  predicted_ = true;
  if (checked && trouble_.kind == EquationTrouble::kNone) {
    // Half the change of slope times the move is what a tangent at the old point missed.
    AddProduct(A, move_, bend_);
    restarting_ = (bend_.array().abs() > 2 * kBend * (sd_ + settled_sd_.head(n)).array()).any();
    if (restarting_) return false;
  }
  youth_ = known ? 0 : std::max(youth_ - 1, 0);
  if (!young()) restarts_ = 0;
  return true;
}

bool FilterPoint::SetTransition(ConstVectorRef inputs, const FaultEffect& effect) {
  Dynamics& dynamics = local_.dynamics();
  const auto readable = [&] {
    dynamics.Place(*base_->equations, dynamics.next(), inputs);
    return dynamics.Read(Dynamics::kNoSlopes) && !dynamics.breach();
  };
  const bool moved = local_.SetTransition(point_, inputs, effect.sizes) && !dynamics.breach();
  if (moved && readable()) return true;
  trouble_ = {EquationTrouble::kAvoided, dynamics.breach()};
  if (local_.SetTransition(other_, inputs, effect.sizes.head(0)) && !dynamics.breach()) return true;
  trouble_.kind = EquationTrouble::kMet;
  return false;
}

void FilterPoint::Restart(Vector& state, bool spoilt) {
  if (spoilt) point_ = base_->equations->plant->nominal.state;
  if (spoilt && trouble_.kind != EquationTrouble::kMet) trouble_ = {EquationTrouble::kMet};
  state.head(point_.size()) = point_;
  restarts_ = std::exchange(restarting_, false) ? restarts_ + 1 : 0;
  predicted_ = false;
  youth_ = kFilterYouth;
}

void FilterPoint::Search() { youth_ = kFilterYouth; }

bool FilterPoint::Read(ConstVectorRef inputs, const FaultEffect& effect) {
  const std::optional<Breach>& breach = local_.dynamics().breach();
  if (local_.SetReading(point_, inputs, effect.sizes) && !breach) return true;
  trouble_ = {EquationTrouble::kMet, breach};
  return false;
}

bool FilterPoint::Try(const Vector& point, ConstVectorRef inputs) {
  const EquationModel& mode = *base_->equations;
  Dynamics& dynamics = local_.dynamics();
  dynamics.Place(mode, point, inputs);
  dynamics.slack().setZero();
  if (!dynamics.Read(Dynamics::kNoSlopes) || dynamics.breach()) return false;
  readings_ = mode.output_gains.cwiseProduct(dynamics.outputs()) + mode.output_shifts;
  return true;
}

// Squared, in deviations of the noise, over the outputs that are present.
double FilterPoint::Distance(ConstVectorRef outputs, ConstVectorRef from) const {
  const auto squares = (readings_ - from).array().square() / base_->noise_floor.array();
  return outputs.array().isNaN().select(0, squares).sum();
}

bool FilterPoint::Improve(const Vector& state, const Matrix& root, ConstVectorRef inputs,
                          ConstVectorRef outputs, const FaultEffect& effect) {
  if (!young() || !Try(point_, inputs)) return false;
  const double before = Distance(outputs, outputs);
  other_ = point_;
  Follow(state, root, predicted_ ? &effect.lag : nullptr, other_);
  move_ = other_ - point_;
  tangent_ = readings_;
  AddProduct(local_.model().C.leftCols(point_.size()), move_, tangent_);
  if (Try(other_, inputs) && Distance(outputs, tangent_) < kBend * kBend) return false;
  for (int halvings = 0; halvings < 60; ++halvings, move_ /= 2) {
    other_ = point_ + move_;
    if (!Try(other_, inputs) || !(Distance(outputs, outputs) < before)) continue;
    if (!local_.SetReading(other_, inputs, effect.sizes)) return false;
    point_ = other_;
    return true;
  }
  return false;
}

void FilterPoint::MakeExact(const Vector& state, ConstVectorRef inputs, Vector& outputs) {
  const FilterModel& nominal = design_.model;
  const auto own = state.head(point_.size());
  Dynamics& dynamics = local_.dynamics();
  dynamics.Place(*nominal.equations, own, inputs);
  if (!dynamics.Read(Dynamics::kNoSlopes)) return;
  outputs += dynamics.outputs() - nominal.output_bias;
  AddProduct(nominal.C.leftCols(own.size()), own, outputs, -1);
  AddProduct(nominal.D, inputs, outputs, -1);
}

void FilterPoint::Become(const FilterPoint& other) {
  point_ = other.point_;
  youth_ = other.youth_;
  restarts_ = other.restarts_;
  predicted_ = other.predicted_;
  known_ = other.known_;
  local_.model().A = other.local_.model().A;
  local_.model().B = other.local_.model().B;
}

void FilterPoint::Transfer(Archive& archive) {
  archive.Section("filter point", 1);
  archive.Transfer(point_);
  archive.Transfer(youth_, 0, kFilterYouth);
  archive.Transfer(restarts_, 0, kMostRestarts);
  archive.Transfer(predicted_);
  archive.Transfer(known_);
  archive.Transfer(local_.model().A);
  archive.Transfer(local_.model().B);
}

}  // namespace faultline
