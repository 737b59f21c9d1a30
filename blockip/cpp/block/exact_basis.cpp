#include "block/exact_basis.h"

namespace blockip {
namespace {

constexpr Int kMaxAdjugateRow = 1 << 15;

}  // namespace

// Rounds the inverse to the adjugate, and checks that exactly.
std::optional<ExactBasis> ExactBasis::of(const Block& block, const Tableau& tableau, const Group& group) {
    const int rows = block.rows();
    if (fabs(tableau.determinant() - group.size()) > 0.25) return std::nullopt;
    ExactBasis result{rows, group.size(), tableau.basis(), Matrix<Int>(rows, rows), group};
    for (int i = 0; i < rows; ++i) {
        double size = 0;
        for (int k = 0; k < rows; ++k) {
            const double entry = std::round(tableau.inverse(i)[k] * double(result.determinant));
            if (!((size += fabs(entry)) <= kMaxAdjugateRow)) return std::nullopt;
            result.adjugate[i][k] = Int(entry);
        }
        for (int other = 0; other < rows; ++other) {
            Wide product = 0;
            for (const auto [k, entry] : block.matrix.column(result.basis[other])) {
                product = addProduct(product, result.adjugate[i][k], entry);
            }
            if (product != (other == i ? result.determinant : 0)) return std::nullopt;
        }
    }
    return result;
}

}  // namespace blockip
