#include "core/model/sheet_process.h"

#include <cmath>

#include "core/math/decompositions.h"
#include "core/math/in_place.h"
#include "core/model/field_error.h"
#include "core/model/input_signals.h"
#include "core/model/names.h"
#include "core/model/sheet_schedule.h"
#include "core/model/spoilt_reading.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// A signal that names an input of a point serves each of its zones that has none of its own.
absl::StatusOr<InputSignals> SpreadSignals(const Plant& plant, const Scenario& scenario) {
  const SheetModel& sheet = *plant.sheet;
  const Names zones = NamesOf(plant.inputs);
  Scenario whole, single;
  for (const InputSignal& signal : scenario.inputs) {
    const bool of_zone = std::find(zones.begin(), zones.end(), signal.name) != zones.end();
    (of_zone ? single : whole).inputs.push_back(signal);
  }
  RETURN_IF_ERROR(InputSignals::Create(sheet.inputs, whole).status());
  Scenario spread;
  for (int zone = 0; zone < std::ssize(zones); ++zone) {
    for (const InputSignal& signal : whole.inputs) {
      if (signal.name == sheet.PointChannel(zone).name)
        spread.inputs.emplace_back(signal).name = zones[zone];
    }
  }
  spread.inputs.insert(spread.inputs.end(), single.inputs.begin(), single.inputs.end());
  return InputSignals::Create(plant.inputs, spread);
}

class SheetProcess : public Process {
 public:
  SheetProcess(std::shared_ptr<const SheetModel> sheet, InputSignals signals,
               std::vector<SheetInjection> injections, double dropout)
      : model_(std::move(sheet)),
        sheet_(*model_),
        signals_(std::move(signals)),
        injections_(std::move(injections)),
        schedule_(FaultsToFind(sheet_, injections_)),
        dropout_(dropout),
        input_offsets_(OffsetsOf(sheet_.inputs)),
        output_offsets_(OffsetsOf(sheet_.outputs)),
        sensor_root_(CovarianceRoot(sheet_.R).transpose()),
        edge_root_(CovarianceRoot(sheet_.edge_P).transpose()),
        start_(StartingState()) {}

  void Restart(uint64_t seed) override {
    random_ = Random(seed);
    fault_random_ = Random(~seed);
    carried_ = start_;
    if (sheet_.P0) carried_ += Noise(CovarianceRoot(*sheet_.P0).transpose(), sheet_.width);
    last_outputs_.setConstant(sheet_.C.rows(), sheet_.width, std::nan(""));
  }

  void Play(SimulatedFrame& frame) override {
    frame.inputs = signals_.Draw(frame.frame, random_);
    Matrix u = AtPositions(frame.inputs);
    Effects effects = ApplyFaults(frame, u);
    u.colwise() -= input_offsets_;

    Matrix w(sheet_.H1.cols(), sheet_.width);
    random_.FillNormal(w);
    effects.across += sheet_.B2.lazyProduct(u) + sheet_.H2.lazyProduct(w);
    Matrix x = carried_;
    const Vector edge = sheet_.edge_x + sheet_.edge_B * u.col(0) + Noise(edge_root_, 1);
    if (frame.frame > 0) AddProduct(sheet_.A2, edge, x.col(0));
    for (Index i = 1; frame.frame > 0 && i < sheet_.width; ++i) {
      x.col(i) += effects.across.col(i - 1);
      AddProduct(sheet_.A2, x.col(i - 1), x.col(i));
    }
    carried_ = sheet_.A1.lazyProduct(x) + sheet_.B1.lazyProduct(u) + sheet_.H1.lazyProduct(w) +
               effects.along;

    Matrix y = sheet_.C.lazyProduct(x);
    y = effects.gains.cwiseProduct(y.colwise() + output_offsets_) + effects.biases +
        Noise(sensor_root_, sheet_.width);
    SpoilReadings(frame, y);
    frame.outputs = y.transpose().reshaped();
    frame.state = x.transpose().reshaped();
  }

  const std::vector<ScheduledFault>& schedule() const override { return schedule_; }

 private:
  // What each position adds to the next scan and the next position, and does to its outputs.
  struct Effects {
    Matrix along, across, gains, biases;
  };

  Matrix Noise(const Matrix& root, Index columns) {
    Matrix white(root.cols(), columns);
    random_.FillNormal(white);
    return root.lazyProduct(white);
  }

  Matrix AtPositions(const Vector& inputs) const {
    Matrix u(sheet_.B1.cols(), sheet_.width);
    for (int k = 0; k < u.rows(); ++k) {
      for (int i = 0; i < u.cols(); ++i) u(k, i) = inputs[sheet_.InputAt(k, i)];
    }
    return u;
  }

