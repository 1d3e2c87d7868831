#include "server/convert/scores.h"

#include "server/convert/alarm.h"
#include "server/convert/engine.h"

namespace faultline {
namespace {

v1::SpellScores ToSpells(const SpellScores& spells) {
  v1::SpellScores message;
  message.set_injected(spells.injected);
  message.set_detected(spells.detected);
  message.set_isolated(spells.isolated);
  message.set_extra_alarms(spells.extra_alarms);
  if (const auto rate = ShareOf(spells.detected, spells.injected))
    message.set_detection_rate(*rate);
  if (const auto rate = ShareOf(spells.isolated, spells.injected))
    message.set_isolation_rate(*rate);
  if (const auto delay = spells.delays.Median()) message.set_median_delay(*delay);
  if (const auto delay = spells.delays.Mean()) message.set_mean_delay(*delay);
  if (const auto delay = spells.delays.Max()) message.set_max_delay(*delay);
  return message;
}

void SetDecisions(const Scores& scores, v1::Scores& message) {
  message.set_basis(scores.engine           ? v1::Scores::COMBUSTIONS
                    : scores.mode_threshold ? v1::Scores::MODES
                                            : v1::Scores::ALARMS);
  if (scores.mode_threshold) message.set_mode_threshold(*scores.mode_threshold);
  const auto& [cdid, fa, ifid, mfd, undecided] = scores.decisions;
  const int64_t all = cdid + fa + ifid + mfd + undecided;
  const auto share = [&](int64_t part) { return ShareOf(part, all).value_or(0); };
  message.set_cdid(share(cdid));
  message.set_fa(share(fa));
  message.set_ifid(share(ifid));
  message.set_mfd(share(mfd));
  message.set_undecided(share(undecided));
}

}  // namespace

v1::Scores ToScores(const Evaluation& evaluation) {
  const Scores scores = evaluation.scores();
  v1::Scores message;
  message.set_runs(evaluation.runs_done());
  message.set_frames(scores.frames);
  message.set_healthy_frames(scores.healthy_frames);
  message.set_rejected_frames(scores.rejected_frames);
  message.set_false_alarms(scores.false_alarms);
  if (scores.engine) *message.mutable_engine() = ToEngineScores(*scores.engine);
  if (const auto rate = scores.engine ? ShareOf(scores.engine->counts.false_detections,
                                                scores.engine->counts.healthy)
                                      : ShareOf(scores.false_alarm_frames, scores.healthy_frames))
    message.set_false_alarm_rate(*rate);
  if (const auto rate = ShareOf(scores.lingering_frames, scores.healthy_frames);
      rate && !scores.engine)
    message.set_lingering_rate(*rate);
  *message.mutable_spells() = ToSpells(scores.spells);
  for (const FaultScores& fault : scores.faults) {
    v1::Scores::Fault& row = *message.add_faults();
    row.set_name(fault.name);
    row.set_kind(ToKind(fault.kind));
    if (fault.channel >= 0)
      row.set_channel(evaluation.design().plant().ChannelAt(fault.channel).name);
    *row.mutable_spells() = ToSpells(fault.spells);
  }
  for (const auto& [names, count] : scores.confusion) {
    v1::Scores::Confusion& cell = *message.add_confusion();
    cell.set_injected(names.first);
    cell.set_diagnosed(names.second);
    cell.set_count(count);
  }
  SetDecisions(scores, message);
  return message;
}

}  // namespace faultline
