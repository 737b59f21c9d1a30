// The revised simplex method with bounded variables, dual and primal, for programs in floating point.
//
// Each solve starts from the last basis, whatever has changed in the program since. Its bound and its proof of
// infeasibility come from dual_bound.h, and hold whatever the pivots' accuracy. For blocks in whole numbers, whose
// bases also give groups, see block/.
#pragma once

#include "base/control.h"
#include "lp/basis_factors.h"
#include "lp/dual_bound.h"

namespace blockip {

class RevisedSimplex {
public:
    enum class Status { kOptimal, kInfeasible, kUnbounded };
    // A variable that is not basic stands at a bound, or at 0 between them.
    enum class Position : char { kBasic, kAtLower, kAtUpper, kAtZero };
    // The columns' positions, and then those of the rows' slacks.
    using Basis = std::vector<Position>;

    // The program may grow between solves. It must outlive the solver.
    RevisedSimplex(const LinearProgram& program, Control& control) : program_(program), control_(control) {}

    // The point may miss rows by about 10^-10 of the largest value. Throws Failure if it can prove nothing.
    Status solve();
    // After kOptimal: goes on until the point meets the rows up to the rounding of their own terms. It may then find
    // that none does.
    Status polish();
    // An ill-conditioned basis magnifies that rounding. From now on `polish` allows for far less of it, and rather
    // pivots. Returns false if it did so already.
    bool polishHarder() { return std::exchange(allowedRounding_, 0x1p-20) == 1; }

    // After kOptimal or kUnbounded: within the bounds.
    const std::vector<double>& point() const { return point_; }
    double objective() const { return objective_; }
    // After kOptimal. After kInfeasible it is the proof, unless the bounds of a column or row cross: then it is empty.
    const DualBound& dualBound() const { return bound_; }
    // After kUnbounded: a direction from the point along which the cost falls.
    const std::vector<double>& ray() const { return ray_; }

    const Basis& basis() const { return position_; }
    // From the same program, or from before rows were added to it. An empty one is the slack basis.
    void setBasis(std::span<const Position> basis);
    bool isBasic(int column) const { return position_[column] == Position::kBasic; }
    bool rowIsSlack(int row) const { return position_[columns_ + row] == Position::kBasic; }

    // Removes rows and columns from the solver's own program, and keeps the rest of the basis.
    void erase(LinearProgram& program, const std::vector<char>& rowIsErased, const std::vector<char>& columnIsErased);

    // After kOptimal: the least rise in cost per unit by which a basic column is pushed down and up (Driebeck).
    std::pair<double, double> branchingPenalties(int column);

    // After kOptimal: the multiples of the rows whose sum has a basic variable once, and no other basic one. Variable
    // columns + i is row i's activity, so that the row reads  A x - activity = 0.  Accurate to the last digit.
    std::vector<Nonzero> inverseRow(int variable);

    Int pivots() const { return pivots_; }

private:
    enum class Step { kDone, kMoved, kInfeasible, kUnbounded };

    struct Breakpoint {
        int variable;
        double ratio, size;  // the dual step at which its reduced cost reaches 0, and its pivot's size
    };

    // revised_simplex.cpp
    void growBasis();
    bool load();
    Status optimise();
    Step iterate(Step (RevisedSimplex::*step)());
    void refactor();
    void place(int j, Position position);
    void computePrimal();
    void computeDual();
    void computePivotRow(int row);
    void computePivotColumn(int variable);
    void exchange(int row, int entering, double change, Position leavesAt);
    void exportPoint();
    double infeasibility(int j) const;
    double gainRate(int j) const;
    double jitter(int j) const;

    // dual_simplex.cpp
    void makeDualFeasible();
    Step dualStep();
    int leavingRow() const;
    void collectBreakpoints(int direction, double smallestPivot);
    int ratioTest(double outside);
    void flipBounds();
    Step proveInfeasible(int row, int direction);
    void perturbCosts();

    // primal_simplex.cpp
    Step primalStep();
    Step enter(int variable);
    void perturbBounds();

    // refinement.cpp
    void refinePrimal();
    void refineMultipliers(std::vector<double>& multipliers, int unitRow);
    bool isStrictlyFeasible();
    double roundingError(int row);
    void computeBound(double negligible);
    Step tightenBound();

    const LinearProgram& program_;
    Control& control_;
    ScaledMatrix matrix_;
    BasisFactors factors_;
    int rows_ = 0, columns_ = 0;

    // By variable, slacks included, and scaled.
    Basis position_;
    std::vector<double> cost_, lower_, upper_, x_, reduced_, tolerance_, weight_;
    // By row.
    std::vector<int> basic_;
    std::vector<double> dual_, inverseRow_, pivotColumn_, scratch_;

    std::vector<double> pivotRow_;  // by variable
    std::vector<int> inPivotRow_, movable_, flipped_;
    std::vector<char> isInPivotRow_;
    std::vector<Breakpoint> breakpoints_;

    double dualTolerance_ = 0;
    double toleranceCap_ = kInfinity;  // finite while polishing
    double allowedRounding_ = 1;       // as a share of its estimate
    bool factored_ = false, dualIsCurrent_ = false;
    bool perturbed_ = false;  // some costs or bounds are not the program's
    Int pivots_ = 0;
    int degenerateSteps_ = 0, attempt_ = 0;

    std::vector<double> point_, ray_;
    double objective_ = 0, objectiveTerms_ = 0;
    DualBound bound_;
};

}  // namespace blockip
