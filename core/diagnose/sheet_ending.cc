// SheetIncidents: when an incident has ended, and how it is taken out of the remainder.
#include "core/detect/sheet_threshold.h"
#include "core/diagnose/sheet_incidents.h"

namespace faultline {

SheetIncidents::Ending SheetIncidents::FitEnd(const SheetIncident& incident) {
  const SheetSearch& search = remainder_.search();
  const int64_t now = window_.newest();
  SheetFit best;
  int64_t end = now;
  // Twice the log-likelihood ratio of a step of minus the incident's sizes.
  const auto support = [](const SheetFit& fit) { return -2 * fit.score - fit.information; };
  bool responded = false;
  const auto offer = [&](int64_t scan) {
    if (scan < std::max(incident.piece.onset, window_.oldest()) || scan > now) return;
    if (!std::exchange(responded, true)) design_.signatures.Respond(incident.sizes, response_);
    const SheetFit fit = window_.Fit(response_, scan);
    if (support(fit) <= support(best)) return;
    best = fit;
    end = scan;
  };
  for (int slot = 0; slot < design_.grid.slots(); ++slot) {
    const std::optional<int64_t> scan = search.OnsetIn(slot);
    // The bar is low, as this takes no point to be missing.
    if (scan && search.Score(slot, incident.sizes, incident.first, incident.last) <
                    -2 * std::sqrt(incident.Energy(now - *scan)))
      offer(*scan);
  }
  if (support(best) <= end_bar_ / 2) return {};
  for (int64_t step = std::max<int64_t>((now - end) / 4, 1); step > 0; step /= 2) {
    for (const int64_t scan : {end - step, end + step}) offer(scan);
  }
  const SheetFit left{best.score + best.information, best.information};
  if (left.size() > kMisfit && left.support() > kChanceSupport) return {};
  return {end, support(best)};
}

bool SheetIncidents::IsFaint(const SheetIncident& incident, double support) const {
  return support < SheetWithdrawal(window_.newest() - incident.found_at) * design_.threshold;
}

// Pieces that undo each other only once they have settled must not leave a step behind.
void SheetIncidents::Withdraw(SheetIncident& incident) {
  const int64_t from = incident.piece.onset;
  TakeBack(incident, incident.composite() ? std::min(incident.onset, from) : from, from);
}

void SheetIncidents::Dissolve(SheetIncident& incident) {
  int last = design_.sheet.width - 1;
  for (const SheetIncident& other : incidents_) {
    if (other.state == SheetIncident::kOpen && other.first > incident.last)
      last = std::min(last, other.first - 1);
  }
  change_ = -incident.sizes;
  incident.sizes.setZero();
  remainder_.Dissolve(change_, std::max(incident.first - design_.signatures.reach(), 0), last);
  Linger(incident);
}

void SheetIncidents::TakeBack(SheetIncident& incident, int64_t onset, int64_t from) {
  change_ = -incident.sizes;
  incident.sizes.setZero();
  remainder_.Revise(change_, onset, from);
  Linger(incident);
}

// The alarm waits a little, and the longer the more often its fault has come back.
void SheetIncidents::Linger(SheetIncident& incident) {
  incident.state = SheetIncident::kEnded;
  incident.due_at = window_.newest() + (kSheetLinger << std::min(
                                            incident.revivals + (incident.composite() ? 1 : 0), 5));
}

}  // namespace faultline
