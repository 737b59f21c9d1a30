#include "two_stage/neighbours.h"

#include <map>

#include "two_stage/bunching.h"

namespace blockip {
namespace {

constexpr int kCornerPointsPerResidue = 32, kSpareCornerPoints = 128;
constexpr int kMaxBasicMove = 200;
constexpr std::size_t kMaxViews = 256;

}  // namespace

void Neighbours::add(CornerRelaxation& corner, double weight) {
    const Simplex& simplex = corner.simplex();
    View* view = viewOf(corner);
    if (!view || weight == 0 || !fitsExactBasis(simplex.residual())) return;
    ++blocks_;
    const ExactBasis& basis = view->basis;
    std::array<Int, kMaxRows> scaled;
    basis.scale(simplex.residual().data(), scaled.data());
    // A corner point serves the neighbours whose residue makes up its own to that of the residual.
    basis.group.enumerate(basis.group.residue(simplex.residual().data()), -1, cosetOf_);
    open_ = view->neighbours;
    ends_.clear();
    for (const Coset& coset : view->cosets) ends_.push_back(coset.end);

    double listed = 0;  // every corner point that costs less has had its turn
    const auto price = [&](int j, Int steps) {
        return corner.duals().reducedCost(block_, j, simplex.position()[j], steps);
    };
    withRows(basis.rows, [&](auto fixedRows) {
        const int rows = fixedRows() ? fixedRows() : basis.rows;
        const auto serve = [&](double cost, int residue) {
            const Coset& coset = view->cosets[cosetOf_[residue]];
            const int end = ends_[cosetOf_[residue]];
            if (cost < listed || coset.begin == end) return;
            std::array<const double*, kMaxRows> curves;
            for (int i = 0; i < rows; ++i) {
                const Int move = scaled[i] + view->corners.shifts()[i] + coset.scaled[i];
                curves[i] = curveAround(i, move / basis.determinant, *view, simplex);
            }
            for (Neighbour& neighbour : std::span(open_).subspan(coset.begin, end - coset.begin)) {
                double total = cost;
                for (int i = 0; i < rows; ++i) total += curves[i][neighbour.moves[i]];
                neighbour.least = std::min(neighbour.least, total);
            }
        };
        for (Curve& curve : curves_) curve.low = 0, curve.high = -1;
        // Cheap points go first, in rounds, until no dearer one can improve a neighbour or there are too many.
        const int most = kCornerPointsPerResidue * basis.group.size() + kSpareCornerPoints;
        for (double limit = std::numeric_limits<double>::min(); limit > 0;) {
            const auto leftOut = view->corners.enumerate(simplex.position(), block_.bounds, limit, most, price, serve);
            if (leftOut) listed = *leftOut;
            limit = std::min(2 * listed, close(*view, weight, listed, !leftOut) * (1 + 1e-9));
        }
    });
}

// Adds to the totals the neighbours that no point beyond `listed` can improve, or with `all` every one at its bound.
// Returns the greatest cost among those that stay open, or 0.
double Neighbours::close(View& view, double weight, double listed, bool all) {
    double greatest = 0;
    for (std::size_t c = 0; c < ends_.size(); ++c) {
        int kept = view.cosets[c].begin;
        for (const Neighbour& neighbour : std::span(open_).subspan(kept, ends_[c] - kept)) {
            if (neighbour.least == 0) continue;
            if (all || neighbour.least <= listed) {
                view.totals[neighbour.number] += weight * std::min(neighbour.least, listed);
            } else {
                greatest = std::max(greatest, neighbour.least);
                open_[kept++] = neighbour;
            }
        }
        ends_[c] = kept;
    }
    return greatest;
}

std::vector<double> Neighbours::totals() const {
    // In the order of the bases, because that of a hash table depends on the platform.
    std::map<Point, const View*> sorted;
    for (const auto& [basis, view] : views_) {
        if (view) sorted[basis] = &*view;
    }
    std::vector<double> result(points_.size());
    for (const auto& [basis, view] : sorted) {
        for (std::size_t k = 0; k < result.size(); ++k) result[k] += view->totals[k];
    }
    for (double& total : result) total *= 1 - double(blocks_ + std::ssize(sorted) + kMaxRows + 2) * kEpsilon;
    return result;
}

Neighbours::View* Neighbours::viewOf(CornerRelaxation& corner) {
    const Tableau& tableau = corner.simplex().tableau();
    key_.assign(tableau.basis().begin(), tableau.basis().end());
    std::ranges::sort(key_);
    auto found = views_.find(key_);
    if (found == views_.end()) {
        if (views_.size() == kMaxViews) return nullptr;
        const BasisGroup* group = corner.findGroup(kMaxGroup);
        found = views_.emplace(key_, makeView(tableau, group ? group->group : Group{})).first;
    }
    return found->second ? &*found->second : nullptr;
}

// Nothing if the numbers are too large. The blocks with this basis then count with a reduced cost of 0.
std::optional<Neighbours::View> Neighbours::makeView(const Tableau& tableau, const Group& group) const {
    const auto basis = ExactBasis::of(block_, tableau, group);
    const auto corners = basis ? CornerPoints::of(block_, *basis) : std::nullopt;
    if (!corners) return std::nullopt;
    const int rows = basis->rows, count = std::ssize(points_);
    View view{*basis, *corners, std::vector<Coset>(group.size()), {}, 0, std::vector<double>(count)};
    // Each neighbour changes the right-hand side. Corner points must make up the opposite of that change's residue.
    Matrix<Int> scaled(count, rows);
    std::vector<std::vector<int>> members(group.size());
    Point atAnchor, change;
    block_.rhsAt(anchor_, atAnchor);
    for (int k = 0; k < count; ++k) {
        block_.rhsAt(points_[k], change);
        for (int i = 0; i < rows; ++i) change[i] = narrow(Wide{change[i]} - atAnchor[i]);
        if (!fitsExactBasis(change)) return std::nullopt;
        basis->scale(change.data(), scaled[k]);
        members[group.times(group.residue(change.data()), -1)].push_back(k);
    }
    for (int residue = 0; residue < group.size(); ++residue) {
        Coset& coset = view.cosets[residue];
        coset.begin = std::ssize(view.neighbours);
        for (const int k : members[residue]) {
            if (coset.scaled.empty()) coset.scaled.assign(scaled[k], scaled[k] + rows);
            Neighbour& neighbour = view.neighbours.emplace_back(Neighbour{kInfinity, k, {}});
            for (int i = 0; i < rows; ++i) {
                const Int difference = scaled[k][i] - coset.scaled[i], move = difference / basis->determinant;
                if (move * basis->determinant != difference || std::abs(move) > kMaxBasicMove) return std::nullopt;
                neighbour.moves[i] = std::int16_t(move);
                view.farthest = std::max(view.farthest, int(std::abs(move)));
            }
        }
        coset.end = std::ssize(view.neighbours);
    }
    return view;
}

// Entry m bounds the reduced cost of moving a basic variable by  move + m,  for any of the view's moves m.
inline const double* Neighbours::curveAround(int row, Int move, const View& view, const Simplex& simplex) {
    Curve& curve = curves_[row];
    double* costs = curve.costs.data() + Curve::kReach;
    // The cost grows with the distance, so a move that is too long for the array may be shortened.
    const int middle = int(std::clamp<Int>(move, view.farthest - Curve::kReach, Curve::kReach - view.farthest));
    const int j = view.basis.basis[row];
    while (curve.low > middle - view.farthest) --curve.low, costs[curve.low] = basicCost(j, curve.low, simplex);
    while (curve.high < middle + view.farthest) ++curve.high, costs[curve.high] = basicCost(j, curve.high, simplex);
    return costs + middle;
}

// A lower bound on the reduced cost. The multipliers price a basic variable at the slope of its piece.
double Neighbours::basicCost(int j, Int move, const Simplex& simplex) const {
    const Costs& costs = block_.costs;
    const Int from = simplex.position()[j], to = from + move;
    if (to < block_.bounds.lower[j] || to > block_.bounds.upper[j]) return kInfinity;
    if (move == 0 || !costs.curved(j)) return 0;
    const double slope = costs.slope(j, from, to), piece = simplex.above(j);
    const double error = 8 * kEpsilon * (fabs(slope) + fabs(piece) + fabs(costs.linear[j])) +
                         2 * (costs.noise(j, from) + costs.noise(j, to));
    return std::max(0.0, (move > 0 ? slope - piece : piece - slope) - error) * double(std::abs(move));
}

}  // namespace blockip
