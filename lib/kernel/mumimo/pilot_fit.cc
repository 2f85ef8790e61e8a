#include "kernel/mumimo/pilot_fit.h"

namespace gr::cfosync::kernel
{
namespace
{

std::vector<cdouble> spreading(int users, Index symbols)
{
    std::vector<cdouble> rows;
    for (int user = 0; user < users; ++user)
        for (Index t = 0; t < symbols; ++t)
            rows.push_back(t < training_symbols(users) ? p_entry(users, user, int(t)) : 1);
    return rows;
}

} // namespace

PilotFit::PilotFit(const CarrierLayout& layout, int users, int antennas, Index data_symbols)
    : d_layout(layout), d_users(users), d_antennas(antennas), d_training(training_symbols(users)),
      d_symbols(d_training + data_symbols),
      d_fit(users, antennas * layout.pilot_bins().size(), spreading(users, d_symbols))
{
    for (Index t = 0; t < d_symbols; ++t)
        for (const Index bin : layout.pilot_bins())
            d_inverse_pilots.push_back(1.f / (t < d_training ? layout.training()[bin]
                                                             : layout.pilots(t - d_training)[bin]));
}

void PilotFit::load(const cfloat* spectra, float gain, int live_antennas)
{
    const auto& bins = d_layout.pilot_bins();
    d_fit.set_live_rows(live_antennas * bins.size());
    cfloat* z = d_fit.data();
    for (Index t = 0; t < d_symbols; ++t)
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            const cfloat* spectrum = spectra + (antenna * d_symbols + t) * d_layout.size();
            for (std::size_t k = 0; k < bins.size(); ++k)
                *z++ = gain * spectrum[bins[k]] * d_inverse_pilots[t * bins.size() + k];
        }
}

PilotFit::Result PilotFit::search()
{
    // The span doubles, so that no phase can wrap unseen. The first starts furthest off: two steps.
    PerUser turn{};
    for (Index data = 2; d_training + data < d_symbols; data *= 2)
        for (int round = 0; round < (data == 2 ? 2 : 1); ++round)
            turn = d_fit.step(turn, d_training + data).turn;
    return polish(d_fit.step(turn, d_symbols).turn);
}

} // namespace gr::cfosync::kernel
