#include "server/store/postgres_membership.h"

#include <random>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "server/store/records.h"
#include "server/store/seal.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr absl::string_view kSelectCards = R"(
  SELECT name, revision, brief, state, runs.id, next_sequence, servers.id, address,
    owner IN (SELECT id FROM faultline.dead_servers)
  FROM faultline.plants LEFT JOIN faultline.runs ON plant = name
    LEFT JOIN faultline.servers ON servers.id = owner AND owner <> $1 AND lease_ends > now()
  WHERE NOT deleted AND )";

PlantCard CardIn(const Postgres::Row& row) {
  PlantCard card;
  if (!Unseal(row.Bytes(2), card.brief)) card.brief.Clear();
  if (!Unseal(row.Bytes(3), card.state)) {
    card.state.Clear();
    card.state.set_condition(v1::PlantState::IDLE);
  }
  if (row.Integer(8) != 0) {
    card.state.set_connected(false);
    card.state.set_condition(v1::PlantState::UNMONITORED);
    card.state.set_problem("its server has gone, and no other has taken it on yet");
  }
  card.brief.set_name(std::string(row.Bytes(0)));
  card.brief.set_revision(row.Integer(1));
  card.state.set_name(card.brief.name());
  v1::PlantStatus& status = *card.brief.mutable_status();
  status.set_run_id(std::string(row.Bytes(4)));
  status.set_next_sequence(row.Integer(5));
  status.set_connected(card.state.connected());
  status.set_open_alarms(card.state.open_alarms());
  status.set_problem(card.state.problem());
  card.owner = row.Integer(6);
  card.owner_address = std::string(row.Bytes(7));
  return card;
}

int64_t NewServerId() {
  std::random_device random;
  return std::uniform_int_distribution<int64_t>(1, INT64_MAX)(random);
}

class PostgresMembership final : public Membership {
 public:
  explicit PostgresMembership(PostgresPool& pool) : pool_(pool) {}

