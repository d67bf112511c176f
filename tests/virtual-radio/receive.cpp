// The receiver: what it hears, and how it loses samples.
#include <numbers>
#include <sstream>
#include <utility>

#include "radio.hpp"

static constexpr Tick NEVER = 1LL << 62;

void VirtualRadio::read_scene() {
    std::istringstream list(args.count("paths") ? args.at("paths") : "0:0:0:0.5:0/1:1:0:0.5:0");
    for (std::string entry; std::getline(list, entry, '/');) {
        std::ranges::replace(entry, ':', ' ');
        Path path;
        float re, im;
        std::istringstream(entry) >> path.rx >> path.tx >> path.delay >> re >> im;
        paths.push_back({path.rx, path.tx, path.delay + profile.delay, {re, im}});
    }
    std::normal_distribution<float> normal;
    const float deviation = std::sqrt(number("noise", 1e-6) / 2);
    noise.resize(1 << 19);
    for (Sample &value : noise) value = deviation * Sample(normal(noises), normal(noises));
    if (!args.count("play")) return;
    std::ifstream file(args.at("play"), std::ios::binary);
    for (Sample value; file.read(reinterpret_cast<char *>(&value), sizeof value);)
        played.push_back(value);
}

// Faults are counted from the first sample on the air. A file plays from 10 ms after the start.
Tick VirtualRadio::fault_time(const std::string &key) const {
    const Tick origin = played.empty() ? air.first_emission : rx.start + Tick(air.rate / 100);
    return args.count(key) && origin >= 0 ? origin + Tick(number(key, 0)) : NEVER;
}

Sample VirtualRadio::digitise(Sample value) const {
    const auto part = [&](float x) {
        x = std::clamp(x, -1.0f, 1.0f);
        return is(Family::HackRf) ? std::round(x * 127) / 127 : x;
    };
    return {part(value.real()), is_real(rx) ? 0 : part(value.imag())};
}

void VirtualRadio::render(size_t channel, Tick first, Sample *out, size_t count) {
    Chain &own = rx.chains[channel];
    Samples heard(count);
    for (const Path &path : paths)
        if (path.rx == channel + size_t(number("port", 0))) air.add_arrivals(path, first, heard);
    const Tick play_start = rx.start + Tick(air.rate / 100), settled = rx.start + Tick(air.rate / 1000);
    const double turn = 2 * std::numbers::pi * number("cfo", 0) / air.rate;
    const float dc = number("dc", is(Family::HackRf) ? 0.05 : 0), image = number("image", 0);
    const bool removes_dc = own.removes_dc && profile.is_low_frequency;
    const Sample *hiss = &noise[noises() % (noise.size() - count)];
    for (size_t i = 0; i < count; i++) {
        const Tick time = first + i;
        Sample value = heard[i];
        if (!played.empty() && time >= play_start) value += played[(time - play_start) % played.size()];
        if (turn != 0) value *= Sample(std::polar(1.0, turn * time));
        value = value * own.phase + hiss[i];
        if (own.agc && profile.most_gain > 0) value *= 1 + 0.5f * (time / 700 % 2);
        value += image * std::conj(value) + dc;
        if (time < settled) value += Sample(0.9f, -0.9f) * float(time % 7 < 3);
        if (removes_dc) value -= own.dc += (value - own.dc) / 1048576.0f;
        out[i] = digitise(value);
    }
}

int VirtualRadio::readStream(Stream *, void *const *buffers, size_t count, int &flags,
                             long long &ns, long timeout_us) {
    std::unique_lock lock(air.mutex);
    const auto deadline = Wall::now() + std::chrono::microseconds(timeout_us);
    if (is_start_late && !std::exchange(has_told_late_start, true))
        return is(Family::Lime) ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_STREAM_ERROR;
    if (rx.cursor >= fault_time("unplug_at")) throw std::runtime_error("LIBUSB_ERROR_NO_DEVICE");
    if (!rx.is_active || is_start_late || rx.cursor >= fault_time("stall_at")) {
        while (air.changed.wait_until(lock, deadline) != std::cv_status::timeout) {}
        return SOAPY_SDR_TIMEOUT;
    }
    if (times_out(rx)) return SOAPY_SDR_TIMEOUT;

    const Tick gap = has_overflowed ? NEVER : fault_time("overflow_at"), lost = number("lost", 100);
    const bool hides_gap = is(Family::Lime) || is(Family::Pluto);
    if (rx.cursor >= gap && !hides_gap) {
        has_overflowed = true;
        rx.cursor += lost;
        return SOAPY_SDR_OVERFLOW;
    }
    Tick end = rx.cursor + shortened(count);
    end = std::min({end, fault_time("unplug_at"), fault_time("stall_at"), hides_gap ? NEVER : gap});
    const Tick skipped = end > gap ? lost : 0;
    air.now = std::max(air.now, rx.start);
    for (air.move_towards(end + skipped, args.count("creep")); air.now < end + skipped;) {
        if (Wall::now() >= deadline) break;
        air.changed.wait_for(lock, std::chrono::milliseconds(1));
        air.move_towards(end + skipped, args.count("creep"));
    }
    if (air.now < end + skipped) end = std::min({end, air.now, gap});
    if (end <= rx.cursor) return SOAPY_SDR_TIMEOUT;

    const Tick first = rx.cursor, whole = std::clamp(gap, first, end);
    for (size_t place = 0; place < rx.channels.size(); place++) {
        Sample *out = static_cast<Sample *>(buffers[place]);
        render(rx.channels[place], first, out, whole - first);
        if (whole < end) render(rx.channels[place], whole + lost, out + (whole - first), end - whole);
    }
    has_overflowed |= whole < end;
    rx.cursor = end + (whole < end ? lost : 0);
    flags = profile.has_time() ? SOAPY_SDR_HAS_TIME : 0;
    if (profile.has_time()) ns = stamp(first);
    return end - first;
}
