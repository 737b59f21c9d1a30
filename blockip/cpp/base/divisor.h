// Division by a number that is used again and again. A multiplication by its reciprocal is several times as fast.
#pragma once

#include "base/arithmetic.h"

namespace blockip {

class Divisor {
public:
    struct Division {
        Int quotient;  // rounded down
        int remainder;
    };

    // It is positive.
    explicit Divisor(int value = 1) : value_(value), reciprocal_((Int{1} << kShift) / value + 1) {}

    int value() const { return value_; }

    Division divide(Int number) const {
        if (number != int(number)) return {floorDivide<Int>(number, value_), int(modulo(number, value_))};
        // The reciprocal is a little too large, which is felt only by a negative multiple.
        Int quotient = Int((Wide{number} * reciprocal_) >> kShift);
        quotient += number - quotient * value_ == value_;
        return {quotient, int(number - quotient * value_)};
    }

private:
    static constexpr int kShift = 62;

    int value_;
    Int reciprocal_;
};

}  // namespace blockip
