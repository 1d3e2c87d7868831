#include "core/detect/step_fit.h"

#include <algorithm>

#include "core/detect/detector.h"
#include "core/math/in_place.h"

namespace faultline {

StepFit::StepFit(const FilterDesign& filter, const SignatureTable& table, Spares& spares)
    : table_(table),
      spares_(spares),
      hypotheses_(table.hypotheses()),
      varies_(filter.model.equations != nullptr),
      window_(filter, table, spares),
      tracer_(filter.model),
      slot_scores_(Vector::Zero(kSlots)),
      past_lag_(Vector::Zero(filter.model.states())),
      innovation_(filter.model.outputs()),
      sizes_(kMaxFitted),
      no_state_(past_lag_),
      no_output_(Vector::Zero(innovation_.size())),
      residual_(no_output_) {
  spares_.Stock([&] { return MakeTables(); });
}

StepFit::Tables StepFit::MakeTables() const {
  const Index rows = hypotheses_ + kSlots;
  return {Matrix(past_lag_.size(), kSlots),
          Matrix(innovation_.size(), kSlots),
          Matrix(rows, kSlots),
          Matrix(kMaxFitted, kMaxFitted),
          Matrix(rows, kMaxFitted),
          Vector(rows),
          Vector(rows),
          Vector(rows),
          Vector(rows)};
}

void StepFit::Wake() {
  if (resting()) tables_ = spares_.Take([&] { return MakeTables(); });
}

void StepFit::ClearWindow() {
  window_.Clear();
  for (int slot = 0; slot < kSlots; ++slot) {
    if (steps_[slot].role != kFree) tables_.products.col(slot).head(hypotheses_).setZero();
  }
}

void StepFit::Restart() {
  ClearWindow();
  past_lag_.setZero();
  tables_.lags.setZero();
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
  if (resting()) return;

  for (int slot = 0; slot < kSlots; ++slot) {
    const Step& step = steps_[slot];
    if (step.role == kFree) continue;
    auto signature = tables_.signatures.col(slot);
    tracer_.Predict(window_.Bf().col(step.direction), tables_.lags.col(slot));
    tracer_.Correct(filter.correction(), window_.Df().col(step.direction), tables_.lags.col(slot),
                    signature);
    slot_scores_[slot] += signature.dot(innovation_);
    Age(tables_.products.col(slot).head(hypotheses_), table_.directions());
    AddProduct(window_.signatures(), signature, tables_.products.col(slot).head(hypotheses_));
    for (int other = 0; other <= slot; ++other) {
      if (steps_[other].role == kFree) continue;
      tables_.products(RowOf(slot), other) = tables_.products(RowOf(other), slot) +=
          signature.dot(tables_.signatures.col(other));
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
      row < hypotheses_ ? window_.information()[row] : tables_.products(row, row - hypotheses_);
  return so_far < whole ? std::log(whole / so_far) : 0;
}

int StepFit::Adopt(Index row, Role role, int owner) {
  Wake();
  int slot = static_cast<int>(row - hypotheses_);
  if (row < hypotheses_) {
    slot = 0;
    while (steps_[slot].role != kFree) ++slot;
    auto products = tables_.products.col(slot);
    products.setZero();
    window_.Examine(row, tables_.lags.col(slot), tables_.signatures.col(slot),
                    products.head(hypotheses_));
    for (int other = 0; other < kSlots; ++other) {
      if (steps_[other].role == kFree) continue;
      tables_.products(RowOf(slot), other) = products[RowOf(other)] = tables_.products(row, other);
    }
    products[RowOf(slot)] = window_.information()[row];
    slot_scores_[slot] = window_.scores()[row];
  }
  steps_[slot] = {role, DirectionOf(row), OnsetOf(row), owner, false};
  return slot;
}

bool StepFit::HasFaded(int earlier, int later) const {
  if (frame_ - steps_[later].onset < table_.window) return false;
  const double energy = tables_.products(RowOf(earlier), earlier) -
                        2 * tables_.products(RowOf(earlier), later) +
                        tables_.products(RowOf(later), later);
  const auto overlap = (tables_.products.col(earlier) - tables_.products.col(later))
                           .head(hypotheses_)
                           .array()
                           .square();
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
  auto pulse = tables_.products.col(earlier);
  pulse -= tables_.products.col(later);
  const double energy = pulse[RowOf(earlier)] - pulse[RowOf(later)];
  const double score = slot_scores_[earlier] - slot_scores_[later] - height * energy;
  past_lag_ += height * (tables_.lags.col(earlier) - tables_.lags.col(later));
  innovation_ -= height * (tables_.signatures.col(earlier) - tables_.signatures.col(later));
  window_.scores() -= height * pulse.head(hypotheses_);
  steps_[earlier].role = kFree;

  // Pass on the doubt about its height, by a Schur complement. While the pulse still reaches into
  // the window that would leave the window's sums inconsistent, so its height counts as known.
  const bool pass_on = faded && energy > 1e-9 * tables_.products(RowOf(later), later);
  for (const int slot : others) {
    if (slot == earlier) continue;
    slot_scores_[slot] -= height * pulse[RowOf(slot)];
    if (!pass_on) continue;
    const double share = pulse[RowOf(slot)] / energy;
    slot_scores_[slot] -= share * score;
    for (const int other : others)
      tables_.products(RowOf(other), slot) -= share * pulse[RowOf(other)];
  }
}

void StepFit::Solve() {
  Wake();
  for (;;) {
    fitted_ = Find(kFitted);
    const Index count = std::ssize(fitted_);
    for (Index j = 0; j < count; ++j) {
      position_[fitted_[j]] = j;
      for (Index i = 0; i < count; ++i)
        tables_.covariance(i, j) = tables_.products(RowOf(fitted_[i]), fitted_[j]);
    }
    const Index dependent = InvertDefinite(tables_.covariance.topLeftCorner(count, count));
    if (dependent < 0) break;
    steps_[fitted_[dependent]].role = kFree;
  }

  tables_.scores.head(hypotheses_) = window_.scores();
  tables_.information.head(hypotheses_) = window_.information();
  tables_.floors.head(hypotheses_) = table_.floors;
  for (int slot = 0; slot < kSlots; ++slot) {
    const bool rival = steps_[slot].role == kRival;
    tables_.scores[RowOf(slot)] = rival ? slot_scores_[slot] : 0;
    tables_.information[RowOf(slot)] = rival ? tables_.products(RowOf(slot), slot) : 0;
    tables_.floors[RowOf(slot)] = kInfinity;
    if (rival) tables_.floors[RowOf(slot)] = table_.floors[steps_[slot].direction];
  }
  if (fitted_.empty()) return;

  // What is left after the subtractions below is good to about this share.
  tables_.floors += 1e-7 * tables_.information;
  for (Index j = 0; j < std::ssize(fitted_); ++j) {
    sizes_[j] = 0;
    tables_.regression.col(j).setZero();
    for (Index i = 0; i < std::ssize(fitted_); ++i) {
      sizes_[j] += tables_.covariance(i, j) * slot_scores_[fitted_[i]];
      tables_.regression.col(j) += tables_.covariance(i, j) * tables_.products.col(fitted_[i]);
    }
    tables_.scores -= sizes_[j] * tables_.products.col(fitted_[j]);
    tables_.information -= tables_.regression.col(j).cwiseProduct(tables_.products.col(fitted_[j]));
  }
}

StepFit::Size StepFit::SizeOf(absl::Span<const int> slots) const {
  Size size{0, 0};
  for (const int slot : slots) {
    size.value += sizes_[position_[slot]];
    for (const int other : slots)
      size.variance += tables_.covariance(position_[slot], position_[other]);
  }
  size.variance = std::max(size.variance, 1e-300);
  return size;
}

StepFit::Size StepFit::SizeWith(int rival, absl::Span<const int> slots) const {
  const Index row = RowOf(rival);
  const Size size = SizeOf(slots);
  if (!(tables_.information[row] > tables_.floors[row])) return size;
  // Each unit of the rival adds itself, and takes its regression from the others.
  double leverage = 1;
  for (const int slot : slots) leverage -= tables_.regression(row, position_[slot]);
  return {size.value + leverage * tables_.scores[row] / tables_.information[row],
          size.variance + leverage * leverage / tables_.information[row]};
}

const Vector& StepFit::Test(int without) {
  tested_without_ = without;
  const auto set = [&](const auto& scores, const auto& information) {
    tables_.statistics =
        (information > tables_.floors.array()).select(scores.square() / information, 0);
  };
  if (without < 0) {
    set(tables_.scores.array(), tables_.information.array());
  } else {
    const Size size = SizeOf({without});
    const auto regression = tables_.regression.col(position_[without]).array();
    set(tables_.scores.array() + size.value / size.variance * regression,
        tables_.information.array() + 1 / size.variance * regression.square());
  }
  return tables_.statistics;
}

StepFit::Size StepFit::TestedSize(Index row) const {
  double score = tables_.scores[row];
  double information = tables_.information[row];
  if (tested_without_ >= 0) {
    const Size size = SizeOf({tested_without_});
    const double regression = tables_.regression(row, position_[tested_without_]);
    score += size.value / size.variance * regression;
    information += regression * regression / size.variance;
  }
  return {score / information, 1 / information};
}

double StepFit::Energy(absl::Span<const int> slots) {
  residual_.setZero();
  for (const int slot : slots) residual_ += sizes_[position_[slot]] * tables_.signatures.col(slot);
  return residual_.squaredNorm();
}

double StepFit::Misfit() {
  if (fitted_.empty()) return innovation_.squaredNorm();
  residual_ = innovation_;
  for (const int slot : fitted_)
    residual_ -= sizes_[position_[slot]] * tables_.signatures.col(slot);
  return residual_.squaredNorm();
}

void StepFit::AddLag(VectorRef state) const {
  state += past_lag_;
  for (const int slot : fitted_) state += sizes_[position_[slot]] * tables_.lags.col(slot);
}

void StepFit::AddEffect(int owner, FaultEffect& effect) const {
  for (const int slot : fitted_) {
    if (steps_[slot].role != kFitted || steps_[slot].owner != owner) continue;
    const double size = sizes_[position_[slot]];
    effect.any = true;
    effect.lag += size * tables_.lags.col(slot);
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
  if (archive.reading()) Wake();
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
    archive.Transfer(tables_.lags.col(slot));
    // Entries against free slots are leftovers.
    for (int other = 0; other < kSlots; ++other) {
      if (steps_[other].role == kFree) tables_.products(RowOf(other), slot) = 0;
    }
    archive.Transfer(tables_.products.col(slot));
  }
  if (archive.reading()) Solve();
}

}  // namespace faultline
