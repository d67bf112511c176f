// A SoapySDR device that is as awkward as hardware. README.md lists its arguments.
#pragma once

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Time.hpp>
#include <fstream>
#include <random>

#include "air.hpp"
#include "profile.hpp"

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;

struct Chain {
    double rf = 0, bb = 0, gain = 0, bandwidth = 0;
    std::string antenna;
    Sample phase = 1, dc = 0;
    bool agc = true, removes_dc = true;
};

struct Status {
    int code, flags;
    Tick time;
};

// One direction of a device.
struct Side {
    Chain chains[2];
    std::string subdevice;
    double asked_rate = 1e6;
    std::vector<size_t> channels;  // Those of the open stream.
    bool is_active = false;
    Tick start = 0, cursor = 0;  // The first and the next sample, in true time.
    long calls = 0;
};

class VirtualRadio : public SoapySDR::Device {
public:
    explicit VirtualRadio(const Kwargs &args);

    // settings.cpp
    std::string getDriverKey() const override { return "virtual"; }
    std::string getHardwareKey() const override { return profile.name; }
    size_t getNumChannels(int direction) const override;
    bool getFullDuplex(int, size_t) const override { return profile.family != Family::HackRf; }
    void setFrontendMapping(int direction, const std::string &mapping) override;
    std::string getFrontendMapping(int way) const override { return sides[way].subdevice; }
    Names listAntennas(int direction, size_t) const override;
    void setAntenna(int direction, size_t channel, const std::string &name) override;
    std::string getAntenna(int way, size_t at) const override { return chain(way, at).antenna; }
    bool hasDCOffsetMode(int direction, size_t) const override;
    void setDCOffsetMode(int way, size_t at, bool on) override { chain(way, at).removes_dc = on; }
    bool getDCOffsetMode(int way, size_t at) const override { return chain(way, at).removes_dc; }
    bool hasGainMode(int direction, size_t) const override;
    void setGainMode(int way, size_t at, bool on) override { chain(way, at).agc = on; }
    bool getGainMode(int way, size_t at) const override { return chain(way, at).agc; }
    Names listGains(int, size_t) const override;
    void setGain(int direction, size_t channel, const std::string &, double gain) override;
    double getGain(int direction, size_t channel, const std::string &) const override;
    SoapySDR::Range getGainRange(int, size_t, const std::string &) const override;
    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    void setFrequency(int direction, size_t channel, double hz, const Kwargs &) override;
    void setFrequency(int, size_t, const std::string &part, double hz, const Kwargs &) override;
    double getFrequency(int direction, size_t channel, const std::string &part) const override;
    RangeList getFrequencyRange(int, size_t, const std::string &part) const override;
    void setSampleRate(int direction, size_t, double rate) override;
    double getSampleRate(int direction, size_t) const override;
    void setBandwidth(int direction, size_t channel, double hz) override;
    double getBandwidth(int way, size_t at) const override { return chain(way, at).bandwidth; }
    Names listClockSources() const override;
    void setClockSource(const std::string &source) override;
    std::string getClockSource() const override { return clock_source; }
    Names listTimeSources() const override { return listClockSources(); }
    void setTimeSource(const std::string &source) override;
    std::string getTimeSource() const override { return time_source; }
    Names listSensors() const override;
    std::string readSensor(const std::string &) const override;
    Names listSensors(int, size_t) const override;
    std::string readSensor(int, size_t, const std::string &) const override;
    bool hasHardwareTime(const std::string &what) const override;
    long long getHardwareTime(const std::string &what) const override;
    void setHardwareTime(long long ns, const std::string &what) override;

    // streams.cpp
    Stream *setupStream(int, const std::string &, const std::vector<size_t> &,
                        const Kwargs &) override;
    void closeStream(Stream *stream) override;
    size_t getStreamMTU(Stream *) const override { return std::max<size_t>(profile.packet, 2040); }
    int activateStream(Stream *stream, int flags, long long ns, size_t) override;
    int deactivateStream(Stream *stream, int, long long) override;

    // receive.cpp
    int readStream(Stream *, void *const *, size_t, int &flags, long long &ns, long) override;

    // transmit.cpp
    int writeStream(Stream *, const void *const *, size_t, int &flags, long long ns, long) override;
    int readStreamStatus(Stream *, size_t &, int &flags, long long &ns, long timeout_us) override;

private:
    const Kwargs args;
    const Profile &profile;
    Air &air = Air::get();
    mutable std::ofstream log;
    std::mt19937 lengths, phases, noises;
    mutable Side sides[2];
    Side &tx = sides[SOAPY_SDR_TX], &rx = sides[SOAPY_SDR_RX];
    std::string clock_source = "internal", time_source = "internal";
    mutable int lock_polls = 0;
    // The true time at which the device's clock read 0, and what a pulse will change it to.
    mutable Tick epoch, next_epoch = 0, next_epoch_from = -1;

    std::vector<Path> paths;
    Samples noise, played;
    int late_starts;
    bool is_start_late = false, has_told_late_start = false, has_overflowed = false;

    std::deque<Status> statuses;
    Samples held[2];  // The start of a packet.
    long bursts = 0;
    Tick burst_samples = 0, written = 0, idle_since = 0;
    bool is_in_burst = false, is_burst_lost = false;

    double number(const std::string &key, double otherwise) const;
    Chain &chain(int direction, size_t channel) const;
    bool is(Family family) const { return profile.family == family; }
    bool is_real(const Side &side) const;
    double rate_of(const Side &side) const;
    double stamp_rate() const { return is(Family::Lime) ? rx.asked_rate : air.rate; }
    Tick current_epoch() const;
    long long stamp(Tick time) const;
    Tick time_of(long long ns) const;
    bool times_out(Side &side);
    size_t shortened(size_t count);

    void read_scene();
    Tick fault_time(const std::string &key) const;
    void render(size_t channel, Tick first, Sample *out, size_t count);
    Sample digitise(Sample value) const;

    bool wait_for_room(std::unique_lock<std::mutex> &lock, long timeout_us);
    void begin_burst(Tick start);
    void place(bool is_stamped, Tick start);
    void report(int code, Tick time);
    Sample convert(Sample value, size_t channel);
    void flush(bool ends_burst);
};
