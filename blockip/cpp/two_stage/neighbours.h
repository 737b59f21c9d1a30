// Bounds a block at many first stages near one point, the anchor, from its relaxation there.
//
// At any first stage, a solution costs what the anchor's cut says plus its reduced cost. Each corner point gives one
// solution for every neighbour of its residue, so one list of points serves all neighbours. Unlike a residue table,
// this counts the basic variables' bounds and curved costs. So the bound is exact wherever the list is long enough.
#pragma once

#include <array>
#include <span>

#include "block/corner.h"
#include "block/corner_points.h"

namespace blockip {

class Neighbours {
public:
    static constexpr int kMaxRows = 6, kMaxGroup = 256;

    Neighbours(const Block& block, const Point& anchor, std::span<const Point> points)
        : block_(block), anchor_(anchor), points_(points) {}

    // After the block's relaxation at the anchor. All blocks have the same matrix and coupling.
    void add(CornerRelaxation& corner, double weight);
    // At each point, a lower bound on the weighted sum of the blocks' least reduced costs.
    std::vector<double> totals() const;

private:
    struct Neighbour {
        double least;  // reduced cost of a solution, so far
        int number;
        std::array<std::int16_t, kMaxRows> moves;  // of each basic variable, beyond those of the first in the coset
    };
    // The neighbours that have one residue, which corner points of one residue serve.
    struct Coset {
        int begin = 0, end = 0;
        Point scaled;  // how far the first of them moves the scaled basic variables
    };
    // The neighbours as one basis sees them, sorted by coset.
    struct View {
        ExactBasis basis;
        CornerPoints corners;
        std::vector<Coset> cosets;
        std::vector<Neighbour> neighbours;
        int farthest = 0;  // of their moves
        std::vector<double> totals;
    };
    // A basic variable's reduced cost by its move, filled from the middle as far as it is needed.
    struct Curve {
        static constexpr int kReach = 512;
        int low, high;
        std::array<double, 2 * kReach + 1> costs;
    };

    View* viewOf(CornerRelaxation& corner);
    std::optional<View> makeView(const Tableau& tableau, const Group& group) const;
    double close(View& view, double weight, double listed, bool all);
    const double* curveAround(int row, Int move, const View& view, const Simplex& simplex);
    double basicCost(int j, Int move, const Simplex& simplex) const;

    const Block& block_;
    const Point& anchor_;
    const std::span<const Point> points_;
    std::unordered_map<Point, std::optional<View>, PointHash> views_;  // by basis
    std::vector<Curve> curves_ = std::vector<Curve>(block_.rows());
    std::vector<Neighbour> open_;  // those that a dearer corner point could still improve
    std::vector<int> ends_;        // of those, in each coset
    std::vector<int> cosetOf_;
    Point key_;
    Int blocks_ = 0;
};

}  // namespace blockip
