#include "core/analyze/window_model.h"

#include <algorithm>

#include "core/math/balance.h"
#include "core/math/compress.h"
#include "core/math/decompositions.h"
#include "core/math/riccati.h"

namespace faultline {
namespace {

constexpr Index kMostNoiseStates = 256;

// Columns M with M M' = P. Where P is singular, no column is left of its rounding errors.
Matrix NoiseSources(const Matrix& P) {
  const Matrix root = CovarianceRoot(P).transpose();
  const Vector deviations = P.diagonal().cwiseSqrt();
  Matrix sources(P.rows(), P.cols());
  Index count = 0;
  for (Index j = 0; j < root.cols(); ++j) {
    if ((root.col(j).cwiseAbs().array() > 1e-6 * deviations.array()).any())
      sources.col(count++) = root.col(j);
  }
  return sources.leftCols(count);
}

// What the white noises add to each row.
Matrix WhiteNoise(const Plant& plant, const std::vector<int>& candidates) {
  const LinearModel& model = plant.model;
  const Index w = model.Q.rows();
  const Index v = model.R.rows();
  Matrix joint(w + v, w + v);
  joint.topRows(w) = SideBySide({model.Q, model.N});
  joint.bottomRows(v) = SideBySide({model.N.transpose(), model.R});
  const Matrix sources = NoiseSources(joint);
  const Index first = model.A.rows() + v;
  const Index added = std::ssize(candidates);
  Matrix D = Matrix::Zero(first + added, sources.cols() + added);
  D.topLeftCorner(model.A.rows(), sources.cols()) = model.G * sources.topRows(w);
  D.block(model.A.rows(), 0, v, sources.cols()) = sources.bottomRows(v);
  for (Index i = 0; i < added; ++i)
    D(first + i, sources.cols() + i) = std::sqrt(plant.candidates[candidates[i]].variance);
  return D;
}

// `coefficients` are those of the last rows. Each row's past is kept in units of its own noise.
void Colour(NoiseModel& noise, const Rows& coefficients, Index states) {
  const Index rows = noise.D.rows();
  noise.A = Matrix::Zero(states, states);
  noise.B = Matrix::Zero(states, noise.D.cols());
  noise.C = Matrix::Zero(rows, states);
  Index first = 0;
  Index row = rows - std::ssize(coefficients);
  for (const List& list : coefficients) {
    const double deviation = noise.D.row(row).norm();
    for (Index lag = 0; deviation > 0 && lag < std::ssize(list); ++lag) {
      noise.A(first, first + lag) = list[lag];
      noise.C(row, first + lag) = list[lag] * deviation;
      if (lag == 0) noise.B.row(first) = noise.D.row(row) / deviation;
      if (lag > 0) noise.A(first + lag, first + lag - 1) = 1;
    }
    first += std::ssize(list);
    ++row;
  }
  if (states > 0) noise.start = NoiseSources(SolveLyapunov(noise.A, noise.B * noise.B.transpose()));
}

void ListFaults(const Plant& plant, const std::vector<int>& candidates, WindowModel& model) {
  const Index inputs = std::ssize(plant.inputs);
  const Index equations = plant.model.A.rows();
  model.faults =
      Matrix::Zero(model.rows(), std::ssize(plant.faults) + std::ssize(plant.candidate_faults));
  const auto add = [&](const Fault& fault, int listed, Index channel) {
    auto direction = model.faults.col(std::ssize(model.listed));
    if (channel < 0) {
      direction.head(equations) = fault.Bf;
      direction.segment(equations, fault.Df.size()) = fault.Df;
      for (Index i = 0; fault.candidate_Df.size() > 0 && i < std::ssize(candidates); ++i)
        direction[equations + fault.Df.size() + i] = fault.candidate_Df[candidates[i]];
    } else {
      direction = (channel < inputs ? -1 : 1) * model.known.col(channel);
    }
    const bool sized = fault.kind == FaultKind::kBias && fault.size;
    model.listed.push_back({fault.name, channel < 0 ? "" : model.channels[channel].unit,
                            sized ? *fault.size : 1, listed, fault.candidate.value_or(-1)});
    if (fault.kind != FaultKind::kGain) return;
    model.warnings.push_back(
        {fault.field, absl::StrCat("the gain \"", fault.name,
                                   "\" is analysed as the error that it makes in its channel")});
  };
  for (int i = 0; i < std::ssize(plant.faults); ++i) {
    const Fault& fault = plant.faults[i];
    if (fault.kind == FaultKind::kModel) {
      model.warnings.push_back(
          {fault.field, absl::StrCat("\"", fault.name,
                                     "\" changes the model, so it is left out. Give it as Bf and "
                                     "Df, or as a symbol in equations, to have it analysed")});
    } else {
      add(fault, i, plant.ChannelOf(fault));
    }
  }
  for (const Fault& fault : plant.candidate_faults) {
    const auto found = std::find(candidates.begin(), candidates.end(), fault.candidate);
    if (found != candidates.end()) add(fault, -1, plant.channels() + (found - candidates.begin()));
  }
  model.faults.conservativeResize(Eigen::NoChange, std::ssize(model.listed));
}

// The noise is one more column, which ties the states' scales to how well they can be known.
void BalanceRows(WindowModel& model, const std::function<bool()>& stop) {
  const Scaling scaling = Balance(SideBySide({model.now.cwiseAbs().cwiseMax(model.next.cwiseAbs()),
                                              model.faults, model.noise.D.rowwise().norm()}),
                                  stop);
  const double noise = scaling.columns[scaling.columns.size() - 1];
  for (Matrix* M : {&model.known, &model.now, &model.next, &model.faults, &model.noise.D})
    M->array().colwise() *= scaling.rows.array() * noise;
  for (Matrix* M : {&model.now, &model.next})
    M->array().rowwise() *= scaling.columns.head(model.states()).transpose().array() / noise;
}

void WarnOfHolds(const Plant& plant, Warnings& warnings) {
  for (size_t i = 0; i < plant.outputs.size(); ++i) {
    if (plant.outputs[i].hold == 1) continue;
    warnings.push_back({Element("outputs", i) + ".hold",
                        "is ignored: the analysis takes a new sample on every frame, which makes "
                        "its values too high"});
  }
}

}  // namespace

Matrix WindowModel::Directions(const std::vector<int>& indices) const {
  Matrix directions(rows(), std::ssize(indices));
  for (Index j = 0; j < directions.cols(); ++j) directions.col(j) = faults.col(indices[j]);
  return directions;
}

Matrix WindowModel::SizedFaults() const {
  Matrix sized = faults;
  for (Index j = 0; j < sized.cols(); ++j) sized.col(j) *= listed[j].size;
  return sized;
}

absl::StatusOr<WindowModel> MakeWindowModel(const Plant& plant, const std::vector<int>& candidates,
                                            const std::function<bool()>& stop) {
  const LinearModel& own = plant.model;
  const Index equations = own.A.rows();
  const Index inputs = own.B.cols();
  const Index outputs = own.C.rows();
  const Index sensors = outputs + std::ssize(candidates);
  Rows colours = own.noise_ar;
  for (const int i : candidates) colours.push_back(plant.candidates[i].noise_ar);
  Index noise_states = 0;
  for (const List& list : colours) noise_states += std::ssize(list);
  if (noise_states > kMostNoiseStates) {
    return FieldError("model.noise_ar", "has ", noise_states,
                      " coefficients over all sensors, but the limit for analysis is ",
                      kMostNoiseStates);
  }

  WindowModel model;
  model.channels = plant.inputs;
  model.channels.insert(model.channels.end(), plant.outputs.begin(), plant.outputs.end());
  model.now = model.next = Matrix::Zero(equations + sensors, own.states());
  model.known = Matrix::Zero(equations + sensors, inputs + sensors);
  model.now.topRows(equations) = own.A;
  model.now.middleRows(equations, outputs) = own.C;
  model.next.topRows(equations) = -own.E.value_or(Matrix::Identity(equations, own.states()));
  model.known.topLeftCorner(equations, inputs) = -own.B;
  model.known.block(equations, 0, outputs, inputs) = -own.D;
  model.known.bottomRightCorner(sensors, sensors).setIdentity();
  model.may_be_noise_free = own.E || ClassifyDefiniteness(own.R) != Definiteness::kDefinite;
  Index row = equations + outputs;
  for (const int i : candidates) {
    const CandidateSensor& sensor = plant.candidates[i];
    model.channels.push_back({sensor.name});
    for (Index j = 0; j < own.states(); ++j) model.now(row, j) = sensor.C[j];
    for (Index j = 0; j < inputs; ++j) model.known(row, j) = -sensor.D[j];
    model.may_be_noise_free = model.may_be_noise_free || sensor.variance == 0;
    ++row;
  }
  ListFaults(plant, candidates, model);
  if (model.listed.empty()) {
    return absl::FailedPreconditionError(
        "faults: has none that can be analysed. List a fault of a sensor or an actuator, or one "
        "with Bf and Df");
  }
  WarnOfHolds(plant, model.warnings);
  model.noise.D = WhiteNoise(plant, candidates);
  BalanceRows(model, stop);
  Colour(model.noise, colours, noise_states);
  return model;
}

absl::StatusOr<std::vector<int>> FindFaults(const WindowModel& model, const Plant& plant,
                                            const Names& names, absl::string_view field) {
  const Names known = NamesOf(model.listed);
  std::vector<int> indices;
  for (const std::string& name : names) {
    const absl::StatusOr<int> index = FindName(known, name, field, "fault");
    if (index.ok()) {
      indices.push_back(*index);
      continue;
    }
    for (const Fault& fault : plant.candidate_faults) {
      if (fault.name != name || !fault.candidate) continue;
      return FieldError(field, "\"", name, "\" comes with the candidate \"",
                        plant.candidates[*fault.candidate].name, "\", which was not asked for");
    }
    if (!FindName(NamesOf(plant.faults), name, field, "fault").ok()) return index.status();
    return FieldError(field, "\"", name, "\" changes the model, so it cannot be analysed");
  }
  return indices;
}

}  // namespace faultline
