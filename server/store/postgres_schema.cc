#include "server/store/postgres_schema.h"

#include "absl/strings/str_cat.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Names are bytes, so that they sort as in SQLite whatever the database's encoding and locale.
// `changed` is the transaction that last changed a plant's state. `made_in` tells a restored dump,
// whose tables are new. A sealed event lacks its cursors, which only the commit knows.
constexpr const char* kFirstTables = R"(
  CREATE SCHEMA IF NOT EXISTS faultline;
  CREATE TABLE faultline.history (format bigint NOT NULL, id bytea NOT NULL, made_in bigint NOT NULL,
    forgotten bigint NOT NULL, newest bigint NOT NULL, roster bigint NOT NULL);
  INSERT INTO faultline.history VALUES (0, '', 0, 0, 0, 0);
  CREATE TABLE faultline.servers (id bigint PRIMARY KEY, address bytea NOT NULL,
    lease_ends timestamptz NOT NULL);
  CREATE TABLE faultline.plants (name bytea PRIMARY KEY, revision bigint NOT NULL DEFAULT 0,
    deleted boolean NOT NULL DEFAULT true, next_alarm bigint NOT NULL DEFAULT 1,
    owner bigint NOT NULL DEFAULT 0, epoch bigint NOT NULL DEFAULT 0,
    stream_epoch bigint NOT NULL DEFAULT 0, brief bytea, state bytea,
    changed bigint NOT NULL DEFAULT 0) WITH (fillfactor = 80);
  CREATE INDEX ON faultline.plants (owner) WHERE NOT deleted;
  CREATE INDEX ON faultline.plants (changed);
  CREATE TABLE faultline.revisions (plant bytea, revision bigint, definition bytea NOT NULL,
    PRIMARY KEY (plant, revision));
  CREATE TABLE faultline.runs (plant bytea PRIMARY KEY, id bytea NOT NULL,
    next_sequence bigint NOT NULL, last_frame bigint NOT NULL, last_time float8 NOT NULL,
    expected boolean NOT NULL, answer bytea NOT NULL, snapshot bytea NOT NULL)
    WITH (fillfactor = 50);
  ALTER TABLE faultline.runs ALTER answer SET STORAGE EXTERNAL, ALTER snapshot SET STORAGE EXTERNAL;
  CREATE TABLE faultline.events (cursor bigint PRIMARY KEY, plant bytea NOT NULL,
    alarm bigint NOT NULL, attention bigint NOT NULL, recorded bigint NOT NULL, event bytea NOT NULL);
  CREATE INDEX ON faultline.events (plant, cursor);
  CREATE TABLE faultline.alarms (plant bytea, alarm bigint, cursor bigint NOT NULL,
    attention bigint NOT NULL, open boolean NOT NULL, shelved boolean NOT NULL, event bytea NOT NULL,
    PRIMARY KEY (plant, alarm));
  CREATE INDEX ON faultline.alarms (plant, alarm) WHERE open OR shelved;
  CREATE INDEX ON faultline.alarms (cursor) WHERE NOT open AND NOT shelved;
)";

