// The relaxation of the first stage, by cutting planes in a trust region.
#include <algorithm>

#include "l_shaped/benders.h"

namespace blockip::l_shaped {
namespace {

constexpr int kRoundsPerBound = 4;
constexpr int kRoundsBeforeRays = 24;  // until then the growing region is left to find the far side
constexpr int kMaxSampleRounds = 300, kFirstDiveRound = 4;
constexpr double kWorkBeforeDive = 1e7;
constexpr double kGapShare = 0.15;  // of what the tree has to close in any case
constexpr double kRoughGap = 1e-6;  // where the relaxation is only a step on the way
constexpr double kRayNoise = 1e-14;

}  // namespace

void Benders::solveRoot(TrustRegion& region) {
    using Status = Master::Status;
    const bool solves = !hasIntegers_ && goal_ != Goal::kStart;
    double best = kInfinity, cutoff = kInfinity;
    bool stalled = false;  // the last trial has taught the master nothing
    for (int round = 0, nextDive = kFirstDiveRound; goal_ != Goal::kStart || round < kMaxSampleRounds; ++round) {
        // 1. The master's best point near the best so far.
        const Status status = master_.solve(&region);
        if (status == Status::kUnbounded) throw Failure("the master program is too ill-conditioned");
        const std::vector<double> trial = master_.simplex().point();
        const double promised = master_.simplex().objective();
        const bool exhausted = status != Status::kOptimal || stalled || master_.simplex().dualBound().value >= cutoff;

        // 2. Only the master without the region gives a bound, and only once every group has a cut.
        if (exhausted || (best < kInfinity && round % kRoundsPerBound == 0)) {
            const Status free = solveUnrestricted(best < kInfinity && (exhausted || round >= kRoundsBeforeRays));
            if (free == Status::kInfeasible) return raiseBound(kInfinity);
            if (free == Status::kOptimal && best < kInfinity) {
                const double bound = master_.simplex().dualBound().value;
                raiseBound(bound);
                master_.cuts().pinBindingCuts();
                if (bound >= cutoff || isFinished()) return;
                if (exhausted && status == Status::kOptimal && region.contains(master_.simplex().point())) return;
                if (standing_.value < kInfinity && hasIntegers_ && best - bound < kGapShare * (standing_.value - best))
                    return;
                // A long root should not be left without a solution.
                if (hasIntegers_ && goal_ != Goal::kStart && round >= nextDive &&
                    sweeps_.last * round > kWorkBeforeDive) {
                    nextDive = 4 * round;
                    searchTree(firstStage_.variables() + 10);
                    if (isFinished()) return;
                    continue;
                }
            }
            if (exhausted) {
                region.widen();
                stalled = false;
                continue;
            }
        }

        // 3. A sweep there gives cuts, and a value that moves or shrinks the region.
        if (master_.inducedRows().separate(trial, false)) continue;
        const bool isNew = evaluate(trial, solves);
        const bool cutOff = master_.separate(trial, 8 * kEpsilon);
        if (!last_->feasible) {
            if (isNew || cutOff || loosen(trial)) continue;
            if (!master_.simplex().polishHarder()) throw Failure("the first stage is too near to infeasible to tell");
            noise_ = 0;
            continue;
        }
        if (solves) updateIncumbent();
        if (isFinished()) return;
        stalled = !cutOff && last_->value >= best;
        const double ratio = best == kInfinity ? 0.5 : (best - last_->value) / std::max(best - promised, 1e-300);
        region.update(trial, ratio);
        if (last_->value < best) cutoff = rootCutoff(best = last_->value, last_->magnitude);
    }
}

double Benders::rootCutoff(double value, double magnitude) const {
    if (goal_ == Goal::kSolution) return -kInfinity;
    const double cutoff = query_.cutoff(value, magnitude);
    return hasIntegers_ || goal_ == Goal::kStart ? value - kRoughGap * magnitude : cutoff;
}

Master::Status Benders::solveUnrestricted(bool followRays) {
    for (;;) {
        const Master::Status status = master_.solve(nullptr);
        if (status != Master::Status::kUnbounded || !followRays || !followRay()) return status;
    }
}

// Either the blocks' cost rises along the master's ray after all, or the relaxation is unbounded. Returns false if it
// cannot tell, because a curved cost has no last slope.
bool Benders::followRay() {
    if (hasCurvedRecourse_) return false;
    std::vector<double> ray = master_.simplex().ray();
    const std::span<double> direction(ray.data(), firstStage_.variables());
    double longest = 0;
    for (const double entry : direction) longest = std::max(longest, std::fabs(entry));
    for (double& entry : direction) entry = std::fabs(entry) <= kRayNoise * longest ? 0 : entry;

    Sweep sweep = recourse_.sweep(direction, Wanted::kRayCuts);
    const bool finite = sweep.verdict == GroupReply::Verdict::kOptimal;
    master_.cuts().insert(std::move(sweep.cuts), direction, true);
    if (master_.separateRay(ray)) return true;
    if (!finite) throw Failure("rounding hides whether the first stage can go on for ever in some direction");
    if (master_.levelAlong(ray) || master_.extendCosts(ray)) return true;
    throw Falling{};
}

}  // namespace blockip::l_shaped
