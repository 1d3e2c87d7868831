#include "server/store/postgres_commit.h"

#include <cmath>

#include "server/store/membership.h"
#include "server/store/records.h"
#include "server/store/seal.h"
#include "server/store/timestamp.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Parameter = Postgres::Value;

// The arguments of faultline.apply: five single ones, then arrays with an entry per change, and
// then arrays with one per event.
class CommitArguments {
 public:
  explicit CommitArguments(Postgres::Values singles) : values_(std::move(singles)) {
    constexpr auto kBytes = Parameter::kBytes, kNumber = Parameter::kInteger,
                   kTruth = Parameter::kBoolean;
    for (const auto type :
         {kBytes,  kNumber, kTruth,           kBytes, kNumber, kBytes, kBytes,  kBytes,
          kNumber, kNumber, Parameter::kReal, kTruth, kBytes,  kBytes, kNumber, kBytes,
          kNumber, kNumber, kTruth,           kTruth, kTruth,  kTruth, kBytes})
      values_.push_back(Parameter::Array(type));
  }

  void Add(const Change& change, const google::protobuf::Timestamp& now) {
    ++changes_;
    Append(kFirstOfChange, {change.plant, change.epoch, change.deletes,
                            change.state ? Parameter(Seal(*change.state)) : Parameter()});
    Append(kFirstOfRevision,
           change.revision ? Postgres::Values{change.revision->revision(), Seal(*change.revision),
                                              Seal(Brief(*change.revision))}
                           : Postgres::Values(3));
    Append(kFirstOfRun, change.run ? OfRun(*change.run) : Postgres::Values(7));

    // From a negative base, a cursor that the commit is to give stands out from one that was given.
    AlarmEvents events = change.events;
    int64_t newest = -2 - events.size();
    StampEvents(now, newest, events);
    for (v1::AlarmEvent& event : events) {
      const int64_t attention = event.attention_cursor() < 0
                                    ? event.attention_cursor() - event.cursor() - 1
                                    : event.attention_cursor();
      event.clear_cursor();
      event.clear_attention_cursor();
      Append(kFirstOfEvent,
             {changes_, event.plant(), event.alarm(), attention,
              event.type() == v1::AlarmEvent::RAISED, event.state() != v1::AlarmEvent::STATE_NORMAL,
              event.open(), event.has_shelf(), Seal(event)});
    }
  }

  const Postgres::Values& values() const { return values_; }

 private:
  static constexpr size_t kFirstOfChange = 5, kFirstOfRevision = 9, kFirstOfRun = 12,
                          kFirstOfEvent = 19;

  static Postgres::Values OfRun(const StoredRun& run) {
    const RunMark& mark = run.mark;
    return {mark.id,       mark.next_sequence, mark.last_frame, mark.last_time,
            mark.expected, run.answer,         run.snapshot};
  }

  void Append(size_t first, const Postgres::Values& entries) {
    for (const Parameter& entry : entries) values_[first++].Append(entry);
  }

  Postgres::Values values_;
  int64_t changes_ = 0;
};

}  // namespace

absl::StatusOr<CursorRange> CommitToPostgres(Postgres& database, const std::string& history,
                                             absl::Span<Change* const> changes,
                                             const Retention& retention) {
  const google::protobuf::Timestamp now = Now();
  const int64_t cutoff =
      retention.days > 0 ? now.seconds() - static_cast<int64_t>(86400 * retention.days) : 0;
  CommitArguments arguments(
      {history, now.seconds(), retention.events, cutoff, int64_t{Store::kKeptRevisions}});
  for (const Change* change : changes) arguments.Add(*change, now);
  if (changes.empty()) arguments.Add({}, now);

  CursorRange kept;
  int64_t newest = 0;
  std::vector<int64_t> refused;
  RETURN_IF_ERROR(database.Run(
      "SELECT forgotten_, newest_, previous, number FROM faultline.apply($1, $2, $3, $4, $5, $6, "
      "$7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24, $25, "
      "$26, $27, $28) LEFT JOIN LATERAL unnest(refused) number ON true",
      arguments.values(), [&](const Postgres::Row& row) {
        kept = {row.Integer(0), row.Integer(1)};
        newest = row.Integer(2);
        if (row.Has(3)) refused.push_back(row.Integer(3));
      }));
  for (const int64_t number : refused) {
    Change& change = *changes[std::abs(number) - 1];
    change.refusal = LossOfPlant(change.plant, number < 0);
  }
  for (Change* change : changes) {
    if (change->refusal.ok()) StampEvents(now, newest, change->events);
  }
  return kept;
}

}  // namespace faultline
