// The records of several tiles, merged in order of s and read a batch at a
// time.
#pragma once

#include <array>
#include <vector>

#include "kernel/sweep/source_index.h"
#include "numerics/gaussian_grid.h"

namespace ebkernel {

class SourceStream {
 public:
  explicit SourceStream(const std::vector<Tile>& tiles);

  // The s of the next source, or infinity if there is none.
  double next_s() const { return next_s_; }

  // Moves on by one source. Returns true if that began a new batch.
  bool advance() {
    ++passed_;
    if (++place_ < size_) {
      next_s_ = batch_[place_].s;
      return false;
    }

    read_batch();
    return true;
  }

  // The number of sources that have been passed.
  Index passed() const { return passed_; }

  // The present batch, and the place of the next source in it.
  const Record* batch() const { return batch_.data(); }
  Index batch_size() const { return size_; }
  Index place() const { return place_; }

 private:
  struct Cursor {
    const Record* next;
    const Record* end;
  };

  static bool comes_later(const Cursor& a, const Cursor& b) {
    return a.next->s > b.next->s;
  }

  void read_batch();

  std::vector<Cursor> cursors_;  // a heap, with the least s on top
  std::array<Record, Gaussians::kLength> batch_{};
  double next_s_ = kInf;
  Index size_ = 0;
  Index place_ = 0;
  Index passed_ = 0;
};

}  // namespace ebkernel
