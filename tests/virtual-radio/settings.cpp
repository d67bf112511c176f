// Discovery, settings and clocks. Setters round in silence wherever the real ones do.
#include <SoapySDR/Registry.hpp>
#include <numbers>

#include "radio.hpp"

static SoapySDR::Registry registry(
    "virtual",
    [](const Kwargs &args) {
        Kwargs found = args;  // Devices are cached by what discovery returns.
        found.emplace("profile", "b210");
        found["label"] = "Virtual " + found["profile"];
        return SoapySDR::KwargsList{found};
    },
    [](const Kwargs &args) -> SoapySDR::Device * { return new VirtualRadio(args); },
    SOAPY_SDR_ABI_VERSION);

static const char *name_of(int direction) { return direction == SOAPY_SDR_TX ? "tx" : "rx"; }

VirtualRadio::VirtualRadio(const Kwargs &args)
    : args(args), profile(profile_named(args.at("profile"))), late_starts(number("late_starts", 0)) {
    if (args.count("absent")) throw std::runtime_error("no device answers");
    if (args.count("log")) log.open(args.at("log"), std::ios::app);
    log << std::unitbuf;
    const unsigned port = number("port", 0);
    for (auto *generator : {&lengths, &phases, &noises}) generator->seed(port + 1);
    epoch = -123457 * Tick(port + 1);  // Each was switched on at another time.
    for (int direction : {SOAPY_SDR_TX, SOAPY_SDR_RX})
        for (Chain &each : sides[direction].chains) each.antenna = listAntennas(direction, 0)[0];
    read_scene();
}

double VirtualRadio::number(const std::string &key, double otherwise) const {
    return args.count(key) ? std::stod(args.at(key)) : otherwise;
}

Chain &VirtualRadio::chain(int direction, size_t channel) const {
    if (channel >= getNumChannels(direction)) throw std::out_of_range("no such channel");
    return sides[direction].chains[channel];
}

size_t VirtualRadio::getNumChannels(int direction) const {
    if (direction == SOAPY_SDR_TX) return profile.tx_channels;
    const bool names_two = rx.subdevice.find(' ') != std::string::npos;
    return profile.is_low_frequency && !names_two ? 1 : profile.rx_channels;
}

void VirtualRadio::setFrontendMapping(int direction, const std::string &mapping) {
    if (is(Family::Usrp)) sides[direction].subdevice = mapping;
}

bool VirtualRadio::is_real(const Side &side) const {
    return profile.is_low_frequency && (side.subdevice == "A:A" || side.subdevice == "A:A A:B");
}

Names VirtualRadio::listAntennas(int direction, size_t) const {
    const bool sends = direction == SOAPY_SDR_TX;
    if (profile.is_low_frequency) return {""};
    if (is(Family::Lime)) return sends ? Names{"BAND1", "BAND2"} : Names{"LNAW", "LNAH", "LNAL"};
    return sends ? Names{"TX/RX"} : Names{"RX2", "TX/RX"};
}

void VirtualRadio::setAntenna(int direction, size_t channel, const std::string &name) {
    const Names known = listAntennas(direction, channel);
    if (std::ranges::count(known, name)) chain(direction, channel).antenna = name;
}

bool VirtualRadio::hasDCOffsetMode(int direction, size_t) const {
    return direction == SOAPY_SDR_RX && !is(Family::HackRf);
}

bool VirtualRadio::hasGainMode(int direction, size_t) const {
    return direction == SOAPY_SDR_RX && profile.most_gain > 0;
}

Names VirtualRadio::listGains(int, size_t) const {
    return profile.most_gain > 0 ? Names{"PGA"} : Names{};
}

void VirtualRadio::setGain(int direction, size_t channel, const std::string &, double gain) {
    chain(direction, channel).gain = std::clamp(std::round(2 * gain) / 2, 0.0, profile.most_gain);
    log << name_of(direction) << " gain " << channel << ' ' << gain << '\n';
}

double VirtualRadio::getGain(int direction, size_t channel, const std::string &) const {
    return chain(direction, channel).gain;
}

SoapySDR::Range VirtualRadio::getGainRange(int, size_t, const std::string &) const {
    return {0, profile.most_gain, 0.5};
}

void VirtualRadio::setFrequency(int direction, size_t channel, double hz, const Kwargs &tuning) {
    const bool has_offset = is(Family::Usrp) && tuning.count("OFFSET");
    setFrequency(direction, channel, "RF", hz + (has_offset ? std::stod(tuning.at("OFFSET")) : 0), {});
    setFrequency(direction, channel, "BB", hz - chain(direction, channel).rf, {});
}

