// Parameter checks. std::invalid_argument reaches Python as ValueError.
#pragma once

#include <cmath>
#include <initializer_list>
#include <sstream>
#include <stdexcept>
#include <string>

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

// The enumerator whose position in `choices` is that of `value`.
template <typename Enum>
Enum choose(const char* name, const std::string& value, std::initializer_list<const char*> choices)
{
    std::string allowed;
    int position = 0;
    for (const char* choice : choices) {
        if (value == choice)
            return Enum(position);
        allowed += (position++ ? ", '" : "one of '") + std::string(choice) + "'";
    }
    require(false, name, allowed, "'" + value + "'");
    return Enum{};
}

} // namespace gr::cfosync::kernel
