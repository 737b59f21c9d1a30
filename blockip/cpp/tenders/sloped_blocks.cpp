#include "tenders/sloped_blocks.h"

namespace blockip::tenders {
namespace {

constexpr int kMaxGroups = 16;
constexpr int kFewColumns = 5;  // up to so many, one cut for all blocks is enough
constexpr int kStride = 16;     // a point is evaluated in rounds, each on some blocks of every so many
constexpr Int kFirstPassNodes = 64, kNodeGrowth = 8;
constexpr std::size_t kMaxKnownValues = 200'000;
constexpr double kLooseCut = 5e-11;  // of a block's terms

}  // namespace

SlopedBlocks::SlopedBlocks(const MixedModel& model, const std::vector<char>& isStepFamily, Sweeps& sweeps)
    : model_(model), sweeps_(sweeps) {
    for (int f = 0; f < std::ssize(model.families); ++f) {
        all_.families.push_back(!isStepFamily[f]);
        if (isStepFamily[f]) continue;
        std::ranges::copy(sweeps.coupling(f).columns(), std::back_inserter(columns_));
        hasIntegers_ |= std::ranges::count(model.families[f].integer, true) > 0;
    }
    std::ranges::sort(columns_);
    columns_.erase(std::unique(columns_.begin(), columns_.end()), columns_.end());
    const int chunks = int(std::ranges::count_if(model.chunks, [&](const auto& c) { return !isStepFamily[c.family]; }));
    groups_ = std::min(chunks, std::ssize(columns_) <= kFewColumns ? 1 : kMaxGroups);
    int seen = 0;
    for (const MixedChunk& chunk : model.chunks)
        groupOf_.push_back(isStepFamily[chunk.family] ? Cut::kSteps : 1 + seen++ * groups_ / chunks);
}

std::vector<double> SlopedBlocks::keyOf(const std::vector<double>& point) const {
    std::vector<double> key;
    for (const int j : columns_) key.push_back(point[j]);
    return key;
}

const Answers& SlopedBlocks::relax(const std::vector<double>& point, const Selection& selection) {
    sweeps_.ask(Question::kRelax, selection, point, {}, relaxed_);
    relaxedAt_ = keyOf(point);
    return relaxed_;
}

bool SlopedBlocks::wasRelaxedAt(const std::vector<double>& point) const {
    const std::vector<double> key = keyOf(point);
    return relaxedAt_ == key || values_.contains(key);
}

SlopedBlocks::Value SlopedBlocks::valueAt(const std::vector<double>& point, double limit, bool goesOn) {
    if (empty()) return {0, true};
    if (values_.size() > kMaxKnownValues) values_.clear();
    const std::vector<double> key = keyOf(point);
    if (const auto known = values_.find(key); known != values_.end()) {
        const Value& value = known->second;
        if (value.isExact || value.bound > limit || !(value.isCutShort || goesOn)) return value;
    }
    const bool isFeasible = evaluatedAt_ == key || beginEvaluation(point);
    return values_[key] = isFeasible ? runPass(point, limit) : Value{kInfinity, true};
}

// Starts from the relaxations. Returns false if one of them is infeasible.
bool SlopedBlocks::beginEvaluation(const std::vector<double>& point) {
    if (relaxedAt_ != keyOf(point)) relax(point, all_);
    evaluatedAt_.reset();
    unsettled_ = all_;
    unsettled_.maxNodes = kFirstPassNodes;
    bounds_.resize(model_.families.size());
    sum_ = {};
    bool isFeasible = true;
    sweeps_.forEach(all_, [&](int, BlockId id) {
        const BlockAnswer& relaxed = relaxed_[id.family].blocks[id.block];
        isFeasible &= !relaxed.separates;
        bounds_[id.family].resize(model_.families[id.family].size);
        sum_.addProduct(weight(id), bounds_[id.family][id.block] = relaxed.bound);
    });
    return isFeasible;
}

SlopedBlocks::Value SlopedBlocks::runPass(const std::vector<double>& point, double limit) {
    solvedAt_.reset(), evaluatedAt_.reset();
    if (!raiseBounds(point, limit)) return {sum_.value(), sum_.value() == kInfinity, true};
    std::vector<BlockId> left;
    bool hasSolutions = true;
    sweeps_.forEach(unsettled_, [&](int, BlockId id) {
        const BlockAnswer& answer = solved_[id.family].blocks[id.block];
        if (!answer.isSettled) left.push_back(id);
        hasSolutions &= answer.value < kInfinity;
    });
    if (hasSolutions) solvedAt_ = keyOf(point);
    if (left.empty()) return {sum_.value(), true};
    evaluatedAt_ = keyOf(point);
    unsettled_.among = std::move(left);
    unsettled_.maxNodes = std::min(unsettled_.maxNodes, kNoBound / kNodeGrowth) * kNodeGrowth;
    return {sum_.value(), false};
}

// Solves the unsettled blocks in rounds, and puts their new bounds into the sum. Returns false if it stops because that
// has passed the limit, or is infinite.
bool SlopedBlocks::raiseBounds(const std::vector<double>& point, double limit) {
    const double before = sum_.value();
    Selection round = unsettled_;
    round.stride = kStride;
    for (round.first = 0; round.first < kStride; round.first = round.last) {
        if (sum_.value() > limit) return false;
        // As many more as should reach the limit, at the rate so far.
        const double needed = round.first * (limit - before) / (sum_.value() - before);
        round.last = round.first == 0 ? 1 : needed < kStride ? int(std::max(round.first + 1.0, needed)) : kStride;
        sweeps_.ask(Question::kSolve, round, point, {}, solved_);
        bool isFeasible = true;
        sweeps_.forEach(round, [&](int, BlockId id) {
            const BlockAnswer& answer = solved_[id.family].blocks[id.block];
            double& bound = bounds_[id.family][id.block];
            if (!(isFeasible &= answer.bound < kInfinity) || (!answer.isSettled && answer.bound <= bound)) return;
            sum_.addProduct(-weight(id), bound);
            sum_.addProduct(weight(id), bound = answer.bound);
        });
        if (isFeasible) continue;
        sum_ = {kInfinity};
        return false;
    }
    return true;
}

void SlopedBlocks::solveAt(const std::vector<double>& point, Answers& answers) {
    answers.resize(model_.families.size());
    if (empty()) return;
    if (solvedAt_ != keyOf(point)) {
        evaluatedAt_.reset();
        sweeps_.ask(Question::kSolve, all_, point, {}, solved_);
        solvedAt_ = keyOf(point);
    }
    for (std::size_t f = 0; f < answers.size(); ++f) {
        if (all_.families[f]) answers[f] = solved_[f];
    }
}

SlopedBlocks::Envelope SlopedBlocks::envelope(const Box& box, const std::vector<double>& point) {
    Envelope envelope{point, {}, {}};
    sweeps_.ask(Question::kEnvelope, all_, point, box, envelope.answers);
    sweeps_.forEach(all_, [&](int, BlockId id) {
        const auto& [bound, value, magnitude, separates, isSettled] = envelope.answers[id.family].blocks[id.block];
        envelope.isInfeasible |= bound == kInfinity;
        if (value < kInfinity && (weight(id) == 0 || value - bound <= kLooseCut * magnitude)) return;
        envelope.loose.push_back(id);
        envelope.loss += value == kInfinity ? value : weight(id) * (value - bound);
    });
    return envelope;
}

Cut SlopedBlocks::cutOf(const Envelope& envelope, const std::vector<BlockId>& leftOut) const {
    CutSum sum(envelope.point);
    sweeps_.forEach(all_, [&](int, BlockId id) {
        if (std::ranges::binary_search(leftOut, id)) return;
        const FamilyAnswers& answers = envelope.answers[id.family];
        sum.add(weight(id), answers.blocks[id.block].bound, sweeps_.coupling(id.family).columns(),
                answers.line(id.block));
    });
    return sum.cut(Cut::kAllSloped);
}

}  // namespace blockip::tenders
