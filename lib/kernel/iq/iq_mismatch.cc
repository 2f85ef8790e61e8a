// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/iq/iq_mismatch.h"

#include "kernel/check.h"
#include "kernel/simd/correlate.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index piece = 4096;
enum class Side { rx, tx };

float tap(const char* name, const std::vector<float>& taps, std::size_t k)
{
    require(taps.size() <= IqMismatch::max_taps, name, "at most 4096 taps long", taps.size());
    if (taps.empty())
        return k == 0;
    return k < taps.size() ? float(finite(name, taps[k])) : 0;
}

} // namespace

IqMismatch::IqMismatch(const Settings& settings) : d_line(max_taps + piece + simd::slack)
{
    configure(settings);
}

void IqMismatch::configure(const Settings& settings)
{
    const double gain = std::pow(10, in_range("gain_db", settings.gain_db, -40, 40) / 20);
    const double phase = in_range("phase_deg", settings.phase_deg, -180, 180) * pi / 180;
    const auto side = choose<Side>("side", settings.side, {{"rx", Side::rx}, {"tx", Side::tx}});
    finite("dc", std::abs(settings.dc));
    std::vector<cfloat> taps(std::max(settings.i_taps.size(), settings.q_taps.size()));
    for (std::size_t k = 0; k < taps.size(); ++k)
        taps[k] = {tap("i_taps", settings.i_taps, k), tap("q_taps", settings.q_taps, k)};

    simd::IqMap mixer;
    mixer.qq = float(gain * std::cos(phase));
    (side == Side::rx ? mixer.qi : mixer.iq) = float(-gain * std::sin(phase));
    d_before = d_after = {};
    (side == Side::rx || taps.empty() ? d_before : d_after) = mixer;
    (taps.empty() ? d_before : d_after).shift = settings.dc;
    if (taps.size() != d_taps.size())
        reset();
    d_taps = std::move(taps);
    d_settings = settings;
}

void IqMismatch::reset() { std::fill(d_line.begin(), d_line.end(), cfloat{}); }

void IqMismatch::apply(const cfloat* in, cfloat* out, Index count)
{
    if (d_taps.empty())
        return simd::map_iq(in, out, count, d_before);
    const Index memory = d_taps.size() - 1;
    cfloat* fresh = d_line.data() + memory;
    for (Index done = 0; done < count; done += piece) {
        const Index run = std::min(piece, count - done);
        simd::map_iq(in + done, fresh, run, d_before);
        simd::filter_iq(fresh, out + done, run, d_taps.data(), d_taps.size());
        simd::map_iq(out + done, out + done, run, d_after);
        std::copy(fresh + run - memory, fresh + run, d_line.data());
    }
}

} // namespace gr::cfosync::kernel
