// Opening, starting and stopping streams.
#include <SoapySDR/Formats.hpp>

#include "radio.hpp"

static Side &side_of(Stream *stream) { return *reinterpret_cast<Side *>(stream); }

Stream *VirtualRadio::setupStream(int direction, const std::string &format,
                                  const std::vector<size_t> &channels, const Kwargs &options) {
    Side &side = sides[direction], &other = sides[1 - direction];
    if (format != SOAPY_SDR_CF32) throw std::runtime_error("only CF32 is imitated");
    for (size_t channel : channels) chain(direction, channel);
    if (profile.refuses_three_channels && channels.size() + other.channels.size() == 3)
        throw std::runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible");
    if (is(Family::Lime)) deactivateStream(reinterpret_cast<Stream *>(&other), 0, 0);
    side.channels = channels;
    air.rate = rate_of(side);
    log << (&side == &tx ? "tx" : "rx") << " open " << channels.size() << ' '
        << SoapySDR::KwargsToString(options) << '\n';
    return reinterpret_cast<Stream *>(&side);
}

void VirtualRadio::closeStream(Stream *stream) {
    side_of(stream).channels.clear();
    log << (&side_of(stream) == &tx ? "tx" : "rx") << " close\n";
}

int VirtualRadio::activateStream(Stream *stream, int flags, long long ns, size_t) {
    std::lock_guard lock(air.mutex);
    Side &side = side_of(stream);
    const bool is_timed = (flags & SOAPY_SDR_HAS_TIME) && !is(Family::HackRf);
    if (is_timed && is(Family::Pluto)) return SOAPY_SDR_NOT_SUPPORTED;
    if (is(Family::HackRf) && (tx.is_active || rx.is_active)) return SOAPY_SDR_STREAM_ERROR;
    if (&side == &tx) {
        air.transmitters++;
        air.last_move = Wall::now();
        tx.cursor = idle_since = air.now;
    } else {
        if (is(Family::Usrp) && !is_timed && rx.channels.size() > 1)
            throw std::runtime_error("Invalid recv stream command - stream now on multiple channels");
        if (is(Family::Lime)) epoch = air.now;
        rx.start = rx.cursor = is_timed ? time_of(ns) : air.now;
        if (is_timed && late_starts-- > 0) air.now = rx.start + 1;
        is_start_late = rx.start < air.now;
        has_told_late_start = false;
        air.receivers++;
    }
    side.is_active = true;
    log << (&side == &tx ? "tx" : "rx") << " activate " << (is_timed ? "timed" : "now") << '\n';
    return 0;
}

int VirtualRadio::deactivateStream(Stream *stream, int, long long) {
    std::lock_guard lock(air.mutex);
    Side &side = side_of(stream);
    if (!side.is_active) return 0;
    side.is_active = false;
    (&side == &tx ? air.transmitters : air.receivers)--;
    if (&side == &rx) return log << "rx deactivate\n", 0;
    air.unfinished.erase(this);
    const bool cuts = is(Family::Usrp) && (is_in_burst || air.now < tx.cursor);
    log << "tx deactivate " << (cuts ? "inside a burst" : "idle") << '\n';
    return 0;
}

bool VirtualRadio::times_out(Side &side) {
    const long every = number("timeout_every", 23);
    return every > 0 && ++side.calls % every == 0;
}

size_t VirtualRadio::shortened(size_t count) {
    count = std::min<size_t>(count, number("longest", 16384));
    return count > 1 && lengths() % 3 == 0 ? 1 + lengths() % count : count;
}
