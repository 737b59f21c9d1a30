// Separable convex costs. The solver asks only for values and for slopes between integers.
#pragma once

#include <functional>
#include <memory>

#include "base/arithmetic.h"

namespace blockip {

// The shapes of blockip/problem/shapes.py.
struct Shape {
    enum class Kind { kPower, kExp, kNegativeLog, kPiecewise, kFunction };

    Kind kind;
    double exponent = 0;
    std::vector<double> breakpoints, slopes;
    std::function<double(double)> function;

    Real at(Real argument) const;
    Real rise(Real from, Real length) const;
};

// Remembers a slow function's values. The result may be called from several threads.
std::function<double(double)> cached(std::function<double(double)> function);

// Variable j costs linear * x + quadratic * (x - centre)^2, plus its terms weight * shape(argument).
struct Costs {
    std::vector<double> linear, quadratic;
    Point centre;
    std::vector<int> firstTerm;  // of each variable, and the end of the last one's
    std::vector<std::shared_ptr<const Shape>> shapes;
    std::vector<double> weight, scale, shift;
    Point origin;  // argument = scale * (x - origin) + shift, which does not cancel if the origin is near its root

    static Costs zero(int size);
    Costs only(const std::vector<int>& variables) const;

    bool curved(int j) const { return quadratic[j] != 0 || firstTerm[j] != firstTerm[j + 1]; }
    bool anyCurved() const;

    // The mean rise per unit between two different integers.
    double slope(int j, Int from, Int to) const {
        double result = linear[j];
        if (quadratic[j] != 0) result += quadratic[j] * (double(from - centre[j]) + double(to - centre[j]));
        if (firstTerm[j] != firstTerm[j + 1]) result = double(result + termRise(j, from, to) / (to - from));
        return result;
    }
    // Exact for integer costs.
    double rise(int j, Int from, Int to) const {
        const double square = quadratic[j] * (double(from - centre[j]) + double(to - centre[j]));
        const double result = (linear[j] + square) * double(to - from);
        return firstTerm[j] == firstTerm[j + 1] ? result : double(result + termRise(j, from, to));
    }
    Real curvedRise(int j, Int from, Int to) const {
        return Real{quadratic[j]} * (Real(from - centre[j]) + Real(to - centre[j])) * (to - from) +
               termRise(j, from, to);
    }
    // A user's function gives doubles, so a step from x is known only to within this.
    double noise(int j, Int x) const { return firstTerm[j] == firstTerm[j + 1] ? 0 : functionNoise(j, x); }

    Real curvedAt(int j, Int x) const;
    Value at(const Int* x) const;
    // The same, and faster, if all coefficients are whole.
    Value wholeAt(const Int* x) const;

private:
    Real argument(int term, Int x) const { return Real{scale[term]} * (x - origin[term]) + shift[term]; }
    Real termsAt(int j, Int x) const;
    Real termRise(int j, Int from, Int to) const;
    double functionNoise(int j, Int x) const;
};

}  // namespace blockip
