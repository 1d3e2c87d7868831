#include "core/detect/sheet_band.h"

#include "core/detect/sheet_filter.h"
#include "core/math/decompositions.h"
#include "core/math/random.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Beyond this many positions from an edge, a sheet is taken to look the same everywhere.
constexpr int kHalfStrip = 48;
constexpr int kTrialStrip = 48, kTrialScans = 80, kMostSettlingScans = 600;
// The states in the band, whose cube the cost of an unsettled scan follows.
constexpr int kMostBandStates = 48, kWidestBand = 32;

// As shares of the variances.
struct BandLoss {
  double estimates = 0, innovations = 0;

  bool IsBelow(double factor) const {
    return estimates <= factor * 5e-3 && innovations <= factor * 2e-4;
  }
};

absl::StatusOr<SheetGains> SettleStrip(const SheetModel& sheet, int strip, int band, int scans) {
  SheetCovariance covariance(sheet, strip, band);
  const ScanMask present = ScanMask::Ones(sheet.C.rows(), strip);
  const Matrix doubt = Matrix::Zero(sheet.B1.cols(), strip);
  double halfway = 0;
  for (int scan = 0; scan < scans && !covariance.settled(); ++scan) {
    covariance.Step(present, doubt);
    if (scan <= scans / 2) halfway = covariance.gains().variances.maxCoeff();
  }
  if (!covariance.overgrown() && (covariance.gains().whitener.row(0).array() > 0).all() &&
      (covariance.settled() || covariance.gains().variances.maxCoeff() <= 100 * halfway))
    return covariance.gains();
  return absl::FailedPreconditionError(
      "sheet: the filter's error grows without bound. A state that is not stable under A1 and A2 "
      "does not show in the outputs. Check those matrices and C");
}

// Runs both on a healthy sheet.
// The wider one's estimate is taken off all after each scan, or an unstable sheet would overflow.
BandLoss CompareBands(const SheetModel& sheet, const SettledBand& narrow, const SettledBand& wide) {
  const Index strip = wide.gains.gain.cols();
  SheetFilter rough(sheet, strip, narrow.band), fine(sheet, strip, wide.band);
  SheetDrive drive(sheet, strip);
  Random random(1);
  const Matrix sensor_root = CovarianceRoot(sheet.R).transpose();
  const Matrix edge_root = CovarianceRoot(sheet.edge_P).transpose();
  Matrix x = Matrix::Zero(sheet.states(), strip), excess = x;
  Matrix w(sheet.H1.cols(), strip), v(sheet.C.rows(), strip), edge(sheet.states(), 1);
  BandLoss loss;
  for (int scan = 0; scan < kTrialScans; ++scan) {
    for (Matrix* noise : {&w, &v, &edge}) random.FillNormal(*noise);
    x.col(0) += sheet.A2 * edge_root * edge;
    for (Index i = 1; i < strip; ++i) x.col(i) += sheet.A2 * x.col(i - 1) + sheet.H2 * w.col(i - 1);
    drive.readings = sheet.C * x + sensor_root * v;
    rough.Step(narrow.gains, drive);
    fine.Step(wide.gains, drive);
    excess += (rough.estimate() - fine.estimate()).cwiseAbs2();
    loss.innovations += (rough.whitened() - fine.whitened()).cwiseAbs2().mean() / kTrialScans;
    x = sheet.A1 * x + sheet.H1 * w - fine.carried();
    rough.carried() -= fine.carried();
    fine.carried().setZero();
  }
  for (Index k = 0; k < excess.rows(); ++k) {
    const auto variances = wide.gains.variances.row(k).array();
    const double least = 1e-6 * variances.maxCoeff();
    if (least > 0) {
      loss.estimates = std::max(
          loss.estimates, (excess.row(k).array() / variances.max(least)).maxCoeff() / kTrialScans);
    }
  }
  return loss;
}

}  // namespace

absl::StatusOr<SettledBand> ChooseBand(const SheetModel& sheet, Warnings& warnings) {
  const int exact = std::max(sheet.width - 1, 1), trial = std::min(sheet.width, kTrialStrip);
  const int widest = std::min(kWidestBand, kMostBandStates / static_cast<int>(sheet.states()));
  const std::optional<int> given = sheet.options.band;
  if (given && (*given < 1 || *given > widest)) {
    return FieldError("detectors.sheet.band", "is ", *given, ", but must be from 1 to ", widest,
                      " positions for a sheet with ", Count(sheet.states(), "state"));
  }
  SettledBand chosen{.band = std::min(given.value_or(2), exact), .gains = {}};
  ASSIGN_OR_RETURN(chosen.gains, SettleStrip(sheet, trial, chosen.band, kTrialScans));
  BandLoss loss;
  while (chosen.band < exact) {
    const bool last = given || chosen.band == widest;
    SettledBand wider{.band = std::min({2 * chosen.band, exact, last ? 2 * widest : widest}),
                      .gains = {}};
    ASSIGN_OR_RETURN(wider.gains, SettleStrip(sheet, trial, wider.band, kTrialScans));
    loss = CompareBands(sheet, chosen, wider);
    if (last || loss.IsBelow(1)) break;
    chosen = std::move(wider);
    loss = {};
  }
  if (!loss.IsBelow(5)) {
    warnings.push_back(
        {given ? "detectors.sheet.band" : "sheet",
         absl::StrCat("errors are correlated well beyond the band of ",
                      Count(chosen.band, "position"), ". The filter's error variance is at least ",
                      std::ceil(100 * loss.estimates),
                      "% above the best, and there may be more false alarms than allowed",
                      given ? ". Leave band out to have it chosen" : "")});
  }
  ASSIGN_OR_RETURN(chosen.gains, SettleStrip(sheet, std::min(sheet.width, 2 * kHalfStrip + 1),
                                             chosen.band, kMostSettlingScans));
  return chosen;
}

}  // namespace faultline
