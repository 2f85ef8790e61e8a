#include "kernel/simd/target.h"

#include "kernel/check.h"
#include "kernel/simd/dispatch.h"

#include <hwy/highway.h>

namespace gr::cfosync::kernel::simd
{

std::vector<std::string> targets()
{
    std::vector<std::string> names;
    for (const auto target : hwy::SupportedAndGeneratedTargets())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

void force_target(const std::string& name)
{
    hwy::SetSupportedTargetsForTest(0);
    for (const auto target : hwy::SupportedAndGeneratedTargets())
        if (name == hwy::TargetName(target))
            return hwy::SetSupportedTargetsForTest(target);
    require(name.empty(), "target", "one that this processor runs", name);
}

} // namespace gr::cfosync::kernel::simd
