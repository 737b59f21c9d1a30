#include "two_stage/two_stage.h"

#include "two_stage/neighbours.h"

namespace blockip {
namespace {

constexpr Int kMaxChunks = 128;  // of one family
constexpr Int kQuickNodes = 64;
constexpr Int kShortBunchedChunk = 1 << 15, kLongBunchedChunk = 1 << 17, kFewChunks = 8;
constexpr Int kChunkEntries = 8192;  // the tableau entries that make a chunk worth handing to a thread
constexpr Int kMaxTableauEntries = 50'000'000;
constexpr Int kWorkToListCorners = 4, kNeighboursPerWork = 96;  // for one block, in relaxations

Int chunksOf(const Family& family) {
    if (Bunching::suits(family)) {
        // Each chunk finds the same cones and adds up their tables, so there are only enough to keep threads busy.
        const Int count =
            std::max(std::min(family.size / kShortBunchedChunk, kFewChunks), family.size / kLongBunchedChunk);
        return std::clamp(count, std::min<Int>(2, family.size / 512 + 1), kMaxChunks);
    }
    const Int entries = Int{family.pattern.rows() + 8} * (family.pattern.columns() + 8);
    const Int most = std::clamp<Int>(kMaxTableauEntries / entries, 1, std::min(family.size, kMaxChunks));
    return std::clamp<Int>(family.size * entries / kChunkEntries, 1, most);
}

}  // namespace

TwoStage::TwoStage(std::span<const Family> families, bool integral, GroupLibrary& groups, Control& control)
    : families_(families), integral_(integral), control_(control) {
    for (const Family& family : families) {
        for (Int k = 0, count = family.size > 0 ? chunksOf(family) : 0; k < count; ++k) {
            const Int begin = family.size * k / count, end = family.size * (k + 1) / count;
            chunks_.push_back(std::make_unique<Chunk>(family, begin, end, groups, moves_, control));
        }
    }
}

void TwoStage::sweep(const Point& y) {
    swept_.reset();
    control_.forEach(chunks_.size(), [&](int k) { chunks_[k]->sweep(y); });
    swept_ = y;
}

std::vector<Cut> TwoStage::cuts(const Point& y) {
    sweep(y);
    CutSum total;
    total.reset(y);
    for (const auto& chunk : chunks_) total.add(chunk->last().cut);
    return total.cuts();
}

Evaluation TwoStage::sum() const {
    Sum value, bound;
    Real magnitude = 0, gap = 0;
    bool settled = true, complete = true;
    for (const auto& chunk : chunks_) {
        const Sweep& sweep = chunk->last();
        if (!sweep.feasible) return {{kInfinity, 0}, kInfinity};
        value += sweep.value.value();
        bound += sweep.value.value();
        magnitude += sweep.magnitude;
        gap += sweep.gap;
        settled &= sweep.pending.empty();
        for (const Sweep::Pending& pending : sweep.pending) {
            const Real weight = chunk->family().weight(pending.block);
            // Arithmetic on an infinite long double is very slow.
            if (pending.value.total < kInfinity) value += weight * pending.value.total;
            complete &= pending.value.total < kInfinity;
            bound += weight * pending.bound;
            magnitude += weight * pending.value.magnitude;
        }
    }
    const auto total = [&](const Sum& sum) { return integral_ ? rint(sum.value()) : sum.value(); };
    return {{complete ? total(value) : kInfinity, magnitude}, total(bound) - gap, settled};
}

// The effort on each block grows in rounds, and a few chunks go first, because early bounds often rule the point out.
Evaluation TwoStage::value(const Point& y, Real cutoff, bool thorough) {
    if (swept_ != y) sweep(y);
    Evaluation known = sum();
    for (Int nodes = kQuickNodes; thorough || nodes == kQuickNodes; nodes = std::min(kNoBound / 8, nodes) * 8) {
        std::vector<Chunk*> open;
        for (const auto& chunk : chunks_) {
            if (!chunk->last().pending.empty()) open.push_back(chunk.get());
        }
        for (std::size_t done = 0, count = 4; !known.settled && done < open.size(); done += count, count *= 2) {
            if (known.bound > cutoff) return {{kInfinity, 0}, known.bound};
            // Should rounding keep the sum at the cutoff round after round, the blocks are solved in full.
            const Real room = nodes == kNoBound ? kInfinity : cutoff - known.bound;
            control_.forEach(std::min(count, open.size() - done),
                             [&](int k) { open[done + k]->solvePending(y, room, nodes); });
            known = sum();
        }
        if (known.settled) break;
    }
    return known;
}

Vector TwoStage::boundsNear(const Point& y, std::span<const Point> points) {
    if (chunks_.empty()) return {};
    std::vector<CutSum> cuts(chunks_.size());
    std::vector<std::vector<double>> reduced(chunks_.size());
    control_.forEach(chunks_.size(), [&](int k) { reduced[k] = chunks_[k]->boundNear(y, points, cuts[k]); });
    for (std::size_t k = 1; k < cuts.size(); ++k) cuts[0].add(cuts[k]);
    if (!cuts[0].feasible()) return {};
    const Cut cut = cuts[0].cuts()[0];
    Vector bounds;
    for (std::size_t p = 0; p < points.size(); ++p) {
        double rise = 0;
        for (const auto& part : reduced) rise += part[p];
        const Real affine = cut.affineAt(points[p]);
        bounds.push_back(affine - kRealEpsilon * fabs(affine) + rise * (1 - double(reduced.size() + 2) * kEpsilon));
    }
    return bounds;
}

Int TwoStage::workToBound(Int points) const {
    Int blocks = 0;
    for (const Family& family : families_) {
        const bool alike = family.matrix.empty() && family.coupling.empty();
        if (!alike || family.pattern.continuous || family.pattern.rows() > Neighbours::kMaxRows) return kNoBound;
        blocks += family.size;
    }
    return blocks * kWorkToListCorners + blocks * points / kNeighboursPerWork;
}

void TwoStage::keep() {
    for (const auto& chunk : chunks_) chunk->keep();
    kept_ = *std::exchange(swept_, std::nullopt);
}

Int TwoStage::work() const {
    Int total = 0;
    for (const auto& chunk : chunks_) total += chunk->last().work;
    return total;
}

void TwoStage::write(SolutionSink& sink) {
    const std::vector<Output> outputs = sink.allocate();
    control_.forEach(chunks_.size(), [&](int k) { chunks_[k]->write(kept_, outputs[familyOf(k)]); });
}

void TwoStage::solveEach(std::span<const Output> outputs, std::span<bool* const> feasible) {
    control_.forEach(chunks_.size(),
                     [&](int k) { chunks_[k]->solveEach(outputs[familyOf(k)], feasible[familyOf(k)]); });
}

}  // namespace blockip
