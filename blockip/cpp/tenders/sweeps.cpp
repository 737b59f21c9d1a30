#include "tenders/sweeps.h"

namespace blockip::tenders {
namespace {

constexpr Int kLargeSweep = 20'000;  // variables

int lineWidth(Question question, const MixedFamily& family, const Coupling& coupling) {
    return question == Question::kSolve ? family.variables() : int(coupling.columns().size());
}

class ChunkOfBlocks : public ChunkSolver {
public:
    ChunkOfBlocks(const MixedModel& model, const MixedFamily& blocks, Control& control)
        : blocks_(blocks), control_(control), subproblem_(model, blocks, control) {}

    Message serve(Message request) override {
        Question question;
        Int maxNodes;
        Box at, box;
        request.take(question).take(maxNodes).take(at.lower).take(box.lower).take(box.upper);
        at.upper = at.lower;
        std::vector<double> line(lineWidth(question, blocks_, subproblem_.coupling()));
        Message reply;
        for (Int block; !request.finished();) {
            request.take(block);
            control_.poll();
            reply.put(question == Question::kRelax   ? subproblem_.relax(block, at, line)
                      : question == Question::kSolve ? subproblem_.solve(block, at, line, maxNodes)
                                                     : subproblem_.envelope(block, box, at, line));
            for (const double number : line) reply.put(number);
        }
        return reply;
    }

private:
    const MixedFamily& blocks_;
    Control& control_;
    Subproblem subproblem_;
};

}  // namespace

std::unique_ptr<ChunkSolver> makeChunkSolver(const MixedModel& model, const MixedFamily& blocks, Control& control) {
    return std::make_unique<ChunkOfBlocks>(model, blocks, control);
}

Sweeps::Sweeps(const MixedModel& model, Chunks& chunks, Control& control)
    : model_(model), large_(chunks), small_(model, makeChunkSolver, control) {
    for (const MixedFamily& family : model.families) couplings_.emplace_back(family, model.firstStage.integer);
}

void Sweeps::ask(Question question, const Selection& selection, const std::vector<double>& point, const Box& box,
                 Answers& answers) {
    Message request;
    request.put(question).put(selection.maxNodes).put(point).put(box.lower).put(box.upper);
    std::vector<Message> requests(model_.chunks.size());
    Int variables = 0;
    forEach(selection, [&](int chunk, BlockId id) {
        if (requests[chunk].finished()) requests[chunk] = request;
        requests[chunk].put(id.block - model_.chunks[chunk].begin);
        variables += model_.families[id.family].variables();
    });
    const bool isLarge = variables >= kLargeSweep;
    std::vector<Message> replies = (isLarge ? large_ : small_).ask(std::move(requests));

    answers.resize(model_.families.size());
    for (std::size_t f = 0; f < answers.size(); ++f) {
        const MixedFamily& family = model_.families[f];
        if (selection.families[f]) answers[f].resize(family.size, lineWidth(question, family, couplings_[f]));
    }
    forEach(selection, [&](int chunk, BlockId id) {
        replies[chunk].take(answers[id.family].blocks[id.block]);
        for (double& number : answers[id.family].line(id.block)) replies[chunk].take(number);
    });
}

}  // namespace blockip::tenders
