#include "n_fold/n_fold.h"

#include "n_fold/four_block.h"
#include "n_fold/periodic_term.h"

namespace blockip {
namespace {

constexpr double kStopShare = 0.02;  // the next point will need other multipliers anyway
constexpr Int kQuickPricingNodes = 24;
constexpr std::size_t kRecentCuts = 8;

// The size of the steepest linear cost in each family's first block.
Real costScale(std::span<const Family> families) {
    Real scale = 1;
    for (const Family& family : families) {
        if (family.size == 0) continue;
        Block block = family.pattern;
        family.load(0, block);
        for (int j = 0; j < block.columns(); ++j)
            scale = std::max<Real>(scale, fabs(block.costs.linear[j]) + block.costs.quadratic[j]);
        scale = std::max(scale, costScale(family.parts));
    }
    return scale;
}

LagrangianDual initialDual(PricingProblems& pricing, Precision precision, Vector multipliers) {
    const Real radius = maxNorm(multipliers) / 2048;
    multipliers.resize(pricing.aggregates());
    return {pricing, precision, std::move(multipliers), radius > 0 ? radius : costScale(pricing.families())};
}

}  // namespace

NFold::NFold(std::span<const Family> families, int aggregates, Precision precision, Vector multipliers,
             MoveLibrary& library, Control& control, PricingProblems::RemotePricing remote)
    : precision_(precision),
      control_(control),
      coupled_(std::ranges::any_of(families, [](const Family& family) { return family.pattern.coupling.size() > 0; })),
      pricing_(families, aggregates, library, control, std::move(remote)),
      dual_(initialDual(pricing_, precision, std::move(multipliers))) {}

// Returns the aggregates.
Point NFold::moveTo(const Point& y) {
    const auto middle = y.end() - pricing_.aggregates();
    if (const Point firstStage(y.begin(), middle); coupled_ && firstStage_ != firstStage) {
        firstStage_ = firstStage;
        pricing_.moveTo(firstStage);
        dual_.forget();
        recentCuts_.clear();
    }
    return {middle, y.end()};
}

// For the evaluation at which the blocks stand. Without costs it is a feasibility cut.
Cut NFold::lagrangianCut(const Point& y, const DualEvaluation& priced) {
    const int first = std::ssize(y) - pricing_.aggregates();
    Cut cut = Cut::flat(y);
    cut.local = coupled_;
    cut.feasibility = !priced.costed;
    cut.value = (priced.costed ? priced.cost.total : 0) - priced.loss;
    std::ranges::copy(priced.total, cut.anchor.begin() + first);
    std::ranges::copy(priced.multipliers, cut.slopes.begin() + first);
    if (!priced.costed) return cut;

    // Under ties many points share their best multipliers, and a table takes a search through all the blocks.
    const auto known = std::ranges::find(recentCuts_, cut.slopes, &Cut::slopes);
    if (known != recentCuts_.end()) return *known;
    if (auto table = periodicTable(pricing_, priced, y.size(), groups_)) cut.tables.push_back(std::move(*table));
    if (recentCuts_.size() == kRecentCuts) recentCuts_.pop_front();
    if (pricing_.allHaveMoves()) recentCuts_.push_back(cut);
    return cut;
}

std::vector<Cut> NFold::cuts(const Point& y) {
    const Point target = moveTo(y);
    // Where some block has no solution, the cut excludes this first stage, whatever the aggregates.
    Cut cut = Cut::impossible(y);
    cut.local = coupled_;
    Prices prices{Vector(target.size()), false};
    if (dual_.maximise(target, kInfinity, kStopShare) != LagrangianDual::End::kInfeasibleBlock) {
        prices = {dual_.best().multipliers, dual_.best().costed};
        cut = lagrangianCut(y, dual_.best());
    }
    // In a 4-block problem that cut is local. A sweep at its multipliers gives those for every first stage.
    std::vector<Cut> result =
        coupled_ ? sweepAtPrices(pricing_.families(), y, prices, groups_, control_) : std::vector<Cut>{};
    result.push_back(std::move(cut));
    return result;
}

Evaluation NFold::value(const Point& y, Real cutoff, bool thorough) {
    FixedAggregatesSearch exact(pricing_, moveTo(y), precision_, cutoff, control_);
    const Evaluation evaluation = exact.solve(dual_, thorough ? kNoBound : kQuickPricingNodes);
    found_ = std::move(exact.solution());
    return evaluation;
}

void NFold::write(SolutionSink& sink) {
    std::vector<FamilySolution> solutions;
    append(release(), solutions);
    sink.take(std::move(solutions));
}

PricingProblems::Changes NFold::report(const Point& firstStage, const Prices& prices) {
    if (std::exchange(firstStage_, firstStage) != firstStage) pricing_.moveTo(firstStage);
    return pricing_.report(prices);
}

}  // namespace blockip
