// A basis of a block in integers, with its group.
#pragma once

#include <optional>

#include "block/tableau.h"
#include "lattice/group.h"

namespace blockip {

// Right-hand sides below this, times the adjugate of an exact basis, stay within 64 bits.
constexpr Int kMaxExactRhs = Int{1} << 44;

// The basic variables that meet a right-hand side z are  adjugate z / determinant.  They are handled scaled, which
// means without that division, and they are whole exactly if z has the residue 0.
struct ExactBasis {
    int rows;
    Int determinant;
    std::vector<int> basis;
    Matrix<Int> adjugate;
    Group group;

    // Nothing if its numbers are too large, or if the group is not the whole group of the basis.
    static std::optional<ExactBasis> of(const Block& block, const Tableau& tableau, const Group& group);

    // adjugate z
    void scale(const Int* z, Int* scaled) const {
        for (int i = 0; i < rows; ++i) {
            scaled[i] = 0;
            for (int k = 0; k < rows; ++k) scaled[i] += adjugate[i][k] * z[k];
        }
    }
};

inline bool fitsExactBasis(const Point& rhs) {
    return std::ranges::all_of(rhs, [](Int entry) { return -kMaxExactRhs < entry && entry < kMaxExactRhs; });
}

}  // namespace blockip
