#include "core/analyze/placement.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/analyze/exact_search.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kMostShares = 200;
constexpr size_t kMostNamedPairs = 12;

bool IsGiven(const Requirement& requirement) {
  return requirement.share || !requirement.pairs.empty();
}

absl::Status CheckOptions(const PlacementOptions& options) {
  if (!IsGiven(options.requirement) && options.curve.empty())
    return FieldError("requirement", "needs a share, or some pairs");
  if (!(options.time_limit > 0))
    return FieldError("time_limit", "is ", options.time_limit,
                      ", but must be a positive number of seconds");
  if (options.curve.size() > kMostShares)
    return FieldError("curve", "has ", options.curve.size(), " shares, but the limit is ",
                      kMostShares);
  for (size_t i = 0; i < options.curve.size(); ++i) {
    RETURN_IF_ERROR(CheckShare(options.curve[i], Element("curve", i)));
    if (options.curve[i] > (i == 0 ? 0 : options.curve[i - 1])) continue;
    return FieldError(Element("curve", i), "must be above 0, and above the share before it");
  }
  return absl::OkStatus();
}

// Joins a list that may be long.
std::string Abridge(Names items, absl::string_view separator) {
  if (const size_t count = items.size(); count > kMostNamedPairs) {
    items.resize(kMostNamedPairs);
    items.push_back(absl::StrCat("and ", count - kMostNamedPairs, " more"));
  }
  return absl::StrJoin(items, separator);
}

class Placer {
 public:
  Placer(const Plant& plant, const std::vector<PlantAtRest>& points,
         const PlacementOptions& options, Pairs& pairs, Supervisor& supervisor)
      : plant_(plant),
        points_(points),
        options_(options),
        pairs_(pairs),
        supervisor_(supervisor),
        best_{NamesOf(pairs.first().model().listed), pairs.best()} {}

  // If an answer is not confirmed, the search is made again from it, with at least a tenth of the
  // time.
  absl::StatusOr<Placement> Run() {
    absl::StatusOr<Placement> placement = Try();
    if (confirmed_) return placement;
    pairs_.TakeCare();
    RETURN_IF_ERROR(supervisor_.Check());
    best_.values = pairs_.best();
    limit_ = std::max(limit_, supervisor_.Seconds() + limit_ / 10);
    seeds_.swap(answers_);
    return Try();
  }

 private:
  // `make` gets the best table of a point, and its first column among those of all.
  absl::StatusOr<Matrix> AtEachPoint(
      const std::function<absl::StatusOr<Matrix>(const FaultTable&, Index)>& make) const {
    Matrix all = best_.values;
    for (Index first = 0; first < all.cols(); first += pairs_.width()) {
      auto part = all.middleCols(first, pairs_.width());
      ASSIGN_OR_RETURN(part, make({best_.faults, part}, first));
    }
    return all;
  }

  absl::StatusOr<Placement> Try() {
    ASSIGN_OR_RETURN(whole_, AtEachPoint([&](const FaultTable& best, Index /*first*/) {
                       return ResolveReference(best, options_.reference);
                     }));
    Placement placement;
    SearchResult chosen;
    if (IsGiven(options_.requirement)) {
      RETURN_IF_ERROR(Require(options_.requirement.share));
      chosen = Search(options_.curve.empty() ? 1 : 2);
      RETURN_IF_ERROR(supervisor_.Check());
      if (!chosen.set) return Impossible(chosen.proved);
      placement.choice = Describe(chosen, *chosen.set);
    }
    ASSIGN_OR_RETURN(const std::vector<SearchResult> curve, TraceCurve());
    for (size_t i = 0; i < curve.size(); ++i) {
      std::optional<SensorSet>& point = placement.curve.emplace_back();
      const std::optional<Vector>& set = curve[i].set;
      if (!set) continue;
      ASSIGN_OR_RETURN(required_, Resolve(options_.curve[i]));
      point = Describe(curve[i], *set);
      if (IsGiven(options_.requirement)) continue;
      chosen = curve[i];
      placement.choice = *point;
    }
    RETURN_IF_ERROR(supervisor_.Check());
    if (!chosen.set) {
      RETURN_IF_ERROR(Require(options_.curve[0]));
      return Impossible(curve[0].proved);
    }
    placement.table = Present(pairs_.Table(*chosen.set));
    placement.profile = pairs_.first().profile();
    placement.warnings = Warn();
    RETURN_IF_ERROR(supervisor_.Check());
    return placement;
  }

