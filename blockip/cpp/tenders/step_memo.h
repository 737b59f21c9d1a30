// Remembers the optima of blocks whose value is a step function, by the sides of their coupled rows.
//
// An optimum also answers for all tighter sides that it still meets. Blocks that differ only in those sides, which are
// whole, share one table. Any other block has a short list of its own. Where it can, dynamic programming fills
// a table for a whole range of sides.
#pragma once

#include <unordered_map>

#include "tenders/knapsack_table.h"
#include "tenders/subproblem.h"
#include "tenders/tiled_table.h"

namespace blockip::tenders {

class StepMemo {
public:
    static constexpr int kInfeasible = -1, kUnbounded = -2;

    // For `size` blocks from `begin` on. If the family's blocks can share a table, `sharers` memos do so. Else it is 0.
    StepMemo(const MixedModel& model, int family, Int begin, Int size, int sharers, Control& control);
    static bool canShare(const MixedFamily& family, const Coupling& coupling);

    const Coupling& coupling() const { return subproblem_.coupling(); }

    // The number of an optimal solution, or one of the two constants.
    int solve(Int block, std::span<const Sides> sides);
    // Takes over what dynamic programming has found for another memo of the family.
    void learnFrom(const StepMemo& other);

    const BlockAnswer& answer(int solution) const { return answers_[solution]; }
    const std::vector<double>& point(int solution) const { return *points_[solution]; }
    // By coupled row.
    const Activity* activities(int solution) const { return activities_.data() + solution * rows_; }

private:
    struct Hash {
        std::size_t operator()(const std::vector<double>& point) const;
    };

    struct List {
        std::vector<int> solutions;
        std::vector<Sides> sides;  // for which each was solved
        int next = 0;              // the one to overwrite, once the list is full
    };

    // A side of a coupled row, as a coordinate of the table. It grows as the side tightens.
    struct Axis {
        std::size_t row;
        bool isUpper;
        double loosest;  // the row's activity cannot pass it, so looser sides are all the same
    };

    int fromTable(std::span<const Sides> sides);
    int fromKnapsacks(int number);
    int fromList(Int block, std::span<const Sides> sides);
    int compute(Int block, std::span<const Sides> sides);
    int numberOf(Int block, std::span<const double> point, const BlockAnswer& answer);
    void addActivities(Int block, const std::vector<double>& point);

    const MixedFamily& family_;
    const Int begin_;
    Control& control_;
    Subproblem subproblem_;
    const std::size_t rows_;

    // Each solution once. A key is its point, followed by its block.
    std::unordered_map<std::vector<double>, int, Hash> numbers_;
    std::vector<const std::vector<double>*> points_;
    std::vector<BlockAnswer> answers_;
    std::vector<Activity> activities_;

    std::vector<List> lists_;  // by block, unless they share the table

    std::vector<Axis> axes_;
    std::optional<TiledTable> table_;
    std::optional<KnapsackTable> knapsacks_;
    std::vector<int> solutionOfKnapsack_;  // TiledTable::kEmpty until it is asked for
    std::vector<Int> key_, farthest_;
    Int representative_ = 0;
};

}  // namespace blockip::tenders
