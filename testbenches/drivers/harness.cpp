// Plays rows through modadc_harness under Verilator. modadc/hdl/harness.py describes the protocol.
//
// usage: harness SEED VCD
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <vector>

#include "Vmodadc_harness.h"
#include "verilated.h"
#include "verilated_vcd_c.h"

constexpr uint64_t kReset = 1, kDump = 256, kStop = 8, kLast = 16, kHalfClockPs = 500000;

struct Offer {
  uint64_t from_clock, word;
};

int main(int argc, char** argv) {
  int request_pipe, reply_pipe;
  const char* pipes = std::getenv("MODADC_PIPES");
  if (argc != 3 || !pipes || std::sscanf(pipes, "%d %d", &request_pipe, &reply_pipe) != 2) return 2;
  FILE* requests = fdopen(request_pipe, "rb");
  FILE* replies = fdopen(reply_pipe, "wb");

  // Registers start at random values, so that one which needs a reset and lacks it shows.
  VerilatedContext context;
  context.randReset(2);
  context.randSeed(std::atoi(argv[1]));
  context.traceEverOn(true);
  Vmodadc_harness top(&context);
  VerilatedVcdC vcd;
  top.trace(&vcd, 99);
  std::fputc(0, replies);
  std::fflush(replies);

  constexpr size_t kRowWords = sizeof top.row / 8, kTraceWords = sizeof top.outputs / 8;
  std::vector<uint64_t> rows;
  std::deque<Offer> queues[3];
  uint64_t clock = 0, outputs[kTraceWords];
  auto settle = [&](int level) {
    top.clk_i = level;
    context.time((2 * clock + level) * kHalfClockPs);
    top.eval();
    if (vcd.isOpen()) vcd.dump(context.time());
  };

  for (uint32_t header[4]; std::fread(header, sizeof header, 1, requests) == 1;) {
    rows.resize(header[0] * kRowWords);
    if (std::fread(rows.data(), 8, rows.size(), requests) != rows.size()) return 1;
    for (int channel = 0; channel < 3; ++channel) {
      for (Offer offer; header[1 + channel]--; queues[channel].push_back(offer)) {
        if (std::fread(&offer, sizeof offer, 1, requests) != 1) return 1;
      }
    }

    for (size_t at = 0; at < rows.size(); at += kRowWords) {
      uint64_t* row = &rows[at];
      bool offered[3];
      for (int channel = 0; channel < 3; ++channel) {
        auto& queue = queues[channel];
        if (row[0] & kReset) queue.clear();
        offered[channel] = !queue.empty() && queue.front().from_clock <= clock;
        if (offered[channel]) row[1 + channel] = queue.front().word;
      }
      if (row[0] & kDump && !vcd.isOpen()) vcd.open(argv[2]);
      std::memcpy(&top.row, row, sizeof top.row);
      settle(0);
      std::memcpy(outputs, &top.outputs, sizeof outputs);
      settle(1);
      ++clock;
      if (context.gotFinish()) return 1;

      for (int channel = 0; channel < 3; ++channel) {
        if (offered[channel] && outputs[0] >> channel & 1) queues[channel].pop_front();
      }
      if (outputs[0] & kStop || at + kRowWords == rows.size()) outputs[0] |= kLast;
      std::fwrite(outputs, sizeof outputs, 1, replies);
      if (outputs[0] & kLast) break;
    }
    std::fflush(replies);
  }
  vcd.close();
  return 0;
}
