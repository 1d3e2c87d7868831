// What store.h promises, of both stores; and what membership.h does, of PostgreSQL.
#include <numeric>
#include <thread>

#include "server/store/membership.h"
#include "server/store/move_store.h"
#include "server/store/postgres_store.h"
#include "server/store/sqlite_store.h"
#include "tests/support/empty_database.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using Numbers = std::vector<int64_t>;
constexpr PageLimit kWholePage{1000, size_t{1} << 20U};

Change Revision(const std::string& name, int64_t revision = 1) {
  Change change{.plant = name, .revision = Gauges(name)};
  change.revision->set_revision(revision);
  return change;
}

// Each text is of an event.
Change Happening(const std::string& plant, const std::vector<std::string>& texts,
                 int64_t epoch = 0) {
  Change change{.plant = plant, .epoch = epoch};
  for (const std::string& text : texts)
    (*change.events.Add() = FromText<v1::AlarmEvent>(text)).set_plant(plant);
  return change;
}

std::string Raising(int alarm) {
  return absl::StrCat(
      "type: RAISED open: true state: STATE_UNACKNOWLEDGED attention_cursor: -1 alarm: ", alarm);
}

std::vector<Change> CommitAll(Store& store, std::vector<Change> changes) {
  std::vector<Change*> pointers;
  pointers.reserve(changes.size());
  for (Change& change : changes) pointers.push_back(&change);
  Unwrap(store.Commit(pointers));
  return changes;
}

Numbers Each(const AlarmEvents& events,
             int64_t (v1::AlarmEvent::*field)() const = &v1::AlarmEvent::cursor) {
  Numbers numbers;
  for (const v1::AlarmEvent& event : events) numbers.push_back((event.*field)());
  return numbers;
}

std::string TextOf(const AlarmEvents& events) {
  std::string text;
  for (const v1::AlarmEvent& event : events) text += event.DebugString();
  return text;
}

class StoreContract : public testing::TestWithParam<std::string> {
 protected:
  StoreContract() : place_(GetParam() == "Postgres" ? EmptyDatabase() : folder_.path()) {
    Reopen();
  }

  void Reopen(const Retention& retention = {}) {
    store_.reset();
    store_ = Unwrap(GetParam() == "Postgres" ? OpenPostgresStore(place_, retention)
                                             : OpenSqliteStore(place_, retention));
  }
  std::vector<Change> Write(std::vector<Change> changes) {
    return CommitAll(*store_, std::move(changes));
  }
  Numbers Standing(const AlarmQuery& query, int items = 1000) {
    return Each(Unwrap(store_->ReadAlarms(query, {items, kWholePage.bytes})).alarms);
  }

  TemporaryFolder folder_;
  const std::string place_;
  std::unique_ptr<Store> store_;
};
INSTANTIATE_TEST_SUITE_P(Both, StoreContract, testing::Values("Sqlite", "Postgres"),
                         [](const auto& test) { return test.param; });

TEST_P(StoreContract, APlantAndItsRunComeBackWholeAfterARestart) {
  const std::string name = "Ünï'); DROP TABLE plants; -- \\x00 $1";
  std::string snapshot(3'000'000, 0);
  std::iota(snapshot.begin(), snapshot.end(), 0);
  Change change = Revision(name);
  change.run = {{std::string("r\0\xff", 3), int64_t{1} << 52U, 7, -0.25, true}, snapshot, "answer"};
  Write({change, Happening(name, {Raising(4)})});
  const std::string history = store_->history();
  Reopen();
  EXPECT_EQ(store_->history(), history);
  EXPECT_EQ(Unwrap(store_->PlantNames()), std::vector{name});
  const StoredPlant stored = Unwrap(store_->ReadPlant(name));
  EXPECT_EQ(Unwrap(stored.plant).DebugString(), change.revision->DebugString());
  const auto parts = [](const RunMark& mark) {
    return std::tuple(mark.id, mark.next_sequence, mark.last_frame, mark.last_time, mark.expected);
  };
  EXPECT_EQ(parts(stored.run.mark), parts(change.run->mark));
  EXPECT_TRUE(stored.run.snapshot == snapshot);
  EXPECT_EQ(std::tuple(stored.revision, stored.next_alarm, stored.run.answer),
            std::tuple(1, 5, "answer"));
  EXPECT_EQ(Each(stored.alarms), Numbers{1});
  EXPECT_EQ(Unwrap(store_->ReadPlant(std::string("no\0\xff", 4))).revision, 0);
}

