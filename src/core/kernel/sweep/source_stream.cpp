#include "kernel/sweep/source_stream.h"

namespace ebkernel {

SourceStream::SourceStream(const std::vector<Tile>& tiles) {
  cursors_.reserve(tiles.size());
  for (const Tile& tile : tiles) cursors_.push_back({tile.begin, tile.end});
  std::make_heap(cursors_.begin(), cursors_.end(), comes_later);
  read_batch();
}

void SourceStream::read_batch() {
  Index size = 0;
  while (size < batch_.size() && !cursors_.empty()) {
    std::pop_heap(cursors_.begin(), cursors_.end(), comes_later);
    Cursor cursor = cursors_.back();
    cursors_.pop_back();

    // This tile's records come next, until another tile has a smaller s.
    double limit = kInf;
    if (!cursors_.empty()) limit = cursors_.front().next->s;
    const auto room = static_cast<std::ptrdiff_t>(batch_.size() - size);
    const Record* end = cursor.next + std::min(room, cursor.end - cursor.next);
    if ((end - 1)->s > limit) {
      end = std::find_if(cursor.next, end,
                         [=](const Record& each) { return each.s > limit; });
    }

    std::copy(cursor.next, end, &batch_[size]);
    size += static_cast<Index>(end - cursor.next);
    cursor.next = end;

    // The next batch is fetched from memory while this one is worked on.
    const std::ptrdiff_t ahead = std::min(room, cursor.end - end);
    for (std::ptrdiff_t k = 0; k < ahead; k += 2) __builtin_prefetch(end + k);

    if (cursor.next != cursor.end) {
      cursors_.push_back(cursor);
      std::push_heap(cursors_.begin(), cursors_.end(), comes_later);
    }
  }

  size_ = size;
  place_ = 0;
  next_s_ = kInf;
  if (size > 0) next_s_ = batch_[0].s;
}

}  // namespace ebkernel
