// SPDX-License-Identifier: GPL-3.0-or-later
// Records as lines of JSON or CSV.
#pragma once

#include "stream/record.h"

namespace gr::cfosync
{

// Stored with every line, under this key.
constexpr const char* format_version_key = "format_version";
constexpr int record_format_version = 1;

std::string json_line(const Fields& record);

// The keys that any record may have, then this one's others.
std::vector<std::string> csv_columns(const Fields& record);
std::string csv_text(std::string text);
std::string csv_header(const std::vector<std::string>& columns);
std::string csv_line(const Fields& record, const std::vector<std::string>& columns);

} // namespace gr::cfosync
