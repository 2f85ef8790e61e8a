// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/iq/branch_response.h"
#include "kernel/iq/branch_spectra.h"

#include <optional>

namespace gr::cfosync::kernel
{

// Learns the mismatch that varies with frequency, and decides when a fit is worth its time.
class BlindBranches
{
public:
    static constexpr Index first_look = 8; // frames

    // `keep` is the share of the sums that outlasts a frame.
    explicit BlindBranches(double keep);

    void reset();

    // Takes one frame. True if response() may have changed.
    bool add(const cfloat* frame, double weight);

    Index frames_to_next_look() const { return d_next_look - d_frames; }

    // Empty while the mismatch is flat, as far as the signal shows.
    const std::optional<BranchResponse>& response() const { return d_response; }

private:
    bool has_drifted() const;
    void fit();

    const double d_keep;
    BranchSpectra d_spectra;
    std::vector<BranchSpectra::Bin> d_fitted; // the sums at the last fit
    std::optional<BranchResponse> d_response;
    bool d_confirmed = false;
    Index d_frames = 0, d_last_taken = 0, d_next_look = first_look, d_next_fit = first_look;
};

} // namespace gr::cfosync::kernel
