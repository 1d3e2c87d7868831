// Storage that a plant needs only now and then, as during a fault, lent among the plants that share
// a design. In a fleet, it would be most of each plant's memory.
//
// Each borrower sees to it, when it is constructed, that there is a spare. So a frame allocates
// only if other plants have taken them all. What is lent holds whatever its last borrower left in
// it.
#pragma once

#include <any>
#include <mutex>
#include <utility>
#include <vector>

namespace faultline {

// Thread-safe. Spares are told apart by their type, which must be empty when it is made by default.
class Spares {
 public:
  template <typename Make>
  void Stock(const Make& make) {
    auto spare = Take(make);
    Return(spare);
  }

  // A spare, or else a new one from `make`.
  template <typename Make, typename Storage = std::invoke_result_t<Make>>
  Storage Take(const Make& make) {
    std::unique_lock lock(mutex_);
    std::vector<Storage>& shelf = ShelfOf<Storage>();
    if (shelf.empty()) {
      lock.unlock();
      return make();
    }
    Storage spare = std::move(shelf.back());
    shelf.pop_back();
    return spare;
  }

  // Leaves `held` empty.
  template <typename Storage>
  void Return(Storage& held) {
    Storage spare = std::exchange(held, {});
    const std::lock_guard lock(mutex_);
    std::vector<Storage>& shelf = ShelfOf<Storage>();
    if (shelf.size() < kMostKept) shelf.push_back(std::move(spare));
  }

 private:
  static constexpr size_t kMostKept = 8;

  template <typename Storage>
  std::vector<Storage>& ShelfOf() {
    for (std::any& shelf : shelves_) {
      if (auto* found = std::any_cast<std::vector<Storage>>(&shelf)) return *found;
    }
    auto& shelf = shelves_.emplace_back().emplace<std::vector<Storage>>();
    shelf.reserve(kMostKept);
    return shelf;
  }

  std::mutex mutex_;
  std::vector<std::any> shelves_;
};

}  // namespace faultline
