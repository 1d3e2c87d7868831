#include "server/store/postgres_store.h"

#include "server/store/postgres_commit.h"
#include "server/store/postgres_membership.h"
#include "server/store/postgres_schema.h"
#include "server/store/records.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// From the columns cursor, plant, alarm, event, attention and open, which is NULL for an event.
void AddStoredEvent(const Postgres::Row& row, PageFiller& page) {
  if (!row.Has(0)) return;
  EventRow columns{row.Integer(0), row.Bytes(1), row.Integer(2), row.Bytes(3)};
  if (row.Has(5)) columns.open = row.Integer(5) != 0;
  if (v1::AlarmEvent* event = page.Add(columns)) {
    event->set_cursor(columns.cursor);
    event->set_attention_cursor(row.Integer(4));
  }
}

absl::Status ReadPlantRows(Postgres& database, const std::string& name, StoredPlant& stored) {
  stored.plant = UnsealRevision(std::nullopt, name, 0);
  RETURN_IF_ERROR(database.Run(
      R"(SELECT p.revision, deleted, next_alarm, definition, id, next_sequence, last_frame, last_time,
                expected, answer, snapshot
         FROM faultline.plants p LEFT JOIN faultline.runs ON runs.plant = name
           LEFT JOIN faultline.revisions r ON (r.plant, r.revision) = (name, p.revision)
         WHERE name = $1 AND p.revision > 0)",
      {name}, [&](const Postgres::Row& row) {
        stored.revision = row.Integer(0);
        stored.deleted = row.Integer(1) != 0;
        stored.next_alarm = row.Integer(2);
        if (row.Has(3)) stored.plant = UnsealRevision(row.Bytes(3), name, stored.revision);
        stored.run.mark = {std::string(row.Bytes(4)), row.Integer(5), row.Integer(6), row.Real(7),
                           row.Integer(8) != 0};
        stored.run.answer = std::string(row.Bytes(9));
        stored.run.snapshot = std::string(row.Bytes(10));
      }));
  PageFiller all({INT32_MAX, SIZE_MAX}, stored.alarms);
  return database.Run(R"(SELECT cursor, plant, alarm, event, attention, open FROM faultline.alarms
                         WHERE plant = $1 AND (open OR shelved) ORDER BY alarm)",
                      {name}, [&](const Postgres::Row& row) { AddStoredEvent(row, all); });
}

// A read is one statement where it can be, which sees one state of the database.
class PostgresStore final : public Store {
 public:
  PostgresStore(const std::string& url, const Retention& retention)
      : pool_(url), retention_(retention) {}

  absl::Status Open() {
    RETURN_IF_ERROR(pool_.Use([&](Postgres& database) {
      ASSIGN_OR_RETURN(history_, PreparePostgresSchema(database));
      return absl::OkStatus();
    }));
    membership_ = JoinPostgres(pool_);
    return membership_->Heartbeat("").status();
  }

  bool durable() const override { return true; }
  const std::string& history() const override { return history_; }
  Membership* membership() override { return membership_.get(); }

  absl::StatusOr<CursorRange> Commit(absl::Span<Change* const> changes) override {
    CursorRange kept;
    RETURN_IF_ERROR(
        Prefixed("the server's store cannot be written", pool_.Use([&](Postgres& database) {
          ASSIGN_OR_RETURN(kept, CommitToPostgres(database, history_, changes, retention_));
          return absl::OkStatus();
        })));
    return kept;
  }

  absl::StatusOr<std::vector<std::string>> PlantNames() override {
    std::vector<std::string> names;
    RETURN_IF_ERROR(
        pool_.Read("SELECT name FROM faultline.plants WHERE NOT deleted ORDER BY name", {},
                   [&](const Postgres::Row& row) { names.emplace_back(row.Bytes(0)); }));
    return names;
  }

  absl::StatusOr<StoredPlant> ReadPlant(const std::string& name) override {
    StoredPlant stored;
    RETURN_IF_ERROR(
        Prefixed("the server's store cannot be read", pool_.Use([&](Postgres& database) {
          return database.Transact("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
                                   [&] { return ReadPlantRows(database, name, stored); });
        })));
    return stored;
  }

  absl::StatusOr<v1::Plant> ReadRevision(const std::string& name, int64_t revision) override {
    absl::StatusOr<v1::Plant> plant = UnsealRevision(std::nullopt, name, revision);
    RETURN_IF_ERROR(pool_.Read(
        "SELECT definition FROM faultline.revisions WHERE plant = $1 AND revision = $2",
        {name, revision},
        [&](const Postgres::Row& row) { plant = UnsealRevision(row.Bytes(0), name, revision); }));
    return plant;
  }

  absl::StatusOr<EventPage> ReadEvents(const std::string& plant, int64_t after,
                                       PageLimit limit) override {
    EventPage page;
    PageFiller filler(limit, page.events);
    RETURN_IF_ERROR(pool_.Read(
        R"(SELECT e.*, forgotten, newest FROM faultline.history LEFT JOIN (
             SELECT cursor, plant, alarm, event, attention, NULL::boolean FROM faultline.events
             WHERE ($1::bytea = '' OR plant = $1) AND cursor > $2 ORDER BY cursor LIMIT $3) e ON true
           ORDER BY cursor)",
        {plant, after, int64_t{limit.items} + 1}, [&](const Postgres::Row& row) {
          page.kept = {row.Integer(6), row.Integer(7)};
          AddStoredEvent(row, filler);
        }));
    page.cursor = filler.End(after, page.kept);
    return page;
  }

  absl::StatusOr<AlarmPage> ReadAlarms(const AlarmQuery& query, PageLimit limit) override {
    AlarmPage page;
    PageFiller filler(limit, page.alarms);
    RETURN_IF_ERROR(pool_.Read(
        R"(SELECT a.*, newest FROM faultline.history LEFT JOIN (
             SELECT cursor, plant, alarm, event, attention, open FROM faultline.alarms
             WHERE ($1::bytea = '' OR plant = $1) AND (plant, alarm) > ($2::bytea, $3::bigint) AND ($4 OR open)
             ORDER BY plant, alarm LIMIT $5) a ON true
           ORDER BY plant, alarm)",
        {query.plant, query.after.first, query.after.second, query.show_cleared,
         int64_t{limit.items} + 1},
        [&](const Postgres::Row& row) {
          page.newest = row.Integer(6);
          AddStoredEvent(row, filler);
        }));
    page.more = filler.more();
    return page;
  }

  absl::StatusOr<std::unique_ptr<std::istream>> Backup() override {
    return absl::FailedPreconditionError(
        "the server's store is in PostgreSQL. Back it up with pg_dump --schema faultline");
  }

 private:
  PostgresPool pool_;
  const Retention retention_;
  std::string history_;
  std::unique_ptr<Membership> membership_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenPostgresStore(const std::string& url,
                                                         const Retention& retention) {
  auto store = std::make_unique<PostgresStore>(url, retention);
  const absl::Status status = store->Open();
  if (absl::IsInvalidArgument(status)) return status;
  RETURN_IF_ERROR(Prefixed("the database cannot be opened", status));
  return store;
}

}  // namespace faultline