TEST_P(StoreContract, EventsGetTheirCursorsInOrderAndAreReadAsTheyWereStamped) {
  const std::string later =
      "type: UPDATED open: true state: STATE_UNACKNOWLEDGED alarm: 1 attention_cursor: ";
  const std::vector<Change> written =
      Write({Revision("b"), Revision("a"), Happening("b", {Raising(1), Raising(2), later + "0"}),
             Happening("a", {Raising(1)}), Happening("b", {later + "1"})});
  const EventPage all = Unwrap(store_->ReadEvents("", 0, kWholePage));
  EXPECT_EQ(Each(all.events), (Numbers{1, 2, 3, 4, 5}));
  EXPECT_EQ(Each(all.events, &v1::AlarmEvent::attention_cursor), (Numbers{1, 2, 1, 4, 1}));
  EXPECT_EQ(TextOf(all.events),
            TextOf(written[2].events) + TextOf(written[3].events) + TextOf(written[4].events));
  EXPECT_GT(all.events[0].record_time().seconds(), 0);

  const auto page = [&](const std::string& plant, int64_t after, PageLimit limit) {
    const EventPage read = Unwrap(store_->ReadEvents(plant, after, limit));
    return std::pair(Each(read.events), read.cursor);
  };
  EXPECT_EQ(page("a", 0, kWholePage), std::pair(Numbers{4}, int64_t{5}));
  EXPECT_EQ(page("b", 1, {2, 9999}), std::pair(Numbers{2, 3}, int64_t{3}));
  EXPECT_EQ(page("", 1, {9, 1}), std::pair(Numbers{2}, int64_t{2}));
  EXPECT_EQ(page("", 2, {}), std::pair(Numbers{}, int64_t{2}));
  EXPECT_EQ(page("", 5, kWholePage), std::pair(Numbers{}, int64_t{5}));
}

TEST_P(StoreContract, AnAlarmStandsUntilItIsNormal) {
  Write({Revision("a"), Revision("B"),
         Happening("a", {Raising(1), Raising(2), Raising(3), Raising(4)}),
         Happening("B", {Raising(1)}),
         Happening("a",
                   {"alarm: 1 state: STATE_NORMAL", "alarm: 2 state: STATE_CLEARED_UNACKNOWLEDGED",
                    "alarm: 3 state: STATE_SHELVED shelf {}"})});
  EXPECT_EQ(Standing({}), (Numbers{5, 4}));
  EXPECT_EQ(Standing({.show_cleared = true}), (Numbers{5, 7, 8, 4}));
  EXPECT_EQ(Standing({.plant = "a", .after = {"a", 2}, .show_cleared = true}, 1), Numbers{8});
  EXPECT_EQ(Standing({.plant = "B"}), Numbers{5});
  EXPECT_TRUE(Unwrap(store_->ReadAlarms({}, {1, 9999})).more);
  EXPECT_FALSE(Unwrap(store_->ReadAlarms({.plant = "B"}, {1, 9999})).more);
  EXPECT_EQ(Each(Unwrap(store_->ReadPlant("a")).alarms), (Numbers{8, 4}));
}

TEST_P(StoreContract, DeletingKeepsTheHistoryAndTheNumbers) {
  Change last = Happening("a", {Raising(2)});
  last.run = StoredRun{.mark = {.id = "run"}};
  last.deletes = true;
  Write({Revision("a"), Happening("a", {Raising(1)}), last});
  EXPECT_TRUE(Unwrap(store_->PlantNames()).empty());
  EXPECT_TRUE(Unwrap(store_->ReadPlant("a")).deleted);
  EXPECT_EQ(Standing({.show_cleared = true}), Numbers{});
  Write({Revision("a", 2)});
  const StoredPlant again = Unwrap(store_->ReadPlant("a"));
  EXPECT_EQ(std::tuple(again.deleted, again.next_alarm, again.run.mark.id),
            std::tuple(false, 3, ""));
  EXPECT_EQ(Each(Unwrap(store_->ReadEvents("a", 0, kWholePage)).events), (Numbers{1, 2}));
}

