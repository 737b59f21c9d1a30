#include "two_stage/chunk.h"

#include <map>

#include "two_stage/neighbours.h"

namespace blockip {
namespace {

constexpr Int kMaxWarmEntries = 40'000'000;
constexpr std::size_t kMaxCachedGroups = 4096;
constexpr int kMaxSharedGroup = 1 << 18;
constexpr double kResiduesPerNode = 32;  // a table of so many takes about as long as a node of branch and bound

}  // namespace

void Chunk::sweep(const Point& y) {
    if (!std::exchange(started_, true)) {
        if (Bunching::suits(family_, begin_, end_)) {
            bunching_.emplace(family_, begin_, end_, block_, solver_.corner(), groups_, control_);
        }
        if (block_.costs.anyCurved() && end_ - begin_ > 1 && family_.size * block_.columns() <= kMaxWarmEntries) {
            bases_.assign((end_ - begin_) * block_.rows(), -1);
            positions_.resize((end_ - begin_) * block_.columns());
        }
    }
    sweep_.reset(y);
    found_.blocks.clear();
    found_.integer.clear();
    found_.real.clear();
    found_.costs.clear();
    others_.clear();
    if (bunching_) bunching_->sweep(y, sweep_, others_);
    for (const Int index : others_) relax(index, y);
    for (Int index = begin_; index < end_ && !bunching_; ++index) relax(index, y);
}

// A large block's own rows may fix many of its variables, as when a customer is absent from a scenario.
bool Chunk::isWorthPresolving(const Block& block) {
    std::vector<char> isOwn(block.rows(), true);
    for (const int i : block.coupling.rows) isOwn[i] = false;
    return !block.continuous && block.variables() >= ReducedBlock::kWorthwhile && std::ranges::count(isOwn, true) > 0;
}

void Chunk::load(Int index, const Point& y) {
    if (!isWorthPresolving_ || bunching_) {
        family_.load(index, block_);
    } else if (std::exchange(presolved_, index) != index) {
        block_.bounds = family_.pattern.bounds;
        family_.load(index, block_);
        propagator_.tightenByOwnRows(block_);
    }
    block_.rhsAt(y, z_);
}

void Chunk::restoreBasis(Int index) {
    const Int local = index - begin_;
    if (bases_.empty() || bases_[local * block_.rows()] < 0) return;
    solver_.corner().simplex().restore(&bases_[local * block_.rows()], &positions_[local * block_.columns()]);
}

void Chunk::storeBasis(Int index) {
    if (bases_.empty()) return;
    const Simplex& simplex = solver_.corner().simplex();
    std::ranges::copy(simplex.tableau().basis(), &bases_[(index - begin_) * block_.rows()]);
    std::ranges::copy(simplex.position(), &positions_[(index - begin_) * block_.columns()]);
}

// Solves a block's corner relaxation, and adds its duals to the optimality cut. If it has no solution, the proof is a
// feasibility cut. Returns whether it has one.
bool Chunk::addPlainCut(Int index, const Point& y, int groupLimit, Real weight, CutSum& cut) {
    if (++sweep_.work % 16 == 0) control_.poll();
    load(index, y);
    restoreBasis(index);
    CornerRelaxation& corner = solver_.corner();
    if (corner.relax(z_, block_.bounds, groupLimit) == Simplex::Status::kInfeasible) {
        cut.addInfeasible(block_.coupling, corner.farkas());
        return false;
    }
    const Duals& duals = corner.duals();
    cut.addValue(weight * duals.bound);
    if (family_.coupling.empty()) {
        cut.addSharedSlopes(family_.pattern.coupling, duals, weight);
    } else {
        cut.addSlopes(block_.coupling, duals.multipliers.data(), duals.errors.data(), weight);
    }
    return true;
}

// One block's part in a sweep. `groupLimit` allows a larger group than a single block is worth.
void Chunk::relax(Int index, const Point& y, int groupLimit) {
    // 1. The corner relaxation gives the block's share of the cut.
    const Real weight = family_.weight(index);
    if (!addPlainCut(index, y, std::max(groupLimit, solver_.groupLimit()), weight, sweep_.cut)) {
        sweep_.feasible = false;
        return;
    }
    storeBasis(index);
    if (!sweep_.cut.feasible()) return;
    CornerRelaxation& corner = solver_.corner();
    const Duals& duals = corner.duals();
    if (lifting_.compute(block_, corner.simplex(), duals, y) > corner.bound() - duals.bound) {
        lifting_.forEachSlope([&](int j, double rise) { sweep_.cut.addSlope(j, weight * rise); });
    } else if (corner.group()) {
        sweep_.cut.addTable(groupOverFirstStage(y.size()), corner.table(), corner.residue(), weight);
    }

    // 2. The block is solved if the corner point is feasible and meets the bound. Otherwise it stays pending.
    Real bound = corner.bound();
    sweep_.feasible &= bound < kInfinity;
    if (!sweep_.feasible) return;
    if (block_.continuous) return addContinuous(index);
    if (block_.precision.integral) bound = ceil(bound);
    if (corner.round(z_, block_.bounds, x_) && addIfOptimal(index, x_, bound)) return;
    sweep_.pending.push_back({index, bound});
}

// Takes a solution if it meets a lower bound on its block. Returns whether it does.
bool Chunk::addIfOptimal(Int index, const Point& x, Real bound) {
    if (block_.precision.integral) bound = ceil(bound);
    const Value value = block_.costAt(x.data());
    const bool optimal = bound > block_.precision.cutoff(value.total, value.magnitude);
    if (optimal) addExact(index, x, value, bound);
    return optimal;
}

const std::shared_ptr<const Group>& Chunk::groupOverFirstStage(int variables) {
    const BasisGroup& basis = *solver_.corner().group();
    if (!family_.coupling.empty() || groupsByBasis_.size() > kMaxCachedGroups) groupsByBasis_.clear();
    const auto [found, isNew] = groupsByBasis_.try_emplace(basis.serial);
    if (isNew) found->second = groups_.overFirstStage(basis.group, block_.coupling, variables);
    return found->second;
}

void Chunk::addContinuous(Int index) {
    const Simplex& simplex = solver_.corner().simplex();
    Value value = block_.costs.at(simplex.position().data());
    found_.real.insert(found_.real.end(), simplex.position().begin(), simplex.position().begin() + block_.variables());
    double* x = found_.real.data() + found_.real.size() - block_.variables();
    for (int i = 0; i < block_.rows(); ++i) {
        const int j = simplex.tableau().basis()[i];
        if (j >= block_.variables()) continue;
        x[j] += simplex.offset(i);
        value.add(block_.costs.linear[j] * Real{simplex.offset(i)});
    }
    addValue(index, value, solver_.corner().bound());
}

void Chunk::addExact(Int index, const Point& x, const Value& value, Real bound) {
    found_.integer.insert(found_.integer.end(), x.begin(), x.begin() + block_.variables());
    addValue(index, value, bound);
}

void Chunk::addValue(Int index, const Value& value, Real bound) {
    const Real weight = family_.weight(index);
    sweep_.value += weight * value.total;
    sweep_.magnitude += weight * value.magnitude;
    sweep_.gap += weight * std::max<Real>(0, value.total - bound);
    found_.blocks.push_back(index);
    found_.costs.emplace_back(double(std::min(bound, value.total)), double(value.total));
}

void Chunk::solvePending(const Point& y, Real room, Int nodes) {
    const Int before = solver_.work();
    std::erase_if(sweep_.pending, [&](Sweep::Pending& block) {
        return sweep_.feasible && room >= 0 && solveOne(block, y, room, nodes);
    });
    sweep_.work += solver_.work() - before;
}

// Returns whether the block is now solved.
bool Chunk::solveOne(Sweep::Pending& pending, const Point& y, Real& room, Int nodes) {
    const Real weight = family_.weight(pending.block), before = pending.bound;
    const Precision& precision = block_.precision;
    load(pending.block, y);
    if (const auto bound = bunching_ ? bunching_->solve(pending.block, z_, x_) : std::nullopt) {
        if (addIfOptimal(pending.block, x_, *bound)) return room -= weight * std::max<Real>(0, *bound - before), true;
    }
    restoreBasis(pending.block);
    // The margin makes sure that a block which misses this limit takes the sum past its own.
    const Real limit = before + room / weight * (1 + 1e-9) + 1e-15 * fabs(before) + 1e-300;
    const Real better = precision.cutoff(pending.value.total, pending.value.magnitude);
    const Real cutoff = std::min(limit, better);
    const BlockSolver::Optimum& optimum = solver_.solve(z_, block_.bounds, cutoff, nodes);
    if (!(sweep_.feasible = optimum.bound < kInfinity)) return false;
    const bool found = optimum.value.total < kInfinity, solved = optimum.settled && (found || better <= limit);
    // With integer costs the bound is rounded up: past the cutoff, if nothing lies at or below that.
    Real bound = optimum.bound;
    if (precision.integral) bound = optimum.settled && !found ? floor(cutoff) + 1 : ceil(bound);
    pending.bound = std::max(before, bound);
    room -= weight * (pending.bound - before);
    if (found) pending.value = optimum.value;
    if (found && !solved) pending.x = optimum.x;
    if (solved) addExact(pending.block, found ? optimum.x : pending.x, pending.value, pending.bound);
    return solved;
}

std::vector<double> Chunk::boundNear(const Point& y, std::span<const Point> points, CutSum& cut) {
    cut.reset(y);
    Neighbours neighbours(block_, y, points);
    CornerRelaxation& corner = solver_.corner();
    for (Int index = begin_; index < end_ && addPlainCut(index, y, 0, family_.weight(index), cut); ++index) {
        neighbours.add(corner, family_.weight(index));
    }
    return neighbours.totals();
}

void Chunk::keep() {
    for (const Sweep::Pending& pending : sweep_.pending) {
        if (pending.value.total < kInfinity) addExact(pending.block, pending.x, pending.value, pending.bound);
    }
    std::swap(found_, kept_);
}

void Chunk::write(const Point& y, const Output& output) {
    if (bunching_) bunching_->write(y, output.integer);
    const int variables = block_.variables();
    for (std::size_t line = 0; line < kept_.blocks.size(); ++line) {
        for (int j = 0; j < variables; ++j) {
            const Int at = j * family_.size + kept_.blocks[line];
            if (output.real) output.real[at] = kept_.real[line * variables + j];
            if (output.integer) output.integer[at] = kept_.integer[line * variables + j];
        }
    }
}

void Chunk::solveEach(const Output& output, bool* feasible) {
    const Point y;
    const Tableau& tableau = solver_.corner().simplex().tableau();
    // Blocks whose group is too large for a table of their own wait for the others with the same optimal basis.
    std::map<std::vector<int>, std::pair<double, Point>> waiting;
    for (Int index = begin_; index < end_; ++index) {
        sweep_.reset(y);
        relax(index, y);
        if (!sweep_.pending.empty() && !solver_.corner().group() && Bunching::suits(family_)) {
            std::vector<int> basis = tableau.basis();
            std::ranges::sort(basis);
            auto& [determinant, blocks] = waiting[basis];
            determinant = tableau.determinant();
            blocks.push_back(index);
            continue;
        }
        solvePending(y, kInfinity, kNoBound);
        feasible[index] = sweep_.feasible;
    }
    for (const auto& [basis, bunch] : waiting) solveWithOneBasis(bunch.second, bunch.first, feasible);
    keep();
    write(y, output);
}

// By branch and bound, until that has cost as much as the basis's table would. The rest then share that table.
void Chunk::solveWithOneBasis(const Point& blocks, double determinant, bool* feasible) {
    const Int start = solver_.work();
    const auto tablePays = [&] {
        return determinant <= std::min<double>(kMaxSharedGroup, kResiduesPerNode * double(solver_.work() - start));
    };
    Point left;
    for (const Int index : blocks) {
        if (!tablePays()) {
            feasible[index] = solveAlone(index);
            continue;
        }
        sweep_.reset({});
        relax(index, {}, kMaxSharedGroup);
        feasible[index] = sweep_.feasible;
        if (!sweep_.pending.empty()) left.push_back(index);  // branching now would lose the table
    }
    for (const Int index : left) feasible[index] = solveAlone(index);
}

// Returns whether the block has a solution.
bool Chunk::solveAlone(Int index) {
    sweep_.reset({});
    relax(index, {});
    solvePending({}, kInfinity, kNoBound);
    return sweep_.feasible;
}

}  // namespace blockip
