#include "server/alarm_book.h"

#include "server/alarm_options.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using v1::AlarmEvent;

// Alarm 1, with explanations such as {"leak", 0.9}.
AlarmEvent Naming(AlarmEvent::Type type,
                  const std::vector<std::pair<std::string, double>>& faults) {
  const AlarmOptions options(
      FromText<v1::Plant>("faults { name: 'fire' severity: SEVERITY_HIGH }"));
  AlarmEvent event;
  event.set_type(type);
  event.set_alarm(1);
  for (const auto& [name, probability] : faults) {
    event.add_candidates()->set_probability(probability);
    event.mutable_candidates()->rbegin()->add_faults()->set_fault(name);
  }
  event.set_severity(options.SeverityOf(event));
  return event;
}

class Book : public testing::Test {
 protected:
  Book() { book_.Report(Naming(AlarmEvent::RAISED, {{"leak", 1}}), events_); }

  AlarmEvent::State After(const std::vector<std::pair<std::string, double>>& faults) {
    book_.Report(Naming(AlarmEvent::UPDATED, faults), events_);
    return events_.rbegin()->state();
  }
  void Shelve() { book_.Shelve(*book_.Find(1), {}, {}, {}, events_); }

  AlarmBook book_;
  AlarmEvents events_;
};

TEST_F(Book, ARiseInSeverityTakesAnAcknowledgementBack) {
  book_.Acknowledge(*book_.Find(1), {}, {}, events_);
  EXPECT_EQ(After({{"clog", 1}}), AlarmEvent::STATE_ACKNOWLEDGED);
  EXPECT_EQ(After({{"leak", 0.98}, {"fire", 0.02}}), AlarmEvent::STATE_ACKNOWLEDGED);
  EXPECT_EQ(After({{"leak", 0.7}, {"fire", 0.3}}), AlarmEvent::STATE_UNACKNOWLEDGED);
}

TEST_F(Book, AShelfHidesNeitherAnotherFaultNorAWorseOne) {
  Shelve();
  EXPECT_EQ(After({{"clog", 0.6}, {"leak", 0.4}}), AlarmEvent::STATE_SHELVED);
  EXPECT_EQ(After({{"clog", 1}}), AlarmEvent::STATE_UNACKNOWLEDGED);
  EXPECT_EQ(events_.rbegin()->type(), AlarmEvent::UNSHELVED);
  Shelve();
  EXPECT_EQ(After({{"clog", 0.6}, {"fire", 0.4}}), AlarmEvent::STATE_UNACKNOWLEDGED);
}

}  // namespace
}  // namespace faultline
