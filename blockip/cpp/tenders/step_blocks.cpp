#include "tenders/step_blocks.h"

#include "base/prefetch.h"

namespace blockip::tenders {
namespace {

using Corner = Coupling::Corner;

constexpr std::size_t kWorthThreads = 48;  // open blocks
constexpr std::size_t kSample = 24;        // so many rises of a group, or blocks, stand for all of them
constexpr int kPrefetchedBlocks = 2;
constexpr double kMostlyMore = 0.6;
constexpr std::size_t kLossSample = 32;  // blocks of a group

// The column along which a row's tender moves the most.
int widestColumn(const Coupling& coupling, const Coupling::Row& row, Int block, const Box& box) {
    const auto reach = [&](const Coupling::Term& term) {
        const double a = coupling.entry(term, block);
        return a == 0 ? 0 : std::fabs(a) * box.width(term.column);
    };
    return std::ranges::max(row.terms, {}, reach).column;
}

}  // namespace

StepBlocks::StepBlocks(const MixedModel& model, const std::vector<char>& families, Control& control)
    : model_(model), control_(control) {
    for (const auto& [f, begin, chunkSize] : model.chunks) {
        if (!families[f]) continue;
        const MixedFamily& family = model.families[f];
        const bool shared = StepMemo::canShare(family, Coupling(family, model.firstStage.integer));
        // Each table has to learn much the same, so there are only a few, for the sake of threads.
        const int tables = !shared ? 0 : family.size < 64 ? 1 : family.size < 4000 ? 2 : 4;
        const auto add = [&](Int first, Int size) {
            groups_.push_back({f, first, size, std::make_unique<StepMemo>(model, f, first, size, tables, control)});
        };
        if (!shared) add(begin, chunkSize);
        for (Int k = 0; k < tables && begin == 0; ++k)
            add(k * family.size / tables, (k + 1) * family.size / tables - k * family.size / tables);
    }
}

std::shared_ptr<const StepBlocks::State> StepBlocks::initialState() const {
    auto state = std::make_shared<State>();
    for (const Group& group : groups_) {
        for (int block = 0; block < group.size; ++block) state->open.push_back({block, -1});
        state->ends.push_back(int(state->open.size()));
    }
    return state;
}

std::vector<BlockId> StepBlocks::openBlocks(const State& state) const {
    std::vector<BlockId> blocks;
    for (std::size_t g = 0; g < groups_.size(); ++g) {
        while (std::ssize(blocks) < state.ends[g])
            blocks.push_back({groups_[g].family, groups_[g].begin + state.open[blocks.size()].block});
    }
    return blocks;
}

// Calls work(group, entry) for each open block, until a group's sum is infinite.
template <typename Work>
void StepBlocks::forEachGroup(const State& state, const Work& work) {
    const auto task = [&](int g) {
        Group& group = groups_[g];
        group.open.clear();
        group.rises.clear();
        group.counted.clear();
        group.withMore = 0;
        group.settled = group.unsettled = {};
        for (int k = g == 0 ? 0 : state.ends[g - 1]; k < state.ends[g] && std::isfinite(group.unsettled.high); ++k) {
            if (k % 4096 == 4095) control_.poll();
            // The solutions lie far apart in memory.
            const int later = state.open[std::min(k + kPrefetchedBlocks, state.ends[g] - 1)].solution;
            if (later >= 0) prefetch(group.memo->activities(later)), prefetch(&group.memo->answer(later));
            work(group, state.open[k]);
        }
    };
    const bool threaded = state.open.size() >= kWorthThreads;
    if (threaded) control_.forEach(int(groups_.size()), task);
    for (int g = 0; g < std::ssize(groups_) && !threaded; ++g) task(g);
    // Only between rounds, so that what a group knows does not depend on the threads.
    for (std::size_t g = 1; g < groups_.size(); ++g) {
        if (groups_[g].family != groups_[g - 1].family) continue;
        groups_[g].memo->learnFrom(*groups_[g - 1].memo);
        groups_[g - 1].memo->learnFrom(*groups_[g].memo);
    }
}

// The optimum with the loosest sides in the box. That of a larger box is still optimal if it meets them.
int StepBlocks::solve(Group& group, Int block, int candidate, const Box& box) {
    const Coupling& coupling = group.memo->coupling();
    group.loosest.resize(coupling.rows().size());
    for (std::size_t r = 0; r < group.loosest.size(); ++r) {
        group.loosest[r] = coupling.sides(coupling.rows()[r], block, box, Corner::kLoosest);
        if (candidate >= 0 && !group.memo->activities(candidate)[r].isWithin(group.loosest[r])) candidate = -1;
    }
    return candidate >= 0 ? candidate : group.memo->solve(block, group.loosest);
}

void StepBlocks::boundBlock(Group& group, State::Open entry) const {
    const Int block = group.begin + entry.block;
    const Box& box = group.box;
    const int solution = solve(group, block, entry.solution, box);
    if (solution < 0) {
        group.unsettled = {solution == StepMemo::kInfeasible ? kInfinity : -kInfinity};
        return;
    }
    // Where most blocks have many steps in the box, the first adds too little to be worth finding.
    const std::size_t first = group.rises.size();
    const bool looksBeyond =
        first < kSample || group.withMore < kMostlyMore * first || group.open.size() % kSample == 0;
    const Coupling& coupling = group.memo->coupling();
    bool isSettled = true;
    for (std::size_t r = 0; r < group.loosest.size() && (isSettled || looksBeyond); ++r) {
        group.tightest = coupling.sides(coupling.rows()[r], block, box, Corner::kTightest);
        const Activity activity = group.memo->activities(solution)[r];
        for (const bool upper : {false, true}) {
            if (upper ? activity.isAtMost(group.tightest.upper) : activity.isAtLeast(group.tightest.lower)) continue;
            isSettled = false;
            if (looksBeyond) lookBeyond(group, block, solution, r, upper);
        }
    }
    (isSettled ? group.settled : group.unsettled) +=
        model_.families[group.family].weight(block) * group.memo->answer(solution).bound;
    if (isSettled) return;
    group.open.push_back({entry.block, solution});

    // The rises of one block need not add up, so only the one that covers the most counts.
    Rise& best = group.counted.emplace_back();
    double bestArea = 0;
    for (const Rise& rise : std::span(group.rises).subspan(first)) {
        const auto [j, holds, fails] = rise.step;
        if (rise.isSlanted || rise.height == kInfinity || rise.height == 0) continue;
        const double beyond = fails > holds ? box.upper[j] - holds : holds - box.lower[j];
        const double area = rise.height * (box.width(j) < kInfinity ? beyond / box.width(j) : 1);
        if (area >= bestArea) best = rise, bestArea = area;
    }
}

// Of the weighted cost, from one solution to another.
double StepBlocks::riseBetween(const Group& group, Int block, int from, int to) const {
    if (to < 0) return to == StepMemo::kInfeasible ? kInfinity : 0;
    const double rise = group.memo->answer(to).bound - group.memo->answer(from).bound;
    return std::max(0.0, model_.families[group.family].weight(block) * rise);
}

// The solution misses one side of a row in part of the box. Finds how much more the block costs there.
void StepBlocks::lookBeyond(Group& group, Int block, int solution, std::size_t r, bool upper) const {
    StepMemo& memo = *group.memo;
    const Coupling& coupling = memo.coupling();
    const Coupling::Row& row = coupling.rows()[r];
    Box& box = group.box;
    if (row.terms.size() > 1) {
        group.rises.push_back({{widestColumn(coupling, row, block, box), 0, 0}, 0, true, false});
        return;
    }
    const Activity& activity = memo.activities(solution)[r];
    Step step = coupling.step(row, block, activity, upper);
    const int j = step.column;
    double& end = (step.fails > step.holds ? box.lower : box.upper)[j];
    step.holds = box.clamp(j, step.holds), step.fails = box.clamp(j, step.fails);
    if (step.holds == step.fails) throw Failure("a step of the value function lies where doubles cannot place it");

    const Sides before = group.loosest[r];
    if (row.whole && !row.terms[0].integer && activity.terms == 0) {
        (upper ? group.loosest[r].upper : group.loosest[r].lower) = {activity.sum.high + (upper ? -1 : 1)};
    } else {
        const double endBefore = std::exchange(end, step.fails);
        group.loosest[r] = coupling.sides(row, block, box, Corner::kLoosest);
        end = endBefore;
    }
    const int next = memo.solve(block, group.loosest);
    group.loosest[r] = before;
    const bool hasMore = next >= 0 && !(upper ? memo.activities(next)[r].isAtMost(group.tightest.upper)
                                              : memo.activities(next)[r].isAtLeast(group.tightest.lower));
    group.withMore += hasMore;
    group.rises.push_back({step, riseBetween(group, block, solution, next), false, hasMore});
}

void StepBlocks::collect(const Rise& rise, Box& box, Column& column) {
    const auto [j, holds, fails] = rise.step;
    if (rise.isSlanted) {
        column.hasSlantedSteps = true;
    } else if (rise.height == kInfinity) {
        if (fails > holds) box.upper[j] = std::min(box.upper[j], holds);
        if (fails < holds) box.lower[j] = std::max(box.lower[j], holds);
    } else {
        column.steps.push_back(rise.step);
        column.rises += rise.height;
        column.hasMoreSteps |= rise.hasMore;
    }
}

// In a sample of the open blocks, one row at a time moves from its loosest sides to those at the point.
std::vector<double> StepBlocks::lossesAt(const std::vector<double>& point) {
    std::vector<double> losses(point.size());
    const Box at = Box::at(point);
    for (Group& group : groups_) {
        const Coupling& coupling = group.memo->coupling();
        const std::size_t stride = 1 + group.open.size() / kLossSample;
        for (std::size_t k = 0; k < group.open.size(); k += stride) {
            const Int block = group.begin + group.open[k].block;
            const int solution = solve(group, block, group.open[k].solution, group.box);
            for (std::size_t r = 0; r < group.loosest.size(); ++r) {
                const Sides there = coupling.sides(coupling.rows()[r], block, at, Corner::kLoosest);
                if (group.memo->activities(solution)[r].isWithin(there)) continue;
                const Sides before = std::exchange(group.loosest[r], there);
                const double rise = riseBetween(group, block, solution, group.memo->solve(block, group.loosest));
                group.loosest[r] = before;
                const int j = widestColumn(coupling, coupling.rows()[r], block, group.box);
                const double counted = group.counted[k].step.column == j ? group.counted[k].height : 0;
                losses[j] += stride * std::min(std::max(0.0, rise - counted), 1e100);
            }
        }
    }
    return losses;
}

void StepBlocks::bound(Box& box, const State& parent, Bound& into) {
    for (Group& group : groups_) group.box = box;
    forEachGroup(parent, [&](Group& group, State::Open entry) { boundBlock(group, entry); });

    into.columns.assign(box.lower.size(), {});
    auto state = std::make_shared<State>();
    state->settled = parent.settled;
    DoubleDouble sum;
    into.constant = 0;
    for (const Group& group : groups_) {
        if (std::isinf(group.unsettled.high) && into.constant != kInfinity) into.constant = group.unsettled.high;
    }
    if (into.constant != 0) return;
    for (const Group& group : groups_) {
        state->open.insert(state->open.end(), group.open.begin(), group.open.end());
        state->ends.push_back(int(state->open.size()));
        state->settled += group.settled;
        sum += group.unsettled;
        for (const Rise& rise : group.rises) collect(rise, box, into.columns[rise.step.column]);
        for (const Rise& rise : group.counted) {
            if (rise.height > 0) into.columns[rise.step.column].staircase.add(rise.step, rise.height);
        }
    }
    for (Column& column : into.columns) column.staircase.finish();
    into.constant = (sum += state->settled).value();
    into.state = std::move(state);
}

double StepBlocks::boundAt(const std::vector<double>& point, const State& state) {
    const Box at = Box::at(point);
    forEachGroup(state, [&](Group& group, State::Open entry) {
        const Int block = group.begin + entry.block;
        const int solution = solve(group, block, entry.solution, at);
        if (solution < 0) group.unsettled = {kInfinity};
        if (solution >= 0)
            group.unsettled += model_.families[group.family].weight(block) * group.memo->answer(solution).bound;
    });
    DoubleDouble sum = state.settled;
    for (const Group& group : groups_) {
        if (group.unsettled.high == kInfinity) return kInfinity;
        sum += group.unsettled;
    }
    return sum.value();
}

bool StepBlocks::solveAt(const std::vector<double>& point, Answers& answers) {
    answers.resize(model_.families.size());
    for (const Group& group : groups_) {
        const MixedFamily& family = model_.families[group.family];
        answers[group.family].resize(family.size, family.variables());
    }
    const Box at = Box::at(point);
    forEachGroup(*initialState(), [&](Group& group, State::Open entry) {
        const Int block = group.begin + entry.block;
        const int solution = solve(group, block, -1, at);
        if (solution < 0) {
            group.unsettled = {kInfinity};
            return;
        }
        FamilyAnswers& own = answers[group.family];
        own.blocks[block] = group.memo->answer(solution);
        std::copy_n(group.memo->point(solution).begin(), own.width, own.line(block).begin());
    });
    return std::ranges::none_of(groups_, [](const Group& group) { return group.unsettled.high == kInfinity; });
}

}  // namespace blockip::tenders
