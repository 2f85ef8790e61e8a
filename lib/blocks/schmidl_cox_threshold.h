// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/bursts/schmidl_cox.h"

namespace gr::cfosync
{

// The threshold of the two Schmidl-Cox blocks, which differ in their interface and their plumbing.
template <typename Interface, typename Plumbing>
class WithThreshold : public Interface, public Plumbing
{
public:
    using Plumbing::Plumbing;

    void set_threshold(std::optional<double> threshold) override
    {
        const gr::thread::scoped_lock lock(this->d_setlock);
        detector().set_threshold(threshold);
    }

    double threshold() override
    {
        const gr::thread::scoped_lock lock(this->d_setlock);
        return detector().threshold();
    }

protected:
    kernel::SchmidlCox& detector() { return this->template scanner_as<kernel::SchmidlCox>(); }
};

} // namespace gr::cfosync
