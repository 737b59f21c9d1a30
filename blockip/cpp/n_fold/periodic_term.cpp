#include "n_fold/periodic_term.h"

#include "n_fold/move_relaxation.h"

namespace blockip {
namespace {

constexpr Int kMaxGroup = 1024;

struct Effect {
    const Point* vector;
    double up, down;  // the cost of the cheapest step each way
};

// The vectors modulo the lattice of the first independent effects, which unit vectors fill up to full rank.
Group groupOf(const std::vector<Effect>& effects, int size) {
    Matrix<Real> inverse = Matrix<Real>::identity(size);
    std::vector<char> taken(size);
    Vector weights(size);
    Real determinant = 1;
    for (const Effect& effect : effects) {
        int best = -1;
        for (int i = 0; i < size; ++i) {
            weights[i] = 0;
            for (int k = 0; k < size; ++k) weights[i] += inverse[i][k] * (*effect.vector)[k];
            if (taken[i] || fabs(weights[i]) * determinant < 0.5) continue;
            if (best < 0 || fabs(weights[i]) < fabs(weights[best])) best = i;
        }
        if (best < 0) continue;
        taken[best] = true;
        if ((determinant *= fabs(weights[best])) > 1e12) return {};
        for (int k = 0; k < size; ++k) inverse[best][k] /= weights[best];
        for (int i = 0; i < size; ++i) {
            for (int k = 0; k < size && i != best; ++k) inverse[i][k] -= weights[i] * inverse[best][k];
        }
    }
    const Int rounded = llrint(determinant);
    Int modulus = std::min(rounded, kMaxGroup);
    while (rounded % modulus != 0) --modulus;
    Matrix<Int> adjugate(size, size);
    for (int i = 0; i < size; ++i) {
        // The table holds for any group, so an entry that is too large to round may be taken for 0.
        for (int k = 0; k < size; ++k) {
            const Real entry = inverse[i][k] * rounded;
            adjugate[i][k] = fabs(entry) < kNoBound ? llrint(entry) : 0;
        }
    }
    return Group(std::move(adjugate), modulus);
}

}  // namespace

// Every move takes part at the cost of its first step, so the table holds for any group.
std::optional<Table> periodicTable(PricingProblems& pricing, const DualEvaluation& priced, int variables,
                                   GroupLibrary& groups) {
    if (!pricing.allHaveMoves()) return std::nullopt;
    const int size = pricing.aggregates();
    for (std::size_t wanted = 8 * size + 8;; wanted *= 8) {
        Real threshold = kInfinity;
        const std::vector<Column> columns = pricing.columnsOf(pricing.nearest(wanted, kInfinity, threshold));
        const MoveRelaxation relaxation(pricing, columns,
                                        columns.size() > MoveRelaxation::kManyColumns ? threshold : kInfinity, {});
        std::vector<Effect> effects;
        const auto cheapest = [](const std::vector<Run>& runs) { return runs.empty() ? kInfinity : runs.front().cost; };
        for (const auto& [effect, directions] : relaxation.byEffect())
            effects.push_back({&effect, cheapest(directions[0]), cheapest(directions[1])});
        std::ranges::stable_sort(effects, {}, [](const Effect& effect) { return std::min(effect.up, effect.down); });

        const Group group = groupOf(effects, size);
        if (group.size() == 1) return std::nullopt;
        ResidueTable table;
        table.reset(group);
        for (const auto& [effect, up, down] : effects) {
            table.add(0, {group, group.residue(effect->data())}, down < kInfinity ? kNoBound : 0,
                      up < kInfinity ? kNoBound : 0, true,
                      [&](Int steps) { return steps > 0 ? up * double(steps) : down * double(-steps); });
        }
        double dearest = 0;
        for (int residue = 0; residue < group.size(); ++residue) dearest = std::max(dearest, table[residue]);
        if (dearest > threshold) continue;

        Sparse embedding;
        for (int k = 0; k < size; ++k) embedding.add(k, variables - size + k, 1);
        Table result{groups.overFirstStage(group, embedding, variables), Vector(group.size())};
        if (!result.group) return std::nullopt;
        const int start = group.residue(priced.total.data());
        for (int residue = 0; residue < group.size(); ++residue)
            result.entries[group.add(start, residue)] = table[residue];
        return result;
    }
}

}  // namespace blockip
