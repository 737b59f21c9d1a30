// Benders' master problem, as a linear program over the cuts. Its variables are the coordinates t, one for the value
// function, and one for the first stage's curved cost.
#pragma once

#include <optional>

#include "search/active_set.h"
#include "search/cosets.h"

namespace blockip {

// What a search minimises:  linear . y,  and if `costed` the first stage's cost and the value function too.
struct Goal {
    Vector linear;
    bool costed = true;
};

class Master {
public:
    struct Solution {
        bool feasible = false;
        Real bound = -kInfinity;  // proved from the multipliers, for the whole region
        Real value = 0;           // at the point, as the linear program sees it
        Real curvedCost = 0;
        Vector point;
    };
    struct WeightedCut {
        const Cut* cut;
        Real weight;
    };

    static constexpr int kManyCuts = 2000;

    explicit Master(const FirstStage& stage, int maxCuts = kManyCuts) : stage_(stage), maxCuts_(maxCuts) {}

    // Cuts outlast both. The lattice must outlive its use.
    void setGoal(const Goal& goal, const Box& bounds, const LatticeBasis& lattice);
    void addCut(Cut cut) { add(cut.feasibility ? Kind::kFeasibility : Kind::kValue, std::move(cut)); }
    void addCostCut(Cut cut) { add(Kind::kCost, std::move(cut)); }

    // `window` is finite. It stands in for the region's box in the linear program, but not in the bound.
    const Solution& solve(const Region& region, const Box& window);
    // The least of  direction . t  where the objective is at most the ceiling.
    const Solution& extreme(const Region& region, const Box& window, const Vector& direction, Real ceiling);
    // After `solve`: shrinks the region to where the bound stays at or below the cutoff.
    void fixByReducedCost(Region& region, Real cutoff) const;

    // The best bound that the cuts give on the value function at y. It is infinite where they exclude y.
    Real estimate(const Point& y) const;
    // The same with each table at its least entry in the last region, and no point excluded.
    Real smoothEstimate(const Point& y);
    // Whether a feasibility cut excludes y even without its tables.
    bool cutsOff(const Point& y) const;
    // The value cuts in the last bound. If a table excludes y, its cut alone.
    std::vector<WeightedCut> supportAt(const Point& y) const;
    Real branchingPenalty(int coordinate, int direction) const { return set_.branchingPenalty(coordinate, direction); }
    Cosets& cosets() { return cosets_; }

private:
    enum class Kind { kBound, kFloor, kCeiling, kRow, kFeasibility, kValue, kCost };

    // normal . (t - anchor, value, cost) >= level + periodicTerm
    struct Constraint {
        Kind kind;
        Cut cut;
        Row row;
        Vector normal, errors;
        Real norm = 1, maxPeriodicTerm = 0;
        Real level = 0, periodicTerm = 0;
        Int levelStamp = -1, periodicStamp = -1, used = 0;
        bool enabled = true;
    };
    // The reduced costs of the last bound.
    struct Certificate {
        Vector rates, errors;
    };

    // cut_pool.cpp
    void layOut(const Box& bounds);
    void add(Kind kind, Cut cut);
    void dropIdleCuts();
    void project(Constraint& constraint) const;
    bool applies(const Cut& cut, const Point& y) const;

    // master.cpp
    void prepare(const Region& region, const Box& window);
    void moveAnchor(Point anchor);
    void restart();
    void optimise(const Region& region);
    int mostViolated(bool all);
    Real level(int index);
    Real periodicTerm(Constraint& constraint);
    Real shift(const Constraint& constraint) const { return dot(&constraint.normal[size()], shifts_, 2); }

    // certificate.cpp
    Real perturbation(const Region& region, int coordinate) const;
    Real certifyEmpty(const Region& region, int violated);
    std::vector<std::pair<int, Real>> proofWeights(int violated) const;
    Real certify(const Region& region, int violated);

    int size() const { return lattice_->size(); }
    // Each of the last two variables has a floor, which stands in for its cuts while it has none.
    Constraint& floorOf(int variable) { return constraints_[2 * size() + variable]; }
    int ceilingIndex() const { return 2 * size() + 2; }

    const FirstStage& stage_;
    const int maxCuts_;
    const LatticeBasis* lattice_ = nullptr;
    Matrix<Int> basis_;  // of the lattice in which the constraints are stated
    Point origin_;
    Constraint linear_{};  // the goal's linear part
    bool costed_ = true;
    std::vector<Constraint> constraints_;  // lower and upper bounds, two floors, the ceiling, the rows, the cuts
    int firstCut_ = 0;
    std::size_t storedEntries_ = 0;
    Cosets cosets_;
    ActiveSet set_;
    std::vector<int> working_;

    Vector objective_, startedWith_;
    bool costInObjective_ = true;
    Real ceiling_ = kInfinity;
    Box window_;
    Point anchor_, anchorY_;
    Real shifts_[2] = {0, 0};  // taken off the last two variables, so that tolerances follow the differences
    Int levelStamp_ = 0, periodicStamp_ = 0, solves_ = 0;
    bool excluded_ = false;
    Vector offset_, levels_;
    Certificate certificate_;
    Solution solution_;
};

}  // namespace blockip