  absl::StatusOr<Matrix> Resolve(std::optional<double> share) const {
    return AtEachPoint([&](const FaultTable& best, Index first) {
      return ResolveRequirement({share, options_.requirement.pairs}, best,
                                whole_.middleCols(first, pairs_.width()));
    });
  }

  absl::Status Require(std::optional<double> share) {
    ASSIGN_OR_RETURN(required_, Resolve(share));
    pairs_.Require(required_);
    return supervisor_.Check();
  }

  // Takes one of so many parts of the time that is left.
  SearchResult Search(size_t parts) {
    const double now = supervisor_.Seconds();
    const double until = now + (limit_ - now) / static_cast<double>(parts);
    return SearchSensors(pairs_, {options_.greedy, until, limit_, seeds_}, supervisor_);
  }

  // A higher share costs no less, so each point also bounds its neighbours.
  absl::StatusOr<std::vector<SearchResult>> TraceCurve() {
    std::vector<SearchResult> curve;
    for (const double share : options_.curve) {
      RETURN_IF_ERROR(Require(share));
      const SearchResult last = curve.empty() ? SearchResult() : curve.back();
      const bool stands = last.proved && (!last.set || pairs_.Meets(*last.set));
      curve.push_back(stands ? last : Search(options_.curve.size() - curve.size()));
      curve.back().lower_bound = std::max(curve.back().lower_bound, last.lower_bound);
    }
    for (size_t i = curve.size(); i-- > 1;) {
      const std::optional<Vector>& higher = curve[i].set;
      std::optional<Vector>& lower = curve[i - 1].set;
      if (higher && (!lower || Cost(*higher) < Cost(*lower))) lower = higher;
    }
    return curve;
  }

  double Cost(const Vector& set) const { return pairs_.costs().dot(set); }

  SensorSet Describe(const SearchResult& result, const Vector& set) {
    SensorSet choice;
    for (Index s = 0; s < set.size(); ++s) {
      if (set[s] > 0)
        choice.sensors.push_back(plant_.candidates[pairs_.first().candidates()[s]].name);
    }
    choice.cost = Cost(set);
    choice.optimal = result.proved || result.lower_bound >= choice.cost * (1 - 1e-9);
    choice.lower_bound = choice.optimal ? choice.cost : result.lower_bound;
    if (answers_.empty() || answers_.back() != set) answers_.push_back(set);
    confirmed_ = confirmed_ && (set.isOnes(0) || pairs_.Confirms(set));
    const Matrix table = pairs_.Table(set);
    const bool nothing_required = required_.isZero(0);
    for (Index i = 0; i < table.size(); ++i) {
      // NaN, of a pair that is not present, is never the less.
      if (required_(i) > 0 || (whole_(i) > 0 && nothing_required))
        choice.reached_share = std::min(choice.reached_share, table(i) / whole_(i));
    }
    return choice;
  }

  FaultTable Present(const Matrix& all) const {
    Matrix table = all.leftCols(pairs_.width());
    for (Index first = 0; first < all.cols(); first += table.cols())
      table = table.cwiseMin(all.middleCols(first, table.cols()));
    std::vector<Index> kept;
    for (Index row = 0; row < table.rows(); ++row) {
      if (!std::isnan(table(row, 0))) kept.push_back(row);
    }
    FaultTable present{{}, Matrix(kept.size(), kept.size() + 1)};
    for (Index i = 0; i < std::ssize(kept); ++i) {
      present.faults.push_back(best_.faults[kept[i]]);
      present.values(i, 0) = table(kept[i], 0);
      for (Index j = 0; j < std::ssize(kept); ++j)
        present.values(i, j + 1) = table(kept[i], kept[j] + 1);
    }
    return present;
  }

  std::string PairName(Index row, Index other) const {
    return absl::StrCat(best_.faults[row], " against ",
                        other == 0 ? "healthy" : best_.faults[other - 1]);
  }

