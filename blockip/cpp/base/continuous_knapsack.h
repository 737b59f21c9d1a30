// The continuous knapsack problem, by Dantzig's greedy rule.
#pragma once

#include <algorithm>
#include <span>

#include "base/arithmetic.h"

namespace blockip {

struct KnapsackItem {
    double rate, capacity;  // the cost of a unit, which is not negative, and how many units there are
};

// A lower bound on the cost of filling the amount, even if each number is a few roundings off. Reorders the items.
inline double leastCostOfFilling(std::span<KnapsackItem> items, double amount) {
    const double roundedDown = 1 - double(items.size() + 8) * kEpsilon;
    std::ranges::sort(items, {}, [](const KnapsackItem& item) { return std::pair(item.rate, item.capacity); });
    double cost = 0;
    amount *= roundedDown;
    for (const auto [rate, capacity] : items) {
        if (!(amount > 0)) break;
        cost += rate * std::min(capacity, amount);
        amount -= capacity;
    }
    return cost * roundedDown;
}

}  // namespace blockip
