// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_cfosync_EXPORTS
#define CFOSYNC_API __GR_ATTR_EXPORT
#else
#define CFOSYNC_API __GR_ATTR_IMPORT
#endif
