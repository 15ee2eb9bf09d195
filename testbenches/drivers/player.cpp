// Plays samples through modadc_decoder under Verilator. modadc/hdl/player.py describes the protocol.
//
// usage: player CLOCKS_PER_SAMPLE LOAD_CLOCKS LATENCY_CLOCKS SAMPLE_BYTES
#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vmodadc_decoder.h"
#include "verilated.h"

class Player {
 public:
  std::vector<char> beats;
  uint32_t rows = 0;

  explicit Player(VerilatedContext* context) : top_(context) {
    top_.sample_i = top_.s_axil_awvalid = top_.s_axil_wvalid = top_.s_axil_arvalid = 0;
    top_.m_axis_tready = 1;
  }

  void reset(int load_clocks) {
    top_.rst_i = 1;
    idle(2);
    top_.rst_i = 0;
    forget();
    idle(load_clocks);
  }

  void forget() {
    beats.clear();
    rows = 0;
  }

  void sample(const char* bytes, size_t size) {
    std::memcpy(&top_.ring_i, bytes, std::min(size, sizeof top_.ring_i));
    top_.sample_i = 1;
    idle(1);
    top_.sample_i = 0;
  }

  void idle(int clocks) {
    for (int clock = 0; clock < clocks; ++clock) {
      top_.clk_i = 0;
      top_.eval();
      top_.clk_i = 1;
      top_.eval();
      if (top_.m_axis_tvalid) {
        const char* data = reinterpret_cast<const char*>(&top_.m_axis_tdata);
        beats.insert(beats.end(), data, data + sizeof top_.m_axis_tdata);
        beats.push_back(top_.m_axis_tuser);
        ++rows;
      }
    }
  }

 private:
  Vmodadc_decoder top_;
};

int main(int argc, char** argv) {
  if (argc != 5) return 2;
  const int spacing = std::atoi(argv[1]), load_clocks = std::atoi(argv[2]);
  const int latency = std::atoi(argv[3]), sample_bytes = std::atoi(argv[4]);
  int request_pipe, reply_pipe;
  const char* pipes = std::getenv("MODADC_PIPES");
  if (!pipes || std::sscanf(pipes, "%d %d", &request_pipe, &reply_pipe) != 2) return 2;
  FILE* requests = fdopen(request_pipe, "rb");
  FILE* replies = fdopen(reply_pipe, "wb");

  VerilatedContext context;
  context.randReset(2);
  context.randSeed(1);
  Player player(&context);
  std::vector<char> samples;

  for (uint32_t count; std::fread(&count, sizeof count, 1, requests) == 1;) {
    player.forget();
    if (count == 0) {
      player.reset(load_clocks);
    } else {
      samples.resize(size_t{count} * sample_bytes);
      if (std::fread(samples.data(), sample_bytes, count, requests) != count) return 1;
      for (size_t at = 0; at < samples.size(); at += sample_bytes) {
        player.sample(&samples[at], sample_bytes);
        player.idle(spacing - 1);
      }
      player.idle(latency);
    }
    std::fwrite(&player.rows, sizeof player.rows, 1, replies);
    std::fwrite(player.beats.data(), 1, player.beats.size(), replies);
    std::fflush(replies);
  }
  return 0;
}