// Each write is one call of a function. So no lock is held while the database waits for a server,
// and one that freezes holds up no other. Locks are taken on plants, by name, and then on
// `history`.
//
// Cursors come from the row of `history`, which stays locked until the commit. Unlike a sequence's
// numbers, they therefore become visible in order, and without holes.
constexpr const char* kFirstFunctions = R"(
  -- Leases cannot be renewed while the database is down, so they get time to be after it is back.
  CREATE VIEW faultline.dead_servers AS SELECT id FROM faultline.servers
    WHERE lease_ends = '-infinity'
       OR lease_ends < now() AND pg_postmaster_start_time() < now() - interval '10 s';

  -- `claim` is as in membership.h.
  CREATE FUNCTION faultline.take(wanted bytea, taker bigint, claim bigint, held bigint)
  RETURNS bigint LANGUAGE plpgsql AS $$
  DECLARE p faultline.plants;
  BEGIN
    IF claim = 4 THEN INSERT INTO faultline.plants (name) VALUES (wanted) ON CONFLICT DO NOTHING; END IF;
    SELECT * INTO p FROM faultline.plants WHERE name = wanted FOR UPDATE;
    IF NOT FOUND OR p.deleted <> (claim = 4) OR claim = 3 AND p.owner <> taker
       OR claim = 2 AND p.owner NOT IN (SELECT id FROM faultline.dead_servers) THEN
      RETURN 0;
    END IF;
    IF p.epoch <> held OR p.owner <> taker THEN p.epoch := p.epoch + 1; END IF;
    UPDATE faultline.plants SET owner = taker, epoch = p.epoch,
      stream_epoch = CASE WHEN claim = 0 THEN p.epoch ELSE stream_epoch END WHERE name = wanted;
    IF p.owner <> taker THEN
      PERFORM pg_notify('faultline', concat('taken ', p.owner, ' ', encode(wanted, 'hex')));
    END IF;
    RETURN p.epoch;
  END $$;

  CREATE FUNCTION faultline.forget(INOUT through bigint, newest bigint, keep bigint, cutoff bigint,
                                   most bigint) LANGUAGE plpgsql AS $$
  DECLARE upto bigint := least(newest, through + most);
  BEGIN
    SELECT coalesce(min(cursor) - 1, upto) INTO upto FROM faultline.events
      WHERE cursor > greatest(through, newest - keep) AND cursor <= upto AND recorded >= cutoff;
    IF upto <= through THEN RETURN; END IF;
    DELETE FROM faultline.events WHERE cursor > through AND cursor <= upto;
    DELETE FROM faultline.alarms WHERE NOT open AND NOT shelved AND cursor <= upto;
    through := upto;
  END $$;

  -- The arrays are as in postgres_commit.cc. `refused` has the numbers of the changes whose epoch is
  -- over, negated if a new stream ended it. The others' events have the cursors after `previous`.
  CREATE FUNCTION faultline.apply(
    history_id bytea, recorded bigint, keep bigint, cutoff bigint, kept_revisions bigint,
    names bytea[], epochs bigint[], deletes boolean[], states bytea[],
    revisions bigint[], definitions bytea[], briefs bytea[],
    run_ids bytea[], sequences bigint[], frames bigint[], times float8[], expecteds boolean[],
    answers bytea[], snapshots bytea[],
    changes bigint[], plants bytea[], alarms bigint[], attentions bigint[], raises boolean[],
    stands boolean[], opens boolean[], shelves boolean[], events bytea[],
    OUT forgotten_ bigint, OUT newest_ bigint, OUT previous bigint, OUT refused bigint[])
  LANGUAGE plpgsql AS $$
  DECLARE c record; moves bigint := 0; xid bigint := pg_current_xact_id()::text::bigint;
  BEGIN
    SELECT forgotten, newest, newest INTO forgotten_, newest_, previous FROM faultline.history
      WHERE id = history_id AND made_in = 'faultline.history'::regclass::bigint AND format = 1;
    IF NOT FOUND THEN
      RAISE 'the database has been restored, replaced or upgraded. Restart this server';
    END IF;
    refused := '{}';
    FOR c IN SELECT * FROM unnest(names, epochs, states, revisions, definitions, briefs, run_ids,
        sequences, frames, times, expecteds, answers, snapshots) WITH ORDINALITY
        AS t(name, epoch, state, revision, definition, brief, run, sequence, frame, time, expected,
             answer, snapshot, number) WHERE t.name <> '' ORDER BY t.name, t.number LOOP
      DECLARE p faultline.plants;
      BEGIN
        IF c.revision IS NOT NULL THEN
          INSERT INTO faultline.plants (name) VALUES (c.name) ON CONFLICT DO NOTHING;
        END IF;
        SELECT * INTO p FROM faultline.plants WHERE name = c.name FOR UPDATE;
        IF coalesce(p.epoch, 0) <> c.epoch THEN
          refused := refused || CASE WHEN p.stream_epoch > c.epoch THEN -c.number ELSE c.number END;
          CONTINUE;
        END IF;
        IF c.revision IS NOT NULL THEN
          moves := moves + p.deleted::int;
          UPDATE faultline.plants SET revision = c.revision, deleted = false, brief = c.brief,
            state = CASE WHEN NOT deleted THEN state END WHERE name = c.name;
          INSERT INTO faultline.revisions VALUES (c.name, c.revision, c.definition)
            ON CONFLICT (plant, revision) DO UPDATE SET definition = excluded.definition;
          DELETE FROM faultline.revisions WHERE plant = c.name AND revision <= c.revision - kept_revisions;
        END IF;
        IF c.state IS NOT NULL THEN
          UPDATE faultline.plants SET state = c.state, changed = xid WHERE name = c.name;
        END IF;
        IF c.run IS NOT NULL THEN
          UPDATE faultline.runs SET (id, next_sequence, last_frame, last_time, expected, answer, snapshot) =
            (c.run, c.sequence, c.frame, c.time, c.expected, c.answer, c.snapshot) WHERE plant = c.name;
          IF NOT FOUND THEN
            INSERT INTO faultline.runs
              VALUES (c.name, c.run, c.sequence, c.frame, c.time, c.expected, c.answer, c.snapshot);
          END IF;
        END IF;
      END;
    END LOOP;
    -- Snapshots alone need no cursor, so servers commit those side by side.
    IF moves = 0 AND cardinality(events) = 0 AND true <> ALL (deletes) AND ''::bytea <> ALL (names) THEN
      RETURN;
    END IF;

    SELECT forgotten, newest, newest INTO forgotten_, newest_, previous FROM faultline.history FOR UPDATE;
    FOR c IN SELECT * FROM unnest(changes, plants, alarms, attentions, raises, stands, opens, shelves, events)
        AS t(number, plant, alarm, attention, raised, stands, open, shelved, event)
        WHERE t.number <> ALL (refused) AND -t.number <> ALL (refused) LOOP
      newest_ := newest_ + 1;
      IF c.attention < 0 THEN c.attention := newest_ + 1 + c.attention; END IF;
      INSERT INTO faultline.events VALUES (newest_, c.plant, c.alarm, c.attention, recorded, c.event);
      IF c.raised THEN
        UPDATE faultline.plants SET next_alarm = c.alarm + 1 WHERE name = c.plant AND next_alarm <= c.alarm;
      END IF;
      DELETE FROM faultline.alarms WHERE plant = c.plant AND alarm = c.alarm;
      IF c.stands THEN
        INSERT INTO faultline.alarms VALUES (c.plant, c.alarm, newest_, c.attention, c.open, c.shelved, c.event);
      END IF;
    END LOOP;
    FOR c IN SELECT * FROM unnest(names, deletes) WITH ORDINALITY AS t(name, deleted, number)
        WHERE t.deleted AND t.number <> ALL (refused) AND -t.number <> ALL (refused) LOOP
      moves := moves + 1;
      DELETE FROM faultline.runs WHERE plant = c.name;
      DELETE FROM faultline.alarms WHERE plant = c.name;
      UPDATE faultline.plants SET deleted = true WHERE name = c.name;
    END LOOP;
    forgotten_ := faultline.forget(forgotten_, newest_, keep, cutoff, newest_ - previous + 10000);
    UPDATE faultline.history SET forgotten = forgotten_, newest = newest_, roster = roster + moves;
    IF newest_ > previous THEN
      PERFORM pg_notify('faultline', concat('events ', forgotten_, ' ', newest_));
    END IF;
  END $$;
)";

