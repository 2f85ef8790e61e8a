#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief The front end of gr-ieee802-11's receiver: all that lies before its stream-to-vector.
 *
 * The sample rate must equal the channel's width. For each packet it sends the two long training
 * symbols, then each later symbol without its cyclic prefix, until the next packet or for 540
 * symbols. DC and the offset are removed. The first sample has the tag `wifi_start`, which holds
 * the offset in radians per sample.
 */
class CFOSYNC_API wifi_frames : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wifi_frames>;

    static sptr make();
};

} // namespace gr::cfosync
