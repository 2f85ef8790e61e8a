#pragma once

#include "kernel/mumimo/clock_drift.h"
#include "kernel/core/fft.h"
#include "kernel/mumimo/pilot_fit.h"
#include "kernel/simd/mimo.h"

#include <hwy/aligned_allocator.h>

#include <optional>
#include <string>

namespace gr::cfosync::kernel
{

// Equalises one uplink packet whose users each have a small offset.
class MuMimo
{
public:
    struct Settings {
        int users, antennas, data_symbols, cp_len;
        std::string method;
        bool zero_forcing;
        std::optional<double> noise; // per bin
    };

    struct User {
        const char* fault = nullptr; // why its symbols are all zero
        Estimate estimate;
    };
    using Users = std::array<User, max_users>;

    // In cycles per sample. Any that is NaN has them all estimated.
    using Offsets = PerUser;

    MuMimo(const Settings& settings, CarrierLayout layout);
    MuMimo(const MuMimo&) = delete;

    void set_method(const std::string& method);
    void require_estimable() const;
    const CarrierLayout& layout() const { return d_layout; }
    const Settings& settings() const { return d_settings; }
    Index symbols() const { return d_shape.training + d_settings.data_symbols; }

    // (antennas, symbols, fft_len) -> (users, data_symbols, fft_len)
    Users equalize(const cfloat* spectra, const Offsets& cfo, cfloat* out);

private:
    enum class Method { none, diagonal, modified, ici };
    using Drifts = std::array<ClockDrift, max_users>;

    const char* measure_level(const cfloat* spectra);
    void fit_pilots(const cfloat* spectra, bool estimate, bool again);
    double noise_on_empty_bins(const cfloat* spectra) const;
    void design(const cfloat* spectra);
    Users judge() const;
    void apply(const cfloat* spectra, const Users& users, cfloat* out) const;
    Drifts clock_drifts(const cfloat* decided, const Users& users) const;
    const cfloat* steadied(const cfloat* spectra, const ClockDrift& drift);
    const cfloat* without_interference(const cfloat* spectra, const cfloat* decided,
                                       const Users& users);
    double turn_per_cfo() const { return two_pi * (d_layout.size() + d_settings.cp_len); }

    const Settings d_settings;
    const CarrierLayout d_layout;
    const simd::MimoShape d_shape;
    Method d_method = Method::ici;
    PilotFit d_pilots;
    Fft d_to_time, d_to_bins;
    hwy::AlignedFreeUniquePtr<float[]> d_channels, d_weights;
    std::vector<float> d_variance, d_coupling, d_time_ramp;
    std::vector<cfloat> d_unknow, d_rebuilt, d_cleaned, d_steadied;

    // Of the packet in hand, which d_gain brings to unit power.
    float d_gain = 1;
    int d_live_antennas = 0;
    PilotFit::Result d_fit;
    PerUser d_leak{};
    double d_loading = 0;
};

} // namespace gr::cfosync::kernel
