// What all virtual radios of a process share: the true time and the signals under way.
//
// Time is counted in samples and moves when a receiver reads, so no test depends on the speed of
// the machine. While a transmitter is active the clock waits for its host: it stays half a buffer
// behind an unfinished burst, and creeps when there is nothing to send.
#pragma once

#include <algorithm>
#include <chrono>
#include <complex>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <vector>

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;
using Tick = long long;
using Wall = std::chrono::steady_clock;

// One way from a transmitting port to a receiving one.
struct Path {
    size_t rx, tx;
    Tick delay;
    Sample gain;
};

struct Emission {
    size_t port;
    Tick start;
    Samples samples;

    Tick end() const { return start + Tick(samples.size()); }
};

class Air {
public:
    std::mutex mutex;
    std::condition_variable changed;
    Tick now = 0;
    double rate = 1e6;
    int receivers = 0, transmitters = 0;  // The active streams.
    Tick first_emission = -1;
    // For each stream with an unfinished burst, how far the clock may go.
    std::map<const void *, Tick> unfinished;
    Wall::time_point last_write, last_move = Wall::now();

    static Air &get() {
        static Air air;
        return air;
    }

    void emit(Emission emission) {
        if (first_emission < 0) first_emission = emission.start;
        busy_until = std::max(busy_until, emission.end() + ECHO);
        while (!emissions.empty() && emissions.front().end() + MEMORY < now) emissions.pop_front();
        emissions.push_back(std::move(emission));
    }

    // Moves the clock towards `target`, as far as it may go yet.
    void move_towards(Tick target, bool creeps) {
        const double waited = std::chrono::duration<double>(Wall::now() - last_move).count();
        if (transmitters > 0 || creeps)
            target = std::min(target, std::max(busy_until, now + Tick(waited * rate * CREEP)));
        if (Wall::now() - last_write < PATIENCE)
            for (const auto &[stream, limit] : unfinished) target = std::min(target, limit);
        if (target <= now) return;
        now = target;
        last_move = Wall::now();
        changed.notify_all();
    }

    // Adds what arrives over `path` from the time `first` on.
    void add_arrivals(const Path &path, Tick first, Samples &out) const {
        first -= path.delay;
        for (const Emission &emission : emissions) {
            if (emission.port != path.tx) continue;
            const Tick end = std::min(emission.end(), first + Tick(out.size()));
            for (Tick time = std::max(emission.start, first); time < end; time++)
                out[time - first] += path.gain * emission.samples[time - emission.start];
        }
    }

private:
    static constexpr double CREEP = 0.05;  // Of real time.
    static constexpr std::chrono::seconds PATIENCE{1};
    static constexpr Tick ECHO = 1 << 13, MEMORY = 1 << 20;
    std::deque<Emission> emissions;
    Tick busy_until = 0;
};
