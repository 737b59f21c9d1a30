// One question to many blocks at once, on threads or on a cluster.
#pragma once

#include "mixed/chunks.h"
#include "tenders/subproblem.h"

namespace blockip::tenders {

// The methods of Subproblem.
enum class Question : char { kRelax, kSolve, kEnvelope };

// One family's answers, by block. Each has a line of numbers: its slope, or its solution.
struct FamilyAnswers {
    std::vector<BlockAnswer> blocks;
    std::vector<double> lines;
    int width = 0;

    void resize(Int size, int lineWidth) { blocks.resize(size), lines.resize(size * (width = lineWidth)); }
    std::span<double> line(Int block) { return {lines.data() + block * width, std::size_t(width)}; }
    std::span<const double> line(Int block) const { return {lines.data() + block * width, std::size_t(width)}; }
};

using Answers = std::vector<FamilyAnswers>;

// The blocks of a sweep: in each chunk of the marked families, those from `first` to before `last` of every `stride`.
struct Selection {
    std::vector<char> families;
    int first = 0, last = 1, stride = 1;
    std::optional<std::vector<BlockId>> among = {};  // in order
    Int maxNodes = kNoBound;                         // for solving each

    bool holds(Int positionInChunk, BlockId id) const {
        const bool isInRound = stride == 1 || (positionInChunk % stride >= first && positionInChunk % stride < last);
        return isInRound && (!among || std::ranges::binary_search(*among, id));
    }
};

std::unique_ptr<ChunkSolver> makeChunkSolver(const MixedModel& model, const MixedFamily& blocks, Control& control);

class Sweeps {
public:
    Sweeps(const MixedModel& model, Chunks& chunks, Control& control);

    // Overwrites the selected blocks' answers. Only an envelope reads the box.
    void ask(Question question, const Selection& selection, const std::vector<double>& point, const Box& box,
             Answers& answers);

    // Calls visit(chunk, block) for each selected block, in order.
    template <typename Visit>
    void forEach(const Selection& selection, const Visit& visit) const {
        for (int k = 0; k < std::ssize(model_.chunks); ++k) {
            const MixedChunk& chunk = model_.chunks[k];
            for (Int position = 0; position < chunk.size && selection.families[chunk.family]; ++position) {
                const BlockId id{chunk.family, chunk.begin + position};
                if (selection.holds(position, id)) visit(k, id);
            }
        }
    }

    const Coupling& coupling(int family) const { return couplings_[family]; }

private:
    const MixedModel& model_;
    // A small sweep is not worth a trip to a cluster. It stays here with or without one, so the result is the same.
    Chunks &large_, small_;
    std::vector<Coupling> couplings_;
};

}  // namespace blockip::tenders
