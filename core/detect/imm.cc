#include "core/detect/imm.h"

#include <algorithm>
#include <cmath>

#include "core/detect/imm_chain.h"
#include "core/detect/imm_history.h"
#include "core/detect/imm_local.h"
#include "core/math/in_place.h"
#include "core/math/mode_bank.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// A mode at least this likely has been decided on.
constexpr double kDecided = 0.9;
// A mode that has been decided on for this many frames is established. Another must then be so for
// as long to take its place, or the frames in which a fault ends would rename it.
constexpr int kEstablished = 5;
// A covariance that is taken over from the healthy filter is cut to this many resolutions, which
// is as wide a range as the covariance form can carry.
constexpr double kWidestSeed = 1e5;

struct ImmDesign final : DetectorDesign {
  ImmDesign(const Plant& of, const FilterDesign& healthy, const std::vector<StateSpace>& models,
            const ImmChain& chain)
      : plant(of),
        filter(healthy),
        set(models, chain.transition, of.model.equations != nullptr),
        initial(chain.initial) {
    for (const StateSpace& model : models) starts.emplace_back(model.x0, model.P0);
  }

  std::string name() const override { return "imm"; }
  double threshold() const override { return level; }
  std::vector<std::string> modes() const override {
    std::vector<std::string> names = {"healthy"};
    for (const int fault : faults) names.push_back(plant.faults[fault].name);
    return names;
  }
  bool predicts() const override { return true; }
  bool takes_raw_frames() const override { return true; }
  std::unique_ptr<Detector> Start() const override;

  const Plant& plant;
  const FilterDesign& filter;
  ModeSet set;
  Vector initial;
  std::vector<std::pair<Vector, Matrix>> starts;
  std::vector<int> faults;                  // Of modes 1, 2, ...
  std::vector<FilterModel> with_equations;  // Per mode, if the plant has them.
  ImmForm form;
  bool by_probability = false;
  double level = 0;
};

class Imm final : public Detector {
 public:
  explicit Imm(const ImmDesign& design)
      : design_(design),
        local_(design.with_equations.empty()
                   ? nullptr
                   : std::make_unique<LocalModes>(design.with_equations, design.set)),
        bank_(local_ ? local_->set() : design.set),
        modes_(static_cast<int>(design.initial.size())),
        probabilities_(design.initial),
        onsets_(modes_),
        x_(design.starts[0].first.size()),
        P_(x_.size(), x_.size()),
        scratch_(2 * design.filter.model.states(), 2 * design.filter.model.states()) {
    for (int mode = 0; mode < modes_; ++mode) {
      bank_.SetEstimate(mode, design.starts[mode].first, design.starts[mode].second);
    }
    bank_.SetProbabilities(probabilities_);
    if (design.form.order > 0) history_.emplace(design.form, design.filter.model);
    evidence_.threshold = design.level;
    evidence_.findings.reserve(1);
    finding_.candidates.reserve(modes_);
  }

  void Step(const Observation& observation) override {
    const HealthyFilter& filter = observation.filter;
    evidence_.misfit = filter.whitened().squaredNorm();
    evidence_.log_likelihood = filter.LogLikelihood(evidence_.misfit);
    // Likelihoods say nothing while the state could be anywhere, so the bank waits until the
    // healthy filter has found it.
    if (filter.started() || (filter.searching() && filter.began_anywhere()))
      seeded_ = !filter.began_anywhere();
    if (filter.misled_since()) seeded_ = false;
    if (history_) history_->Take(observation.frame, filter.started());
    filtered_ = seeded_ && Filter(observation);
    if (filtered_) {
      Judge(observation);
      // Until it has a finding, the IMM's explanation is that all is well.
      int best = 0;
      if (open_) probabilities_.maxCoeff(&best);
      if (SawAll()) {
        evidence_.misfit = bank_.misfits()[best];
        evidence_.log_likelihood = bank_.log_likelihood(best);
      }
    } else {
      std::fill(onsets_.begin(), onsets_.end(), observation.frame.number + 1);
      seeded_ = filter.measured() > 0 && !filter.searching() && !filter.young();
      if (seeded_) Seed(filter);
    }
    evidence_.statistic = design_.by_probability ? 1 - probabilities_[0] : page_sum_;
    evidence_.findings.assign(open_ ? 1 : 0, &finding_);
  }

