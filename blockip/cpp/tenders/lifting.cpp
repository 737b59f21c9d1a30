#include "tenders/lifting.h"

namespace blockip::tenders {
namespace {

// Of the row's terms in the cut. A smaller gain is not worth what it adds to the cut's rounding errors.
constexpr double kLeastGain = 1e-6;

}  // namespace

Lifting::Lifting(const MixedFamily& firstStage, const MixedFamily& family, const Coupling& coupling)
    : coupling_(coupling), rowsOfColumn_(family.variables()) {
    std::vector<int> placeOf(family.sides.size(), -1);
    for (const Coupling::Row& row : coupling.rows()) {
        const Coupling::Term& term = row.terms[0];
        const bool isBinary =
            term.integer && firstStage.lower.at(term.column, 0) == 0 && firstStage.upper.at(term.column, 0) == 1;
        if (row.terms.size() > 1 || !isBinary) continue;
        placeOf[row.index] = int(rows_.size());
        rows_.push_back({row.index, term, {}});
    }
    for (int k = 0; k < family.matrix.size(); ++k) {
        if (placeOf[family.matrix.rows[k]] < 0) continue;
        rows_[placeOf[family.matrix.rows[k]]].entries.push_back(k);
        ++rowsOfColumn_[family.matrix.columns[k]];
    }
}

void Lifting::lift(const LinearProgram& program, std::span<const double> multipliers, Int block,
                   const std::vector<double>& point, double& bound, std::span<double> slope) {
    if (rows_.empty() || std::ssize(multipliers) != program.rows()) return;
    computeReducedCosts(program, multipliers);
    for (const SwitchedRow& row : rows_) {
        const double entry = coupling_.entry(row.term, block), at = point[row.term.column];
        const auto gainAt = [&](double value) {
            return value == at ? 0 : gain(program, row, multipliers[row.index], entry * (at - value));
        };
        const double off = gainAt(0), on = gainAt(1);
        double& rate = slope[row.term.slot];
        if (!(off + on > kLeastGain * std::fabs(rate) && off + on < kInfinity)) continue;
        // Where the point is whole the cut has to stay tight, so the slope's rounding is taken off the slope.
        const double error = 4 * kEpsilon * (std::fabs(rate) + off + on);
        rate += on - off + (at == 0 ? -error : at == 1 ? error : 0);
        if (at != 0 && at != 1) bound += off * (1 - at) + on * at - 2 * error - kEpsilon * std::fabs(bound);
    }
}

// Rounded towards 0, as in lp/dual_bound.h.
void Lifting::computeReducedCosts(const LinearProgram& program, std::span<const double> multipliers) {
    reducedCosts_ = program.cost;
    terms_.resize(program.columns());
    std::ranges::transform(program.cost, terms_.begin(), [](double cost) { return std::fabs(cost); });
    for (const auto& [i, j, entry] : program.entries()) {
        reducedCosts_[j] -= multipliers[i] * entry;
        terms_[j] += std::fabs(multipliers[i] * entry);
    }
    for (int j = 0; j < program.columns(); ++j) {
        const double rate = reducedCosts_[j], error = (4 * program.rows() + 32) * kEpsilon * terms_[j];
        reducedCosts_[j] = std::fabs(rate) <= error ? 0 : rate - std::copysign(error, rate);
    }
}

// What it costs beyond the cut to meet a row whose sides are shifted. The row reads  entries . x - activity = 0, and
// each of those variables rests, free of cost, at the bound that its reduced cost points to.
double Lifting::gain(const LinearProgram& program, const SwitchedRow& row, double multiplier, double shift) {
    raising_.clear(), lowering_.clear();
    double least = 0, most = 0, terms = std::fabs(shift);  // of the left side, while all variables rest
    const auto add = [&](double entry, double lower, double upper, double reducedCost) {
        if (entry == 0) return;
        const auto [low, high] = std::minmax({entry * lower, entry * upper});
        const double rate = reducedCost / entry, from = rate < 0 ? high : low, to = rate > 0 ? low : high;
        least += from, most += to;
        terms += (std::isfinite(low) ? std::fabs(low) : 0) + (std::isfinite(high) ? std::fabs(high) : 0);
        if (rate != 0 && low < high) (rate > 0 ? raising_ : lowering_).push_back({std::fabs(rate), high - low});
    };
    for (const int k : row.entries) {
        const auto& [i, j, entry] = program.entries()[k];
        add(entry, program.lower[j], program.upper[j], reducedCosts_[j] / rowsOfColumn_[j]);
    }
    add(-1, program.rowLower[row.index] + shift, program.rowUpper[row.index] + shift, multiplier);
    // It covers the sums, the capacities, and the rounding of the user's numbers.
    const double error = double(2 * row.entries.size() + 16) * kEpsilon * terms;
    if (most < -error && most > -kInfinity) return leastCostOfFilling(raising_, -most - error);
    if (least > error && least < kInfinity) return leastCostOfFilling(lowering_, least - error);
    return 0;
}

}  // namespace blockip::tenders