void VirtualRadio::setFrequency(int direction, size_t channel, const std::string &part, double hz,
                                const Kwargs &) {
    Chain &tuned = chain(direction, channel);
    const auto range = getFrequencyRange(direction, channel, part)[0];
    const double reached = std::clamp(hz, range.minimum(), range.maximum());
    if (part == "BB") return void(tuned.bb = reached);
    if (is(Family::Lime) && reached != hz) throw std::runtime_error("setFrequency() failed");
    tuned.rf = reached;
    if (profile.is_low_frequency) return;
    const float angle = std::uniform_real_distribution<float>(0, 2 * std::numbers::pi)(phases);
    for (size_t each = 0; each < 2; each++) {
        if (each != channel && profile.has_lo_per_channel) continue;
        sides[direction].chains[each].phase = std::polar(1.0f, angle);
        log << name_of(direction) << " phase " << each + size_t(number("port", 0)) << ' ' << angle << '\n';
    }
    lock_polls = 0;
}

double VirtualRadio::getFrequency(int direction, size_t channel, const std::string &part) const {
    return part == "BB" ? chain(direction, channel).bb : chain(direction, channel).rf;
}

RangeList VirtualRadio::getFrequencyRange(int, size_t, const std::string &part) const {
    if (part == "BB") return {profile.has_time() ? SoapySDR::Range(-15e6, 15e6) : SoapySDR::Range()};
    return {{profile.least_frequency, profile.most_frequency}};
}

double VirtualRadio::rate_of(const Side &side) const {
    const bool streams_two = tx.channels.size() > 1 || rx.channels.size() > 1;
    const double rate = std::min(side.asked_rate, streams_two ? profile.most_rate_of_two : profile.most_rate);
    const double clock = profile.master_clock;
    return clock > 0 ? clock / std::min(std::round(clock / rate), 512.0) : rate;
}

void VirtualRadio::setSampleRate(int direction, size_t, double rate) {
    if (!is(Family::Usrp) && rate > profile.most_rate) throw std::runtime_error("setSampleRate() failed");
    sides[direction].asked_rate = rate;
    air.rate = rate_of(sides[direction]);
}

double VirtualRadio::getSampleRate(int direction, size_t) const { return rate_of(sides[direction]); }

void VirtualRadio::setBandwidth(int direction, size_t channel, double hz) {
    chain(direction, channel).bandwidth = profile.is_low_frequency ? 33e6 : std::min(hz, 56e6);
}

Names VirtualRadio::listClockSources() const {
    return is(Family::Usrp) ? Names{"internal", "external"} : Names{};
}

void VirtualRadio::setClockSource(const std::string &source) {
    if (std::ranges::count(listClockSources(), source)) clock_source = source;
}

void VirtualRadio::setTimeSource(const std::string &source) {
    if (std::ranges::count(listTimeSources(), source)) time_source = source;
}

Names VirtualRadio::listSensors() const { return is(Family::Usrp) ? Names{"ref_locked"} : Names{}; }

std::string VirtualRadio::readSensor(const std::string &) const {
    return clock_source == "external" && !args.count("no_reference") ? "true" : "false";
}

Names VirtualRadio::listSensors(int, size_t) const {
    return profile.has_time() && !profile.is_low_frequency ? Names{"lo_locked"} : Names{};
}

std::string VirtualRadio::readSensor(int, size_t, const std::string &) const {
    return ++lock_polls > 2 ? "true" : "false";
}

bool VirtualRadio::hasHardwareTime(const std::string &what) const {
    return what.empty() ? profile.has_time() : what == "PPS" && is(Family::Usrp);
}

Tick VirtualRadio::current_epoch() const {
    if (next_epoch_from >= 0 && air.now >= next_epoch_from) epoch = next_epoch, next_epoch_from = -1;
    return epoch;
}

long long VirtualRadio::stamp(Tick time) const {
    return SoapySDR::ticksToTimeNs(time - current_epoch(), stamp_rate());
}

Tick VirtualRadio::time_of(long long ns) const {
    return SoapySDR::timeNsToTicks(ns, stamp_rate()) + current_epoch();
}

long long VirtualRadio::getHardwareTime(const std::string &what) const {
    std::lock_guard lock(air.mutex);
    if (!profile.has_time() || (is(Family::Lime) && !rx.is_active)) return 0;
    const Tick second = std::llround(air.rate);
    // With no stream to move the clock, asking takes time.
    if (air.receivers == 0) air.now += what == "PPS" ? second / 10 : second / 10000;
    if (what != "PPS") return stamp(air.now);
    return args.count("no_pps") ? 0 : stamp(air.now / second * second);
}

void VirtualRadio::setHardwareTime(long long ns, const std::string &what) {
    std::lock_guard lock(air.mutex);
    if (!is(Family::Usrp)) return;
    const Tick second = std::llround(air.rate), ticks = SoapySDR::timeNsToTicks(ns, air.rate);
    if (what.empty()) return void(epoch = air.now - ticks);
    if (args.count("no_pps")) return;
    next_epoch_from = (air.now / second + 1) * second;
    // A device's own pulse has nothing to do with the one on the cable.
    next_epoch = next_epoch_from - ticks + (time_source == "external" ? 0 : epoch % 1000);
    if (what == "UNKNOWN_PPS") air.now = next_epoch_from;
}
