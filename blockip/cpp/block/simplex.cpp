#include "block/simplex.h"

#include <algorithm>
#include <bit>
#include <span>

#include "base/vectorise.h"
#include "block/edge.h"

namespace blockip {
namespace {

constexpr double kFeasibility = 1e-9;
constexpr double kLargeRows = 1e-14;  // the same for a slack, relative to its row
constexpr double kLeastPivot = 1e-13;
constexpr double kPerturbation = 1e-7;
constexpr int kRowsWorthPerturbing = 12, kMaxFlips = 16;
constexpr double kIntegralGain = 1e-3;
constexpr double kDualSlack = 1e-11;
constexpr double kOptimality = 2e-14;  // relative to the terms of a reduced cost
constexpr Int kShortRange = 16;
constexpr Int kLongestPiece = Int{1} << 56;

double distance(Int from, Int to) { return isBound(to) ? double(to - from) : to > 0 ? kInfinity : -kInfinity; }

BLOCKIP_VECTORISED void addMultiple(double* __restrict sum, const double* __restrict terms, double factor, int size) {
    for (int j = 0; j < size; ++j) sum[j] += factor * terms[j];
}

}  // namespace

void Simplex::restore(const int* basis, const Int* position) {
    tableau_.refresh();
    tableau_.moveTo(basis);
    std::copy_n(position, columns_, at_.begin());
}

void Simplex::repair(bool fromScratch) {
    if (fromScratch) {
        std::vector<int> slacks(rows_);
        for (int i = 0; i < rows_; ++i) slacks[i] = columns_ - rows_ + i;
        tableau_.moveTo(slacks.data());
        std::ranges::fill(at_, 0);
    }
    tableau_.rebuild();
}

Simplex::Status Simplex::solve(const Point& z, const Box& bounds) {
    z_ = &z;
    bounds_ = &bounds;
    pieceLength_ = 1;
    useBland_ = false;
    toleranceFactor_ = 1;
    tableau_.refresh();
    placeAll();
    const bool curved = block_.costs.anyCurved();
    // Curved costs start in pieces as long as the way to feasibility, and are refined from there (proximity scaling).
    if (curved) {
        double farthest = 0;
        for (int i = 0; i < rows_; ++i) farthest = std::max(farthest, fabs(excess(i)));
        if (farthest >= 16) {
            pieceLength_ = std::bit_floor(static_cast<std::uint64_t>(std::min<double>(farthest / 2, kLongestPiece)));
            placeAll();
        }
    }
    Int budget = curved ? 4 * Int{columns_} + 20 : 20 * Int{columns_} + 200;
    bool refining = false;
    for (int attempts = 0; attempts < 200; ++attempts) {
        const Step step = optimise(budget);
        if (step == Step::kInfeasible) return Status::kInfeasible;
        if (step == Step::kUnbounded) return Status::kUnbounded;
        if (step == Step::kDone) {
            const bool holds = anchor();
            if (pieceLength_ == 1 && holds && (!block_.continuous || isStrictlyFeasible())) return Status::kOptimal;
            if (pieceLength_ == 1) tableau_.rebuild();
            refining = true;
            pieceLength_ = std::max<Int>(1, pieceLength_ / 4);
        } else {
            // The budget ran out: try longer pieces or more pivots, and in the end Bland's rule.
            control_.poll();
            anchor();
            if (curved && (!refining || attempts % 4 == 3)) pieceLength_ = std::min(kLongestPiece, pieceLength_ * 16);
            if (!curved || refining) budget = std::min(2 * budget, 1000 * Int{columns_});
            useBland_ = attempts > (curved ? 30 : 1);
            tableau_.refresh();
        }
        placeAll();
    }
    throw Failure("the relaxation of a block did not converge");
}

Simplex::Step Simplex::optimise(Int budget) {
    makeDualFeasible();
    if (rows_ >= kRowsWorthPerturbing && !block_.costs.anyCurved()) perturb();
    Step step = Step::kMoved;
    const auto run = [&](auto move) {
        for (step = Step::kMoved; step == Step::kMoved && budget > 0; --budget) {
            if (budget % 64 == 0 && rows_ > 32) control_.poll();
            step = (this->*move)();
        }
    };
    run(&Simplex::dualStep);
    if (step != Step::kDone) return step;
    // The dual steps have reached feasibility. With the true slopes back, primal steps reach optimality.
    if (shifted_) {
        for (int j = 0; j < columns_; ++j) {
            if (tableau_.isBasic(j)) above_[j] = below_[j] = pieceSlope(j);
            if (!tableau_.isBasic(j)) setNonbasic(j, at_[j]);
        }
    }
    computePrices();
    run(&Simplex::primalStep);
    return step;
}

inline double Simplex::toleranceOf(int j) const {
    return toleranceFactor_ * std::max(kFeasibility, kLargeRows * tableau_.scale(j));
}

// Whether a row's basic variable lies outside its piece at all.
inline bool Simplex::isOutside(int row) const {
    const int j = tableau_.basis()[row];
    return (offset_[row] > up_[j]) | (offset_[row] < down_[j]);
}

// The signed distance by which it does, unless that is within the tolerance.
inline double Simplex::excess(int row) const {
    const int j = tableau_.basis()[row];
    const double outside = offset_[row] - std::min(std::max(offset_[row], down_[j]), up_[j]);
    return fabs(outside) > toleranceOf(j) ? outside : 0;
}

// The row that is farthest outside, measured along the steepest edge. None if all are inside.
int Simplex::leavingRow() const {
    int row = -1;
    double worst = 0;
    const auto mayLeave = [&](int i) { return isOutside(i); };
    forEachWhere(rows_, mayLeave, [&](int i) {
        const double outside = excess(i);
        if (outside == 0) return;
        const double score = useBland_ ? columns_ - tableau_.basis()[i] : outside * outside / tableau_.edgeWeight(i);
        if (row < 0 || score > worst) row = i, worst = score;
    });
    return row;
}

Simplex::Step Simplex::dualStep() {
    const int row = leavingRow();
    if (row < 0) return Step::kDone;
    double outside = excess(row);
    const int leaving = tableau_.basis()[row], side = outside > 0 ? 1 : -1;
    const Int end = side > 0 ? high_[leaving] : low_[leaving], beyond = nextBreak(leaving, end, side);
    const double change = beyond == end ? side * kInfinity : block_.costs.slope(leaving, end, beyond) - above_[leaving];
    gatherCandidates(row, -side);
    for (int flips = 0;; ++flips) {
        const int best = chooseEntering();
        const auto [column, direction, ratio, relaxedRatio, inversePivot] = best < 0 ? Entering{} : candidates_[best];
        if (beyond != end && side * change <= ratio) {
            // A shifted slope may lie past the next piece's; the prices then stay, and so does the shift.
            const double slope = above_[leaving] + (side * change > 0 ? change : 0);
            addToPrices(row, slope - above_[leaving]);
            setPiece(leaving, end, side);
            shifted_ |= side * change < 0;
            if (side * change < 0) above_[leaving] = below_[leaving] = slope;
            return Step::kMoved;
        }
        if (column < 0) {
            blocked_ = row;
            return Step::kInfeasible;
        }
        // A variable whose whole piece does not close the row is moved across it, which needs no pivot.
        const Int far = nextBreak(column, at_[column], direction);
        const double length = distance(at_[column], far), entry = tableau_[row][column];
        if (useBland_ || flips == kMaxFlips || fabs(length * entry) >= fabs(outside) - 4 * toleranceOf(leaving)) {
            exchange(row, column, direction, outside / entry, end);
            return Step::kMoved;
        }
        const double slope = direction > 0 ? above_[column] : below_[column];
        shift(column, length);
        setNonbasic(column, far);
        (direction > 0 ? below_[column] : above_[column]) = slope;
        outside -= length * entry;
        candidates_[best] = ratioTest(column, entry, -side);
    }
}

// Ties between reduced costs make the dual steps stall, so each is raised a little, and by its own amount.
void Simplex::perturb() {
    shifted_ = true;
    for (const int j : movable_) {
        if (tableau_.isBasic(j)) continue;
        const double own = 1 + double(std::uint32_t(j) * 0x9E3779B9U) * 0x1p-32;
        const double amount = kPerturbation * own * (fabs(price_[j]) + smallestCost_ * tableau_.inverseScale(j));
        above_[j] += amount;
        below_[j] -= amount;
    }
}

// A variable as a candidate to move the row's basic variable in a direction. Its ratio is infinite if it cannot.
inline Simplex::Entering Simplex::ratioTest(int j, double entry, int direction) const {
    const bool up = entry * direction < 0;
    const double rates[] = {price_[j] - below_[j], above_[j] - price_[j]}, reduced = std::max(0.0, rates[up]);
    const double inversePivot = 1 / fabs(entry);
    const double unit = tableau_.inverseScale(j), slack = kDualSlack * (fabs(price_[j]) + smallestCost_ * unit);
    return {j, 2 * up - 1, reduced * inversePivot, (reduced + slack) * inversePivot, inversePivot * unit};
}

void Simplex::gatherCandidates(int row, int direction) const {
    const double* entries = tableau_[row];
    const int basic = tableau_.basis()[row];
    // An entry is a multiple of one over the determinant, so a much smaller one is noise.
    const double least = 0.25 / tableau_.determinant(), scaled = kLeastPivot * tableau_.scale(basic);
    // Without branches, because which entries are 0 cannot be predicted.
    int* const nonzeros = nonzeros_.data();
    int count = 0, kept = 0;
    for (const int j : movable_) {
        nonzeros[count] = j;
        count += fabs(entries[j]) > least;
    }
    for (const int j : std::span(nonzeros, count)) {
        candidates_[kept] = ratioTest(j, entries[j], direction);
        kept += (candidates_[kept].ratio < kInfinity) & (fabs(entries[j]) * tableau_.scale(j) >= scaled) & (j != basic);
    }
    candidateCount_ = kept;
}

// The candidate with the least ratio, or by Harris's rule the one with the largest pivot among those that nearly tie.
int Simplex::chooseEntering() const {
    double limit = kInfinity, leastInverse = kInfinity;
    for (int k = 0; k < candidateCount_; ++k) limit = std::min(limit, candidates_[k].relaxedRatio);
    int best = -1;
    for (int k = 0; k < candidateCount_ && limit < kInfinity; ++k) {
        if (candidates_[k].ratio <= limit && candidates_[k].inversePivot * (useBland_ ? 1e4 : 1) < leastInverse)
            best = k, leastInverse = candidates_[k].inversePivot;
    }
    return best;
}

double Simplex::branchingPenalty(int row, int direction) const {
    gatherCandidates(row, direction);
    double least = kInfinity;
    for (int k = 0; k < candidateCount_; ++k) least = std::min(least, candidates_[k].ratio);
    return least;
}

int Simplex::primalCandidate() const {
    int best = -1;
    double largest = 0;
    for (const int j : movable_) {
        const double gain = std::max(price_[j] - above_[j], below_[j] - price_[j]);
        if (gain <= largest || tableau_.isBasic(j)) continue;
        double price = 0, terms = 0;
        for (int i = 0; i < rows_; ++i) {
            const double term = above_[tableau_.basis()[i]] * tableau_[i][j];
            price += term;
            terms += fabs(term);
        }
        // With integer costs, no gain that is not rounding is too small to count.
        const double whole = std::max(0.5 / tableau_.determinant(), std::max(kIntegralGain, 2 * kEpsilon * terms));
        const double least = block_.precision.integral ? std::min(whole, kOptimality * terms) : kOptimality * terms;
        if (std::max(price - above_[j], below_[j] - price) <= least) continue;
        if (useBland_) return j;
        best = j;
        largest = gain;
    }
    return best;
}

// A variable whose gain is too small for `primalCandidate`, but which can move far enough for that gain to count.
std::pair<int, int> Simplex::slightCandidate() const {
    for (const int j : movable_) {
        if (tableau_.isBasic(j) || bounds_->upper[j] - kShortRange <= bounds_->lower[j]) continue;
        for (const int direction : {1, -1}) {
            const double gain = direction > 0 ? price_[j] - above_[j] : below_[j] - price_[j];
            if (gain < -kOptimality * fabs(price_[j]) || (gain == 0 && price_[j] == 0)) continue;
            const auto edge = edgeGain(block_, *bounds_, *this, j, direction);
            if (edge && edge->linear && edge->rate > 0) return {j, direction};
        }
    }
    return {-1, 0};
}

Simplex::Step Simplex::primalStep() {
    int column = primalCandidate(), direction = column >= 0 && price_[column] > above_[column] ? 1 : -1;
    if (column < 0 && !block_.precision.integral) std::tie(column, direction) = slightCandidate();
    if (column < 0) return Step::kDone;
    const Int end = nextBreak(column, at_[column], direction);
    const auto sizeOf = [&](int i) {
        return fabs(tableau_[i][column]) * tableau_.scale(column) / tableau_.scale(tableau_.basis()[i]);
    };
    const double whole = fabs(distance(at_[column], end));
    const auto roomOf = [&](int i, double slack) {
        const double rate = -direction * tableau_[i][column];
        const int j = tableau_.basis()[i];
        if (fabs(rate) * tableau_.determinant() <= 0.25 || sizeOf(i) < kLeastPivot) return kInfinity;
        return std::max(0.0, ((rate > 0 ? up_[j] : down_[j]) - offset_[i]) / rate + slack / fabs(rate));
    };
    double limit = kInfinity, length = whole, bestSize = 0;
    for (int i = 0; i < rows_; ++i) limit = std::min(limit, roomOf(i, toleranceOf(tableau_.basis()[i]) / 4));
    int row = -1;
    for (int i = 0; i < rows_ && limit < whole; ++i) {
        const double room = roomOf(i, 0), size = sizeOf(i);
        const bool earlier = row < 0 || (tableau_.basis()[i] < tableau_.basis()[row] && 1e4 * size > bestSize);
        if (room <= limit && (useBland_ ? earlier || size > 1e4 * bestSize : size > bestSize))
            length = room, row = i, bestSize = size;
    }
    if (length == kInfinity) return Step::kUnbounded;
    if (row < 0) {
        shift(column, direction * length);
        setNonbasic(column, end);
    } else {
        const int j = tableau_.basis()[row];
        exchange(row, column, direction, direction * length,
                 direction * tableau_[row][column] < 0 ? high_[j] : low_[j]);
    }
    return Step::kMoved;
}

void Simplex::shift(int column, double distance) {
    for (int i = 0; i < rows_; ++i) offset_[i] -= distance * tableau_[i][column];
}

void Simplex::exchange(int row, int column, int direction, double distance, Int leavingAt) {
    const int leaving = tableau_.basis()[row];
    const double slope = direction > 0 ? above_[column] : below_[column];
    shift(column, distance);
    offset_[row] = distance;
    tableau_.pivot(row, column);
    addToPrices(row, slope - price_[column]);
    setPiece(column, at_[column], direction);
    above_[column] = below_[column] = slope;
    setNonbasic(leaving, leavingAt);
}

inline Int Simplex::nextBreak(int j, Int from, int direction) const {
    const Int bound = direction > 0 ? bounds_->upper[j] : bounds_->lower[j];
    if (!block_.costs.curved(j)) return bound;
    if (direction > 0) return std::min(bound, (from & -pieceLength_) + pieceLength_);
    return std::max(bound, (from - 1) & -pieceLength_);
}

inline void Simplex::setNonbasic(int j, Int position) {
    const Costs& costs = block_.costs;
    at_[j] = position;
    above_[j] = position < bounds_->upper[j] ? costs.slope(j, position, nextBreak(j, position, 1)) : kInfinity;
    below_[j] = position > bounds_->lower[j] ? costs.slope(j, nextBreak(j, position, -1), position) : -kInfinity;
}

// Gives a basic variable the piece that starts at `from` and runs in `direction`.
inline void Simplex::setPiece(int j, Int from, int direction) {
    const Int to = nextBreak(j, from, direction);
    const bool curved = block_.costs.curved(j);
    low_[j] = curved ? std::min(from, to) : bounds_->lower[j];
    high_[j] = curved ? std::max(from, to) : bounds_->upper[j];
    above_[j] = below_[j] = pieceSlope(j);
    measurePiece(j);
}

inline void Simplex::measurePiece(int j) {
    down_[j] = distance(at_[j], low_[j]);
    up_[j] = distance(at_[j], high_[j]);
}

inline double Simplex::pieceSlope(int j) const {
    const bool flat = low_[j] == high_[j] || !block_.costs.curved(j);
    return flat ? block_.costs.linear[j] : block_.costs.slope(j, low_[j], high_[j]);
}

void Simplex::placeAll() {
    movable_.clear();
    smallestCost_ = kInfinity;
    for (int j = 0; j < columns_; ++j) {
        const Int lower = bounds_->lower[j], upper = bounds_->upper[j];
        if (lower < upper) movable_.push_back(j);
        if (block_.costs.linear[j] != 0) smallestCost_ = std::min(smallestCost_, fabs(block_.costs.linear[j]));
        Int position = std::clamp(at_[j], lower, upper);
        if (block_.costs.curved(j)) {
            if (position < upper) position = std::max(lower, position & -pieceLength_);
        } else if (!tableau_.isBasic(j) && position != upper) {
            position = isBound(lower) ? lower : isBound(upper) ? upper : 0;
        }
        if (tableau_.isBasic(j)) {
            at_[j] = position;
            setPiece(j, position, position < upper ? 1 : -1);
        } else {
            setNonbasic(j, position);
        }
    }
    if (smallestCost_ == kInfinity) smallestCost_ = 1e-3;
    computeOffsets();
    computePrices();
}

void Simplex::computeOffsets() {
    std::ranges::fill(offset_, 0.0);
    if (block_.residual(*z_, at_, residual_)) return;
    const auto isShort = [&](int k) { return residual_[k] != 0; };
    forEachWhere(rows_, isShort, [&](int k) { shift(columns_ - rows_ + k, -double(residual_[k])); });
}

void Simplex::computePrices() {
    std::ranges::fill(price_, 0.0);
    const auto hasSlope = [&](int i) { return above_[tableau_.basis()[i]] != 0; };
    forEachWhere(rows_, hasSlope, [&](int i) { addToPrices(i, above_[tableau_.basis()[i]]); });
}

void Simplex::addToPrices(int row, double change) {
    if (change != 0) addMultiple(price_.data(), tableau_[row], change, columns_);
}

void Simplex::makeDualFeasible() {
    shifted_ = false;
    for (const int j : movable_) {
        const double gain = std::max(price_[j] - above_[j], below_[j] - price_[j]);
        if (gain <= kOptimality * fabs(price_[j]) || tableau_.isBasic(j)) continue;
        const int direction = price_[j] > above_[j] ? 1 : -1;
        const Int end = nextBreak(j, at_[j], direction);
        // A flip to a far bound would swamp the offsets.
        if (!block_.costs.curved(j) && fabs(distance(at_[j], end)) < 1e6) {
            shift(j, distance(at_[j], end));
            setNonbasic(j, end);
        } else {
            (direction > 0 ? above_[j] : below_[j]) = price_[j];
            shifted_ = true;
        }
    }
}

// Moves the integer part of each offset into the position, and recomputes the rest from the exact residual.
// Returns whether the basic variables are then still inside their pieces.
bool Simplex::anchor() {
    for (int round = 0; round < 4; ++round) {
        double farthest = 0;
        for (int i = 0; i < rows_; ++i) {
            const int j = tableau_.basis()[i];
            const Int whole =
                std::clamp(narrow(Wide{at_[j]} + floorToInt(offset_[i] + kFeasibility)), low_[j], high_[j]);
            farthest = std::max(farthest, fabs(double(whole - at_[j])));
            at_[j] = whole;
            measurePiece(j);
        }
        computeOffsets();
        if (farthest < 1e4) break;
    }
    return leavingRow() < 0;
}

// The point of a continuous block is its solution, so no tolerance may let it pass a bound: a flow of 1e-10 could skip
// a fixed charge. Refines the offsets, and narrows the tolerance if one lies outside by more than its rounding error.
bool Simplex::isStrictlyFeasible() {
    thread_local Vector missing, terms;
    missing.assign(residual_.begin(), residual_.end());
    terms.assign(rows_, 0);
    for (int i = 0; i < rows_; ++i) {
        if (offset_[i] == 0) continue;
        for (const auto [row, entry] : block_.matrix.column(tableau_.basis()[i])) {
            missing[row] -= Real(entry) * offset_[i];
            terms[row] += fabs(Real(entry) * offset_[i]);
        }
    }
    bool feasible = true;
    for (int i = 0; i < rows_; ++i) {
        double correction = 0, error = 0;
        for (int k = 0; k < rows_; ++k) {
            correction += tableau_.inverse(i)[k] * double(missing[k]);
            error += fabs(tableau_.inverse(i)[k]) * double(terms[k]);
        }
        offset_[i] += correction;
        const int j = tableau_.basis()[i];
        const double outside = std::max(offset_[i] - up_[j], down_[j] - offset_[i]);
        // A basic variable is a multiple of one over the determinant, so a much smaller excess is rounding too.
        if (outside <= std::max(8 * kEpsilon * error, 0.25 / tableau_.determinant())) continue;
        toleranceFactor_ *= std::min(1.0, outside / 4 / toleranceOf(j));
        feasible = false;
    }
    return feasible;
}

}  // namespace blockip
