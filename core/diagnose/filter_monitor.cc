#include "core/diagnose/filter_monitor.h"

#include <cmath>
#include <map>

#include "core/detect/detector_list.h"
#include "core/diagnose/intake.h"
#include "core/diagnose/spike_gate.h"
#include "core/diagnose/verdict.h"
#include "core/math/in_place.h"
#include "core/model/equations/equation_model.h"
#include "status/propagate.h"

namespace faultline {
namespace {

void WarnOfRounding(const Plant& plant, Warnings& warnings) {
  for (Index i = 0; i < std::ssize(plant.outputs); ++i) {
    const double rounding = std::pow(plant.outputs[i].resolution.value_or(0), 2) / 12;
    if (rounding <= 1.05 * plant.model.R(i, i)) continue;
    warnings.push_back({Element("outputs", i) + ".resolution",
                        absl::StrCat("rounding to it adds a variance of ", rounding,
                                     ", but R allows \"", plant.outputs[i].name, "\" only ",
                                     plant.model.R(i, i), ". Raise R, or expect false alarms")});
  }
}

struct FilterMonitorDesign final : MonitorDesign {
  explicit FilterMonitorDesign(const Plant& of) : plant(of) {}

  absl::Status Build(Warnings& warnings) {
    ASSIGN_OR_RETURN(filter, DesignFilter(plant));
    WarnOfRounding(plant, warnings);
    if (const auto& mode = plant.model.equations; mode && !mode->plant->unrest.empty()) {
      warnings.push_back({"operating_points[0]",
                          mode->plant->unrest + ". Its states, or x0, serve as the nominal ones"});
    }
    ASSIGN_OR_RETURN(designs, DesignDetectors(plant, filter, warnings));
    for (const auto& detector : designs) {
      detectors_.push_back({detector->name(), detector->threshold()});
      if (modes_.empty()) modes_ = detector->modes();
      for (std::string& name : detector->signals()) signals_.push_back(std::move(name));
      predictors += detector->predicts() ? 1 : 0;
      if (detector->spike_level()) spike_level = detector->spike_level();
    }
    if (spike_level) {
      for (const Channel& output : plant.outputs) signals_.push_back("health.spike." + output.name);
    }
    for (int i = 0; designs.size() > 1 && i < std::ssize(plant.faults); ++i) {
      if (plant.faults[i].model)
        fault_models.try_emplace(i, *plant.faults[i].model, filter.noise_states);
    }
    return absl::OkStatus();
  }

  std::unique_ptr<Monitor> Start(int64_t first_alarm_id) const override;

  std::vector<std::unique_ptr<Detector>> StartDetectors() const {
    std::vector<std::unique_ptr<Detector>> started;
    started.reserve(designs.size());
    for (const auto& detector : designs) started.push_back(detector->Start());
    return started;
  }

  // The plant under a fault that the Contest has assumed, or the healthy one for -1.
  const FilterModel& ModelUnder(int fault) const {
    const auto found = fault_models.find(fault);
    return found == fault_models.end() ? filter.model : found->second;
  }

  const Plant& plant;
  FilterDesign filter;
  std::map<int, FilterModel> fault_models;
  DetectorDesigns designs;
  mutable Spares spares;
  int predictors = 0;  // How many of the detectors predict.
  std::optional<double> spike_level;
};

class FilterMonitor final : public Monitor {
 public:
  FilterMonitor(const FilterMonitorDesign& design, int64_t first_alarm_id)
      : design_(design),
        output_offsets_(OffsetsOf(design.plant.outputs)),
        intake_(design.plant, design.filter),
        filter_(design.filter),
        detectors_(design.StartDetectors()),
        verdict_(design.plant, detectors_, design.predictors, first_alarm_id, design.spares),
        effect_(design.filter.model),
        tuning_(design.filter.model.inputs(), output_offsets_.size()),
        remainder_(design.filter),
        estimate_{filter_.state(), filter_.state(), output_offsets_,
                  Vector::Zero(std::ssize(design.modes()))} {
    if (design.spike_level) gate_.emplace(design.filter, *design.spike_level);
  }

  StepReport Take(int64_t frame, absl::Span<const double> inputs,
                  absl::Span<const double> outputs) override {
    intake_.Take(frame, inputs, outputs);
    Advance();
    return {verdict_.incidents().Announce(frame), intake_.rejected(),
            gate_ ? absl::Span<const double>(gate_->spikes()) : absl::Span<const double>()};
  }

  void Skip(int64_t frame) override {
    intake_.Skip(frame, filter_.model());
    Advance();
  }

  void Forget() override {
    Release(nullptr);
    filter_.Forget();
  }

  void Succeed(const Monitor& previous) override {
    if (const auto* alike = dynamic_cast<const FilterMonitor*>(&previous))
      intake_.Succeed(alike->intake_);
  }

  std::vector<Alarm> open_alarms() const override { return verdict_.incidents().open_alarms(); }
  const Alarm* newest_alarm() const override { return verdict_.incidents().newest_alarm(); }
  size_t most_alarms() const override { return verdict_.incidents().capacity(); }

  void Describe(bool states, FrameResult& result) override;

  void Transfer(Archive& archive) override {
    intake_.Transfer(archive);
    for (const auto& detector : detectors_) detector->Transfer(archive);
    if (gate_) gate_->Transfer(archive);
    verdict_.Transfer(archive);
    effect_.Transfer(archive);
    for (bool& left_out : tuning_.left_out) archive.Transfer(left_out);
    filter_.Transfer(archive, design_.ModelUnder(verdict_.assumed_fault()));
  }

