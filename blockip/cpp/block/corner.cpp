#include "block/corner.h"

namespace blockip {
namespace {

constexpr std::size_t kCachedEntries = 1 << 18;

}  // namespace

Simplex::Status CornerRelaxation::relax(const Point& z, const Box& bounds, int groupLimit) {
    for (int attempt = 0; attempt < 4; ++attempt) {
        if (attempt > 0) simplex_.repair(attempt == 2);
        const Simplex::Status status = simplex_.solve(z, bounds);
        if (status == Simplex::Status::kUnbounded && attempt > 0) {
            throw Failure("the relaxation of a block has no least value");
        }
        if (status == Simplex::Status::kInfeasible) {
            if (auto proof = proveInfeasible(block_, bounds, z, simplex_)) {
                farkas_ = std::move(*proof);
                return status;
            }
        } else if (status == Simplex::Status::kOptimal && duals_.compute(block_, bounds, simplex_)) {
            group_ = block_.continuous ? nullptr : findGroup(groupLimit);
            if (group_) fillTable(bounds);
            return status;
        }
    }
    throw Failure("a block's relaxation is too ill-conditioned to prove a bound; bounds on its variables may help");
}

const BasisGroup* CornerRelaxation::findGroup(int limit) {
    const Tableau& tableau = simplex_.tableau();
    if (tableau.determinant() < 1.5 || tableau.determinant() > limit + 0.5) return nullptr;
    if (version_ != block_.version || groups_.size() * block_.columns() > kCachedEntries) groups_.clear();
    version_ = block_.version;
    scratch_.assign(tableau.basis().begin(), tableau.basis().end());
    std::ranges::sort(scratch_);
    const auto [found, isNew] = groups_.try_emplace(scratch_);
    BasisGroup& result = found->second;
    if (isNew) {
        const int rows = block_.rows();
        const Int determinant = std::llround(tableau.determinant());
        Matrix<Int> adjugate(rows, rows);
        for (int i = 0; i < rows; ++i) {
            for (int k = 0; k < rows; ++k) adjugate[i][k] = floorToInt(tableau.inverse(i)[k] * determinant + 0.5);
        }
        result.group = Group(std::move(adjugate), determinant);

        for (int j = 0; j < block_.columns(); ++j) {
            scratch_.assign(rows, 0);
            for (const auto [i, entry] : block_.matrix.column(j)) scratch_[i] = entry;
            result.columns.emplace_back(result.group, result.group.residue(scratch_.data()));
        }
        // The table is valid exactly when the basic columns vanish in the group, however it was rounded.
        if (std::ranges::any_of(tableau.basis(), [&](int j) { return result.columns[j].up != 0; })) result = {};
        result.serial = ++serial_;
    }
    return result.group.size() > 1 ? &result : nullptr;
}

void CornerRelaxation::fillTable(const Box& bounds) {
    residue_ = group_->group.residue(simplex_.residual().data());
    if (hasTableAlready(bounds)) return;
    table_.reset(group_->group);
    const Point& at = simplex_.position();
    // Slacks first: they are cheap and reach far, which cuts the later passes short.
    for (int j = block_.columns() - 1; j >= 0; --j) {
        table_.add(j, group_->columns[j], at[j] - bounds.lower[j], bounds.upper[j] - at[j], !block_.costs.curved(j),
                   [&](Int steps) { return duals_.reducedCost(block_, j, at[j], steps); });
    }
}

// Whether the last table was of the same group problem, as it is for blocks that differ in their sides alone and share
// a basis. Either way it notes the present problem.
bool CornerRelaxation::hasTableAlready(const Box& bounds) {
    std::swap(tableInputs_, lastTableInputs_);
    tableInputs_.clear();
    if (block_.costs.anyCurved()) return false;
    tableInputs_.push_back(double(group_->serial));
    const Point& at = simplex_.position();
    for (int j = 0; j < block_.columns(); ++j) {
        for (const int direction : {1, -1}) {
            if (group_->columns[j].up == 0) continue;
            const Int room = direction > 0 ? bounds.upper[j] - at[j] : at[j] - bounds.lower[j];
            tableInputs_.push_back(double(std::min<Int>(room, group_->group.size())));
            tableInputs_.push_back(room > 0 ? duals_.reducedCost(block_, j, at[j], direction) : 0);
        }
    }
    return tableInputs_ == lastTableInputs_;
}

bool CornerRelaxation::round(const Point& z, const Box& bounds, Point& x) {
    const Tableau& tableau = simplex_.tableau();
    x = simplex_.position();
    scratch_ = simplex_.residual();
    // The nonbasic variables take the table's steps, which puts what the rows still lack into the basis's lattice.
    if (group_) {
        if (table_[residue_] == kInfinity) return false;
        table_.trace(residue_, x);
        block_.residual(z, x, scratch_);
    }
    if (std::ranges::count(scratch_, 0) == block_.rows()) return bounds.contains(x.data());
    // The basic variables make that up, and the rows are checked in integers.
    for (int i = 0; i < block_.rows(); ++i) {
        double change = 0;
        for (int k = 0; k < block_.rows(); ++k) change += tableau.inverse(i)[k] * double(scratch_[k]);
        x[tableau.basis()[i]] = narrow(Wide{x[tableau.basis()[i]]} + floorToInt(change + 0.5));
    }
    return bounds.contains(x.data()) && block_.residual(z, x, scratch_);
}

}  // namespace blockip