  void Dismiss(int64_t /*finding*/) override { Close(); }

  void Refine(Estimate& estimate) const override {
    estimate.mode_probabilities = probabilities_;
    if (!filtered_) return;
    estimate.state.head(x_.size()) = bank_.mean();
    if (estimate.with_sd)
      estimate.state_sd.head(x_.size()) = bank_.variance().cwiseMax(0).cwiseSqrt();
  }

  void TransferState(Archive& archive) override {
    archive.Section("imm", 1);
    archive.Transfer(probabilities_);
    Matrix weights(modes_, 2);
    bank_.GetWeights(weights);
    archive.Transfer(weights);
    bank_.SetWeights(weights);
    for (int mode = 0; mode < modes_; ++mode) {
      bank_.GetEstimate(mode, x_, P_);
      archive.Transfer(x_);
      archive.Transfer(P_);
      bank_.SetEstimate(mode, x_, P_);
      archive.Transfer(onsets_[mode]);
    }
    if (history_) history_->Transfer(archive);
    for (bool* flag : {&seeded_, &open_}) archive.Transfer(*flag);
    for (double* sum : {&page_sum_, &recovery_}) archive.Transfer(*sum);
    archive.Transfer(onset_);
    for (int* frames : {&decided_frames_, &challenged_frames_})
      archive.Transfer(*frames, 0, kEstablished);
    archive.Transfer(leader_, 0, modes_ - 1);
    faultline::Transfer(archive, finding_, open_, design_.plant);
    archive.Require(!open_ || leader_ > 0);
    evidence_.findings.assign(open_ ? 1 : 0, &finding_);
  }

 private:
  // Returns false if the numbers have overflowed.
  bool Filter(const Observation& observation) {
    const HealthyFilter& filter = observation.filter;
    const FrameData& frame = observation.frame;
    const Vector& inputs = history_ ? history_->inputs() : frame.inputs;
    const Vector& outputs = history_ ? history_->outputs() : frame.outputs;
    bank_.SetAddedNoise(filter.retuned() ? filter.added_noise() : ModeBank::Values());
    if (local_) local_->Prepare(bank_, frame, !filter.started());
    if (filter.started()) {
      bank_.Correct(inputs, outputs);
    } else {
      bank_.Step(history_ ? history_->previous_inputs() : frame.previous_inputs, inputs, outputs);
    }
    if (!std::isfinite(bank_.variance().sum() + bank_.misfits().sum())) return false;
    probabilities_ = bank_.probabilities();
    return true;
  }

  // Whether the bank's likelihood is of the same values as the healthy filter's.
  bool SawAll() const { return !history_ || !history_->withheld(); }

  void Seed(const HealthyFilter& filter) {
    // Correct with a measurement of each state that says what the filter already believes.
    const Index n = filter.state().size();
    Workspace::Stack stack;
    auto scratch = scratch_.In(stack);
    scratch.setZero();
    scratch.topLeftCorner(n, n) = filter.root();
    scratch.topRightCorner(n, n) = filter.root();
    for (Index i = 0; i < n; ++i) {
      const double resolution = design_.filter.resolution[i];
      if (resolution == 0) scratch.col(i).setZero();
      scratch(n + i, i) = resolution > 0 ? kWidestSeed * resolution : 1;
    }
    Triangularize(scratch);
    // The plant's own states come first, and a bank without those of the noise takes only them.
    const auto root = scratch.block(n, n, n, x_.size());
    P_ = root.transpose().lazyProduct(root);
    for (int mode = 0; mode < modes_; ++mode)
      bank_.SetEstimate(mode, filter.state().head(x_.size()), P_);
    bank_.SetProbabilities(probabilities_);
  }

