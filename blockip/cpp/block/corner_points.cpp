#include "block/corner_points.h"

namespace blockip {
namespace {

constexpr Int kMaxCornerEntry = 1 << 16;  // so that the shifts of a point stay far within 64 bits
constexpr int kMaxCornerColumns = 512;    // so that rounding a sum of prices down covers its error

}  // namespace

std::optional<CornerPoints> CornerPoints::of(const Block& block, const ExactBasis& basis) {
    if (block.columns() > kMaxCornerColumns) return std::nullopt;
    CornerPoints result;
    result.steps_.resize(block.columns());
    result.shifts_.resize(basis.rows);
    for (int j = 0; j < block.columns(); ++j) {
        if (std::ranges::count(basis.basis, j) > 0) continue;
        for (const int direction : {1, -1}) {
            Point step(basis.rows);
            for (const auto [i, entry] : block.matrix.column(j)) {
                if (entry > kMaxCornerEntry || entry < -kMaxCornerEntry) return std::nullopt;
                step[i] = direction * entry;
            }
            Ray ray{j, direction, Point(basis.rows), {}, {}};
            basis.group.enumerate(basis.group.residue(step.data()), 1, ray.next);
            basis.scale(step.data(), ray.shifts.data());
            for (Int& shift : ray.shifts) shift = -shift;
            result.rays_.push_back(std::move(ray));
        }
    }
    return result;
}

}  // namespace blockip
