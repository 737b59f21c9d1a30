#include "two_stage/cone.h"

namespace blockip {
namespace {

Int scaledBound(Int bound, Int determinant) {
    return Int(std::clamp<Wide>(Wide{bound} * determinant, -kNoBound, kNoBound));
}

bool traceCorners(const Block& block, const CornerRelaxation& corner, Cone& cone) {
    const int size = cone.group.size();
    cone.tableEntries.resize(size);
    cone.cornerCosts.resize(size);
    cone.steps = Matrix<Int>(size, block.columns());
    cone.shifts = Matrix<Int>(size, cone.rows);
    cone.deepLower = cone.lower;
    cone.deepUpper = cone.upper;
    Point steps, rest;
    for (int residue = 1; residue < size; ++residue) {
        if ((cone.cornerCosts[residue] = cone.tableEntries[residue] = corner.table()[residue]) == kInfinity) continue;
        steps.assign(block.columns(), 0);
        corner.table().trace(residue, steps);
        std::ranges::copy(steps, cone.steps[residue]);
        block.residual(Point(cone.rows), steps, rest);
        if (!fitsExactBasis(rest)) return false;
        cone.cornerCosts[residue] = block.costs.at(steps.data()).total;
        for (int i = 0; i < cone.rows; ++i) {
            Int& shift = cone.shifts[residue][i];
            for (int k = 0; k < cone.rows; ++k) shift += cone.adjugate[i][k] * rest[k];
            cone.cornerCosts[residue] += Real{block.costs.linear[cone.basis[i]]} * shift / cone.determinant;
            cone.deepLower[i] = std::max(cone.deepLower[i], cone.lower[i] - shift);
            cone.deepUpper[i] = std::min(cone.deepUpper[i], cone.upper[i] - shift);
        }
        // Large costs could hide a better solution within the table's rounding.
        if (block.precision.integral && cone.cornerCosts[residue] - cone.tableEntries[residue] > 0.5) return false;
    }
    return true;
}

}  // namespace

std::optional<Cone> Cone::of(const Block& block, CornerRelaxation& corner) {
    auto exact = ExactBasis::of(block, corner.simplex().tableau(), corner.group() ? corner.group()->group : Group{});
    if (!exact || corner.duals().loss != 0) return std::nullopt;
    Cone cone{};
    static_cast<ExactBasis&>(cone) = std::move(*exact);
    cone.position = corner.simplex().position();
    for (int j = 0; j < block.columns(); ++j) {
        const auto rate = [&](int direction) { return corner.duals().reducedCost(block, j, 0, direction); };
        cone.rates.push_back({rate(-1), rate(1)});
    }
    cone.multipliers.resize(cone.rows);
    cone.errors.resize(cone.rows);
    for (int i = 0; i < cone.rows; ++i) {
        const int j = cone.basis[i];
        cone.position[j] = 0;
        cone.lower.push_back(scaledBound(block.bounds.lower[j], cone.determinant));
        cone.upper.push_back(scaledBound(block.bounds.upper[j], cone.determinant));
        Int size = 0;
        for (int k = 0; k < cone.rows; ++k) {
            size += std::abs(cone.adjugate[i][k]);
            const Real term = Real{block.costs.linear[j]} * cone.adjugate[i][k] / cone.determinant;
            cone.multipliers[k] += term;
            cone.errors[k] += kEpsilon * fabs(term);
        }
        cone.reach.push_back(1 / double(size));
    }
    cone.fixedCost = block.costs.at(cone.position.data());
    block.residual(Point(cone.rows), cone.position, cone.fixed);
    for (Int& entry : cone.fixed) entry = -entry;
    if (!fitsExactBasis(cone.fixed) || !traceCorners(block, corner, cone)) return std::nullopt;
    return cone;
}

}  // namespace blockip
