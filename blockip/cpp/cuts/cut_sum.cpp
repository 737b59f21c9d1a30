#include "cuts/cut_sum.h"

#include <algorithm>
#include <utility>

namespace blockip {
namespace {

// A table that is left out weakens the cut and keeps it valid.
constexpr std::size_t kMaxTablesSummed = 128, kMaxTablesKept = 32;
constexpr std::size_t kMaxFeasibilityCuts = 16;
constexpr std::size_t kMaxGroups = 20'000;

Wide gcd(Wide left, Wide right) {
    while (right != 0) left = std::exchange(right, left % right);
    return left < 0 ? -left : left;
}

}  // namespace

std::shared_ptr<const Group> GroupLibrary::overFirstStage(const Group& ofRows, const Sparse& coupling, int variables) {
    std::vector<int> residues(variables);
    for (int k = 0; k < coupling.size(); ++k) {
        int& residue = residues[coupling.columns[k]];
        residue = ofRows.add(residue, ofRows.times(ofRows.generator(coupling.rows[k]), coupling.values[k]));
    }
    if (std::ranges::count(residues, 0) == variables) return nullptr;
    return shared(ofRows.withGenerators(residues));
}

std::shared_ptr<const Group> GroupLibrary::shared(Group group) {
    const std::lock_guard lock(mutex_);
    if (groups_.size() > kMaxGroups)
        std::erase_if(groups_, [](const auto& entry) { return entry.second.use_count() == 1; });
    auto& slot = groups_[group.key()];
    if (!slot) slot = std::make_shared<const Group>(std::move(group));
    return slot;
}

void CutSum::reset(const Point& y) {
    cut_ = Cut::flat(y);
    value_ = {};
    magnitude_ = terms_ = 0;
    shared_ = nullptr;
    residues_.clear();
    violated_.clear();
}

void CutSum::addSharedSlopes(const Sparse& coupling, const Duals& duals, Real weight) {
    const int rows = std::ssize(duals.multipliers);
    if (shared_ != &coupling) {
        if (shared_) addSlopes(*shared_, multipliers_.data(), errors_.data(), 1);
        shared_ = &coupling;
        multipliers_.assign(rows, 0);
        errors_.assign(rows, 0);
    }
    const auto isPriced = [&](int i) { return duals.errors[i] != 0; };
    forEachWhere(rows, isPriced, [&](int i) {
        multipliers_[i] += weight * duals.multipliers[i];
        errors_[i] += weight * duals.errors[i];
    });
}

Table* CutSum::tableOf(const std::shared_ptr<const Group>& group) {
    const auto found = std::ranges::find(cut_.tables, group, &Table::group);
    if (found != cut_.tables.end()) return &*found;
    if (cut_.tables.size() == kMaxTablesSummed) return nullptr;
    residues_.push_back(group->residue(cut_.anchor.data()));
    return &cut_.tables.emplace_back(Table{group, Vector(group->size())});
}

void CutSum::addTables(const std::shared_ptr<const Group>& group, const std::vector<double>& costs,
                       const std::vector<std::pair<int, Real>>& weights) {
    if (!group) {
        for (const auto& [residue, weight] : weights) addTable(group, costs, residue, weight);
        return;
    }
    // The work grows with the square of the group's size, so it is done in doubles.
    std::vector<double> sums(costs.size());
    for (const auto& [residue, exactWeight] : weights) {
        group->enumerate(residue, 1, mirror_);
        const double weight = double(exactWeight);
        for (std::size_t e = 0; e < sums.size(); ++e) {
            const double cost = costs[mirror_[e]];
            sums[e] += cost == kInfinity ? cost : weight * cost;
        }
    }
    addTable(group, sums, 0, 1 - Real(weights.size() + 2) * kEpsilon);
}

void CutSum::addInfeasible(const Sparse& coupling, const Farkas& proof) {
    std::vector<Wide> slopes(cut_.anchor.size());
    for (int k = 0; k < coupling.size(); ++k) {
        Wide& slope = slopes[coupling.columns[k]];
        slope = addProduct(slope, proof.multipliers[coupling.rows[k]], -coupling.values[k]);
    }
    // Dividing by the common factor lets the constant be rounded up, as in a Chvatal-Gomory cut.
    Wide common = 0;
    for (const Wide slope : slopes) common = gcd(common, slope);
    common = std::max<Wide>(common, 1);
    const auto errorOf = [](Real number) { return fabs(number) < kNoBound ? 0 : kRealEpsilon * fabs(number); };
    Cut cut = Cut::flat(cut_.anchor);
    cut.feasibility = true;
    cut.value = toReal(ceilDivide(proof.excess, common));
    cut.value -= errorOf(cut.value);
    for (std::size_t j = 0; j < slopes.size(); ++j) cut.errors[j] = errorOf(cut.slopes[j] = toReal(slopes[j] / common));
    addViolated(std::move(cut));
}

void CutSum::addViolated(Cut cut) {
    const auto parallel = std::ranges::find(violated_, cut.slopes, &Cut::slopes);
    if (parallel != violated_.end()) {
        parallel->value = std::max(parallel->value, cut.value);
        return;
    }
    const auto depth = [](const Cut& violated) {
        Real norm = 0;
        for (const Real slope : violated.slopes) norm += fabs(slope);
        return violated.value / norm;
    };
    violated_.push_back(std::move(cut));
    if (violated_.size() > kMaxFeasibilityCuts) violated_.erase(std::ranges::min_element(violated_, {}, depth));
}

void CutSum::add(const CutSum& other) {
    value_ += other.value_.value();
    magnitude_ += other.magnitude_;
    terms_ = std::max(terms_, other.terms_) + 1;
    addSlopesAndTables(other.cut_);
    if (other.shared_) addSlopes(*other.shared_, other.multipliers_.data(), other.errors_.data(), 1);
    for (const Cut& cut : other.violated_) addViolated(cut);
}

void CutSum::add(const Cut& cut) {
    if (cut.feasibility) return addViolated(cut);
    addValue(cut.value);
    addSlopesAndTables(cut);
}

void CutSum::addSlopesAndTables(const Cut& cut) {
    for (std::size_t j = 0; j < cut_.slopes.size(); ++j) {
        cut_.slopes[j] += cut.slopes[j];
        cut_.errors[j] += cut.errors[j];
    }
    for (const Table& part : cut.tables) {
        Table* table = tableOf(part.group);
        for (std::size_t e = 0; table && e < part.entries.size(); ++e) table->entries[e] += part.entries[e];
    }
}

std::vector<Cut> CutSum::cuts() const {
    if (!feasible()) return violated_;
    // Some block cannot reach its residue, and that is the same at every y.
    if (magnitude_ == kInfinity) return {Cut::impossible(cut_.anchor)};
    CutSum complete = *this;
    if (shared_) complete.addSlopes(*shared_, multipliers_.data(), errors_.data(), 1);
    Cut& cut = complete.cut_;
    cut.value = value_.value() - 2 * kRealEpsilon * magnitude_;
    // Each error is at least a double's rounding of its term, which bounds what the plain sums have lost.
    for (Real& error : cut.errors) error *= 1 + Real(terms_ + 4) * kRealEpsilon / kEpsilon;
    for (Table& table : cut.tables) {
        for (Real& entry : table.entries) entry *= 1 - Real(terms_ + 2048) * kRealEpsilon;
    }
    std::erase_if(cut.tables, [](const Table& table) { return std::ranges::max(table.entries) == 0; });
    if (cut.tables.size() > kMaxTablesKept) {
        std::ranges::stable_sort(cut.tables, std::greater{}, [&](const Table& table) { return table.at(cut.anchor); });
        cut.tables.resize(kMaxTablesKept);
    }
    return {cut};
}

}  // namespace blockip
