// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/iq/branch_response.h"
#include "kernel/iq/branch_spectra.h"

namespace gr::cfosync::kernel
{

struct BranchChoice {
    enum Verdict {
        flat,    // one gain and phase explain the spectra as well as anything
        varying, // `response` does so far better
        unclear, // no receiver does: the signal itself is not circular
    };

    Verdict verdict = unclear;
    BranchResponse response = {};
};

// The simplest response that the spectra call for.
BranchChoice choose_branch_response(const std::vector<BranchSpectra::Bin>& sums);

} // namespace gr::cfosync::kernel
