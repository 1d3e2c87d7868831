#include "core/detect/remainder.h"

#include "core/detect/filter_point.h"
#include "core/math/in_place.h"

namespace faultline {

Remainder::Remainder(const FilterDesign& design)
    : settled_sharpness_(WhiteningOf(design.settled_correction).colwise().norm()),
      tracer_(design.model),
      effect_(design.model),
      whitened_(Vector::Zero(design.model.outputs())),
      scores_(whitened_),
      sharpness_(whitened_),
      expected_(whitened_) {}

void Remainder::Start(const FaultEffect& effect) {
  if (effect.any || effect_.any) effect_ = effect;
}

void Remainder::Take(const HealthyFilter& filter) {
  whitened_ = filter.whitened();
  expected_ = filter.prediction();
  if (effect_.any) {
    if (filter.restarted()) effect_.lag.setZero();
    if (const FilterPoint* point = filter.point()) {
      effect_.Bf = point->local().Bf().lazyProduct(effect_.sizes);
      effect_.Df = point->local().Df().lazyProduct(effect_.sizes);
    }
    tracer_.set_model(filter.model());
    tracer_.Predict(effect_.Bf, effect_.lag);
    AddProduct(filter.model().C, effect_.lag, expected_);
    tracer_.Correct(filter.correction(), effect_.Df, effect_.lag, scores_);
    whitened_ -= scores_;
  }
  const auto whitening = WhiteningOf(filter.correction());
  if (filter.used_settled()) {
    sharpness_ = settled_sharpness_;
  } else {
    sharpness_ = whitening.colwise().norm();
  }
  for (Index i = 0; i < scores_.size(); ++i)
    scores_[i] = sharpness_[i] > 0 ? whitening.col(i).dot(whitened_) / sharpness_[i] : 0;
}

}  // namespace faultline
