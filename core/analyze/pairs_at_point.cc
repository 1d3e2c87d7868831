#include "core/analyze/pairs_at_point.h"

#include <algorithm>
#include <cmath>

#include "core/analyze/tabulator.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int kMostFrames = 200;
// A value may be this much, of itself, below what is required. That lets 100% be met.
constexpr double kSlack = 1e-8;
// The two methods agree to this, and when they do not, bounds allow for the second.
constexpr double kAgreement = 1e-7;
constexpr double kCarefulSlack = 1e-4;
// Of a fault's Scale, what counts as 0: by imitations, and by the method of Analyze.
constexpr double kNothing = 1e-13;
constexpr double kCarefulNothing = 1e-18;
// Of the least share that is required: how far imitations keep to sensors that are not bought.
constexpr double kSoftness = 1e-3;

bool Has(const Vector& set, int owner) { return owner < 0 || set[owner] > 0.5; }

absl::Status CheckForSale(const Plant& plant, const std::vector<int>& candidates) {
  if (plant.candidates.empty())
    return FieldError("candidates", "is empty. List the sensors that could be bought");
  for (const int i : candidates) {
    if (plant.candidates[i].variance > 0) continue;
    return FieldError(Element("candidates", i) + ".variance",
                      "is missing or 0, but placement needs each candidate to have some noise");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<PairsAtPoint>> PairsAtPoint::Create(const Plant& plant,
                                                                   const Window& window,
                                                                   const Names& installed,
                                                                   Index points,
                                                                   Supervisor& supervisor) {
  ASSIGN_OR_RETURN(Vector profile, ResolveProfile(plant, window));
  const Index frames = profile.size();
  if (frames > kMostFrames)
    return FieldError("window", "is ", frames, " frames, but the limit for placement is ",
                      kMostFrames);
  ASSIGN_OR_RETURN(std::vector<int> order, FindCandidates(plant, installed));
  std::vector<int> for_sale;
  for (int i = 0; i < std::ssize(plant.candidates); ++i) {
    if (!std::binary_search(order.begin(), order.end(), i)) for_sale.push_back(i);
  }
  RETURN_IF_ERROR(CheckForSale(plant, for_sale));
  const std::vector<int> in_place = order;
  order.insert(order.end(), for_sale.begin(), for_sale.end());
  ASSIGN_OR_RETURN(WindowModel made, MakeWindowModel(plant, order, supervisor.AsStop()));
  RETURN_IF_ERROR(supervisor.Check());

  std::unique_ptr<PairsAtPoint> pairs(
      new PairsAtPoint(plant, std::move(made), std::move(profile), supervisor));
  const WindowModel& model = pairs->model_;
  const Index count = std::ssize(for_sale);
  for (const AdditiveFault& fault : model.listed) {
    const Index found =
        std::find(for_sale.begin(), for_sale.end(), fault.candidate) - for_sale.begin();
    pairs->owners_.push_back(found < count ? static_cast<int>(found) : -1);
  }
  const auto mimics = 1 + std::count(pairs->owners_.begin(), pairs->owners_.end(), -1);
  const MimicSize size = EstimateMimic(model, frames, count);
  RETURN_IF_ERROR(
      CheckJobSize(static_cast<double>(points) *
                       (size.shared_numbers + static_cast<double>(mimics) * size.numbers),
                   static_cast<double>(points * mimics) * size.operations, frames));

  const StackedWindow stacked(model, pairs->profile_, count, supervisor);
  pairs->mimics_.reserve(mimics);
  for (int column = 0; column <= std::ssize(model.listed); ++column) {
    RETURN_IF_ERROR(supervisor.Check());
    const bool own = pairs->ColumnOwner(column) < 0;
    pairs->mimic_of_.push_back(own ? pairs->mimics_.size() : 0);
    if (!own) continue;
    const Matrix decoupled = column == 0 ? Matrix(model.rows(), 0) : model.Directions({column - 1});
    pairs->mimics_.emplace_back(stacked, decoupled, supervisor);
    supervisor.Report({});
  }
  RETURN_IF_ERROR(supervisor.Check());
  pairs->costs_.resize(count);
  for (Index s = 0; s < count; ++s) pairs->costs_[s] = plant.candidates[for_sale[s]].cost;
  pairs->installed_ = in_place;
  pairs->candidates_ = std::move(for_sale);
  pairs->bound_.gains.resize(count);
  pairs->best_ = pairs->Table(Vector::Ones(count));
  if (!pairs->Confirms(Vector::Ones(count))) pairs->TakeCare();
  RETURN_IF_ERROR(supervisor.Check());
  if (!pairs->best_.hasNaN()) return pairs;
  return absl::FailedPreconditionError(
      "model: spans too many orders of magnitude to be analysed. Check its largest numbers");
}

Mimic* PairsAtPoint::Select(Index column, const Vector& bought, const Vector& present,
                            bool only_required) {
  const int owner = ColumnOwner(column);
  if (!Has(present, owner)) return nullptr;
  rows_.clear();
  for (int row = 0; row < std::ssize(owners_); ++row) {
    if (Has(present, owners_[row]) && (!only_required || required_(row, column) > 0))
      rows_.push_back(row);
  }
  if (rows_.empty()) return nullptr;
  weights_ = bought;
  if (owner >= 0) weights_[owner] = 0;
  return &mimics_[mimic_of_[column]];
}

Matrix PairsAtPoint::Table(const Vector& set, const Vector& present) {
  if (best_.size() > 0 && present.isOnes(0)) return best_;
  if (careful_ && set == present) return Analyzed(set, true);
  const Index faults = std::ssize(owners_);
  Matrix table = Matrix::Constant(faults, faults + 1, std::nan(""));
  const auto enter = [&](Index column, ConstVectorRef values) {
    for (Index k = 0; k < values.size(); ++k) {
      const int row = rows_[k];
      const bool nothing = row + 1 == column || values[k] <= kNothing * mimics_[0].Scale(row);
      table(row, column) = nothing ? 0 : values[k];
    }
  };
  std::vector<int> bought_with_faults;
  for (Index column = 0; column <= faults && !supervisor_.Cancelled(); ++column) {
    Mimic* mimic = Select(column, set, present, false);
    const int owner = ColumnOwner(column);
    if (mimic != nullptr && owner < 0) enter(column, mimic->Values(weights_, rows_));
    if (mimic != nullptr && owner >= 0 &&
        std::count(bought_with_faults.begin(), bought_with_faults.end(), owner) == 0)
      bought_with_faults.push_back(owner);
  }
  if (bought_with_faults.empty()) return table;
  const Matrix values = mimics_[0].ValuesWithout(bought_with_faults, set, rows_);
  for (Index column = 1; column <= faults; ++column) {
    const auto found =
        std::find(bought_with_faults.begin(), bought_with_faults.end(), ColumnOwner(column));
    if (found != bought_with_faults.end())
      enter(column, values.col(found - bought_with_faults.begin()));
  }
  return table;
}

Matrix PairsAtPoint::Analyzed(const Vector& set, bool whole) {
  std::vector<int> sensors = installed_;
  for (Index s = 0; s < set.size(); ++s) {
    if (set[s] > 0) sensors.push_back(candidates_[s]);
  }
  std::vector<int> faults;
  for (int row = 0; row < std::ssize(owners_); ++row) {
    if (Has(set, owners_[row])) faults.push_back(row);
  }
  Matrix table = Matrix::Constant(best_.rows(), best_.cols(), std::nan(""));
  const absl::StatusOr<WindowModel> model = MakeWindowModel(plant_, sensors, supervisor_.AsStop());
  if (!model.ok()) return table;
  const int count = static_cast<int>(faults.size());
  whole =
      whole || ParityOperations(*model, count) * static_cast<double>(count * profile_.size()) < 1e9;
  Tabulator tabulator(*model, profile_, supervisor_);
  for (int j = -1; j < count && !supervisor_.Cancelled(); ++j) {
    if (j >= 0 && !whole && owners_[faults[j]] >= 0) continue;
    const Vector values = tabulator.Against(j < 0 ? std::vector<int>() : std::vector{j});
    for (int i = 0; i < count; ++i) {
      const bool nothing = values[i] <= kCarefulNothing * mimics_[0].Scale(faults[i]);
      table(faults[i], j < 0 ? 0 : faults[j] + 1) = nothing ? 0 : values[i];
    }
  }
  doubtful_ = doubtful_ || tabulator.doubtful();
  return table;
}

Warnings PairsAtPoint::warnings() const {
  Warnings all = model_.warnings;
  if (doubtful_) all.push_back(WarningOfDoubt());
  return all;
}

// One frame has no chain of ever fainter states. If no value is small either, there is no doubt.
bool PairsAtPoint::IsPlain(const Matrix& table) const {
  const auto is_fine = [](const Mimic& mimic) { return mimic.ridge() < 1e-7; };
  if (profile_.size() > 1 || !std::all_of(mimics_.begin(), mimics_.end(), is_fine)) return false;
  for (int row = 0; row < table.rows(); ++row) {
    if ((table.row(row).array() < 1e-6 * mimics_[0].Scale(row)).count() > 1) return false;
  }
  return true;
}

bool PairsAtPoint::Confirms(const Vector& set) {
  if (careful_) return true;
  const Matrix table = Table(set);
  if (IsPlain(table)) return true;
  const Matrix analyzed = Analyzed(set, false);
  const auto below = [](const Matrix& a, const Matrix& b) {
    return (a.array() < (1 - kAgreement) * b.array()).any();
  };
  return !below(table, analyzed) && !below(analyzed, table);
}

void PairsAtPoint::TakeCare() {
  careful_ = true;
  best_ = Analyzed(Vector::Ones(costs_.size()), true);
}

void PairsAtPoint::Require(const Matrix& required) {
  required_ = required;
  double least_share = 1;
  for (Index column = 0; column < required.cols(); ++column) {
    for (int row = 0; row < required.rows(); ++row) {
      double& value = required_(row, column);
      if (value == 0) continue;
      const double nothing = (careful_ ? kCarefulNothing : kNothing) * mimics_[0].Scale(row);
      value = std::max(value, nothing * (1 + 2 * kSlack));
      if (std::isfinite(best_(row, column)))
        least_share = std::min(least_share, value / best_(row, column));
    }
  }
  for (Mimic& mimic : mimics_) mimic.Soften(kSoftness * least_share);
}

bool PairsAtPoint::IsShort(double value, Index row, Index column) const {
  return value < required_(row, column) * (1 - kSlack);
}

bool PairsAtPoint::Meets(const Vector& set) {
  // The columns of candidates' faults are quicker all together.
  bool more = careful_;
  for (Index i = 0; i < required_.cols() && !careful_; ++i) {
    const Index column = (hardest_ + i) % required_.cols();
    Mimic* mimic = Select(column, set, set, true);
    more = more || (mimic != nullptr && i > 0 && ColumnOwner(column) >= 0);
    if (mimic == nullptr || (i > 0 && ColumnOwner(column) >= 0)) continue;
    if (supervisor_.Cancelled()) return false;
    const Vector& values = mimic->Values(weights_, rows_);
    for (Index k = 0; k < values.size(); ++k) {
      if (!IsShort(values[k], rows_[k], column)) continue;
      hardest_ = column;
      return false;
    }
  }
  return !more || Shortfall(set, set) == 0;
}

double PairsAtPoint::Shortfall(const Vector& set, const Vector& present) {
  const Matrix table = Table(set, present);
  double sum = 0;
  for (Index column = 0; column < table.cols(); ++column) {
    for (Index row = 0; row < table.rows(); ++row) {
      if (IsShort(table(row, column), row, column))
        sum += 1 - table(row, column) / required_(row, column);
    }
  }
  return sum;
}

bool PairsAtPoint::VisitBounds(const Vector& bought, const std::function<bool(PairBound&)>& visit) {
  for (Index i = 0; i < required_.cols(); ++i) {
    const Index column = (hardest_ + i) % required_.cols();
    Mimic* mimic = Select(column, bought, bought, true);
    if (mimic == nullptr || supervisor_.Cancelled()) continue;
    const int owner = ColumnOwner(column);
    const Vector& values = mimic->Imitate(weights_, rows_);
    bool enough = false;
    for (Index k = 0; k < values.size(); ++k) {
      const int row = rows_[k];
      if (!IsShort(values[k], row, column)) continue;
      const double needed = required_(row, column) * (1 - (careful_ ? kCarefulSlack : kSlack));
      bound_.base = mimic->Bound(k, bound_.gains) / needed;
      bound_.gains /= needed;
      if (owner >= 0) bound_.gains[owner] = 0;
      // A set that lacks the column's sensor must still detect the fault without it.
      const bool implied = required_(row, 0) >= required_(row, column);
      bound_.owners[0] = owners_[row];
      bound_.owners[1] = implied || owner == owners_[row] ? -1 : owner;
      enough = visit(bound_) || enough;
    }
    if (!enough) continue;
    hardest_ = (column + 1) % required_.cols();
    return true;
  }
  return false;
}

}  // namespace faultline