TEST_P(StoreContract, OldRevisionsAndEventsAreForgottenButNoOpenAlarm) {
  Reopen({.events = 2});
  std::vector<Change> revisions;
  for (int i = 1; i <= Store::kKeptRevisions + 1; ++i) revisions.push_back(Revision("a", i));
  Write(revisions);
  EXPECT_TRUE(Fails(store_->ReadRevision("a", 1).status(), absl::StatusCode::kNotFound));
  EXPECT_EQ(Unwrap(store_->ReadRevision("a", 2)).revision(), 2);

  Write({Happening(
      "a", {Raising(1), "alarm: 2 state: STATE_CLEARED_UNACKNOWLEDGED", Raising(3), Raising(4)})});
  const EventPage page = Unwrap(store_->ReadEvents("", 0, kWholePage));
  EXPECT_EQ(std::tuple(page.kept.forgotten, page.kept.newest, Each(page.events)),
            std::tuple(2, 4, Numbers{3, 4}));
  EXPECT_EQ(Standing({.show_cleared = true}), (Numbers{1, 3, 4}));
  Reopen({.days = 1});
  EXPECT_EQ(Unwrap(store_->Commit({})).forgotten, 2);
  Reopen({.days = 1e-9});
  std::this_thread::sleep_for(std::chrono::milliseconds(1100));
  EXPECT_EQ(Unwrap(store_->Commit({})).forgotten, 4);
}

class PostgresServers : public testing::Test {
 protected:
  std::unique_ptr<Store> Join() const { return Unwrap(OpenPostgresStore(url_, {})); }

  static int64_t Create(Store& store, const std::string& name) {
    Change change = Revision(name);
    change.epoch = Unwrap(store.membership()->Take(name, Claim::kToCreate, 0));
    Unwrap(CommitAll(store, {change})[0].refusal);
    return change.epoch;
  }

  const std::string url_ = EmptyDatabase();
};

TEST_F(PostgresServers, AWriteUnderAnOlderEpochIsRefusedAndTheOthersAreNot) {
  const auto first = Join(), second = Join();
  for (const char* name : {"moved", "kept", "streamed"}) ASSERT_EQ(Create(*first, name), 1);
  EXPECT_EQ(Unwrap(second->membership()->Take("moved", Claim::kAlways, 0)), 2);
  EXPECT_EQ(Unwrap(second->membership()->Take("streamed", Claim::kForNewStream, 0)), 2);
  Change late = Happening("moved", {Raising(1)}, 1);
  late.run = StoredRun{.mark = {.id = "stale"}};
  late.deletes = true;
  const std::vector<Change> written = CommitAll(
      *first, {late, Happening("kept", {Raising(1)}, 1), Happening("streamed", {Raising(1)}, 1)});
  EXPECT_TRUE(Fails(written[0].refusal, absl::StatusCode::kUnavailable));
  EXPECT_TRUE(Fails(written[2].refusal, absl::StatusCode::kAborted, {"newer stream"}));
  EXPECT_EQ(TextOf(Unwrap(second->ReadEvents("", 0, kWholePage)).events),
            TextOf(written[1].events));
  const StoredPlant moved = Unwrap(second->ReadPlant("moved"));
  EXPECT_EQ(std::tuple(moved.deleted, moved.run.mark.id, moved.next_alarm),
            std::tuple(false, "", 1));
}

TEST_F(PostgresServers, EachClaimHasItsCondition) {
  const auto first = Join(), second = Join();
  Membership& own = *first->membership();
  Membership& other = *second->membership();
  EXPECT_EQ(Unwrap(own.Take("a", Claim::kAlways, 0)), 0);
  Create(*first, "a");
  EXPECT_EQ(Unwrap(own.Take("a", Claim::kForNewStream, 1)), 1);
  EXPECT_EQ(Unwrap(own.Take("a", Claim::kIfOwn, 0)), 2);
  for (const Claim claim : {Claim::kIfFree, Claim::kIfOwn, Claim::kToCreate})
    EXPECT_EQ(Unwrap(other.Take("a", claim, 0)), 0);
  EXPECT_TRUE(Unwrap(other.ReadOrphans(9)).empty());
  Unwrap(own.Listen({}));
  Unwrap(own.Leave());
  EXPECT_EQ(Unwrap(other.ReadOrphans(9)), std::vector<std::string>{"a"});
  EXPECT_EQ(Unwrap(other.Take("a", Claim::kIfFree, 0)), 3);
  EXPECT_EQ(Unwrap(own.Listen(std::chrono::seconds(20))).taken, std::vector<std::string>{"a"});
  EXPECT_FALSE(Unwrap(own.ReadHoldings({"a"}, true))[0].here);
  EXPECT_TRUE(Unwrap(other.ReadHoldings({}, true))[0].here);
}

