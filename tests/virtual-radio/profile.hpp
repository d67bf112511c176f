// What each kind of radio can do and how it misbehaves, from the sources of UHD, SoapyUHD,
// LimeSuite, SoapyPlutoSDR and SoapyHackRF. The delays are those that srsRAN allows for.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

enum class Family { Usrp, Lime, Pluto, HackRf };

struct Profile {
    const char *name;
    Family family;
    size_t tx_channels = 1, rx_channels = 1;
    double most_rate, most_rate_of_two = most_rate;
    double master_clock = 0;  // If there is one, a rate is this over a whole number.
    double least_frequency, most_frequency;
    double most_gain = 70;  // 0: there is no gain.
    long delay;             // Samples from a transmit stamp to the receive stamp.
    size_t packet = 1;      // Less than this waits for the end of the burst.
    bool refuses_three_channels = false;
    bool has_lo_per_channel = false;
    bool is_low_frequency = false;  // No oscillator; real with the subdevice A:A.

    bool has_time() const { return family == Family::Usrp || family == Family::Lime; }
};

inline const Profile PROFILES[] = {
    {.name = "b210", .family = Family::Usrp, .tx_channels = 2, .rx_channels = 2,
     .most_rate = 61.44e6, .most_rate_of_two = 30.72e6,
     .least_frequency = 70e6, .most_frequency = 6e9, .delay = 160, .refuses_three_channels = true},
    {.name = "x310", .family = Family::Usrp, .tx_channels = 2, .rx_channels = 2,
     .most_rate = 200e6, .master_clock = 200e6, .least_frequency = 10e6, .most_frequency = 6e9,
     .most_gain = 31.5, .delay = 45, .has_lo_per_channel = true},
    {.name = "n210-lf", .family = Family::Usrp, .rx_channels = 2,
     .most_rate = 25e6, .master_clock = 100e6, .least_frequency = 0, .most_frequency = 30e6,
     .most_gain = 0, .delay = 80, .is_low_frequency = true},
    {.name = "lime", .family = Family::Lime, .tx_channels = 2, .rx_channels = 2,
     .most_rate = 61.44e6, .least_frequency = 100e3, .most_frequency = 3.8e9,
     .delay = 100, .packet = 1020},
    {.name = "lime-mini", .family = Family::Lime, .most_rate = 30.72e6,
     .least_frequency = 10e6, .most_frequency = 3.5e9, .delay = 100, .packet = 1020},
    {.name = "pluto", .family = Family::Pluto, .most_rate = 61.44e6,
     .least_frequency = 70e6, .most_frequency = 6e9, .delay = 300, .packet = 4096},
    {.name = "hackrf", .family = Family::HackRf, .most_rate = 20e6,
     .least_frequency = 1e6, .most_frequency = 6e9, .delay = 300, .packet = 131072},
};

inline const Profile &profile_named(const std::string &name) {
    for (const Profile &profile : PROFILES)
        if (name == profile.name) return profile;
    throw std::runtime_error("there is no profile " + name);
}
