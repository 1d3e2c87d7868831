#include "core/detect/fir_observer.h"

#include <cmath>

#include "core/math/in_place.h"

namespace faultline {

FirObserver::FirObserver(const Plant& plant, const FilterDesign& design, int frames)
    : plant_(plant),
      design_(design),
      outputs_(design.model.outputs()),
      frames_(frames),
      state_(design.model.x0),
      ring_(Vector::Zero(2 * outputs_ * frames)),
      absent_(Eigen::ArrayXX<bool>::Constant(plant.channels(), frames, false)),
      next_state_(state_),
      innovation_(outputs_) {
  missing_.reserve(absent_.size());
}

void FirObserver::Mark(Index row, bool absent) {
  absences_ +=
      static_cast<int>(absent) - static_cast<int>(std::exchange(absent_(row, next_), absent));
}

void FirObserver::Take(const Observation& observation, int watched) {
  const HealthyFilter& filter = observation.filter;
  const FrameData& frame = observation.frame;
  // Any start would do, but one near the truth keeps the digits.
  if (filter.restarted() || (filter.searching() && filled_ == 0) ||
      !(state_.array().abs() < 1e150).all()) {
    state_ = filter.state();
    filled_ = 0;
    return;
  }
  const StateSpace& model = design_.model;
  next_state_.setZero();
  AddProduct(model.A, state_, next_state_);
  AddProduct(model.B, frame.previous_inputs, next_state_);
  state_.swap(next_state_);

  // Any value would do for a missing one, and the filter's prediction keeps the observer stable.
  for (Index i = 0; i < outputs_; ++i) {
    const double value = i == watched ? frame.readings[model.inputs() + i] : frame.outputs[i];
    const bool absent = std::isnan(value) || filter.added_noise()[i] > 0;
    Mark(i, absent);
    innovation_[i] = absent ? filter.prediction()[i] : value;
  }
  for (Index j = 0; j < model.inputs(); ++j)
    Mark(outputs_ + j,
         std::isnan(frame.readings[j]) &&
             (plant_.inputs[j].hold == 1 || !frame.delivered || filter.guesses_inputs()));
  AddProduct(model.C, state_, innovation_, -1);
  AddProduct(model.D, frame.inputs, innovation_, -1);
  auto whitened = ring_.segment(next_ * outputs_, outputs_);
  whitened.setZero();
  AddProduct(WhiteningOf(design_.settled_correction), innovation_, whitened);
  AddProduct(GainOf(design_.settled_correction), whitened, state_);
  ring_.segment((next_ + frames_) * outputs_, outputs_) = whitened;
  next_ = (next_ + 1) % frames_;
  filled_ = std::min(filled_ + 1, frames_);

  missing_.clear();
  for (Index i = 0; absences_ > 0 && i < absent_.rows(); ++i) {
    for (Index k = 0; k < frames_; ++k) {
      if (absent_(i, (next_ + k) % frames_)) missing_.push_back(i * frames_ + k);
    }
  }
}

void FirObserver::Transfer(Archive& archive) {
  archive.Transfer(state_);
  archive.Transfer(filled_, 0, frames_);
  archive.Transfer(next_, 0, frames_ - 1);
  archive.Transfer(ring_.head(frames_ * outputs_));
  ring_.tail(frames_ * outputs_) = ring_.head(frames_ * outputs_);
  for (bool& absent : absent_.reshaped()) archive.Transfer(absent);
  absences_ = static_cast<int>(absent_.count());
}

}  // namespace faultline