  std::string PairAtPoint(Index row, Index column) const {
    const SteadyState& point = points_[column / pairs_.width()].steady_state;
    return absl::StrCat(PairName(row, column % pairs_.width()),
                        points_.size() > 1 ? " at " + DescribeInputs(plant_, point) : "");
  }

  // The pairs that every set has come first, and then those that fall shortest.
  absl::Status Impossible(bool proved) const {
    std::vector<std::tuple<bool, float, Index, Index>> pairs;
    for (Index row = 0; row < required_.rows(); ++row) {
      for (Index column = 0; column < required_.cols(); ++column) {
        if (!pairs_.IsShort(best_.values(row, column), row, column)) continue;
        pairs.emplace_back(pairs_.RowOwner(row) >= 0 || pairs_.ColumnOwner(column) >= 0,
                           best_.values(row, column) / required_(row, column), row, column);
      }
    }
    std::sort(pairs.begin(), pairs.end());
    Names shortfalls;
    for (const auto& [brought, share, row, column] : pairs) {
      shortfalls.push_back(absl::StrFormat("%s reaches %.4g of %.4g", PairAtPoint(row, column),
                                           best_.values(row, column), required_(row, column)));
    }
    return absl::FailedPreconditionError(absl::StrCat(
        proved ? "no set of candidates meets the requirement"
               : "no set of candidates that meets the requirement was found within the time limit",
        ". With all of them, ", Abridge(shortfalls, "; "),
        options_.requirement.share > 1 && options_.reference.faults.empty()
            ? ". A share above 1, or 100%, is more than all candidates reach"
            : ". Require less, lengthen the window, or list better candidates"));
  }

  // A pair that is hopeless at every point is named once.
  Names HopelessPairs() const {
    Names hopeless;
    for (Index row = 0; row < whole_.rows(); ++row) {
      for (Index other = 0; other < pairs_.width(); ++other) {
        Names places;
        for (Index column = other; column < whole_.cols(); column += pairs_.width()) {
          const bool undetected = other > 0 && !(best_.values(row, column - other) > 0);
          if (other == row + 1 || undetected || best_.values(row, column) > 0) continue;
          places.push_back(PairAtPoint(row, column));
        }
        if (places.size() == points_.size()) places = {PairName(row, other)};
        hopeless.insert(hopeless.end(), places.begin(), places.end());
      }
    }
    return hopeless;
  }

  Warnings Warn() const {
    Warnings warnings = pairs_.warnings();
    if (const Names hopeless = HopelessPairs(); !hopeless.empty()) {
      warnings.push_back(
          {"candidates",
           absl::StrCat("all together cannot tell these apart, so nothing is required of them: ",
                        Abridge(hopeless, "; "))});
    }
    if (best_.values.array().isInf().any()) {
      warnings.push_back(
          {"model",
           "has a residual without noise, so some values are infinite whatever is "
           "bought. No real plant is exact: give each sensor and equation some noise"});
    }
    return warnings;
  }

  const Plant& plant_;
  const std::vector<PlantAtRest>& points_;
  const PlacementOptions& options_;
  Pairs& pairs_;
  Supervisor& supervisor_;
  FaultTable best_;
  double limit_ = options_.time_limit;
  Matrix whole_, required_;
  std::vector<Vector> seeds_, answers_;
  bool confirmed_ = true;
};

}  // namespace

absl::StatusOr<Placement> PlaceSensors(const Plant& plant, const PlacementOptions& options,
                                       Supervisor& supervisor) {
  RETURN_IF_ERROR(CheckOptions(options));
  ASSIGN_OR_RETURN(const std::vector<PlantAtRest> points,
                   PlantsAtPoints(plant, options.points, true, supervisor));
  ASSIGN_OR_RETURN(Pairs pairs, Pairs::Create(points, options.window, options.with, supervisor));
  ASSIGN_OR_RETURN(Placement placement, Placer(plant, points, options, pairs, supervisor).Run());
  for (const PlantAtRest& point : points) {
    AddNewWarnings(point.warnings, placement.warnings);
    if (plant.model.equations) placement.steady_states.push_back(point.steady_state);
  }
  return placement;
}

}  // namespace faultline
