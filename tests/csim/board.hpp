// A board for the test in interface.rs. It stands in for Syfala's ARM library and Vitis's driver, and runs a frame of
// the kernel between any two accesses to its registers.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "kernel.hpp"

#define CHECK(condition) ((condition) || (std::printf("failed: %s\n", #condition), std::exit(1), false))

using u32 = unsigned;
struct XSyfala {};

static Ports ports;
static std::vector<int> ddr;
static bool arm_ok, has_memory, is_initialised;
static int updates;
static float level;

const int ONE = 1 << 23;

inline bool near(int sample, double value) { return std::abs(sample - value * ONE) < 400; }
inline int out(int channel) { return ports.audio_out[channel].to_int(); }

inline void frame() {
    ports.audio_in[0] = ONE / 8;
    ports.audio_out[0] = 77;
    call_kernel(ports, arm_ok, ddr.data());
    CHECK(ports.i2s_rst == !arm_ok);
    if (arm_ok && is_initialised) {
        // The two outputs come from different words, and add up to 1 only if those are of one update.
        CHECK(near(out(0) + out(1), 1));
    } else {
        CHECK(out(0) == 77);
    }
    is_initialised = arm_ok;
}

inline u32 XSyfala_Get_controls_taken(XSyfala*) { return ports.controls_taken; }
inline u32 XSyfala_Get_saturated(XSyfala*) { return ports.saturated; }
inline void XSyfala_Set_controls_sent(XSyfala*, u32 count) { ports.controls_sent = count; }

inline void XSyfala_Write_controls_Words(XSyfala*, int first, u32* words, int count) {
    for (int at = 0; at < count; at++) {
        ports.controls[first + at] = words[at];
        frame();
    }
}

inline void XSyfala_Read_meters_Words(XSyfala*, int first, u32* words, int count) {
    __builtin_memcpy(words, ports.meters + first, 4 * count);
}

inline void finish() {
    CHECK(near(out(0), 0.75) && level == 0.125f);
    ports.mute = true;
    call_kernel(ports, 1, ddr.data());
    CHECK(out(0) == 0 && out(1) == 0);
    ports.bypass = true;
    call_kernel(ports, 1, ddr.data());
    CHECK(out(0) == ONE / 8 && out(1) == 0);
    std::puts("all was as it should be");
    std::exit(0);
}

namespace Syfala {
namespace ARM {

inline void println(const char* text) { std::puts(text); }

struct GPIO { static void initialize() {} };
struct Audio { static void initialize() {} };

struct DSP {
    static void initialize(XSyfala&) {}
    static void set_arm_ok(XSyfala*, bool ok) { CHECK(has_memory), arm_ok = ok; }
};

struct Memory {
    struct data {};
    static void initialize(XSyfala&, data&, int ints, int) { CHECK(ints > 0), ddr.assign(ints, -1), has_memory = true; }
};

struct UART {
    struct data {};
    struct Message { int index; float value; };
    struct Received { bool valid; Message data; };

    static void initialize(data&) {}
    static void send(data&, Message& message) { level = message.value; }

    // The slider moves faster than frames come, and ends at 0.75.
    static Received poll(data&) {
        if (++updates % 7 == 0) frame();
        if (updates == 70000) finish();
        return {updates <= 100, {0, updates == 100 ? 0.75f : updates % 5 / 5.0f}};
    }
};

}  // namespace ARM
}  // namespace Syfala
