// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/target.h"

#include "kernel/check.h"
#include "kernel/simd/dispatch.h"

#include <hwy/highway.h>

namespace gr::cfosync::kernel::simd
{
namespace
{

auto usable_targets()
{
#ifdef HWY_COMPILE_ONLY_STATIC
    return std::vector{HWY_STATIC_TARGET};
#else
    return hwy::SupportedAndGeneratedTargets();
#endif
}

} // namespace

std::vector<std::string> targets()
{
    std::vector<std::string> names;
    for (const auto target : usable_targets())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

void force_target(const std::string& name)
{
    hwy::SetSupportedTargetsForTest(0);
    for (const auto target : usable_targets())
        if (name == hwy::TargetName(target))
            return hwy::SetSupportedTargetsForTest(target);
    require(name.empty(), "target", "one that this processor runs", name);
}

} // namespace gr::cfosync::kernel::simd