// With cursors from a sequence, the reader would now and then pass one that is yet to commit.
TEST_F(PostgresServers, AReaderSeesEveryCursorInOrderWhileServersCommitAtOnce) {
  constexpr int kWriters = 3, kCommits = 150;
  const auto reader = Join();
  std::vector<std::jthread> writers;
  writers.reserve(kWriters);
  for (int i = 0; i < kWriters; ++i) {
    writers.emplace_back([&, name = absl::StrCat("plant", i), each = 1 + 9 * i] {
      const auto store = Join();
      Create(*store, name);
      for (int alarm = 1; alarm <= kCommits; ++alarm)
        CommitAll(*store, {Happening(name, std::vector(each, Raising(alarm)), 1)});
    });
  }
  for (int64_t seen = 0; seen < int64_t{1 + 10 + 19} * kCommits;) {
    for (const int64_t cursor : Each(Unwrap(reader->ReadEvents("", seen, kWholePage)).events))
      ASSERT_EQ(cursor, ++seen);
  }
}

TEST_F(PostgresServers, AMovedStoreReadsAsItDid) {
  const TemporaryFolder folder;
  auto source = Unwrap(OpenSqliteStore(folder.path(), {.events = 3}));
  Change run = Happening("a", {Raising(1), Raising(2), Raising(3), "alarm: 2 state: STATE_NORMAL"});
  run.run = {{"run", 9, 8, 0.5, true}, std::string(5'000'000, 's'), "answer"};
  Change other = Revision("b");
  other.run = {{"other"}, "t"};
  CommitAll(*source, {Revision("a"),
                      Revision("a", 2),
                      run,
                      other,
                      Revision("gone"),
                      {.plant = "gone", .deletes = true}});
  const auto describe = [](Store& store) {
    const StoredPlant plant = Unwrap(store.ReadPlant("a"));
    const EventPage page = Unwrap(store.ReadEvents("", 0, kWholePage));
    return std::tuple(
        store.history(), Unwrap(store.PlantNames()), page.kept.forgotten, TextOf(page.events),
        TextOf(plant.alarms), plant.next_alarm, plant.run.mark.next_sequence,
        plant.run.snapshot.size(), Unwrap(store.ReadPlant("b")).run.snapshot,
        Unwrap(store.ReadRevision("a", 1)).DebugString(), Unwrap(store.ReadPlant("gone")).deleted);
  };
  const auto before = describe(*source);
  constexpr auto kRefused = absl::StatusCode::kFailedPrecondition;
  EXPECT_TRUE(Fails(MoveStore(folder.path(), url_).status(), kRefused, {"in use"}));
  source.reset();
  const auto running = Join();
  EXPECT_TRUE(Fails(MoveStore(folder.path(), url_).status(), kRefused, {"Stop it first"}));
  Unwrap(running->membership()->Leave());
  EXPECT_EQ(Unwrap(MoveStore(folder.path(), url_)).plants, 2);
  EXPECT_TRUE(
      Fails(running->Commit({}).status(), absl::StatusCode::kUnavailable, {"Restart this server"}));
  EXPECT_TRUE(Fails(MoveStore(folder.path(), url_).status(), kRefused, {"plants of its own"}));
  const auto target = Join();
  EXPECT_EQ(describe(*target), before);
  EXPECT_EQ(Unwrap(target->membership()->ReadOrphans(9)).size(), 2);
}

TEST_F(PostgresServers, ANewerOrForeignSchemaIsRefused) {
  Join();
  const auto database = Unwrap(Postgres::Open(url_));
  constexpr auto kRefused = absl::StatusCode::kFailedPrecondition;
  Unwrap(database->Script("UPDATE faultline.history SET format = 2"));
  EXPECT_TRUE(Fails(OpenPostgresStore(url_, {}).status(), kRefused, {"format 2", "newer"}));
  Unwrap(database->Script("DROP TABLE faultline.history"));
  EXPECT_TRUE(Fails(OpenPostgresStore(url_, {}).status(), kRefused, {"not a Faultline store"}));
}

}  // namespace
}  // namespace faultline
