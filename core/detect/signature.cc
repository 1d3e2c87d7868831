#include "core/detect/signature.h"

#include <cmath>

#include "core/math/in_place.h"
#include "core/model/equations/local_model.h"

namespace faultline {
namespace {

struct TraceResponse {
  Vector Bf, Df;
  Matrix signatures, lags;  // A row per frame since the onset.
  Vector elsewhere{};       // With equations: Bf over Df, at another point.
};

// Faults that look alike at a nonlinear plant's nominal point may differ at others, and one that is
// invisible there may show. Any point serves that is no special one. Returns a column per fault.
Matrix DirectionsElsewhere(const Plant& plant, const FilterDesign& filter) {
  if (!plant.model.equations) return Matrix(0, plant.faults.size());
  const WorkingPoint& nominal = plant.model.equations->plant->nominal;
  LocalModel local(filter.model);
  for (const double reach : {0.2, -0.2, 1e-3, -1e-3, 0.0}) {
    const auto shifted = [&](Vector values) {
      for (Index i = 0; i < values.size(); ++i) {
        const double share = 0.5 + std::fmod(0.618 * static_cast<double>(i + values.size()), 1);
        values[i] += reach * share * (values[i] == 0 ? 1 : values[i]);
      }
      return values;
    };
    const WorkingPoint point{shifted(nominal.state), shifted(nominal.inputs)};
    if (local.SetTransition(point.state, point.inputs, Vector()) && !local.dynamics().breach() &&
        local.SetReading(point.state, point.inputs, Vector()))
      break;
  }
  Matrix directions(local.Bf().rows() + local.Df().rows(), local.Bf().cols());
  directions << local.Bf(), local.Df();
  return directions;
}

TraceResponse TraceFault(const Vector& Bf, const Vector& Df, const FilterDesign& filter,
                         Index frames) {
  const Index n = filter.model.states();
  TraceResponse trace{Vector::Zero(n), Df, Matrix(frames, Df.size()), Matrix(frames, n)};
  trace.Bf.head(Bf.size()) = Bf;
  SignatureTracer tracer(filter.model);
  Vector lag = Vector::Zero(n);
  Vector signature = Df;
  for (Index age = 0; age < frames; ++age) {
    if (age > 0) tracer.Predict(trace.Bf, lag);
    tracer.Correct(filter.settled_correction, trace.Df, lag, signature);
    trace.signatures.row(age) = signature;
    trace.lags.row(age) = lag;
  }
  return trace;
}

// Where a fault's paths to the outputs cancel, rounding leaves a trace of it.
bool IsVisible(const TraceResponse& trace, const FilterDesign& filter, Index window) {
  const Matrix reach =
      WhiteningOf(filter.settled_correction).cwiseAbs() * filter.model.C.cwiseAbs();
  const Vector lag = trace.lags.topRows(window).cwiseAbs().colwise().maxCoeff();
  return trace.signatures.topRows(window).norm() > std::max(1e-12 * (reach * lag).norm(), 1e-100);
}

// Adds the fault to the direction that it is a multiple of, if there is one.
bool JoinTwin(const Plant& plant, int fault, const TraceResponse& trace,
              const std::vector<TraceResponse>& traces, SignatureTable& table, Warnings& warnings) {
  for (size_t d = 0; d < traces.size(); ++d) {
    const Matrix& other = traces[d].signatures;
    const double size = other.cwiseProduct(trace.signatures).sum() / trace.signatures.squaredNorm();
    if ((other - size * trace.signatures).norm() > 1e-7 * other.norm()) continue;
    const Vector& there = traces[d].elsewhere;
    if ((there - size * trace.elsewhere).norm() > 1e-7 * there.norm()) continue;
    warnings.push_back({plant.faults[fault].field,
                        absl::StrCat("\"", plant.faults[fault].name, "\" cannot be told from \"",
                                     plant.faults[table.members[d][0].fault].name,
                                     "\" with these sensors, so an alarm will list both")});
    table.members[d].push_back({fault, size});
    return true;
  }
  return false;
}

}  // namespace

void SignatureTracer::Predict(ConstVectorRef Bf, VectorRef lag) {
  state_ = Bf;
  AddProduct(model_->A, lag, state_);
  lag = state_;
}

void SignatureTracer::Correct(ConstMatrixRef correction, ConstVectorRef Df, VectorRef lag,
                              VectorRef signature) {
  output_ = Df;
  AddProduct(model_->C, lag, output_);
  signature.setZero();
  AddProduct(WhiteningOf(correction), output_, signature);
  AddProduct(GainOf(correction), signature, lag, -1);
}

SignatureTable TabulateSignatures(const Plant& plant, const FilterDesign& filter, int window,
                                  Warnings& warnings) {
  const Index n = filter.model.states();
  const Index m = filter.model.outputs();
  SignatureTable table;
  table.window = window;
  std::vector<TraceResponse> traces;
  const Matrix elsewhere = DirectionsElsewhere(plant, filter);
  const Index frames = std::max<Index>(4 * Index{window}, n + 2);
  for (int i = 0; i < std::ssize(plant.faults); ++i) {
    const Fault& fault = plant.faults[i];
    if (fault.kind != FaultKind::kBias) continue;
    TraceResponse trace = TraceFault(fault.Bf, fault.Df, filter, frames);
    if (elsewhere.rows() > 0 && !IsVisible(trace, filter, window))
      trace = TraceFault(elsewhere.col(i).head(n), elsewhere.col(i).tail(m), filter, frames);
    trace.elsewhere = elsewhere.col(i);
    if (!IsVisible(trace, filter, window)) {
      warnings.push_back(
          {fault.field,
           absl::StrCat("\"", fault.name, "\" reaches no output within the GLR's window of ",
                        Count(window, "frame"), ", so it cannot be found")});
      continue;
    }
    if (JoinTwin(plant, i, trace, traces, table, warnings)) continue;
    if (trace.signatures.bottomRows(1).norm() <
        1e-4 * trace.signatures.rowwise().norm().maxCoeff()) {
      warnings.push_back(
          {fault.field,
           absl::StrCat(
               "\"", fault.name,
               "\" shows only as it begins and ends: once it has lasted, it looks like a change of "
               "state. A slow onset would be missed. A second sensor would help")});
    }
    const double growth = trace.signatures.bottomRows(1).norm() /
                          trace.signatures.topRows(window).rowwise().norm().maxCoeff();
    table.slow.push_back(growth > 1.1);
    if (growth > 2) {
      warnings.push_back(
          {fault.field,
           absl::StrCat("\"", fault.name, "\" builds up over more than the GLR's window of ",
                        Count(window, "frame"),
                        ", so a small one is found late and its onset is put too late. Raise "
                        "detectors.glr.window")});
    }
    trace.lags.conservativeResize(window, n);
    table.members.push_back({{i, 1}});
    traces.push_back(std::move(trace));
  }

  const Index directions = std::ssize(traces);
  table.Bf.resize(n, directions);
  table.Df.resize(m, directions);
  table.signatures.resize(table.hypotheses(), m);
  table.lags.resize(table.hypotheses(), n);
  table.information.resize(table.hypotheses());
  table.floors.resize(table.hypotheses());
  for (Index d = 0; d < directions; ++d) {
    TraceResponse& trace = traces[d];
    table.Bf.col(d) = trace.Bf;
    table.Df.col(d) = trace.Df;
    const double floor = 1e-10 * trace.signatures.topRows(window).squaredNorm();
    double information = 0;
    for (Index age = 0; age < window; ++age) {
      const Index row = age * directions + d;
      table.signatures.row(row) = trace.signatures.row(age);
      table.lags.row(row) = trace.lags.row(age);
      table.information[row] = information += trace.signatures.row(age).squaredNorm();
      table.floors[row] = floor;
    }
    table.traces.push_back(std::move(trace.signatures));
  }
  table.weights = (table.information.array() > table.floors.array())
                      .select(table.information.cwiseInverse(), 0);
  return table;
}

}  // namespace faultline
