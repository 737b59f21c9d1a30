// Benders' subproblem for a two-stage problem, as in the L-shaped method: the weighted sum of the blocks' optima at a
// first stage. Cuts come from Gomory's corner relaxation of each block.
#pragma once

#include <span>

#include "search/value_function.h"
#include "two_stage/chunk.h"

namespace blockip {

class TwoStage : public ValueFunction {
public:
    // If `integral`, every value is a whole number.
    TwoStage(std::span<const Family> families, bool integral, GroupLibrary& groups, Control& control);

    std::vector<Cut> cuts(const Point& y) override;
    Evaluation value(const Point& y, Real cutoff, bool thorough) override;
    Vector boundsNear(const Point& y, std::span<const Point> points) override;
    Int workToBound(Int points) const override;
    void keep() override;
    void write(SolutionSink& sink) override;
    Int work() const override;

    // Instead of a search: solves blocks that have no first stage, and marks for each family those that have a
    // solution.
    void solveEach(std::span<const Output> outputs, std::span<bool* const> feasible);
    std::span<const std::unique_ptr<Chunk>> chunks() const { return chunks_; }

private:
    void sweep(const Point& y);
    Evaluation sum() const;
    std::size_t familyOf(int chunk) const { return &chunks_[chunk]->family() - families_.data(); }

    std::span<const Family> families_;
    const bool integral_;
    Control& control_;
    MoveLibrary moves_;
    std::vector<std::unique_ptr<Chunk>> chunks_;
    std::optional<Point> swept_;
    Point kept_;
};

}  // namespace blockip
