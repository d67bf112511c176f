// The transmitter. A burst that fails is accepted all the same, and only the status tells.
#include "radio.hpp"

static constexpr Tick BUFFER = 1 << 18;

void VirtualRadio::report(int code, Tick time) {
    const bool is_deaf = is(Family::Lime) && code == SOAPY_SDR_TIME_ERROR && !rx.is_active;
    if (is_deaf || args.count("no_status")) return;
    const int flags = is(Family::Usrp) ? SOAPY_SDR_HAS_TIME : 0;
    statuses.push_back({code, code == 0 ? flags | SOAPY_SDR_END_BURST : flags, time});
}

bool VirtualRadio::wait_for_room(std::unique_lock<std::mutex> &lock, long timeout_us) {
    const auto has_room = [&] { return tx.cursor - std::max(air.now, tx.start) < BUFFER; };
    if (air.receivers == 0 && !has_room()) air.now = tx.cursor - BUFFER / 2;
    return air.changed.wait_for(lock, std::chrono::microseconds(timeout_us), has_room);
}

void VirtualRadio::begin_burst(Tick start) {
    is_in_burst = true;
    is_burst_lost = false;
    burst_samples = 0;
    tx.start = tx.cursor = start;
    const long first_late = number("late_burst", 0);
    bursts++;
    // The host was held up between reading the clock and writing.
    if (first_late > 0 && bursts >= first_late && bursts < first_late + number("late_bursts", 1))
        air.now = std::max(air.now, start + 1);
    log << "tx burst " << start << '\n';
}

// Decides where the next piece goes, and whether it comes too late.
void VirtualRadio::place(bool is_stamped, Tick start) {
    const bool is_first = !is_in_burst;
    if (is_first) begin_burst(is_stamped ? start : std::max(air.now, tx.cursor));
    if (!is_first && !is_burst_lost && air.now > tx.cursor) report(SOAPY_SDR_UNDERFLOW, tx.cursor);
    if (!is_stamped) {
        const bool jumps_queue = is(Family::Lime) && rx.is_active && !is_first;
        tx.cursor = jumps_queue ? air.now : std::max(air.now, tx.cursor);
        return;
    }
    if (held[0].empty()) tx.cursor = start;
    const bool is_late = tx.cursor < air.now;
    if (is_late && !is_burst_lost) report(SOAPY_SDR_TIME_ERROR, tx.cursor);
    is_burst_lost = is_late || (is_burst_lost && is(Family::Usrp));
}

Sample VirtualRadio::convert(Sample value, size_t channel) {
    if (std::max(std::abs(value.real()), std::abs(value.imag())) > 1) log << "tx beyond full scale\n";
    const float steps = is(Family::HackRf) ? 128 : 32768;
    const auto part = [&](float x) {
        x = is(Family::Usrp) ? std::clamp(x, -1.0f, 1.0f) : x - 2 * std::floor((x + 1) / 2);
        return std::round(x * steps) / steps;
    };
    return Sample(part(value.real()), is_real(tx) ? 0 : part(value.imag())) * tx.chains[channel].phase;
}

// Puts the whole packets on the air, or everything at the end of a burst.
void VirtualRadio::flush(bool ends_burst) {
    const size_t packet = is(Family::Lime) ? profile.packet / tx.channels.size() : profile.packet;
    const size_t count = ends_burst ? held[0].size() : held[0].size() / packet * packet;
    for (size_t place = 0; place < tx.channels.size() && count > 0; place++) {
        const auto end = held[place].begin() + count;
        const size_t port = tx.channels[place] + size_t(number("port", 0));
        if (!is_burst_lost) air.emit({port, tx.cursor, Samples(held[place].begin(), end)});
        held[place].erase(held[place].begin(), end);
    }
    idle_since = tx.cursor += count;
    air.last_write = Wall::now();
    air.unfinished[this] = std::max(tx.start - 1, tx.cursor - BUFFER / 2);
    if (!ends_burst) return;
    air.unfinished.erase(this);
    is_in_burst = false;
    if (is(Family::Usrp) && !is_burst_lost) report(0, tx.cursor);
    log << "tx end " << burst_samples << '\n';
}

int VirtualRadio::writeStream(Stream *, const void *const *buffers, size_t asked, int &flags,
                              long long ns, long timeout_us) {
    std::unique_lock lock(air.mutex);
    const bool is_stamped = (flags & SOAPY_SDR_HAS_TIME) && profile.has_time();
    if (written >= number("tx_unplug_at", 1e18)) throw std::runtime_error("LIBUSB_ERROR_NO_DEVICE");
    if (!tx.is_active) return SOAPY_SDR_STREAM_ERROR;
    if (is_stamped && is(Family::Lime) && ns <= 0) return SOAPY_SDR_TIME_ERROR;
    if (written >= number("tx_stall_at", 1e18)) return 0;
    if (times_out(tx) || !wait_for_room(lock, timeout_us)) return SOAPY_SDR_TIMEOUT;

    // The host was held up in the middle of the first burst.
    const Tick dry = bursts <= 1 ? number("underflow_at", -1) : -1;
    if (is_in_burst && burst_samples == dry) air.now = std::max(air.now, tx.cursor + 100);
    place(is_stamped, time_of(ns));
    size_t count = shortened(asked);
    if (burst_samples < dry) count = std::min<Tick>(count, dry - burst_samples);
    for (size_t place = 0; place < tx.channels.size(); place++)
        for (size_t i = 0; i < count; i++)
            held[place].push_back(convert(static_cast<const Sample *>(buffers[place])[i], tx.channels[place]));
    written += count;
    burst_samples += count;
    flush((flags & SOAPY_SDR_END_BURST) && count == asked && !is(Family::HackRf));
    air.changed.notify_all();
    return count;
}

int VirtualRadio::readStreamStatus(Stream *, size_t &, int &flags, long long &ns, long timeout_us) {
    std::unique_lock lock(air.mutex);
    if (is(Family::Pluto)) return SOAPY_SDR_NOT_SUPPORTED;
    if (air.receivers == 0) air.now += Tick(timeout_us * 1e-6 * air.rate);
    const bool is_dry = is(Family::Lime) ? air.now > idle_since + Tick(air.rate / 10)
                                         : is_in_burst && !is_burst_lost && air.now > idle_since;
    if (is_dry) {
        report(SOAPY_SDR_UNDERFLOW, idle_since);
        idle_since = is(Family::Lime) ? air.now : 1LL << 62;
    }
    const auto is_due = [&] {
        return !statuses.empty() && (statuses.front().code != 0 || statuses.front().time <= air.now);
    };
    if (!air.changed.wait_for(lock, std::chrono::microseconds(timeout_us), is_due))
        return SOAPY_SDR_TIMEOUT;
    const Status status = statuses.front();
    statuses.pop_front();
    flags = status.flags;
    ns = status.flags & SOAPY_SDR_HAS_TIME ? stamp(status.time) : 0;
    return status.code;
}
