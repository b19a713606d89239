// A SoapySDR driver with no radio. It answers as the model in its arguments does, and leaves its clock and
// its samples to the server at the Unix socket in them (server.py):  driver=mock,model=pluto,socket=PATH
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

using namespace SoapySDR;
using Names = std::vector<std::string>;
const size_t MTU = 2040;  // under a burst, so that one takes two writes
const size_t SAMPLE = 8;  // bytes

// Each pair is transmit, then receive, as SoapySDR numbers them.
struct Model {
    Names antennas[2];
    Range gains[2];
    Range bandwidths;
    bool has_agc, has_dc_removal;
};
const std::map<std::string, Model> MODELS = {
    {"b210", {{{"TX/RX"}, {"RX2", "TX/RX"}}, {{0, 89.8}, {0, 76}}, {200e3, 56e6}, true, true}},
    {"ubx", {{{"TX/RX"}, {"RX2", "TX/RX"}}, {{0, 31.5}, {0, 37.5}}, {160e6, 160e6}, false, true}},
    {"pluto", {{{"A"}, {"A_BALANCED"}}, {{0, 89}, {0, 73}}, {200e3, 10e6}, true, false}},
    {"lime", {{{"NONE", "BAND1", "BAND2"}, {"NONE", "LNAH", "LNAL", "LNAW"}}, {{-12, 64}, {-12, 61}},
              {5e6, 130e6}, false, true}},
    {"hackrf", {{{"TX/RX"}, {"TX/RX"}}, {{0, 61}, {0, 116}}, {1.75e6, 28e6}, false, false}},
};

// A request is a line of words and any samples. The reply is a count, a time in nanoseconds and any samples.
class Server {
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    std::mutex mutex;

public:
    struct Reply { int64_t count, time; };
    std::atomic<bool> is_active{false};

    explicit Server(const std::string &path) {
        sockaddr_un address{AF_UNIX, {}};
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        if (connect(fd, (sockaddr *)&address, sizeof address)) throw std::runtime_error("no radio is plugged in");
    }
    ~Server() { close(fd); }

    template <class... Words> Reply ask(const void *sent, size_t count, void *received, Words... words) {
        std::ostringstream request;
        ((request << words << ' '), ...) << '\n';
        request.write((const char *)sent, count * SAMPLE);
        std::lock_guard<std::mutex> lock(mutex);
        Reply reply{SOAPY_SDR_STREAM_ERROR, 0};
        send(fd, request.str().data(), request.str().size(), MSG_NOSIGNAL);
        recv(fd, &reply, sizeof reply, MSG_WAITALL);
        if (received && reply.count > 0) recv(fd, received, reply.count * SAMPLE, MSG_WAITALL);
        return reply;
    }
};

class Mock : public Device {
    const std::string name;
    const Model model;
    mutable Server control;
    Server streams[2];
    std::string antennas[2];
    double rate = 1e6, frequencies[2] = {}, gains[2] = {}, bandwidths[2] = {};

    template <class Value> Value tell(int way, const char *setting, Value value) {
        control.ask(nullptr, 0, nullptr, "set", way == SOAPY_SDR_TX ? "tx" : "rx", setting, value);
        return value;
    }

public:
    Mock(const std::string &name, const std::string &path)
        : name(name), model(MODELS.at(name)), control(path), streams{Server(path), Server(path)},
          antennas{model.antennas[0][0], model.antennas[1][0]} {}

    std::string getDriverKey() const override { return name; }
    size_t getNumChannels(int) const override { return 1; }
    long long getHardwareTime(const std::string &) const override { return control.ask(0, 0, 0, "time").time; }

    Names listAntennas(int way, size_t) const override { return model.antennas[way]; }
    std::string getAntenna(int way, size_t) const override { return antennas[way]; }
    void setAntenna(int way, size_t, const std::string &to) override { antennas[way] = tell(way, "antenna", to); }

    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int way, size_t, const std::string &) const override { return model.gains[way]; }
    double getGain(int way, size_t, const std::string &) const override { return gains[way]; }
    void setGain(int way, size_t, const std::string &, double to) override { gains[way] = tell(way, "gain", to); }
    bool hasGainMode(int way, size_t) const override { return model.has_agc && way == SOAPY_SDR_RX; }
    void setGainMode(int way, size_t, bool on) override {
        if (!model.has_agc) throw std::runtime_error("this radio has no AGC");
        tell(way, "agc", on);
    }
    bool hasDCOffsetMode(int, size_t) const override { return model.has_dc_removal; }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string &) const override { return {{70e6, 6e9}}; }
    double getFrequency(int way, size_t, const std::string &) const override { return frequencies[way]; }
    void setFrequency(int way, size_t, const std::string &, double to, const Kwargs &) override {
        frequencies[way] = tell(way, "frequency", to);
    }

    RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 61.44e6}}; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int way, size_t, double to) override { rate = tell(way, "rate", to); }
    RangeList getBandwidthRange(int, size_t) const override { return {model.bandwidths}; }
    double getBandwidth(int way, size_t) const override { return bandwidths[way]; }
    void setBandwidth(int way, size_t, double to) override { bandwidths[way] = tell(way, "bandwidth", to); }

    Stream *setupStream(int way, const std::string &, const std::vector<size_t> &, const Kwargs &) override {
        return (Stream *)&streams[way];
    }
    size_t getStreamMTU(Stream *stream) const override { return stream == (Stream *)streams ? MTU : 1 << 15; }
    int activateStream(Stream *stream, int, long long, size_t) override {
        ((Server *)stream)->is_active = true;
        return 0;
    }
    int deactivateStream(Stream *stream, int, long long) override {
        ((Server *)stream)->is_active = false;
        return 0;
    }

    int readStream(Stream *, void *const *buffers, size_t most, int &flags, long long &time, long) override {
        if (!streams[SOAPY_SDR_RX].is_active) return SOAPY_SDR_TIMEOUT;
        auto reply = streams[SOAPY_SDR_RX].ask(nullptr, 0, buffers[0], "read", most);
        flags = SOAPY_SDR_HAS_TIME, time = reply.time;
        return reply.count;
    }
    int writeStream(Stream *, const void *const *buffers, size_t offered, int &flags, long long time, long) override {
        if (!streams[SOAPY_SDR_TX].is_active) return SOAPY_SDR_STREAM_ERROR;
        size_t count = std::min(offered, MTU);
        bool ends = flags & SOAPY_SDR_END_BURST && count == offered;
        long long due = flags & SOAPY_SDR_HAS_TIME ? time : -1;
        return streams[SOAPY_SDR_TX].ask(buffers[0], count, nullptr, "write", count, ends, due).count;
    }
    int readStreamStatus(Stream *, size_t &, int &, long long &, long microseconds) override {
        usleep(microseconds);
        return SOAPY_SDR_TIMEOUT;
    }
};

static Registry registered(
    "mock",
    [](const Kwargs &arguments) { return arguments.count("socket") ? KwargsList{arguments} : KwargsList{}; },
    [](const Kwargs &arguments) -> Device * { return new Mock(arguments.at("model"), arguments.at("socket")); },
    SOAPY_SDR_ABI_VERSION);
