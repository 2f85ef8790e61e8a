#pragma once

#include "kernel/onebit/onebit.h"
#include "kernel/core/window_scanner.h"

namespace gr::cfosync::kernel
{

// Gathers pilot blocks, because a network is far quicker on many at once.
class OneBitScanner : public WindowScanner
{
public:
    OneBitScanner(std::unique_ptr<OneBit> estimator, Index period, Index start)
        : WindowScanner(estimator->settings().antennas, estimator->settings().length, period,
                        start),
          d_estimator(std::move(estimator)), d_users(batch * d_estimator->settings().users)
    {
    }

    OneBit& estimator() { return *d_estimator; }

private:
    static constexpr std::size_t batch = 64;

    void measure(Index start) override
    {
        for (int antenna = 0; antenna < channels(); ++antenna)
            d_blocks.insert(d_blocks.end(), at(antenna, start),
                            at(antenna, start + d_estimator->settings().length));
        d_offsets.push_back(start);
        if (d_offsets.size() == batch)
            flush();
    }

    void flush() override
    {
        d_estimator->estimate(d_blocks.data(), d_offsets.size(), d_users.data());
        const std::size_t users = d_estimator->settings().users;
        for (std::size_t k = 0; k < d_offsets.size() * users; ++k)
            if (d_users[k].valid)
                found().emplace_back(d_users[k].estimate).offset = d_offsets[k / users];
        d_blocks.clear();
        d_offsets.clear();
    }

    const std::unique_ptr<OneBit> d_estimator;
    std::vector<Guess> d_users;
    std::vector<cfloat> d_blocks;
    std::vector<Index> d_offsets;
};

} // namespace gr::cfosync::kernel