 private:
  void Advance();
  void Release(const FrameData* next);
  void LeaveOut(FrameData& frame) const;
  Observation Filter(const FrameData& frame, const Matrix* doubt);
  void StepDetectors(const Observation& observation, bool raw);
  void Conclude(const Observation& observation);
  // The healthy filter's estimate, refined by a detector unless that is -1.
  void EstimateWith(int detector, bool deviations);

  const FilterMonitorDesign& design_;
  const Vector output_offsets_;
  Intake intake_;
  HealthyFilter filter_;
  std::optional<SpikeGate> gate_;
  std::vector<std::unique_ptr<Detector>> detectors_;
  Verdict verdict_;
  // What the verdict on the last frame means for the next.
  FaultEffect effect_;
  Tuning tuning_;

  Remainder remainder_;
  Estimate estimate_;
};

void FilterMonitor::Advance() {
  FrameData& frame = intake_.frame();
  LeaveOut(frame);
  Release(&frame);
  LeaveOut(frame);
  if (intake_.guessing()) filter_.Forget();
  if (gate_) gate_->Mark(filter_);
  const Observation observation = Filter(frame, intake_.doubt());
  StepDetectors(observation, true);
  if (!gate_ || !gate_->Detain(observation, intake_.doubt(), effect_, filter_))
    Conclude(observation);
}

void FilterMonitor::Release(const FrameData* next) {
  if (!gate_ || !gate_->detaining()) return;
  Conclude(Filter(gate_->Release(next, effect_, filter_), gate_->doubt()));
}

void FilterMonitor::LeaveOut(FrameData& frame) const {
  if (tuning_.left_out.any()) frame.outputs = tuning_.left_out.select(kNaN, frame.outputs);
}

Observation FilterMonitor::Filter(const FrameData& frame, const Matrix* doubt) {
  filter_.Step(frame.previous_inputs, frame.inputs, frame.outputs, effect_, doubt);
  remainder_.Start(effect_);
  remainder_.Take(filter_);
  return {frame, filter_, remainder_, verdict_.restless(), verdict_.newest_leader() >= 0};
}

void FilterMonitor::StepDetectors(const Observation& observation, bool raw) {
  for (size_t i = 0; i < detectors_.size(); ++i) {
    if (design_.designs[i]->takes_raw_frames() == raw) detectors_[i]->Step(observation);
  }
}

void FilterMonitor::Conclude(const Observation& observation) {
  StepDetectors(observation, false);
  const int assumed = verdict_.assumed_fault();
  verdict_.Update(observation);
  if (verdict_.assumed_fault() != assumed)
    filter_.Assume(design_.ModelUnder(verdict_.assumed_fault()));

  effect_.Clear();
  for (const auto& detector : detectors_) detector->AddEffect(effect_);
  if (design_.predictors == std::ssize(detectors_)) return;
  tuning_.Clear();
  for (const auto& detector : detectors_) detector->Tune(tuning_);
  filter_.Retune(tuning_);
}

void FilterMonitor::EstimateWith(int detector, bool deviations) {
  const HealthyFilter& filter = gate_ && gate_->detaining() ? gate_->stand_in() : filter_;
  estimate_.state = filter.state();
  estimate_.with_sd = deviations;
  if (deviations) estimate_.state_sd = filter.root().colwise().norm();
  estimate_.direct = design_.filter.model.output_bias;
  if (detector >= 0) detectors_[detector]->Refine(estimate_);
}

void FilterMonitor::Describe(bool states, FrameResult& result) {
  result.residuals = intake_.frame().readings.tail(output_offsets_.size()) - filter_.prediction();

  Index signal = 0;
  for (Index i = 0; i < std::ssize(detectors_); ++i) {
    const Evidence& evidence = detectors_[i]->evidence();
    result.statistics[i] = evidence.statistic;
    result.thresholds[i] = evidence.threshold;
    if (evidence.signals.size() > 0)
      result.signals.segment(signal, evidence.signals.size()) = evidence.signals;
    signal += evidence.signals.size();
  }
  if (gate_) result.signals.tail(output_offsets_.size()) = gate_->spikes();

  // The detector that explains the alarm knows best what the outputs should read. Without one, it
  // must be a detector that has been spared the spikes.
  int best = verdict_.newest_leader();
  if (best < 0) {
    best = gate_ ? design_.predictors - 1 : 0;
    if (gate_ && best >= 0 && design_.designs[best]->takes_raw_frames()) best = -1;
  }
  if (states || best == 0 || !design_.modes().empty()) EstimateWith(0, states);
  if (states) {
    result.state = estimate_.state.head(result.state.size());
    result.state_sd = estimate_.state_sd.head(result.state.size());
  }
  result.mode_probabilities = estimate_.mode_probabilities;
  if (best != 0) EstimateWith(best, false);
  const LinearModel& model = design_.plant.model;
  result.estimates = estimate_.direct;
  AddProduct(model.C, estimate_.state.head(model.states()), result.estimates);
  AddProduct(model.D, intake_.frame().inputs, result.estimates);
  filter_.MakeExact(estimate_.state, intake_.frame().inputs, result.estimates);
  result.estimates += output_offsets_;
}

std::unique_ptr<Monitor> FilterMonitorDesign::Start(int64_t first_alarm_id) const {
  return std::make_unique<FilterMonitor>(*this, first_alarm_id);
}

}  // namespace

absl::StatusOr<std::unique_ptr<const MonitorDesign>> DesignFilterMonitor(const Plant& plant,
                                                                         Warnings& warnings) {
  auto design = std::make_unique<FilterMonitorDesign>(plant);
  RETURN_IF_ERROR(design->Build(warnings));
  return design;
}

}  // namespace faultline
