#include "tests/bench/textbook_imm.h"

// A namespace of its own keeps the linker from sharing these instantiations with portable code.
#define Eigen NativeEigen  // NOLINT(readability-identifier-naming)
// At these sizes Eigen's unrolled products beat its blocked ones, by half at 12 states.
#define EIGEN_CACHEFRIENDLY_PRODUCT_THRESHOLD 32
#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <array>
#include <cmath>

namespace faultline {
namespace {

template <int kStates, int kOutputs, int kModes>
class FixedImm final : public TextbookImm {
 public:
  FixedImm(const std::vector<TextbookMode>& modes, const double* transition)
      : transition_(transition) {
    for (int j = 0; j < kModes; ++j) {
      const TextbookMode& mode = modes[j];
      models_[j] = {Square(mode.A), Fixed<kStates, kInputs>(mode.B),
                    Fixed<kOutputs, kStates>(mode.C), Square(mode.Q),
                    Fixed<kOutputs, kOutputs>(mode.R)};
      estimates_[j] = {State(mode.x0), Square(mode.P0)};
    }
  }

  void Step(const double* previous_inputs, const double* outputs) override {
    const Fixed<kInputs, 1> u(previous_inputs);
    const Fixed<kOutputs, 1> y(outputs);
    const PerMode predicted = transition_.transpose() * probabilities_;
    std::array<Estimate, kModes> mixed;
    for (int j = 0; j < kModes; ++j) {
      const PerMode weights = transition_.col(j).cwiseProduct(probabilities_) * (1 / predicted[j]);
      mixed[j].x.setZero();
      for (int i = 0; i < kModes; ++i) mixed[j].x += weights[i] * estimates_[i].x;
      mixed[j].P.setZero();
      for (int i = 0; i < kModes; ++i) {
        const State distance = estimates_[i].x - mixed[j].x;
        mixed[j].P += weights[i] * (estimates_[i].P + distance.lazyProduct(distance.transpose()));
      }
    }
    PerMode log_likelihoods;
    for (int j = 0; j < kModes; ++j)
      log_likelihoods[j] = Filter(models_[j], mixed[j], u, y, estimates_[j]);
    probabilities_ =
        predicted.array() * (log_likelihoods.array() - log_likelihoods.maxCoeff()).exp();
    probabilities_ /= probabilities_.sum();
    mean_.setZero();
    for (int j = 0; j < kModes; ++j) mean_ += probabilities_[j] * estimates_[j].x;
    variance_.setZero();
    for (int j = 0; j < kModes; ++j)
      variance_ +=
          probabilities_[j] * (estimates_[j].P.diagonal() + (estimates_[j].x - mean_).cwiseAbs2());
  }

  const double* probabilities() const override { return probabilities_.data(); }
  const double* mean() const override { return mean_.data(); }

 private:
  template <int kRows, int kColumns>
  using Fixed = Eigen::Matrix<double, kRows, kColumns>;
  using State = Fixed<kStates, 1>;
  using Square = Fixed<kStates, kStates>;
  using PerMode = Fixed<kModes, 1>;
  struct Model {
    Square A;
    Fixed<kStates, kInputs> B;
    Fixed<kOutputs, kStates> C;
    Square Q;
    Fixed<kOutputs, kOutputs> R;
  };
  struct Estimate {
    State x;
    Square P;
  };

  static double Filter(const Model& model, const Estimate& from, const Fixed<kInputs, 1>& u,
                       const Fixed<kOutputs, 1>& y, Estimate& to) {
    const State x = model.A * from.x + model.B * u;
    const Square AP = model.A * from.P;
    Square P = model.Q;
    P.noalias() += AP * model.A.transpose();
    const Fixed<kOutputs, 1> innovation = y - model.C * x;
    const Fixed<kStates, kOutputs> PC = P * model.C.transpose();
    const Fixed<kOutputs, kOutputs> S = model.C * PC + model.R;
    Fixed<kOutputs, kOutputs> inverse;
    double determinant = 0;
    if constexpr (kOutputs <= 4) {
      inverse = S.inverse();
      determinant = S.determinant();
    } else {
      const Eigen::LLT<Fixed<kOutputs, kOutputs>> cholesky(S);
      inverse = cholesky.solve(Fixed<kOutputs, kOutputs>::Identity());
      determinant = cholesky.matrixLLT().diagonal().cwiseAbs2().prod();
    }
    const Fixed<kStates, kOutputs> K = PC * inverse;
    to.x = x + K * innovation;
    P.noalias() -= K * PC.transpose();
    to.P = (P + P.transpose()) / 2;
    return -(innovation.dot(inverse * innovation) + std::log(determinant)) / 2;
  }

  Fixed<kModes, kModes> transition_;
  std::array<Model, kModes> models_;
  std::array<Estimate, kModes> estimates_;
  PerMode probabilities_ = PerMode::Unit(0);
  State mean_, variance_;
};

}  // namespace

std::unique_ptr<TextbookImm> TextbookImm::Create(int states, const std::vector<TextbookMode>& modes,
                                                 const double* transition) {
  if (states == 3) return std::make_unique<FixedImm<3, 3, 3>>(modes, transition);
  if (states == 6) return std::make_unique<FixedImm<6, 3, 7>>(modes, transition);
  return std::make_unique<FixedImm<12, 6, 8>>(modes, transition);
}

}  // namespace faultline
