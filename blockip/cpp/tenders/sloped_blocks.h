// The blocks whose value is not treated as a step function: their exact value at a point, and their cuts in a box.
#pragma once

#include <map>

#include "tenders/cut.h"

namespace blockip::tenders {

class SlopedBlocks {
public:
    struct Value {
        double bound;
        bool isExact;
        bool isCutShort = false;  // the pass stopped once the bound had passed a limit
    };

    // Each block's Lagrangian cut at one point.
    struct Envelope {
        std::vector<double> point;
        Answers answers;
        std::vector<BlockId> loose;  // those whose cut misses their value at the point, in order
        double loss = 0;             // by how much in all
        bool isInfeasible = false;   // in all of the box
    };

    SlopedBlocks(const MixedModel& model, const std::vector<char>& isStepFamily, Sweeps& sweeps);

    bool empty() const { return groups_ == 0; }
    bool hasIntegers() const { return hasIntegers_; }
    const std::vector<int>& columns() const { return columns_; }
    const Selection& all() const { return all_; }
    // Each group has cuts of its own.
    int groups() const { return groups_; }
    int groupOf(int chunk) const { return groupOf_[chunk]; }

    // The relaxations of the selected blocks, which must include all sloped ones.
    const Answers& relax(const std::vector<double>& point, const Selection& selection);
    bool wasRelaxedAt(const std::vector<double>& point) const;

    // Each block gets only so many nodes in a pass. A point gets one pass, and another, with more nodes for the blocks
    // that are still unsettled, each time that `goesOn` is set.
    Value valueAt(const std::vector<double>& point, double limit, bool goesOn);
    // Whether the last call has left a solution for each block at this point, if not the best.
    bool hasSolutionsAt(const std::vector<double>& point) const { return solvedAt_ == keyOf(point); }
    // Writes those solutions, or else the best ones at a point whose value is finite.
    void solveAt(const std::vector<double>& point, Answers& answers);

    Envelope envelope(const Box& box, const std::vector<double>& point);
    // Of all but these blocks, which are in order.
    Cut cutOf(const Envelope& envelope, const std::vector<BlockId>& leftOut) const;

private:
    std::vector<double> keyOf(const std::vector<double>& point) const;
    bool beginEvaluation(const std::vector<double>& point);
    Value runPass(const std::vector<double>& point, double limit);
    bool raiseBounds(const std::vector<double>& point, double limit);
    double weight(BlockId id) const { return model_.families[id.family].weight(id.block); }

    const MixedModel& model_;
    Sweeps& sweeps_;
    Selection all_;
    std::vector<int> columns_, groupOf_;
    int groups_ = 0;
    bool hasIntegers_ = false;

    // By the values of the coupled columns.
    std::map<std::vector<double>, Value> values_;
    std::optional<std::vector<double>> relaxedAt_, solvedAt_;
    Answers relaxed_, solved_;

    // Of the evaluation in hand.
    std::optional<std::vector<double>> evaluatedAt_;
    Selection unsettled_;
    std::vector<std::vector<double>> bounds_;  // by family and block
    DoubleDouble sum_;
};

}  // namespace blockip::tenders
