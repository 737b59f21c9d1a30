// The master's cut pool: the constraints that it holds, and what its cuts say of a single point.
#include "search/master.h"

namespace blockip {
namespace {

constexpr std::size_t kMaxTableEntries = 8'000'000;

std::size_t entriesOf(const Cut& cut) {
    std::size_t count = 0;
    for (const Table& table : cut.tables) count += table.entries.size();
    return count;
}

Real tablesAt(const Cut& cut, const Point& y) {
    Real sum = 0;
    for (const Table& table : cut.tables) sum += table.at(y);
    return sum * (1 - Real(cut.tables.size()) * kRealEpsilon);
}

}  // namespace

void Master::setGoal(const Goal& goal, const Box& bounds, const LatticeBasis& lattice) {
    const bool plain = lattice.basis == Matrix<Int>::identity(lattice.size());
    const bool same = plain && lattice_ && lattice.basis == basis_ && lattice.origin == origin_;
    lattice_ = &lattice;
    costed_ = goal.costed;
    if (!same) layOut(bounds);
    linear_.kind = Kind::kCeiling;
    linear_.cut = Cut::flat(Point(stage_.size()));
    for (int j = 0; j < stage_.size(); ++j) {
        linear_.cut.slopes[j] = goal.linear[j] + (costed_ ? stage_.costs.linear[j] : 0);
        linear_.cut.errors[j] = kRealEpsilon * fabs(linear_.cut.slopes[j]);
    }
    project(linear_);
    constraints_[ceilingIndex()] = linear_;
    startedWith_.clear();
}

// Restates every constraint in the coordinates of the lattice.
void Master::layOut(const Box& bounds) {
    const LatticeBasis& lattice = *lattice_;
    basis_ = lattice.basis;
    origin_ = lattice.origin;
    cosets_.setLattice(lattice);
    std::vector<Constraint> cuts(std::make_move_iterator(constraints_.begin() + firstCut_),
                                 std::make_move_iterator(constraints_.end()));
    constraints_.assign(ceilingIndex() + 1, Constraint{});
    for (int index = 0; index < ceilingIndex(); ++index) {
        Constraint& unit = constraints_[index];
        const bool upper = index >= size() && index < 2 * size();
        unit.kind = index < 2 * size() ? Kind::kBound : Kind::kFloor;
        unit.normal.resize(size() + 2);
        unit.normal[index < size() ? index : index - size()] = upper ? -1 : 1;
    }

    const auto addRow = [&](Row row) {
        Constraint& constraint = constraints_.emplace_back();
        constraint.kind = Kind::kRow;
        constraint.row = std::move(row);
        project(constraint);
    };
    for (const Row& row : stage_.rows) addRow(row);
    for (int j = 0; j < stage_.size(); ++j) {
        // The search puts a bound on a single coordinate into its box.
        if (size() - std::count(lattice.basis[j], lattice.basis[j] + size(), 0) == 1) continue;
        for (const Int sign : {1, -1}) {
            Row row{Point(stage_.size()), sign > 0 ? bounds.lower[j] : -bounds.upper[j]};
            row.coefficients[j] = sign;
            if (isBound(Int(row.rhs))) addRow(std::move(row));
        }
    }
    firstCut_ = std::ssize(constraints_);
    for (Constraint& cut : cuts) project(constraints_.emplace_back(std::move(cut)));
    anchor_.clear();
    offset_.clear();
    ++periodicStamp_;
}

void Master::add(Kind kind, Cut cut) {
    if (std::ssize(constraints_) - firstCut_ >= maxCuts_ || storedEntries_ > kMaxTableEntries) dropIdleCuts();
    Constraint& constraint = constraints_.emplace_back();
    constraint.kind = kind;
    constraint.cut = std::move(cut);
    constraint.used = solves_;
    for (const Table& table : constraint.cut.tables) constraint.maxPeriodicTerm += std::ranges::max(table.entries);
    storedEntries_ += entriesOf(constraint.cut);
    project(constraint);
}

// Drops the half of the cuts that has been idle longest.
void Master::dropIdleCuts() {
    const auto first = constraints_.begin() + firstCut_;
    std::stable_sort(first, constraints_.end(), [](const auto& a, const auto& b) { return a.used > b.used; });
    constraints_.erase(first + (constraints_.end() - first + 1) / 2, constraints_.end());
    storedEntries_ = 0;
    for (const Constraint& constraint : constraints_) storedEntries_ += entriesOf(constraint.cut);
    startedWith_.clear();
}

void Master::project(Constraint& constraint) const {
    const Matrix<Int>& basis = lattice_->basis;
    constraint.normal.assign(size() + 2, 0);
    constraint.errors.assign(size(), 0);
    constraint.norm = std::numeric_limits<double>::min();
    for (int k = 0; k < size(); ++k) {
        Real &normal = constraint.normal[k], &error = constraint.errors[k];
        Wide exact = 0;
        for (int j = 0; j < stage_.size(); ++j) {
            if (basis[j][k] == 0) continue;
            if (constraint.kind == Kind::kRow) {
                exact = addProduct(exact, constraint.row.coefficients[j], basis[j][k]);
                continue;
            }
            const Real term = constraint.cut.slopes[j] * basis[j][k];
            normal -= term;
            error += constraint.cut.errors[j] * std::abs(basis[j][k]) + stage_.size() * kRealEpsilon * fabs(term);
        }
        normal += toReal(exact);
        constraint.norm = std::max(constraint.norm, fabs(normal));
    }
    if (constraint.kind == Kind::kCeiling) constraint.normal[size()] = constraint.normal[size() + 1] = -1;
    if (constraint.kind == Kind::kValue) constraint.normal[size()] = 1;
    if (constraint.kind == Kind::kCost) constraint.normal[size() + 1] = 1;
    if (constraint.kind >= Kind::kValue) constraint.norm = std::max<Real>(constraint.norm, 1);
    constraint.levelStamp = -1;
}

bool Master::applies(const Cut& cut, const Point& y) const {
    return !cut.local || std::equal(y.begin(), y.begin() + stage_.leading, cut.anchor.begin());
}

Real Master::estimate(const Point& y) const {
    Real best = -kInfinity;
    for (int index = std::ssize(constraints_) - 1; index >= firstCut_ && best < kInfinity; --index) {
        const Constraint& constraint = constraints_[index];
        if (constraint.kind == Kind::kCost || !applies(constraint.cut, y)) continue;
        const Real affine = constraint.cut.affineAt(y), toBeat = constraint.cut.feasibility ? 0 : best;
        if (affine + constraint.maxPeriodicTerm <= toBeat) continue;
        const Real bound = affine + tablesAt(constraint.cut, y);
        if (bound > toBeat) best = constraint.cut.feasibility ? kInfinity : bound;
    }
    return best;
}

Real Master::smoothEstimate(const Point& y) {
    Real best = -kInfinity;
    for (Constraint& constraint : constraints_) {
        if (constraint.kind != Kind::kValue || !applies(constraint.cut, y)) continue;
        const Real affine = constraint.cut.affineAt(y);
        if (affine + constraint.maxPeriodicTerm > best) best = std::max(best, affine + periodicTerm(constraint));
    }
    return best;
}

bool Master::cutsOff(const Point& y) const {
    return std::ranges::any_of(constraints_, [&](const Constraint& constraint) {
        return constraint.kind == Kind::kFeasibility && applies(constraint.cut, y) && constraint.cut.affineAt(y) > 0;
    });
}

std::vector<Master::WeightedCut> Master::supportAt(const Point& y) const {
    for (const Constraint& constraint : constraints_) {
        if (constraint.maxPeriodicTerm == kInfinity && (constraint.enabled || !constraint.cut.local) &&
            tablesAt(constraint.cut, y) == kInfinity) {
            return {{&constraint.cut, 1}};
        }
    }
    std::vector<WeightedCut> support;
    for (int i = 0; i < size() + 2; ++i) {
        const Constraint& constraint = constraints_[set_.members()[i]];
        if (constraint.maxPeriodicTerm > 0 && set_.multipliers()[i] > 0)
            support.push_back({&constraint.cut, set_.multipliers()[i]});
    }
    return support;
}

}  // namespace blockip
