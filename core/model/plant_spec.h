// A plant as its user wrote it: shorthands unexpanded, defaults unfilled, nothing checked.
// ResolvePlant turns it into a Plant. Field names are those of the plant file.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace faultline {

using List = std::vector<double>;
using Rows = std::vector<List>;

// Left out, a multiple of the identity, a flat list, or rows.
using MatrixSpec = std::variant<std::monostate, double, List, Rows>;

inline bool IsGiven(const MatrixSpec& spec) { return spec.index() != 0; }

struct Channel {
  std::string name{};
  std::string unit{};
  double offset = 0;  // Subtracted before the model sees the channel.
  int hold = 1;       // Frames from one sample to the next. In between, the value is repeated.
  std::optional<double> resolution{};  // Its smallest step. Left out, the data tells.
};

using NamedValues = std::map<std::string, double>;

struct ModelSpec {
  MatrixSpec E{}, A{}, B{}, C{}, D{}, G{}, Q{}, R{}, N{}, noise_ar{}, x0{}, P0{};
  bool continuous = false;
  // In place of E, A, B, C and D.
  std::vector<std::string> equations{};
  NamedValues parameters{};
  NamedValues noises{};  // Variances.
};

struct FaultSpec {
  std::string name{};
  std::string sensor{};
  std::string actuator{};
  std::optional<double> gain{};
  std::optional<double> size{};
  MatrixSpec Bf{}, Df{};
  std::optional<ModelSpec> model{};  // The matrices that differ from the healthy plant's.
  std::string symbol{};              // Of the equations.
};

struct ImmOptions {
  MatrixSpec transition = 0.99;  // A matrix (row = from, column = to), or the chance of staying.
  List initial{};                // Empty: healthy.
  // The probability of a fault above which to alarm. Left out, the false-alarm rate decides.
  std::optional<double> threshold{};
  std::string noise = "exact";  // How coloured noise is treated: exact, difference or ignore.
};

struct GlrOptions {
  int window = 40;  // How many frames back an onset is looked for.
  // On twice the log-likelihood ratio. Left out, the false-alarm rate decides.
  std::optional<double> threshold{};
};

struct FirBankOptions {
  int window = 30;  // Frames.
  // On each test variable, which is chi-square with one degree of freedom. Left out, the
  // false-alarm rate decides.
  std::optional<double> threshold{};
};

struct NoiseOptions {
  int window = 50;              // The most frames that are tested.
  int estimation_window = 350;  // The frames that the added covariance is averaged over.
  // On Bartlett's statistic. Left out, the false-alarm rate decides.
  std::optional<double> threshold{};
};

struct HealthOptions {
  int missing_after = 30;  // Frames.
  double spike = 5;        // The least spike, in deviations.
  double drift = 0.5;      // The lasting offset that is looked for, in deviations; 0 for none.
  // On twice the log-likelihood ratio of a stuck or drifting sensor. Left out, the false-alarm rate
  // decides.
  std::optional<double> threshold{};
  std::vector<std::string> resting{};  // Outputs that are never called stuck.
};

// Each table has a column per window, and a row per output and a last one for all together.
struct CalibratedOptions {
  std::vector<int> windows{};                 // Frames.
  MatrixSpec mean_limits{}, spread_limits{};  // In deviations.
  double threshold = 1;                       // Scales every limit.
  List steps{};  // Per channel: how the healthy logs were rounded. Empty: rounding is not watched.
};

struct TestsOptions {
  std::optional<int> window{};  // Frames. Left out, the number of states decides.
  int max_faults = 2;           // In one candidate.
  // How much of the best distinguishability that there is a test must reach.
  double share = 0.5;
  // On each test's square, which is chi-square with one degree of freedom. Left out, the
  // false-alarm rate decides.
  std::optional<double> threshold{};
};

// Only the detectors that are set run. With none set, all that suit the plant do.
struct DetectorOptions {
  std::optional<ImmOptions> imm{};
  std::optional<GlrOptions> glr{};
  std::optional<FirBankOptions> fir_bank{};
  std::optional<NoiseOptions> noise{};
  std::optional<HealthOptions> health{};
  std::optional<TestsOptions> tests{};
  std::optional<CalibratedOptions> calibrated{};

  bool automatic() const {
    return !imm && !glr && !fir_bank && !noise && !health && !tests && !calibrated;
  }
};

// In frames.
struct AlarmDelays {
  int on = 0;   // How long an incident must last to be raised.
  int off = 0;  // How long it must be over to clear.
};

// A sensor that could be bought.
struct CandidateSensor {
  std::string name{};
  List C{};
  double variance = 0;
  double cost = 1;
  List D{}, noise_ar{};
  bool fault = false;   // It brings a bias of its own, named after it.
  std::string reads{};  // An expression, in place of C and D.
};

struct OperatingPoint {
  NamedValues inputs{};  // Offsets included.
  NamedValues states{};  // Where the search for the steady state starts.
};

struct EngineSpec;
struct SheetSpec;

struct PlantSpec {
  std::string name{};
  double sample_time = 0;  // Seconds.
  std::vector<std::string> states{};
  std::vector<Channel> inputs{};
  std::vector<Channel> outputs{};
  ModelSpec model{};
  std::vector<FaultSpec> faults{};  // Empty: a bias on each sensor and actuator.
  double false_alarm_rate = 1e-5;
  DetectorOptions detectors{};
  std::vector<CandidateSensor> candidates{};
  AlarmDelays delays{};
  std::vector<OperatingPoint> operating_points{};
  // Either stands in place of `model`.
  std::shared_ptr<const SheetSpec> sheet{};
  std::shared_ptr<const EngineSpec> engine{};
};

}  // namespace faultline