// Entry i takes a store from format i to format i + 1. One that has been released never changes.
constexpr std::pair<const char*, const char*> kPostgresMigrations[] = {
    {kFirstTables, kFirstFunctions}};
constexpr int64_t kPostgresFormat = std::ssize(kPostgresMigrations);

// A restored dump will give cursors out a second time, and its servers and transactions are gone.
constexpr const char* kRenewHistory = R"(
  UPDATE faultline.history SET made_in = 'faultline.history'::regclass::bigint,
    id = convert_to(left(md5(gen_random_uuid()::text), 24), 'UTF8');
  UPDATE faultline.plants SET changed = 0;
  UPDATE faultline.servers SET lease_ends = '-infinity')";

absl::StatusOr<int64_t> ReadPostgresFormat(Postgres& database) {
  ASSIGN_OR_RETURN(const int64_t relations,
                   database.Integer("SELECT count(*) FROM pg_class JOIN pg_namespace n ON n.oid = "
                                    "relnamespace WHERE nspname = 'faultline'"));
  if (relations == 0) return 0;
  absl::StatusOr<int64_t> format = database.Integer("SELECT format FROM faultline.history");
  if (!format.ok()) {
    return absl::FailedPreconditionError(
        absl::StrCat("its schema faultline is not a Faultline store that this user may read (",
                     format.status().message(), "), and has been left as it is"));
  }
  if (*format >= 1 && *format <= kPostgresFormat) return format;
  return absl::FailedPreconditionError(
      absl::StrCat("it is in format ", *format, ", but this faultlined reads up to ",
                   kPostgresFormat, ". It has been left as it is; use a newer Faultline"));
}

}  // namespace

absl::StatusOr<std::string> PreparePostgresSchema(Postgres& database) {
  std::string history;
  const absl::Status status =
      database.Transact("BEGIN; SELECT pg_advisory_xact_lock(x'464C544E'::bigint)", [&] {
        ASSIGN_OR_RETURN(const int64_t format, ReadPostgresFormat(database));
        for (int64_t step = format; step < kPostgresFormat; ++step) {
          const auto [tables, functions] = kPostgresMigrations[step];
          RETURN_IF_ERROR(database.Script(
              absl::StrCat(tables, functions, "UPDATE faultline.history SET format = ", step + 1)));
        }
        ASSIGN_OR_RETURN(
            const int64_t copied,
            database.Integer(
                "SELECT made_in <> 'faultline.history'::regclass::bigint FROM faultline.history"));
        if (copied != 0) RETURN_IF_ERROR(database.Script(kRenewHistory));
        return database.Run("SELECT id FROM faultline.history", {},
                            [&](const Postgres::Row& row) { history = std::string(row.Bytes(0)); });
      });
  RETURN_IF_ERROR(status);
  return history;
}

}  // namespace faultline