  // On entry, evidence_ holds the healthy filter's likelihood.
  void Judge(const Observation& observation) {
    const double best = probabilities_.maxCoeff();

    // A mode's onset follows the last frame at which it was hardly in the running.
    for (int mode = 1; mode < modes_; ++mode) {
      if (probabilities_[mode] < best / 3) onsets_[mode] = observation.frame.number + 1;
    }
    if (modes_ == 1 || observation.filter.measured() == 0) return;

    const double faulty = 1 - probabilities_[0];
    if (!observation.filter.searching() && SawAll()) {
      page_sum_ = std::max(0.0, page_sum_ + bank_.log_likelihood() - evidence_.log_likelihood);
    }
    // While no fault is likely, the sum only tells that the healthy filter fits badly.
    if (!open_ && faulty < 0.01) page_sum_ = std::min(page_sum_, design_.level / 2);
    int likeliest = 0;
    probabilities_.tail(modes_ - 1).maxCoeff(&likeliest);
    ++likeliest;

    if (!open_) {
      const bool alarm = design_.by_probability ? faulty > design_.level
                                                : page_sum_ > design_.level && faulty > kDecided;
      if (alarm) Open(likeliest, observation.frame.number);
    } else if (HasRecovered()) {
      Close();
    }
    // While the plant gives no sign either way, what was last said stands.
    if (open_ && (faulty > 0.5 || finding_.candidates.empty()))
      Follow(likeliest, observation.frame.number);
  }

  void Follow(int likeliest, int64_t frame) {
    const bool challenged = probabilities_[likeliest] > probabilities_[leader_] * (1 + 1e-9);
    const bool decisively = probabilities_[leader_] < (1 - kDecided) * probabilities_[likeliest];
    challenged_frames_ = decisively ? challenged_frames_ + 1 : 0;
    if (challenged && decided_frames_ == kEstablished) {
      if (challenged_frames_ < kEstablished) return;
      if (!SameChannel(likeliest, leader_)) Open(likeliest, frame);
    }
    if (challenged) {
      leader_ = likeliest;
      decided_frames_ = challenged_frames_ = 0;
    }
    if (probabilities_[0] < 1 - kDecided)
      decided_frames_ = std::min(decided_frames_ + 1, kEstablished);
    Describe(probabilities_[likeliest]);
  }

  void Open(int leader, int64_t frame) {
    open_ = true;
    ++finding_.id;
    finding_.candidates.clear();
    leader_ = leader;
    onset_ = std::min(onsets_[leader], frame);
    decided_frames_ = challenged_frames_ = 0;
    recovery_ = 0;
  }

  void Close() {
    open_ = false;
    page_sum_ = 0;
  }

  bool HasRecovered() {
    if (design_.by_probability)
      return probabilities_[0] > std::max(design_.level, 1 - design_.level);
    // Page's sum the other way round, or a weak fault would seem to end at every lull.
    recovery_ = std::max(0.0, recovery_ + bank_.log_likelihood(0) - bank_.log_likelihood(leader_));
    return probabilities_[0] > kDecided && recovery_ > design_.level * 0.75;
  }

  const Fault& FaultOf(int mode) const { return design_.plant.faults[design_.faults[mode - 1]]; }

  bool SameChannel(int a, int b) const {
    const int channel = design_.plant.ChannelOf(FaultOf(a));
    return channel >= 0 && channel == design_.plant.ChannelOf(FaultOf(b));
  }

  void Describe(double best) {
    finding_.candidates.clear();
    for (int mode = 1; mode < modes_; ++mode) {
      if (probabilities_[mode] * kListedOdds < best) continue;
      // Equal modes must not trade places on rounding errors.
      finding_.candidates.push_back(ListedFault(design_.plant, design_.faults[mode - 1], onset_));
      finding_.candidates.back().probability =
          probabilities_[mode] > best * (1 - 1e-9) ? best : probabilities_[mode];
    }
    Rank(finding_.candidates);
  }

