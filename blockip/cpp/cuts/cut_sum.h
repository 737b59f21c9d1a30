// Aggregated Benders cuts: adds the bounds of single blocks up into one optimality cut, whose size does not depend on
// the number of blocks, or gives a few feasibility cuts.
#pragma once

#include <map>
#include <mutex>

#include "block/corner.h"
#include "cuts/cut.h"

namespace blockip {

// One object for each distinct group, so that tables are matched by address. Shared by all threads.
class GroupLibrary {
public:
    // The group in which y has the residue of  coupling y.  Null if every y has residue 0.
    std::shared_ptr<const Group> overFirstStage(const Group& ofRows, const Sparse& coupling, int variables);
    std::shared_ptr<const Group> shared(Group group);

private:
    std::mutex mutex_;
    std::map<Point, std::shared_ptr<const Group>> groups_;
};

class CutSum {
public:
    void reset(const Point& y);

    void addValue(Real value) { value_ += value, magnitude_ += fabs(value), ++terms_; }
    // The slopes of  multipliers . (rhs - coupling y).
    template <typename T>
    void addSlopes(const Sparse& coupling, const T* multipliers, const T* errors, Real weight) {
        const auto isPriced = [&](int k) { return errors[coupling.rows[k]] != 0; };
        forEachWhere(coupling.size(), isPriced, [&](int k) {
            const Real factor = weight * coupling.values[k];
            cut_.slopes[coupling.columns[k]] -= factor * multipliers[coupling.rows[k]];
            cut_.errors[coupling.columns[k]] += fabs(factor) * errors[coupling.rows[k]];
        });
    }
    // The same for blocks that all have one coupling, which must outlive the sum. Their multipliers are added up first.
    void addSharedSlopes(const Sparse& coupling, const Duals& duals, Real weight);
    void addSlope(int variable, Real slope) {
        cut_.slopes[variable] += slope;
        cut_.errors[variable] += kEpsilon * fabs(slope);  // for the sums that it goes into
    }
    // costs[r] is what a block pays when its right-hand side has residue r, and `residue` is the one that it has at the
    // anchor.
    template <typename Costs>
    void addTable(const std::shared_ptr<const Group>& group, const Costs& costs, int residue, Real weight) {
        Table* table = group ? tableOf(group) : nullptr;
        if (!group) addValue(costs[residue] == kInfinity ? Real{kInfinity} : weight * costs[residue]);
        if (!table) return;
        group->enumerate(group->add(residue, residues_[table - cut_.tables.data()]), -1, mirror_);
        for (int e = 0; e < group->size(); ++e) {
            const Real cost = costs[mirror_[e]];
            table->entries[e] += cost == kInfinity ? cost : weight * cost;
        }
    }
    // The same for many blocks with one table. Their weights come summed by residue.
    void addTables(const std::shared_ptr<const Group>& group, const std::vector<double>& costs,
                   const std::vector<std::pair<int, Real>>& weights);
    void addInfeasible(const Sparse& coupling, const Farkas& proof);
    void add(const CutSum& other);
    // One with the same anchor.
    void add(const Cut& cut);

    bool feasible() const { return violated_.empty(); }
    std::vector<Cut> cuts() const;

private:
    Table* tableOf(const std::shared_ptr<const Group>& group);
    void addSlopesAndTables(const Cut& cut);
    void addViolated(Cut cut);

    Cut cut_;
    Sum value_;
    Real magnitude_ = 0;
    Int terms_ = 0;
    const Sparse* shared_ = nullptr;
    Vector multipliers_, errors_;  // of `shared_`, whose slopes are not yet in the cut
    std::vector<int> residues_;    // of the anchor, in each table's group
    std::vector<Cut> violated_;
    std::vector<int> mirror_;
};

}  // namespace blockip
