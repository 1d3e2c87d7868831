// Works out a table of distinguishability, a column at a time.
#pragma once

#include "core/analyze/parity_filter.h"

namespace faultline {

inline Warning WarningOfDoubt() {
  return {"model",
          "has states that the sensors all but miss, so rounding may have spoilt some values. A "
          "longer sample time, or a model without its least visible states, would help"};
}

class Tabulator {
 public:
  // The arguments must outlive this.
  Tabulator(const WindowModel& model, const Vector& profile, Supervisor& supervisor)
      : model_(model),
        profile_(profile),
        faults_(model.SizedFaults()),
        supervisor_(supervisor),
        noise_(ClassifyNoise(model, profile.size(), supervisor)) {}

  // Whether some residual may have no noise.
  bool has_noise_free() const { return noise_ == ParityFilter::kPartlyNoisy; }
  // From now on, towards so many columns.
  void ReportProgress(Index columns) {
    steps_ = columns * profile_.size() * (has_noise_free() ? 2 : 1);
  }

  // Whether rounding may have spoilt some value so far.
  bool doubtful() const { return doubtful_; }

  // A value for each of the model's faults. The first call must decouple nothing.
  Vector Against(const std::vector<int>& decoupled) {
    const Vector values = Compute(decoupled);
    if (detecting_.size() == 0) detecting_ = values;
    // Only rounding can make isolating easier than detecting.
    doubtful_ = doubtful_ || (values.array() > 1.001 * detecting_.array() + 1e-12).any();
    return values.cwiseMin(detecting_);
  }

 private:
  Vector Compute(const std::vector<int>& decoupled) {
    Vector values = Sweep(decoupled, noise_);
    for (const int fault : decoupled) values[fault] = 0;
    if (!has_noise_free()) return values;
    const bool coloured = model_.coloured();
    const Vector other =
        Sweep(decoupled, coloured ? ParityFilter::kBlurred : ParityFilter::kNoiseFree);
    for (Index i = 0; i < values.size(); ++i) {
      if (coloured ? values[i] > 2 * other[i] : other[i] > 0) values[i] = kInfinity;
    }
    return values;
  }

  Vector Sweep(const std::vector<int>& decoupled, ParityFilter::Noise noise) {
    ParityFilter filter(model_, model_.Directions(decoupled), noise, supervisor_);
    Vector values = Vector::Zero(faults_.cols());
    for (const double height : profile_) {
      if (supervisor_.Cancelled()) return values;
      values += filter.Take(height * faults_).colwise().squaredNorm() / 2;
      if (steps_ > 0)
        supervisor_.Report({static_cast<double>(++step_) / static_cast<double>(steps_)});
    }
    doubtful_ = doubtful_ || filter.strained();
    for (Index i = 0; i < values.size(); ++i) values[i] = filter.HasSeen(i) ? values[i] : 0;
    return values;
  }

  const WindowModel& model_;
  const Vector& profile_;
  const Matrix faults_;
  Supervisor& supervisor_;
  const ParityFilter::Noise noise_;
  Vector detecting_;
  bool doubtful_ = false;
  Index steps_ = 0, step_ = 0;
};

}  // namespace faultline
