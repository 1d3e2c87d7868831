#include "server/metrics.h"

#include "prometheus/counter.h"
#include "prometheus/histogram.h"
#include "prometheus/registry.h"
#include "prometheus/text_serializer.h"

namespace faultline {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricFamily;
using prometheus::MetricType;
using Counters = prometheus::Family<prometheus::Counter>;

ClientMetric Sample(double value, std::vector<ClientMetric::Label> labels = {}) {
  ClientMetric metric;
  metric.label = std::move(labels);
  metric.counter.value = metric.gauge.value = value;
  return metric;
}

MetricFamily Gauge(const char* name, const char* help, ClientMetric sample) {
  return {name, help, MetricType::Gauge, {std::move(sample)}};
}

template <typename Value>
MetricFamily PerPlant(const char* name, const char* help, MetricType type, const Readings& readings,
                      Value PlantReading::*value) {
  MetricFamily family{name, help, type, {}};
  for (const PlantReading& plant : readings.plants)
    family.metric.push_back(Sample(static_cast<double>(plant.*value), {{"plant", plant.name}}));
  return family;
}

MetricFamily Unacknowledged(const Readings& readings) {
  constexpr const char* kSeverities[] = {"low", "medium", "high", "critical"};
  MetricFamily family{"faultline_unacknowledged_alarms",
                      "Open alarms that are neither acknowledged nor shelved.",
                      MetricType::Gauge,
                      {}};
  for (const PlantReading& plant : readings.plants) {
    for (size_t i = 0; i < plant.unacknowledged.size(); ++i) {
      family.metric.push_back(
          Sample(plant.unacknowledged[i], {{"plant", plant.name}, {"severity", kSeverities[i]}}));
    }
  }
  return family;
}

}  // namespace

struct Metrics::Families {
  Counters& Add(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }

  prometheus::Registry registry;
  Counters& calls = Add("faultline_calls_total", "Calls that have ended, by method and status.");
  Counters& events = Add("faultline_alarm_events_total", "Alarm events committed, by type.");
  prometheus::Counter& changes =
      Add("faultline_store_changes_total", "Changes committed. One commit may hold many.").Add({});
  prometheus::Counter& failures =
      Add("faultline_store_failures_total", "Commits that failed.").Add({});
  prometheus::Histogram& commits = prometheus::BuildHistogram()
                                       .Name("faultline_store_commit_seconds")
                                       .Help("How long commits took, their sync included.")
                                       .Register(registry)
                                       .Add({}, prometheus::Histogram::BucketBoundaries{
                                                    0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3});
};

Metrics::Metrics() : families_(std::make_unique<Families>()) {}
Metrics::~Metrics() = default;

void Metrics::CountCall(const std::string& method, const std::string& code) {
  families_->calls.Add({{"method", method}, {"code", code}}).Increment();
}

void Metrics::CountCommit(bool ok, size_t changes, double seconds) {
  if (!ok) return families_->failures.Increment();
  families_->changes.Increment(static_cast<double>(changes));
  families_->commits.Observe(seconds);
}

void Metrics::CountEvent(const std::string& type) {
  families_->events.Add({{"type", type}}).Increment();
}

std::string Metrics::Expose(const Readings& readings) const {
  constexpr MetricType kCounter = MetricType::Counter, kGauge = MetricType::Gauge;
  std::vector<MetricFamily> families = {
      Gauge("faultline_build_info", "The version.", Sample(1, {{"version", FAULTLINE_VERSION}})),
      Gauge("faultline_plants", "Plants.", Sample(static_cast<double>(readings.plants.size()))),
      Gauge("faultline_watchers", "Watches of alarms and of results.", Sample(readings.watchers)),
      Gauge("faultline_store_writable", "1 unless the last commit failed.",
            Sample(readings.store_writable ? 1 : 0)),
      Gauge("faultline_oldest_cursor", "Of the oldest alarm event that is kept.",
            Sample(static_cast<double>(readings.oldest_cursor))),
      Gauge("faultline_newest_cursor", "Of the newest alarm event.",
            Sample(static_cast<double>(readings.newest_cursor))),
      PerPlant("faultline_frames_total", "Frames diagnosed.", kCounter, readings,
               &PlantReading::frames),
      PerPlant("faultline_repeated_frames_total", "Frames dropped as repeats.", kCounter, readings,
               &PlantReading::repeats),
      PerPlant("faultline_skipped_frames_total", "Frames in gaps.", kCounter, readings,
               &PlantReading::skipped),
      PerPlant("faultline_rejected_values_total", "Infinite or overflowing values.", kCounter,
               readings, &PlantReading::rejected),
      PerPlant("faultline_open_alarms", "Open alarms, shelved or not.", kGauge, readings,
               &PlantReading::open_alarms),
      Unacknowledged(readings),
      PerPlant("faultline_connected", "1 while a gateway has a stream open.", kGauge, readings,
               &PlantReading::connected),
      PerPlant("faultline_plant_problem", "1 if the plant was not as it had been stored.", kGauge,
               readings, &PlantReading::has_problem)};
  for (MetricFamily& family : families_->registry.Collect()) families.push_back(std::move(family));
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace faultline