  absl::StatusOr<CursorRange> Heartbeat(const std::string& address) override {
    CursorRange kept;
    RETURN_IF_ERROR(Write(
        R"(WITH beat AS (
             INSERT INTO faultline.servers VALUES ($1, $2, now() + $3::bigint * interval '1 s')
             ON CONFLICT (id) DO UPDATE SET address = $2, lease_ends = excluded.lease_ends)
           SELECT forgotten, newest FROM faultline.history)",
        {id_, address, int64_t{kLeaseSeconds}}, [&](const Postgres::Row& row) {
          kept = {row.Integer(0), row.Integer(1)};
        }));
    return kept;
  }

  absl::Status Leave() override {
    return Write("UPDATE faultline.servers SET lease_ends = '-infinity' WHERE id = $1", {id_}, {});
  }

  absl::StatusOr<News> Listen(std::chrono::milliseconds patience) override {
    News news;
    std::unique_ptr<Postgres> listener = std::move(listener_);
    if (!listener) {
      ASSIGN_OR_RETURN(listener, Postgres::Open(pool_.url()));
      RETURN_IF_ERROR(listener->Script("LISTEN faultline"));
      news.interrupted = true;
    }
    ASSIGN_OR_RETURN(const std::vector<std::string> payloads, listener->Await(patience));
    listener_ = std::move(listener);
    for (const std::string& payload : payloads) {
      const std::vector<absl::string_view> words = absl::StrSplit(payload, ' ');
      CursorRange kept;
      if (words.size() != 3 || !absl::SimpleAtoi(words[1], &kept.forgotten)) continue;
      if (words[0] == "events" && absl::SimpleAtoi(words[2], &kept.newest)) news.kept = kept;
      if (words[0] == "taken" && words[1] == absl::StrCat(id_))
        news.taken.push_back(absl::HexStringToBytes(words[2]));
    }
    return news;
  }

  absl::StatusOr<int64_t> Take(const std::string& plant, Claim claim, int64_t held) override {
    int64_t epoch = 0;
    RETURN_IF_ERROR(Write("SELECT faultline.take($1, $2, $3, $4)",
                          {plant, id_, static_cast<int64_t>(claim), held},
                          [&](const Postgres::Row& row) { epoch = row.Integer(0); }));
    return epoch;
  }

  absl::StatusOr<std::vector<Holding>> ReadHoldings(const std::vector<std::string>& plants,
                                                    bool all_here) override {
    auto names = Postgres::Value::Array(Postgres::Value::kBytes);
    for (const std::string& name : plants) names.Append(name);
    std::vector<Holding> holdings;
    RETURN_IF_ERROR(pool_.Read(
        R"(SELECT name, epoch, stream_epoch, owner = $1 AND NOT deleted FROM faultline.plants
           WHERE name = ANY ($2::bytea[]) OR $3 AND owner = $1 AND NOT deleted)",
        {id_, names, all_here}, [&](const Postgres::Row& row) {
          holdings.push_back(
              {std::string(row.Bytes(0)), row.Integer(1), row.Integer(2), row.Integer(3) != 0});
        }));
    return holdings;
  }

  // Each server gets other ones, so that they seldom reach for the same. A dead server is forgotten
  // once it has no plant; should it wake, its next heartbeat brings it back.
  absl::StatusOr<std::vector<std::string>> ReadOrphans(int most) override {
    std::vector<std::string> names;
    RETURN_IF_ERROR(Write(
        R"(WITH gone AS (
             DELETE FROM faultline.servers WHERE id IN (
               SELECT id FROM faultline.servers s WHERE lease_ends < now() - interval '1 h' AND NOT EXISTS (
                 SELECT FROM faultline.plants WHERE owner = s.id AND NOT deleted) FOR UPDATE SKIP LOCKED))
           SELECT name FROM faultline.dead_servers, LATERAL (
             SELECT name FROM faultline.plants WHERE owner = id AND NOT deleted LIMIT 20 * $2::bigint) p
           WHERE id <> $1 ORDER BY random() LIMIT $2)",
        {id_, int64_t{most}}, [&](const Postgres::Row& row) { names.emplace_back(row.Bytes(0)); }));
    return names;
  }

  absl::StatusOr<std::optional<PlantCard>> ReadCard(const std::string& plant) override {
    std::optional<PlantCard> card;
    RETURN_IF_ERROR(pool_.Read(absl::StrCat(kSelectCards, "name = $2").c_str(), {id_, plant},
                               [&](const Postgres::Row& row) { card = CardIn(row); }));
    return card;
  }

  absl::StatusOr<std::vector<PlantCard>> ReadCards(const std::string& after, int64_t since,
                                                   int most) override {
    std::vector<PlantCard> cards;
    RETURN_IF_ERROR(
        pool_.Read(absl::StrCat(kSelectCards,
                                "name > $2 AND (changed >= $3 OR owner = ANY (ARRAY(SELECT id FROM "
                                "faultline.dead_servers))) ORDER BY name LIMIT $4")
                       .c_str(),
                   {id_, after, since, int64_t{most}},
                   [&](const Postgres::Row& row) { cards.push_back(CardIn(row)); }));
    return cards;
  }

  // Transactions commit out of order, so the time is that of the oldest that is still under way.
  absl::StatusOr<FleetMark> ReadMark() override {
    FleetMark mark;
    RETURN_IF_ERROR(pool_.Read(
        R"(SELECT roster # hashtextextended(encode(id, 'hex'), 0),
                  pg_snapshot_xmin(pg_current_snapshot())::text::bigint FROM faultline.history)",
        {}, [&](const Postgres::Row& row) {
          mark = {static_cast<uint64_t>(row.Integer(0)), row.Integer(1)};
        }));
    return mark;
  }

 private:
  absl::Status Write(const char* sql, const Postgres::Values& values,
                     const Postgres::Visitor& visit) {
    return Prefixed("the server's store cannot be written", pool_.Use([&](Postgres& database) {
      return database.Run(sql, values, visit);
    }));
  }

  PostgresPool& pool_;
  const int64_t id_ = NewServerId();
  std::unique_ptr<Postgres> listener_;
};

}  // namespace

std::unique_ptr<Membership> JoinPostgres(PostgresPool& pool) {
  return std::make_unique<PostgresMembership>(pool);
}

}  // namespace faultline
