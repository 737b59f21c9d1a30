#include "n_fold/pricer.h"

#include "n_fold/nested.h"

namespace blockip {

Pricer::Pricer(const Family& family, int aggregates, MoveLibrary& library, Control& control)
    : family_(family), aggregates_(aggregates), library_(library), control_(control) {
    costless_.costs = Costs::zero(block_.columns());
    priced_.precision = {false, block_.precision.relative};
}

void Pricer::load(Int index, Nested* nested) {
    family_.load(index, block_);
    nested_ = nested;
}

const Moves* Pricer::moves() {
    if (movesVersion_ == block_.version || movesTooMany_ || !family_.parts.empty()) return moves_.get();
    if (!moves_ || !family_.matrix.empty()) moves_ = library_.find(block_, control_);
    movesVersion_ = block_.version;
    rewardsSerial_ = -1;
    // The family's other matrices would most likely fail too, and each failure is slow.
    movesTooMany_ = !moves_;
    if (!moves_) return nullptr;
    effects_ = Matrix<Int>(moves_->size(), aggregates_);
    rewards_.reaches.assign(moves_->size(), MoveRewards::kOutOfReach);
    for (int move = 0; move < moves_->size(); ++move) {
        for (const auto& [j, step] : (*moves_)[move]) {
            for (const auto [k, entry] : block_.aggregates.column(j)) {
                effects_[move][k] = narrow(addProduct(effects_[move][k], entry, step));
            }
        }
        double size = 0;
        for (int k = 0; k < aggregates_; ++k) size += fabs(double(effects_[move][k]));
        if (size > 0) rewards_.reaches[move] = 1 / size;
    }
    return moves_.get();
}

const Moves::Rewards& Pricer::rewards(const Prices& prices) {
    if (std::exchange(rewardsSerial_, prices.serial) == prices.serial) return rewards_;
    rewards_.exact.resize(moves_->size());
    rewards_.losses.resize(moves_->size());
    rewards_.largest = 0;
    for (int move = 0; move < moves_->size(); move += 2) {
        Real reward = 0;
        for (int k = 0; k < aggregates_; ++k) reward += prices.multipliers[k] * effects_[move][k];
        rewards_.exact[move + 1] = -(rewards_.exact[move] = reward);
        rewards_.losses[move] = -(rewards_.losses[move + 1] = double(reward));
        rewards_.largest = std::max(rewards_.largest, fabs(double(reward)));
    }
    return rewards_;
}

Vector Pricer::unitRewards(const Prices& prices) const {
    Vector result(block_.columns());
    const Sparse& aggregates = block_.aggregates;
    for (int k = 0; k < aggregates.size(); ++k) {
        result[aggregates.columns[k]] += prices.multipliers[aggregates.rows[k]] * aggregates.values[k];
    }
    return result;
}

bool Pricer::makeFeasible(const Point& y, const Box& box, Int* x) {
    if (box.empty()) return false;
    if (!moves()) return true;  // branching needs no start, and finds out for itself
    block_.rhsAt(y, z_);
    x_.resize(block_.columns());
    for (int j = 0; j < block_.columns(); ++j) x_[j] = std::clamp(x[j], box.lower[j], box.upper[j]);
    if (!moves_->makeFeasible(block_, z_, box, x_, control_)) return false;
    std::ranges::copy(x_, x);
    return true;
}

Pricer::Priced Pricer::minimise(const Prices& prices, const Point& y, const Box& box, Int* x) {
    if (nested_) return nested_->minimise(unitRewards(prices), prices.costed, box, x);
    if (!moves()) {
        block_.rhsAt(y, z_);
        return branch(prices, box, x);
    }
    const Block& judged = prices.costed ? block_ : costless_;
    return {true, moves_->minimise(judged, box, &rewards(prices), x, control_)};
}

Pricer::Priced Pricer::branch(const Prices& prices, const Box& box, Int* x) {
    if (std::exchange(priced_.version, block_.version) != block_.version) priced_.matrix = block_.matrix;
    priced_.costs = prices.costed ? block_.costs : costless_.costs;
    const Vector rewards = unitRewards(prices);
    for (int j = 0; j < block_.columns(); ++j) priced_.costs.linear[j] = double(priced_.costs.linear[j] - rewards[j]);
    const BlockSolver::Optimum& optimum = solver_.solve(z_, box);
    if (optimum.value.total == kInfinity) return {false};
    std::ranges::copy(optimum.x, x);
    return {true, 0, optimum.value.total - optimum.bound + 4 * kEpsilon * optimum.value.magnitude};
}

bool Pricer::listNear(const Prices& prices, const Box& box, const Int* x, Real margin, std::set<Point>& into) {
    return nested_ && nested_->listNear(unitRewards(prices), box, x, margin, into);
}

Value Pricer::cost(const Int* x) const { return nested_ ? nested_->cost(x) : block_.costAt(x); }

void Pricer::addAggregates(const Int* x, Int times, Wide* into) const {
    const Sparse& aggregates = block_.aggregates;
    for (int k = 0; k < aggregates.size(); ++k) {
        Wide& sum = into[aggregates.rows[k]];
        sum = addProduct(sum, narrow(Wide{aggregates.values[k]} * x[aggregates.columns[k]]), times);
    }
}

}  // namespace blockip
