// One block, which is a subproblem of Benders decomposition or a pricing problem of Dantzig-Wolfe decomposition:
// minimise costs(x) subject to  matrix x = rhs - coupling y,  within bounds. That right-hand side is called z.
#pragma once

#include <algorithm>

#include "base/matrix.h"
#include "base/where.h"
#include "block/costs.h"

namespace blockip {

// A sparse matrix, sorted by column.
struct Sparse {
    std::vector<int> rows, columns;
    std::vector<int> start{0};  // of each column, and the end of the last one
    Point values;

    // Gives the row and the value of each entry to a range-based for loop.
    struct Entries {
        const int *row, *last;
        const Int* value;

        Entries begin() const { return *this; }
        const int* end() const { return last; }
        bool operator!=(const int* end) const { return row != end; }
        void operator++() { ++row, ++value; }
        std::pair<int, Int> operator*() const { return {*row, *value}; }
    };

    Entries column(int j) const {
        return {rows.data() + start[j], rows.data() + start[j + 1], values.data() + start[j]};
    }
    int size() const { return std::ssize(values); }
    // The caller keeps `start`.
    void add(int row, int column, Int value) {
        rows.push_back(row);
        columns.push_back(column);
        values.push_back(value);
    }
};

struct Box {
    Point lower, upper;

    int size() const { return std::ssize(lower); }
    bool contains(const Int* x) const {
        for (int j = 0; j < size(); ++j) {
            if (x[j] < lower[j] || x[j] > upper[j]) return false;
        }
        return true;
    }

    bool empty() const { return !contains(lower.data()); }
};

struct Block {
    Sparse matrix;  // its last columns are the identity: one slack per row
    Sparse coupling;
    Sparse aggregates;  // what the block adds to each aggregate
    Point rhs;
    Box bounds;
    Costs costs;
    std::vector<char> rigid;  // fixed in every block of the family, as the slack of an equality is
    bool continuous = false;
    Precision precision;
    Int version = 0;  // changes whenever `matrix` or `aggregates` does

    int rows() const { return std::ssize(rhs); }
    int columns() const { return bounds.size(); }
    int variables() const { return columns() - rows(); }

    // Ends the column to which entries have been added, and gives it bounds.
    void closeColumn(Int lower, Int upper) {
        matrix.start.push_back(matrix.size());
        bounds.lower.push_back(lower);
        bounds.upper.push_back(upper);
    }

    Value costAt(const Int* x) const { return precision.integral ? costs.wholeAt(x) : costs.at(x); }

    // rhs - coupling y
    void rhsAt(const Point& y, Point& z) const {
        if (y != tenderAt_ || tender_.size() != rhs.size()) computeTender(y);
        z.resize(rhs.size());
        for (int i = 0; i < rows(); ++i) z[i] = narrow(addProduct(tender_[i], rhs[i], 1));
    }
    // To be called after a change to `coupling`.
    void forgetTender() { tender_.clear(); }

    // z - matrix x. Returns whether that is zero.
    bool residual(const Point& z, const Point& x, Point& rest) const {
        subtract(z, x);
        return store(rest);
    }

    // Gives the slacks of x the values that meet the rows.
    void fillSlacks(const Point& z, Point& x) const {
        std::fill(x.begin() + variables(), x.end(), 0);
        subtract(z, x);
        for (int i = 0; i < rows(); ++i) x[variables() + i] = narrow(wide_[i]);
    }

private:
    void computeTender(const Point& y) const {
        tender_.clear();
        wide_.assign(rows(), 0);
        for (int k = 0; k < coupling.size(); ++k) {
            wide_[coupling.rows[k]] = addProduct(wide_[coupling.rows[k]], -coupling.values[k], y[coupling.columns[k]]);
        }
        tenderAt_ = y;
        tender_ = wide_;
    }

    void subtract(const Point& z, const Point& x) const {
        wide_.assign(z.begin(), z.end());
        const auto isUsed = [&](int j) { return x[j] != 0; };
        forEachWhere(columns(), isUsed, [&](int j) {
            for (const auto [i, entry] : matrix.column(j)) wide_[i] = addProduct(wide_[i], -entry, x[j]);
        });
    }

    bool store(Point& into) const {
        into.resize(wide_.size());
        Int any = 0;
        for (int i = 0; i < rows(); ++i) any |= into[i] = narrow(wide_[i]);
        return any == 0;
    }

    mutable std::vector<Wide> wide_;  // scratch space; each thread works on its own copy of a block
    // -coupling y at the last y, which all blocks of a sweep share unless their coupling varies.
    mutable std::vector<Wide> tender_;
    mutable Point tenderAt_;
};

}  // namespace blockip
