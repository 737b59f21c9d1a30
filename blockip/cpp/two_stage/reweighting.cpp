// What a risk measure needs of the last sweep: each block's own cost, and the cuts of some blocks under other weights.
#include "two_stage/chunk.h"

namespace blockip {

void Chunk::writeCosts(Side side, bool moved, double* costs) const {
    if (moved && isBunched()) bunching_->writeCosts(costs + begin_);
    for (std::size_t k = 0; k < found_.blocks.size(); ++k) {
        costs[found_.blocks[k]] = side == Side::kBound ? found_.costs[k].first : found_.costs[k].second;
    }
    for (const Sweep::Pending& pending : sweep_.pending) {
        costs[pending.block] = double(side == Side::kBound ? pending.bound : pending.value.total);
    }
}

void Chunk::addCuts(const Point& y, std::span<const Share> shares, CutSum& into) {
    const auto from = [&](Int index) { return std::ranges::lower_bound(shares, index, {}, &Share::index); };
    shares = {from(begin_), from(end_)};
    std::vector<Share> others;
    if (isBunched()) bunching_->addCuts(shares, into, others);
    const CornerRelaxation& corner = solver_.corner();
    for (const auto [index, weight] : isBunched() ? std::span<const Share>(others) : shares) {
        if (!addPlainCut(index, y, solver_.groupLimit(), weight, into)) return;
        if (corner.group()) into.addTable(groupOverFirstStage(y.size()), corner.table(), corner.residue(), weight);
    }
}

// Each basic variable is computed exactly, so that large sides do not cancel in floats.
void Bunching::writeCosts(double* costs) const {
    struct Prices {
        std::array<double, kMaxRows> basic;
        std::vector<double> rest;  // by the residue of the right-hand side
    };
    std::vector<Prices> prices(bunches_.size());
    for (std::size_t k = 0; k < bunches_.size(); ++k) {
        const Cone& cone = bunches_[k].cone;
        for (int i = 0; i < rows_; ++i)
            prices[k].basic[i] = block_.costs.linear[cone.basis[i]] / double(cone.determinant);
        for (int residue = 0; residue < cone.group.size(); ++residue) {
            const int shifted = bunches_[k].shifted[residue];
            prices[k].rest.push_back(double(cone.fixedCost.total + cone.cornerCosts[shifted]));
        }
    }
    withRows(rows_, [&](auto fixedRows) {
        const int rows = fixedRows() ? fixedRows() : rows_;
        for (Int local = 0; local < size_; ++local) {
            if (bunchOf_[local] == kNoBunch) continue;
            const Bunch& bunch = bunches_[bunchOf_[local]];
            const Prices& own = prices[bunchOf_[local]];
            const Int* adjugate = bunch.cone.adjugate[0];
            const Rhs rhs = rhsOf<fixedRows()>(local);
            double cost = own.rest[residueOf_[local]];
            for (int i = 0; i < rows; ++i) {
                Int scaled = -bunch.offset[i];
                for (int k = 0; k < rows; ++k) scaled += adjugate[i * rows + k] * rhs[k];
                cost += own.basic[i] * double(scaled);
            }
            costs[local] = cost;
        }
    });
}

void Bunching::addCuts(std::span<const Share> shares, CutSum& into, std::vector<Share>& others) const {
    struct Sums {
        std::vector<Sum> byResidue;
        std::array<Sum, kMaxRows> scaled;  // the basic variables, times the weights
        std::array<double, kMaxRows> sizes{};
    };
    std::vector<Sums> sums(bunches_.size());
    for (const Share& share : shares) {
        const Int local = share.index - begin_;
        if (bunchOf_[local] == kNoBunch) {
            others.push_back(share);
            continue;
        }
        const Bunch& bunch = bunches_[bunchOf_[local]];
        Sums& own = sums[bunchOf_[local]];
        own.byResidue.resize(bunch.cone.group.size());
        own.byResidue[residueOf_[local]] += share.weight;
        const Rhs rhs = rhsOf(local);
        for (int i = 0; i < rows_; ++i) {
            Int scaled = -bunch.offset[i];
            for (int k = 0; k < rows_; ++k) scaled += bunch.cone.adjugate[i][k] * rhs[k];
            own.scaled[i] += share.weight * double(scaled);
            own.sizes[i] += std::abs(share.weight * double(scaled));
        }
    }
    for (std::size_t k = 0; k < bunches_.size(); ++k) {
        if (sums[k].byResidue.empty()) continue;
        const Bunch& bunch = bunches_[k];
        const Cone& cone = bunch.cone;
        Sum total;
        std::vector<std::pair<int, Real>> weights;
        for (int residue = 0; residue < cone.group.size(); ++residue) {
            const Real weight = sums[k].byResidue[residue].value();
            total += weight;
            if (weight != 0) weights.emplace_back(bunch.shifted[residue], weight);
        }
        into.addTables(bunch.overFirstStage, cone.tableEntries, weights);
        Value value = cone.fixedCost * total.value();
        for (int i = 0; i < rows_; ++i) {
            const Real price = Real{block_.costs.linear[cone.basis[i]]} / cone.determinant;
            value += {price * sums[k].scaled[i].value(), fabs(price) * sums[k].sizes[i]};
        }
        into.addValue(value.total - 4 * kEpsilon * value.magnitude);
        into.addSlopes(block_.coupling, cone.multipliers.data(), cone.errors.data(), total.value());
    }
}

}  // namespace blockip
