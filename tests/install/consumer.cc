// SPDX-License-Identifier: GPL-3.0-or-later
// Measures a tone's offset through the public C++ interface.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/cfosync/ls_dft_cfo.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    std::vector<gr_complex> samples;
    for (int n = 0; n < 1024; ++n)
        samples.emplace_back(std::polar(1.0, 2 * M_PI * 0.101 * n));
    const auto graph = gr::make_top_block("consumer");
    const auto estimator = gr::cfosync::ls_dft_cfo::make(1024, 0.1);
    const auto sink = gr::blocks::vector_sink_c::make();
    graph->connect(gr::blocks::vector_source_c::make(samples), 0, estimator, 0);
    graph->connect(estimator, 0, sink, 0);
    graph->run();

    const auto record = sink->tags().at(0).value;
    const double cfo = pmt::to_double(pmt::dict_ref(record, pmt::intern("cfo"), pmt::PMT_NIL));
    std::cout << "cfo " << cfo << '\n';
    return std::abs(cfo - 0.001) < 1e-7 ? 0 : 1;
}