  Matrix StartingState() const {
    Matrix x = sheet_.x0;
    if (sheet_.P0 || !x.isZero(0) || SpectralRadius(sheet_.A1) >= 1 - 1e-9) return x;
    const Matrix u = AtPositions(signals_.Levels(0)).colwise() - input_offsets_;
    const Matrix identity = Matrix::Identity(x.rows(), x.rows());
    const Matrix rest = Solve(identity - sheet_.A1, identity);
    Vector from_before = sheet_.A2 * (sheet_.edge_x + sheet_.edge_B * u.col(0));
    for (Index i = 0; i < x.cols(); ++i) {
      x.col(i) = rest * (from_before + sheet_.B1 * u.col(i));
      from_before = sheet_.A2 * x.col(i) + sheet_.B2 * u.col(i);
    }
    return x;
  }

  Effects ApplyFaults(SimulatedFrame& frame, Matrix& u) const {
    const Matrix states = Matrix::Zero(sheet_.states(), sheet_.width);
    Effects effects{states, states, Matrix::Ones(sheet_.C.rows(), sheet_.width),
                    Matrix::Zero(sheet_.C.rows(), sheet_.width)};
    frame.faults.clear();
    for (const auto& [scheduled, direction, shape] : injections_) {
      const Fault& fault = scheduled.fault;
      const double share = scheduled.Share(frame.frame), size = fault.size.value_or(0);
      if (share == 0) continue;
      absl::StrAppend(&frame.faults, frame.faults.empty() ? "" : "+", fault.name);
      const Index first = scheduled.first, count = shape.size();
      if (fault.kind == FaultKind::kGain) {
        (fault.sensor ? effects.gains.row(*fault.sensor) : u.row(fault.actuator.value_or(0)))
            .segment(first, count) *= 1 + share * (size - 1);
      } else if (fault.kind == FaultKind::kBias) {
        const Eigen::RowVectorXd sizes = share * size * shape.transpose();
        effects.along.middleCols(first, count) += direction.F1 * sizes;
        effects.across.middleCols(first, count) += direction.F2 * sizes;
        effects.biases.middleCols(first, count) += direction.Kf * sizes;
      }
    }
    return effects;
  }

  void Spoil(const ScheduledFault& scheduled, int position, SimulatedFrame& frame, Matrix& y) {
    const Fault& fault = scheduled.fault;
    double& reading = fault.sensor
                          ? y(*fault.sensor, position)
                          : frame.inputs[sheet_.InputAt(fault.actuator.value_or(0), position)];
    const double last = fault.sensor ? last_outputs_(*fault.sensor, position) : std::nan("");
    reading = SpoiltReading(scheduled, frame.frame, reading, last, fault_random_);
  }

  // Applies what changes the log and not the plant, in an order in which each hides those before.
  void SpoilReadings(SimulatedFrame& frame, Matrix& y) {
    for (const FaultKind kind : {FaultKind::kNoise, FaultKind::kStuck, FaultKind::kMissing}) {
      for (const SheetInjection& injection : injections_) {
        const ScheduledFault& scheduled = injection.scheduled;
        if (scheduled.fault.kind != kind || !scheduled.IsPresent(frame.frame)) continue;
        for (int i = scheduled.first; i <= scheduled.last; ++i) Spoil(scheduled, i, frame, y);
      }
    }
    for (double& reading : y.reshaped()) {
      if (dropout_ > 0 && fault_random_.Uniform() < dropout_) reading = std::nan("");
    }
    last_outputs_ = y.array().isNaN().select(last_outputs_, y);
  }

  const std::shared_ptr<const SheetModel> model_;
  const SheetModel& sheet_;
  const InputSignals signals_;
  const std::vector<SheetInjection> injections_;
  const std::vector<ScheduledFault> schedule_;
  const double dropout_;
  const Vector input_offsets_, output_offsets_;
  const Matrix sensor_root_, edge_root_, start_;
  Random random_{0}, fault_random_{0};
  Matrix carried_;       // What the last scan adds to the next.
  Matrix last_outputs_;  // The last value that each sensor gave, or NaN.
};

}  // namespace

absl::StatusOr<std::unique_ptr<Process>> CreateSheetProcess(const Plant& plant,
                                                            const Scenario& scenario) {
  if (!(scenario.dropout >= 0 && scenario.dropout < 1)) {
    return FieldError("dropout", "is ", scenario.dropout,
                      ", but must be a share of the points, from 0 to less than 1");
  }
  ASSIGN_OR_RETURN(InputSignals signals, SpreadSignals(plant, scenario));
  ASSIGN_OR_RETURN(std::vector<SheetInjection> injections, ScheduleSheetFaults(plant, scenario));
  return std::make_unique<SheetProcess>(plant.sheet, std::move(signals), std::move(injections),
                                        scenario.dropout);
}

absl::Status RefuseSheetKeys(const Scenario& scenario) {
  std::string field = scenario.dropout != 0 ? "dropout" : "";
  for (size_t i = 0; i < scenario.faults.size() && field.empty(); ++i) {
    const Injection& fault = scenario.faults[i];
    if (fault.position) field = Element("faults", i) + ".position";
    if (!fault.across.empty()) field = Element("faults", i) + ".across";
    if (!fault.shape.empty()) field = Element("faults", i) + ".shape";
  }
  return field.empty() ? absl::OkStatus()
                       : FieldError(field, "needs a sheet, which this plant is not");
}

}  // namespace faultline
