#include "core/detect/step_fit.h"

#include <algorithm>

#include "core/detect/detector.h"
#include "core/math/in_place.h"

namespace faultline {

StepFit::StepFit(const FilterDesign& filter, const SignatureTable& table)
    : table_(table),
      hypotheses_(table.hypotheses()),
      varies_(filter.model.equations != nullptr),
      window_(filter, table),
      tracer_(filter.model),
      lags_(filter.model.states(), kSlots),
      signatures_(filter.model.outputs(), kSlots),
      products_(hypotheses_ + kSlots, kSlots),
      slot_scores_(Vector::Zero(kSlots)),
      past_lag_(Vector::Zero(lags_.rows())),
      innovation_(signatures_.rows()),
      covariance_(kMaxFitted, kMaxFitted),
      sizes_(kMaxFitted),
      regression_(products_.rows(), kMaxFitted),
      scores_(products_.rows()),
      information_(products_.rows()),
      floors_(products_.rows()),
      statistics_(products_.rows()),
      no_state_(past_lag_),
      no_output_(Vector::Zero(innovation_.size())),
      residual_(no_output_) {}

void StepFit::ClearWindow() {
  window_.Clear();
  for (int slot = 0; slot < kSlots; ++slot) {
    if (steps_[slot].role != kFree) products_.col(slot).head(hypotheses_).setZero();
  }
}

void StepFit::Restart() {
  ClearWindow();
  past_lag_.setZero();
  lags_.setZero();
}

void StepFit::Advance(const HealthyFilter& filter, int64_t frame) {
  frame_ = frame;
  tracer_.set_model(filter.model());
  if (filter.restarted()) Restart();
  innovation_ = filter.whitened();
  if (!past_lag_.isZero(0)) {
    tracer_.Predict(no_state_, past_lag_);
    tracer_.Correct(filter.correction(), no_output_, past_lag_, residual_);
    innovation_ -= residual_;
    if (past_lag_.isZero(1e-100)) past_lag_.setZero();
  }
  window_.Advance(filter, innovation_);

  for (int slot = 0; slot < kSlots; ++slot) {
    const Step& step = steps_[slot];
    if (step.role == kFree) continue;
    auto signature = signatures_.col(slot);
    tracer_.Predict(window_.Bf().col(step.direction), lags_.col(slot));
    tracer_.Correct(filter.correction(), window_.Df().col(step.direction), lags_.col(slot),
                    signature);
    slot_scores_[slot] += signature.dot(innovation_);
    Age(products_.col(slot).head(hypotheses_), table_.directions());
    AddProduct(window_.signatures(), signature, products_.col(slot).head(hypotheses_));
    for (int other = 0; other <= slot; ++other) {
      if (steps_[other].role == kFree) continue;
      products_(RowOf(slot), other) = products_(RowOf(other), slot) +=
          signature.dot(signatures_.col(other));
    }
  }
}

StepFit::Slots StepFit::Find(Role role, int owner) const {
  Slots slots;
  for (int slot = 0; slot < kSlots; ++slot) {
    if (steps_[slot].role == role && (owner < 0 || steps_[slot].owner == owner))
      slots.push_back(slot);
  }
  std::sort(slots.begin(), slots.end(), [&](int a, int b) {
    return std::pair(steps_[a].onset, a) < std::pair(steps_[b].onset, b);
  });
  return slots;
}

int StepFit::DirectionOf(Index row) const {
  return row < hypotheses_ ? static_cast<int>(row % table_.directions())
                           : steps_[row - hypotheses_].direction;
}

int64_t StepFit::OnsetOf(Index row) const {
  return row < hypotheses_ ? frame_ - row / table_.directions() : steps_[row - hypotheses_].onset;
}

double StepFit::Extravagance(Index row) const {
  const Index oldest = hypotheses_ - table_.directions() + DirectionOf(row);
  // A nonlinear plant may show a fault far better here than at its nominal point.
  const double whole =
      std::max(table_.information[oldest], varies_ ? window_.information()[oldest] : 0);
  const double so_far =
      row < hypotheses_ ? window_.information()[row] : products_(row, row - hypotheses_);
  return so_far < whole ? std::log(whole / so_far) : 0;
}

int StepFit::Adopt(Index row, Role role, int owner) {
  int slot = static_cast<int>(row - hypotheses_);
  if (row < hypotheses_) {
    slot = 0;
    while (steps_[slot].role != kFree) ++slot;
    auto products = products_.col(slot);
    products.setZero();
    window_.Examine(row, lags_.col(slot), signatures_.col(slot), products.head(hypotheses_));
    for (int other = 0; other < kSlots; ++other) {
      if (steps_[other].role == kFree) continue;
      products_(RowOf(slot), other) = products[RowOf(other)] = products_(row, other);
    }
    products[RowOf(slot)] = window_.information()[row];
    slot_scores_[slot] = window_.scores()[row];
  }
  steps_[slot] = {role, DirectionOf(row), OnsetOf(row), owner, false};
  return slot;
}

bool StepFit::HasFaded(int earlier, int later) const {
  if (frame_ - steps_[later].onset < table_.window) return false;
  const double energy = products_(RowOf(earlier), earlier) - 2 * products_(RowOf(earlier), later) +
                        products_(RowOf(later), later);
  const auto overlap =
      (products_.col(earlier) - products_.col(later)).head(hypotheses_).array().square();
  return (overlap <= 1e-8 * std::max(energy, 0.0) * window_.information().array() +
                         1e-12 * table_.floors.array().square())
      .all();
}

void StepFit::Merge(int earlier, int later) {
  const bool faded = HasFaded(earlier, later);
  const double height = sizes_[position_[earlier]];
  Slots others = Find(kFitted);
  for (const int rival : Find(kRival)) others.push_back(rival);

  // From here on the earlier slot holds the pulse.
  auto pulse = products_.col(earlier);
  pulse -= products_.col(later);
  const double energy = pulse[RowOf(earlier)] - pulse[RowOf(later)];
  const double score = slot_scores_[earlier] - slot_scores_[later] - height * energy;
  past_lag_ += height * (lags_.col(earlier) - lags_.col(later));
  innovation_ -= height * (signatures_.col(earlier) - signatures_.col(later));
  window_.scores() -= height * pulse.head(hypotheses_);
  steps_[earlier].role = kFree;

  // Pass on the doubt about its height, by a Schur complement. While the pulse still reaches into
  // the window that would leave the window's sums inconsistent, so its height counts as known.
  const bool pass_on = faded && energy > 1e-9 * products_(RowOf(later), later);
  for (const int slot : others) {
    if (slot == earlier) continue;
    slot_scores_[slot] -= height * pulse[RowOf(slot)];
    if (!pass_on) continue;
    const double share = pulse[RowOf(slot)] / energy;
    slot_scores_[slot] -= share * score;
    for (const int other : others) products_(RowOf(other), slot) -= share * pulse[RowOf(other)];
  }
}

void StepFit::Solve() {
  for (;;) {
    fitted_ = Find(kFitted);
    const Index count = std::ssize(fitted_);
    for (Index j = 0; j < count; ++j) {
      position_[fitted_[j]] = j;
      for (Index i = 0; i < count; ++i)
        covariance_(i, j) = products_(RowOf(fitted_[i]), fitted_[j]);
    }
    const Index dependent = InvertDefinite(covariance_.topLeftCorner(count, count));
    if (dependent < 0) break;
    steps_[fitted_[dependent]].role = kFree;
  }

  scores_.head(hypotheses_) = window_.scores();
  information_.head(hypotheses_) = window_.information();
  floors_.head(hypotheses_) = table_.floors;
  for (int slot = 0; slot < kSlots; ++slot) {
    const bool rival = steps_[slot].role == kRival;
    scores_[RowOf(slot)] = rival ? slot_scores_[slot] : 0;
    information_[RowOf(slot)] = rival ? products_(RowOf(slot), slot) : 0;
    floors_[RowOf(slot)] = kInfinity;
    if (rival) floors_[RowOf(slot)] = table_.floors[steps_[slot].direction];
  }
  if (fitted_.empty()) return;

  // What is left after the subtractions below is good to about this share.
  floors_ += 1e-7 * information_;
  for (Index j = 0; j < std::ssize(fitted_); ++j) {
    sizes_[j] = 0;
    regression_.col(j).setZero();
    for (Index i = 0; i < std::ssize(fitted_); ++i) {
      sizes_[j] += covariance_(i, j) * slot_scores_[fitted_[i]];
      regression_.col(j) += covariance_(i, j) * products_.col(fitted_[i]);
    }
    scores_ -= sizes_[j] * products_.col(fitted_[j]);
    information_ -= regression_.col(j).cwiseProduct(products_.col(fitted_[j]));
  }
}

StepFit::Size StepFit::SizeOf(absl::Span<const int> slots) const {
  Size size{0, 0};
  for (const int slot : slots) {
    size.value += sizes_[position_[slot]];
    for (const int other : slots) size.variance += covariance_(position_[slot], position_[other]);
  }
  size.variance = std::max(size.variance, 1e-300);
  return size;
}

StepFit::Size StepFit::SizeWith(int rival, absl::Span<const int> slots) const {
  const Index row = RowOf(rival);
  const Size size = SizeOf(slots);
  if (!(information_[row] > floors_[row])) return size;
  // Each unit of the rival adds itself, and takes its regression from the others.
  double leverage = 1;
  for (const int slot : slots) leverage -= regression_(row, position_[slot]);
  return {size.value + leverage * scores_[row] / information_[row],
          size.variance + leverage * leverage / information_[row]};
}

const Vector& StepFit::Test(int without) {
  tested_without_ = without;
  const auto set = [&](const auto& scores, const auto& information) {
    statistics_ = (information > floors_.array()).select(scores.square() / information, 0);
  };
  if (without < 0) {
    set(scores_.array(), information_.array());
  } else {
    const Size size = SizeOf({without});
    const auto regression = regression_.col(position_[without]).array();
    set(scores_.array() + size.value / size.variance * regression,
        information_.array() + 1 / size.variance * regression.square());
  }
  return statistics_;
}

StepFit::Size StepFit::TestedSize(Index row) const {
  double score = scores_[row];
  double information = information_[row];
  if (tested_without_ >= 0) {
    const Size size = SizeOf({tested_without_});
    const double regression = regression_(row, position_[tested_without_]);
    score += size.value / size.variance * regression;
    information += regression * regression / size.variance;
  }
  return {score / information, 1 / information};
}

double StepFit::Energy(absl::Span<const int> slots) {
  residual_.setZero();
  for (const int slot : slots) residual_ += sizes_[position_[slot]] * signatures_.col(slot);
  return residual_.squaredNorm();
}

double StepFit::Misfit() {
  residual_ = innovation_;
  for (const int slot : fitted_) residual_ -= sizes_[position_[slot]] * signatures_.col(slot);
  return residual_.squaredNorm();
}

void StepFit::AddLag(VectorRef state) const {
  state += past_lag_;
  for (const int slot : fitted_) state += sizes_[position_[slot]] * lags_.col(slot);
}

void StepFit::AddEffect(int owner, FaultEffect& effect) const {
  for (const int slot : fitted_) {
    if (steps_[slot].role != kFitted || steps_[slot].owner != owner) continue;
    const double size = sizes_[position_[slot]];
    effect.any = true;
    effect.lag += size * lags_.col(slot);
    effect.Bf += size * table_.Bf.col(steps_[slot].direction);
    effect.Df += size * table_.Df.col(steps_[slot].direction);
    if (varies_) effect.sizes[table_.members[steps_[slot].direction][0].fault] += size;
  }
}

void StepFit::AddPastEffect(FaultEffect& effect) const {
  if (past_lag_.isZero(0)) return;
  effect.any = true;
  effect.lag += past_lag_;
}

void StepFit::Transfer(Archive& archive) {
  window_.Transfer(archive);
  archive.Transfer(past_lag_);
  for (Step& step : steps_) {
    archive.Transfer(step.role, table_.directions() > 0 ? kRival : kFree);
    if (step.role == kFree) continue;
    archive.Transfer(step.direction, 0, static_cast<int>(table_.directions()) - 1);
    archive.Transfer(step.onset);
    archive.Transfer(step.spare);
    archive.Transfer(step.owner, 0, kMaxFindings - 1);
  }
  if (Find(kFitted).size() > kMaxFitted || Find(kRival).size() > kMaxRivals) {
    archive.Require(false);
    steps_.fill({});
  }
  for (int slot = 0; slot < kSlots; ++slot) {
    if (steps_[slot].role == kFree) continue;
    archive.Transfer(slot_scores_[slot]);
    archive.Transfer(lags_.col(slot));
    // Entries against free slots are leftovers.
    for (int other = 0; other < kSlots; ++other) {
      if (steps_[other].role == kFree) products_(RowOf(other), slot) = 0;
    }
    archive.Transfer(products_.col(slot));
  }
  if (archive.reading()) Solve();
}

}  // namespace faultline