  const ImmDesign& design_;
  const std::unique_ptr<LocalModes> local_;
  ModeBank bank_;
  std::optional<ImmHistory> history_;  // Only where the outputs are differenced.
  const int modes_;
  Vector probabilities_;  // A copy of the bank's, which outlasts an overflow in it.
  bool seeded_ = false;
  std::vector<int64_t> onsets_;
  double page_sum_ = 0;

  bool open_ = false;
  Finding finding_;
  int leader_ = 0;
  int64_t onset_ = 0;
  int decided_frames_ = 0;
  int challenged_frames_ = 0;
  double recovery_ = 0;

  bool filtered_ = false;
  Vector x_;
  Matrix P_;
  Workspace scratch_;
};

std::unique_ptr<Detector> ImmDesign::Start() const { return std::make_unique<Imm>(*this); }

// The chain leaves a fault after 1 / (1 - stay) frames on average, which bounds how long a false
// alarm outlives its evidence.
double PageLevel(const Matrix& transition, double false_alarm_rate) {
  const Index faults = transition.rows() - 1;
  const double stay = faults > 0 ? transition.diagonal().tail(faults).maxCoeff() : 0;
  return std::log(std::clamp(1 / (1 - stay), 100.0, 1e4) / false_alarm_rate);
}

}  // namespace

absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignImm(const Plant& plant,
                                                                const FilterDesign& filter,
                                                                double false_alarm_rate,
                                                                Warnings& warnings) {
  const ImmOptions options = plant.detectors.imm.value_or(ImmOptions());
  if (options.threshold && !(*options.threshold > 0 && *options.threshold < 1)) {
    return FieldError("detectors.imm.threshold", "is ", *options.threshold,
                      ", but must be a probability between 0 and 1");
  }
  const Index modes = 1 + std::count_if(plant.faults.begin(), plant.faults.end(), ImmLooksFor);
  ASSIGN_OR_RETURN(ImmForm form, ChooseImmForm(plant, filter));
  const Index side = filter.model.states() + plant.channels();
  const Index history = Index{form.order} * plant.channels();
  if (modes * (4 * side * (side + history) + 2 * modes) > kMaxNumbers) {
    return FieldError(
        "faults", "gives the IMM ", modes, " modes of ", filter.model.states(),
        " states, which is past its limit of 256 MiB. Leave out the size of some faults");
  }
  ASSIGN_OR_RETURN(const ImmChain chain, ResolveChain(options, modes));

  std::vector<StateSpace> models;
  ASSIGN_OR_RETURN(models.emplace_back(), ImmModel(plant.model, "model", form, filter));
  std::vector<int> faults;
  for (int i = 0; i < std::ssize(plant.faults); ++i) {
    const Fault& fault = plant.faults[i];
    if (!ImmLooksFor(fault)) continue;
    if (const std::string why = ExplainUndetectable(plant, *fault.model); !why.empty()) {
      warnings.push_back({fault.field, absl::StrCat("with \"", fault.name, "\", the plant ", why)});
    }
    ASSIGN_OR_RETURN(models.emplace_back(),
                     ImmModel(*fault.model, fault.field + ".model", form, filter));
    faults.push_back(i);
  }
  if (faults.empty()) {
    warnings.push_back(
        {"detectors.imm", "has no fault to look for. Give a fault a gain, size or model"});
  }
  auto design = std::make_unique<ImmDesign>(plant, filter, models, chain);
  if (plant.model.equations) {
    design->with_equations.push_back(filter.model);
    for (const int fault : faults)
      design->with_equations.emplace_back(*plant.faults[fault].model, filter.noise_states);
  }
  design->faults = std::move(faults);
  design->form = std::move(form);
  design->by_probability = options.threshold.has_value();
  design->level = options.threshold.value_or(PageLevel(chain.transition, false_alarm_rate));
  return design;
}

}  // namespace faultline
