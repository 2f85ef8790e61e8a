#include "batch.h"

#include "kernel/check.h"
#include "kernel/mumimo/mumimo.h"

using namespace gr::cfosync::kernel;

namespace
{

Array<cdouble> p_matrix(int users)
{
    Array<cdouble> p({in_range("users", users, 1, max_users), training_symbols(users)});
    for (int user = 0; user < users; ++user)
        for (int symbol = 0; symbol < p.shape(1); ++symbol)
            p.mutable_at(user, symbol) = p_entry(users, user, symbol);
    return p;
}

py::tuple carrier_layout(int fft_len, int symbols, const Array<cfloat>& training,
                         const Array<cfloat>& given_pilots)
{
    const CarrierLayout layout(fft_len, flat(training), flat(given_pilots));
    Array<cfloat> pilots({in_range("data_symbols", symbols, 1, 16384), fft_len});
    for (int symbol = 0; symbol < symbols; ++symbol)
        std::copy_n(layout.pilots(symbol), fft_len, pilots.mutable_data(symbol));
    return py::make_tuple(Array<cfloat>(fft_len, layout.training().data()), pilots);
}

py::dict equalize(const Array<cfloat>& spectra, int users, const Array<cfloat>& training,
                  const Array<cfloat>& pilots, const std::optional<Array<double>>& cfo,
                  const std::string& method, int cp_len, bool zero_forcing,
                  std::optional<double> noise)
{
    const Index packets = spectra.shape(0), data = pilots.shape(0), size = spectra.shape(3);
    MuMimo equalizer({users, int(spectra.shape(1)), int(data), cp_len, method, zero_forcing, noise},
                     CarrierLayout(size, flat(training), flat(pilots)));
    if (!cfo)
        equalizer.require_estimable();
    Array<cfloat> symbols({packets, Index(users), data, size});
    Results results;
    {
        cfloat* out = symbols.mutable_data();
        const py::gil_scoped_release unlocked;
        MuMimo::Offsets given;
        given.fill(std::nan(""));
        for (Index packet = 0; packet < packets; ++packet) {
            if (cfo)
                std::copy_n(cfo->data(packet), users, given.begin());
            const auto found =
                equalizer.equalize(spectra.data(packet), given, out + packet * users * data * size);
            for (int user = 0; user < users; ++user)
                results.push_back(found[user].fault ? std::nullopt
                                                    : std::optional(found[user].estimate));
        }
    }
    auto table = columns(results, {"antennas"});
    table["symbols"] = symbols;
    return table;
}

} // namespace

void bind_mumimo(py::module_& module)
{
    module.def("p_matrix", &p_matrix);
    module.def("carrier_layout", &carrier_layout);
    module.def("equalize", &equalize);
}
