// SPDX-License-Identifier: GPL-3.0-or-later
// Parameter checks. std::invalid_argument reaches Python as ValueError.
#pragma once

#include <cmath>
#include <initializer_list>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>

namespace gr::cfosync::kernel
{

template <typename T>
void require(bool holds, const char* name, const std::string& allowed, const T& value)
{
    if (holds)
        return;
    std::ostringstream text;
    text << name << " must be " << allowed << ", not " << value;
    throw std::invalid_argument(text.str());
}

template <typename T>
T in_range(const char* name, T value, double least, double most)
{
    if (value >= least && value <= most)
        return value;
    std::ostringstream allowed;
    allowed.precision(10);
    allowed << "from " << least << " to " << most;
    require(false, name, allowed.str(), value);
    return value;
}

inline double finite(const char* name, double value)
{
    require(std::isfinite(value), name, "finite", value);
    return value;
}

inline double positive(const char* name, double value)
{
    require(std::isfinite(value) && value > 0, name, "finite and above 0", value);
    return value;
}

// What `value` stands for.
template <typename T>
T choose(const char* name, const std::string& value,
         std::initializer_list<std::pair<const char*, T>> choices)
{
    std::string allowed;
    for (const auto& [text, meaning] : choices) {
        if (value == text)
            return meaning;
        allowed += (allowed.empty() ? "one of '" : ", '") + std::string(text) + "'";
    }
    require(false, name, allowed, "'" + value + "'");
    return T{};
}

} // namespace gr::cfosync::kernel
