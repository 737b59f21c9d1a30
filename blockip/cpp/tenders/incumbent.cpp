// How a first stage becomes a solution.
#include "tenders/search.h"

namespace blockip::tenders {

// The query's start need not hold the tenders, which come last.
void Search::tryStart(const Node& root) {
    if (query_.start.empty()) return;
    Box box = root.box;
    const int given = std::min(int(query_.start.size()), columns_);
    for (int j = 0; j < given; ++j)
        box.lower[j] = box.upper[j] = box.clamp(j, isInteger(j) ? std::rint(query_.start[j]) : query_.start[j]);
    if (master_.solve(box, {}) == Master::Status::kOptimal) tryPoint(root, box, master_.point(box));
}

void Search::tryLowestTreads(const Node& node) {
    Box box = node.box;
    for (const int j : coupled_) {
        if (!stepBound_.columns[j].staircase.empty()) box.lower[j] = box.upper[j] = lowest_[j];
    }
    // An integer column that merely pays for a tender, such as a set-up, has to follow it upwards.
    if (master_.solve(box, node.cuts, &tilt_) != Master::Status::kOptimal) {
        tryPoint(node, node.box, point_);
        return;
    }
    std::vector<double> point = master_.point(box);
    for (int j = 0; j < columns_; ++j) point[j] = isInteger(j) ? std::ceil(point[j] - kWholeTolerance) : point[j];
    tryPoint(node, box, point);
}

// Completes the point within the box, which lies in the node's. Returns a bound on its cost. If the node knows the
// sloped blocks' value, that is exact unless it is above the cutoff.
double Search::tryPoint(const Node& node, const Box& box, const std::vector<double>& point) {
    const double estimate = master_.slopedEstimate();
    const std::optional<std::vector<double>> plan = master_.complete(box, point);
    if (!plan) return kInfinity;
    const double known = master_.costAt(*plan).value + steps_.boundAt(*plan, *node.steps);
    if (known == kInfinity) return kInfinity;
    SlopedBlocks::Value sloped = sloped_.valueAt(*plan, cutoff_ - known, false);
    while (node.knowsSloped && !sloped.isExact && sloped.bound <= cutoff_ - known)
        sloped = sloped_.valueAt(*plan, cutoff_ - known, true);
    slopedLoss_ = std::max(slopedLoss_, sloped.bound - estimate);
    const double bound = known + sloped.bound;
    const bool hasSolutions = sloped.isExact || sloped_.hasSolutionsAt(*plan);
    if (hasSolutions && !canPrune(bound) && steps_.solveAt(*plan, solved_)) {
        sloped_.solveAt(*plan, solved_);
        updateIncumbent(*plan, solved_);
    }
    return bound;
}

void Search::updateIncumbent(const std::vector<double>& point, const Answers& answers) {
    const BlockAnswer first = master_.costAt(point);
    DoubleDouble value{first.value};
    double magnitude = first.magnitude;
    for (std::size_t f = 0; f < answers.size(); ++f) {
        for (Int block = 0; block < model_.families[f].size; ++block) {
            const BlockAnswer& answer = answers[f].blocks[block];
            if (answer.value == kInfinity) return;
            value.addProduct(model_.families[f].weight(block), answer.value);
            magnitude += model_.families[f].weight(block) * answer.magnitude;
        }
    }
    if (!(value.value() < standing_.value)) return;
    MixedSolution solution{point, {}};
    for (const FamilyAnswers& family : answers) solution.families.push_back({family.lines, {}, {}});
    solution_ = std::move(solution);
    standing_.value = value.value();
    standing_.magnitude = magnitude + leastMagnitude_;
    standing_.bound = std::min(standing_.bound, standing_.value);
    cutoff_ = std::min(cutoff_, query_.cutoff(standing_.value, standing_.magnitude));
    control_.report();
}

}  // namespace blockip::tenders
