#include "network.h"

#include "kernel/check.h"

using namespace gr::cfosync::kernel;

std::optional<Network> wrap_network(const py::object& model, py::ssize_t outputs)
{
    if (model.is_none())
        return std::nullopt;
    using Input = Network::Input;
    const auto input = choose<Input>("reads", model.attr("reads").cast<std::string>(),
                                     {{"samples", Input::samples},
                                      {"features", Input::features},
                                      {"unquantised features", Input::unquantised_features}});
    // The last owner may be a block's thread.
    const std::shared_ptr<py::object> held(new py::object(model), [](py::object* object) {
        const py::gil_scoped_acquire locked;
        delete object;
    });
    const auto infer = [=](const float* inputs, Index count, Index size, Belief* beliefs) {
        const py::gil_scoped_acquire locked;
        try {
            py::array rows = Array<float>({count, size}, inputs, py::none());
            if (input == Input::samples)
                rows = rows.attr("view")("complex64");
            const Index wanted = input == Input::samples ? count * outputs : count;
            const auto [means, stds] =
                held->attr("infer")(rows).cast<std::pair<Array<double>, Array<double>>>();
            for (Index k = 0; k < std::min({wanted, means.size(), stds.size()}); ++k)
                beliefs[k] = {means.data()[k], stds.data()[k]};
        } catch (py::error_already_set& error) {
            // An exception that leaves a block's thread hangs the flowgraph.
            if (PyThread_get_thread_ident() == py::module_::import("threading")
                                                   .attr("main_thread")()
                                                   .attr("ident")
                                                   .cast<unsigned long>())
                throw;
            error.discard_as_unraisable("a cfosync model");
        }
    };
    const auto [low, high] = model.attr("cfo_range").cast<std::pair<double, double>>();
    return Network{infer, low, high, input};
}
