#include "n_fold/pricing_problems.h"

#include <set>

#include "base/audit.h"
#include "base/due.h"
#include "base/prefetch.h"
#include "n_fold/first_guess.h"
#include "n_fold/nested.h"

namespace blockip {
namespace {

constexpr Int kMaxPricingChunks = 64;  // of one family
constexpr Int kPricingChunkEntries = 2048;
constexpr std::size_t kPrefetchedRows = 4;
constexpr double kMaxDetour = 1e6;
constexpr Int kWorthThreads = 128;  // blocks looked at in one evaluation

void prefetchBlock(const Family& family, Int row) {
    const auto each = [&](const auto&... fields) {
        (std::ranges::for_each(fields, [&](const auto& entry) { prefetch(entry.values + row); }), ...);
    };
    each(family.rhs, family.lower, family.upper, family.centre, family.linear, family.quadratic, family.termWeight);
}

// No move may gain before the multipliers have gone `room` further.
void auditRoom(Pricer& pricer, const Prices& prices, const Int* x, double room) {
    const Moves& moves = *pricer.moves();
    for (int move = 0; move < moves.size(); ++move) {
        Real size = 0;
        for (std::size_t k = 0; k < prices.multipliers.size(); ++k) size += std::abs(pricer.effect(move)[k]);
        if (size == 0 || !moves.fits(move, pricer.block().bounds, x)) continue;
        const auto [cost, terms] = moves.change(move, pricer.block().costs, x);
        const Real net = (prices.costed ? cost : 0) - pricer.reward(prices, move);
        const Real rounding = 16 * kEpsilon * (terms + size * maxNorm(prices.multipliers));
        require(!(net + rounding < size * room), "a block that is not due stays at a minimiser");
    }
}

}  // namespace

PricingProblems::PricingProblems(std::span<const Family> families, int aggregates, MoveLibrary& library,
                                 Control& control, RemotePricing remote)
    : families_(families),
      aggregates_(aggregates),
      library_(library),
      control_(control),
      remote_(std::move(remote)),
      path_(aggregates) {
    prices_.multipliers.resize(aggregates);
    for (int f = 0; f < std::ssize(families); ++f) {
        const Family& family = families[f];
        const auto newPricer = [&] { return std::make_unique<Pricer>(family, aggregates, library, control); };
        Members& members = members_.emplace_back();
        members.first = std::exchange(rows_, rows_ + family.size);
        members.points.resize(family.size * family.pattern.columns());
        members.counts.resize(family.size);
        members.safeUntil.resize(family.size);
        members.balls.resize(family.size);
        members.costs.resize(family.size);
        members.nested.resize(family.parts.empty() ? 0 : family.size);
        members.pricer = newPricer();
        const Int entries =
            family.parts.empty() ? family.pattern.columns() * (family.pattern.rows() + 1) : kPricingChunkEntries;
        const Int count = std::min({family.size * entries / kPricingChunkEntries + 1, family.size, kMaxPricingChunks});
        for (Int k = 0; k < count; ++k) {
            const Int begin = family.size * k / count, end = family.size * (k + 1) / count;
            chunks_.push_back({f, begin, end, newPricer(), {std::vector<Wide>(aggregates), {}}});
        }
    }
    control_.forEach(chunks_.size(), [&](int k) { clear(chunks_[k]); });
}

PricingProblems::~PricingProblems() = default;

void PricingProblems::clear(const Chunk& chunk) {
    const Family& family = families_[chunk.family];
    Members& members = members_[chunk.family];
    const int columns = family.pattern.columns();
    std::fill(members.points.begin() + chunk.begin * columns, members.points.begin() + chunk.end * columns, 0);
    for (Int row = chunk.begin; row < chunk.end; ++row) {
        members.counts[row] = family.count(row);
        members.safeUntil[row] = 0;
        members.balls[row] = path_.ballHere(0);
        members.costs[row] = {};
    }
}

std::vector<RawVector<Int>> PricingProblems::copyPoints() const {
    std::vector<RawVector<Int>> copies;
    for (const Family& family : families_) copies.emplace_back(family.size * family.pattern.variables());
    control_.forEach(chunks_.size(), [&](int k) {
        const Chunk& chunk = chunks_[k];
        const int columns = families_[chunk.family].pattern.columns();
        const int variables = families_[chunk.family].pattern.variables();
        const Int* from = members_[chunk.family].points.data();
        Int* into = copies[chunk.family].data();
        for (Int row = chunk.begin; row < chunk.end; ++row) {
            for (int j = 0; j < variables; ++j) into[row * variables + j] = from[row * columns + j];
        }
    });
    return copies;
}

void PricingProblems::moveTo(const Point& y) {
    y_ = y;
    for (Chunk& chunk : chunks_) chunk.started = false;
    allDue_ = true;
}

void PricingProblems::add(Sums& sums, const Pricer& pricer, const Int* x, const Value& cost, Int times) {
    pricer.addAggregates(x, times, sums.total.data());
    sums.cost.add(cost, times);
}

RunningCost PricingProblems::costAfresh(const Chunk& chunk) const {
    const Members& members = members_[chunk.family];
    RunningCost cost;
    for (Int row = chunk.begin; row < chunk.end; ++row) cost.add(members.costs[row], members.counts[row]);
    return cost;
}

void PricingProblems::audit(const Chunk& chunk) {
    const Members& members = members_[chunk.family];
    Sums fresh{std::vector<Wide>(aggregates_), {}};
    for (Int row = chunk.begin; row < chunk.end; ++row) {
        const Int* x = point(members.first + row).data();
        Pricer& pricer = pricerOf(members.first + row);
        add(fresh, pricer, x, members.costs[row], members.counts[row]);
        const double room = std::max(members.safeUntil[row], path_.safeUntil(members.balls[row])) - path_.length();
        if (room > 0 && pricer.moves()) auditRoom(pricer, prices_, x, room);
    }
    const Value kept = chunk.sums.cost.value(), cost = fresh.cost.value();
    require(fresh.total == chunk.sums.total, "the running aggregates are those of the blocks' points");
    require(fabs(kept.total - cost.total) <= 8 * kRealEpsilon * cost.magnitude &&
                fabs(kept.magnitude - cost.magnitude) <= 8 * kRealEpsilon * cost.magnitude,
            "the running cost is that of the blocks' points");
}

Value PricingProblems::costWithout(const std::vector<Column>& columns, const Value& all, const Value& ofColumns) {
    const Value difference{all.total - ofColumns.total, all.magnitude - ofColumns.magnitude};
    if (4 * difference.magnitude >= all.magnitude) return difference;
    // The columns bear most of the cost, so the difference has lost digits.
    std::set<Int> listed;
    for (const Column& column : columns) listed.insert(column.type);
    RunningCost others;
    for (Int type = 0; type < types(); ++type) {
        if (listed.contains(type) || count(type) == 0) continue;
        const auto [family, row] = originOf(type);
        others.add(type < rows_ ? members_[family].costs[row] : pricerOf(type).cost(point(type).data()), count(type));
    }
    return others.value();
}

void PricingProblems::record(Chunk& chunk, Int row, const Pricer::Priced& priced, bool moved) {
    Members& members = members_[chunk.family];
    members.balls[row] = path_.ballHere(priced.radius);
    members.safeUntil[row] = path_.safeUntil(members.balls[row]);
    if (priced.loss != 0) chunk.sums.loss += priced.loss * members.counts[row];
    if (!reporting_) return;
    const std::span x = point(members.first + row);
    chunk.changes.repricings.push_back({chunk.family, moved, row, priced.radius, double(priced.loss) * (1 + kEpsilon)});
    if (moved) chunk.changes.points.insert(chunk.changes.points.end(), x.begin(), x.end());
}

// Prices each block of a chunk for the first time at this first stage.
void PricingProblems::priceFirst(Chunk& chunk) {
    const Family& family = families_[chunk.family];
    Members& members = members_[chunk.family];
    Pricer& pricer = *chunk.pricer;
    const int columns = family.pattern.columns();
    const bool first = chunk.work == 0;
    FirstGuess guess(pricer.unitRewards(prices_));
    chunk.sums = {std::vector<Wide>(aggregates_), {}};
    for (Int row = chunk.begin; row < chunk.end; ++row) {
        if (++chunk.work % 256 == 0 || !chunk.allHaveMoves) control_.poll();
        if (!family.parts.empty() && !members.nested[row]) {
            members.nested[row] = std::make_unique<Nested>(family.slice(row, 1), library_, control_);
        }
        pricer.load(row, nestedOf(chunk.family, row));
        Int* x = &members.points[row * columns];
        const bool guessed = first && row > chunk.begin;
        if (guessed) guess.make(pricer.block(), x - columns, x);
        chunk.allHaveMoves &= pricer.moves() != nullptr;
        const Box& box = pricer.block().bounds;
        const auto priced =
            pricer.makeFeasible(y_, box, x) ? pricer.minimise(prices_, y_, box, x) : Pricer::Priced{false};
        if (!(chunk.feasible = priced.feasible)) return;
        if (guessed) guess.learn(pricer.block(), x - columns, x);
        record(chunk, row, priced, true);
        add(chunk.sums, pricer, x, members.costs[row] = pricer.cost(x), members.counts[row]);
    }
    chunk.started = true;
}

// The blocks whose balls the multipliers have left. The others get to travel as far as their balls now allow.
std::vector<Int> PricingProblems::dueRows(const Chunk& chunk) {
    Members& members = members_[chunk.family];
    std::vector<Int> rows;
    forEachDue(members.safeUntil.data(), chunk.begin, chunk.end, allDue_ ? kInfinity : path_.length(),
               [&](Int row) { rows.push_back(row); });
    for (const Int row : rows) members.safeUntil[row] = path_.safeUntil(members.balls[row]);
    if (!allDue_) std::erase_if(rows, [&](Int row) { return members.safeUntil[row] > path_.length(); });
    return rows;
}

void PricingProblems::reprice(Chunk& chunk) {
    Members& members = members_[chunk.family];
    Pricer& pricer = *chunk.pricer;
    const int columns = families_[chunk.family].pattern.columns();
    chunk.sums.loss = 0;
    Point before(columns);
    const std::vector<Int> rows = dueRows(chunk);
    for (std::size_t k = 0; k < rows.size(); ++k) {
        // The rows lie far apart, and each has its numbers in many arrays.
        if (k + kPrefetchedRows < rows.size()) {
            const Int later = rows[k + kPrefetchedRows];
            prefetchBlock(families_[chunk.family], later);
            prefetch(&members.points[later * columns]);
            prefetch(&members.costs[later]);
            prefetch(&members.counts[later]);
        }
        const Int row = rows[k];
        if (++chunk.work % 256 == 0 || !chunk.allHaveMoves) control_.poll();
        pricer.load(row, nestedOf(chunk.family, row));
        Int* x = &members.points[row * columns];
        std::copy_n(x, columns, before.begin());
        const Pricer::Priced priced = pricer.minimise(prices_, y_, pricer.block().bounds, x);
        const bool moved = !chunk.allHaveMoves || !std::equal(before.begin(), before.end(), x);
        record(chunk, row, priced, moved);
        if (!moved) continue;
        add(chunk.sums, pricer, before.data(), members.costs[row], -members.counts[row]);
        add(chunk.sums, pricer, x, members.costs[row] = pricer.cost(x), members.counts[row]);
    }
}

bool PricingProblems::priceHere() {
    const Int before = work();
    const auto task = [&](int k) { chunks_[k].started ? reprice(chunks_[k]) : priceFirst(chunks_[k]); };
    const bool threaded = heavy_ || allDue_ || rows_ > 1000 * kWorthThreads;
    if (threaded) control_.forEach(chunks_.size(), task);
    for (int k = 0; k < std::ssize(chunks_) && !threaded; ++k) task(k);
    allHaveMoves_ = std::ranges::all_of(chunks_, &Chunk::allHaveMoves);
    heavy_ = !allHaveMoves_ || work() - before > kWorthThreads;
    return std::ranges::all_of(chunks_, &Chunk::feasible);
}

PricingProblems::Changes PricingProblems::report(const Prices& prices) {
    reporting_ = true;
    Changes all;
    all.feasible = price(prices.multipliers, prices.costed).has_value();
    all.allHaveMoves = allHaveMoves_;
    for (Chunk& chunk : chunks_) all.append(std::exchange(chunk.changes, {}));
    return all;
}

bool PricingProblems::mirror(const Changes& changes) {
    for (Chunk& chunk : chunks_) {
        chunk.sums.loss = 0;
        // Renews the allowances, also when the path's length has been reset: a partition that started again has gone
        // a shorter way, so it may not report all its blocks then.
        dueRows(chunk);
    }
    auto next = changes.points.begin();
    for (const auto& [family, moved, row, radius, loss] : changes.repricings) {
        Members& members = members_[family];
        Chunk& chunk = chunkOf(family, row);
        record(chunk, row, {true, radius, loss}, moved);
        if (!moved) continue;
        const Pricer& pricer = pricerOf(members.first + row);
        Int* x = &members.points[row * pricer.block().columns()];
        add(chunk.sums, pricer, x, members.costs[row], -members.counts[row]);
        std::copy_n(std::exchange(next, next + pricer.block().columns()), pricer.block().columns(), x);
        add(chunk.sums, pricer, x, members.costs[row] = pricer.cost(x), members.counts[row]);
    }
    work_ += std::ssize(changes.repricings);
    allHaveMoves_ = changes.allHaveMoves;
    return changes.feasible;
}

PricingProblems::Chunk& PricingProblems::chunkOf(int family, Int row) {
    return *std::ranges::upper_bound(chunks_, std::pair(family, row), {},
                                     [](const Chunk& chunk) { return std::pair(chunk.family, chunk.end); });
}

std::optional<DualEvaluation> PricingProblems::price(const Vector& multipliers, bool costed) {
    control_.poll();
    // 1. Reprice the blocks whose balls the multipliers have left.
    path_.moveTo(multipliers);
    // After huge multipliers, the distance travelled would swamp the blocks' radii for good.
    const Real largest = maxNorm(multipliers);
    allDue_ |= costed != prices_.costed || (path_.length() > kMaxDetour * largest && largest > 0);
    if (allDue_) path_.resetLength();
    prices_ = {multipliers, costed, prices_.serial + 1};

    const bool feasible = remote_ ? mirror(remote_(y_, prices_)) : priceHere();
    allDue_ = false;
    ++work_;
    if (!feasible) return std::nullopt;

    // 2. Add up the chunks, and the restricted types, which are priced every time.
    Sums sums{std::vector<Wide>(aggregates_), {}};
    for (Chunk& chunk : chunks_) {
        if (chunk.sums.cost.lostDigits()) chunk.sums.cost = costAfresh(chunk);
        if (kAudit) audit(chunk);
        for (int k = 0; k < aggregates_; ++k) sums.total[k] = addProduct(sums.total[k], chunk.sums.total[k], 1);
        sums.cost.add(chunk.sums.cost.value(), 1);
        sums.loss += chunk.sums.loss;
    }
    for (Int type = rows_; type < types(); ++type, ++work_) {
        Restricted& restricted = restricted_[type - rows_];
        if (restricted.copies == 0) continue;
        Pricer& pricer = pricerOf(type);
        const Pricer::Priced priced = pricer.minimise(prices_, y_, restricted.box, restricted.x.data());
        if (!priced.feasible) return std::nullopt;
        allHaveMoves_ &= pricer.moves() != nullptr;
        add(sums, pricer, restricted.x.data(), pricer.cost(restricted.x.data()), restricted.copies);
        sums.loss += priced.loss * restricted.copies;
    }

    // 3. Allow for rounding.
    DualEvaluation result{multipliers, costed, prices_.serial, {}, sums.cost.value(), sums.loss, {}};
    Real rewards = 0, noise = 0;
    for (int k = 0; k < aggregates_; ++k) {
        result.total.push_back(narrow(sums.total[k]));
        rewards += fabs(multipliers[k] * result.total[k]);
    }
    // Augmentation leaves gains within its rounding noise. Between any two solutions they add up to no more than this.
    for (const Family& family : families_) noise = std::max<Real>(noise, Moves::noise(family.pattern, 1));
    result.loss += costed ? 4 * noise * result.cost.magnitude : 0;
    result.loss += 4 * kRealEpsilon * rewards;
    if (!allHaveMoves_) snapshot(result);
    return result;
}

void PricingProblems::snapshot(DualEvaluation& result) {
    lastPoints_.resize(types());
    for (Int type = 0; type < types(); ++type) {
        const std::span x = point(type);
        auto& last = lastPoints_[type];
        if (!last || !std::ranges::equal(*last, x)) last = std::make_shared<const Point>(x.begin(), x.end());
    }
    result.points = lastPoints_;
}

void PricingProblems::recount(Int type, Int change) {
    if (type >= rows_) {
        restricted_[type - rows_].copies += change;
        return;
    }
    const auto [family, row] = originOf(type);
    Members& members = members_[family];
    Sums& sums = chunkOf(family, row).sums;
    add(sums, pricerOf(type), point(type).data(), members.costs[row], -members.counts[row]);
    members.counts[row] += change;
    add(sums, pricerOf(type), point(type).data(), members.costs[row], members.counts[row]);
}

bool PricingProblems::restrictCopies(Int type, Int copies, Box box) {
    recount(type, -copies);
    const Int source = type < rows_ ? type : restricted_[type - rows_].source;
    Restricted& restricted =
        restricted_.emplace_back(Restricted{type, source, copies, std::move(box), columnOf(type).x});
    return pricerOf(type).makeFeasible(y_, restricted.box, restricted.x.data());
}

void PricingProblems::undoRestriction() {
    ++prices_.serial;  // the last evaluation no longer describes the blocks
    const Restricted restricted = std::move(restricted_.back());
    restricted_.pop_back();
    recount(restricted.parent, restricted.copies);
}

std::vector<Int> PricingProblems::nearest(std::size_t wanted, Real gap, Real& threshold) const {
    std::vector<std::pair<double, Int>> closest;
    // A radius is at most the cost of the cheapest move.
    double limit = std::min(double(path_.length() + gap) * (1 + 4 * kEpsilon), std::numeric_limits<double>::max());
    threshold = kInfinity;
    const auto keepWanted = [&] {
        if (closest.size() <= wanted) return;
        std::ranges::nth_element(closest, closest.begin() + wanted);
        limit = closest[wanted].first;
        threshold = std::max(0.0, limit - path_.length());
        closest.resize(wanted);
    };
    for (int f = 0; f < std::ssize(members_); ++f) {
        const Members& members = members_[f];
        forEachDue(members.safeUntil.data(), 0, families_[f].size, limit, [&](Int row) {
            const double safeUntil = std::max(members.safeUntil[row], path_.safeUntil(members.balls[row]));
            if (safeUntil > limit || members.counts[row] == 0) return;
            closest.emplace_back(safeUntil, members.first + row);
            if (closest.size() > 2 * wanted) keepWanted();
        });
    }
    keepWanted();
    std::ranges::sort(closest);
    std::vector<Int> result;
    for (const auto& [safeUntil, type] : closest) result.push_back(type);
    for (Int type = rows_; type < types(); ++type) {
        if (count(type) > 0) result.push_back(type);
    }
    return result;
}

std::vector<Column> PricingProblems::columnsOf(const std::vector<Int>& types) const {
    std::vector<Column> columns;
    for (const Int type : types) columns.push_back(columnOf(type));
    return columns;
}

std::pair<int, Int> PricingProblems::originOf(Int type) const {
    if (type >= rows_) type = restricted_[type - rows_].source;
    const auto members = std::ranges::upper_bound(members_, type, {}, &Members::first) - 1;
    return {int(members - members_.begin()), type - members->first};
}

Int PricingProblems::count(Int type) const {
    const auto [family, row] = originOf(type);
    return type >= rows_ ? restricted_[type - rows_].copies : members_[family].counts[row];
}

std::span<const Int> PricingProblems::point(Int type) const {
    const auto [family, row] = originOf(type);
    if (type >= rows_) return restricted_[type - rows_].x;
    const int size = families_[family].pattern.columns();
    return std::span(members_[family].points).subspan(row * size, size);
}

Nested* PricingProblems::nestedOf(int family, Int row) const {
    return members_[family].nested.empty() ? nullptr : members_[family].nested[row].get();
}

Pricer& PricingProblems::pricerOf(Int type) {
    const auto [family, row] = originOf(type);
    members_[family].pricer->load(row, nestedOf(family, row));
    return *members_[family].pricer;
}

const Box& PricingProblems::boxOf(Int type) const {
    return type >= rows_ ? restricted_[type - rows_].box : members_[originOf(type).first].pricer->block().bounds;
}

Int PricingProblems::work() const {
    Int total = work_;
    for (const Chunk& chunk : chunks_) total += chunk.work;
    return total;
}

}  // namespace blockip
