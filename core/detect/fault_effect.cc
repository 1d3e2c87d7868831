#include "core/detect/fault_effect.h"

#include "core/model/equations/equation_model.h"

namespace faultline {

FaultEffect::FaultEffect(const FilterModel& model)
    : lag(Vector::Zero(model.states())),
      Bf(lag),
      Df(Vector::Zero(model.outputs())),
      sizes(Vector::Zero(model.equations ? std::ssize(model.equations->plant->sites) : 0)) {}

void FaultEffect::Clear() {
  if (!std::exchange(any, false)) return;
  for (Vector* part : {&lag, &Bf, &Df, &sizes}) part->setZero();
}

void FaultEffect::Transfer(Archive& archive) {
  archive.Transfer(any);
  for (Vector* part : {&lag, &Bf, &Df}) archive.Transfer(*part);
  if (sizes.size() > 0) archive.Transfer(sizes);
}

}  // namespace faultline
