// Lets a solve that is under way give some of its processors to another method.
#pragma once

namespace blockip {

// From now on, work that the calling thread shares out runs on at most so many threads. Results stay the same.
void limitThreads(int threads);

}  // namespace blockip
