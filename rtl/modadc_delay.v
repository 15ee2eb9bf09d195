// A delay of SAMPLES samples, in memory. After a reset it is full of zeros.
//
// Latency: 2 clocks. Model: `Delay` in decode/stream.py.
module modadc_delay #(
    parameter integer SAMPLES = 64,  // 0 or more
    parameter integer BITS    = 11   // of a sample
) (
    input  wire            clk_i,
    input  wire            rst_i,
    input  wire            valid_i,
    input  wire [BITS-1:0] data_i,
    output reg             valid_o,
    output reg  [BITS-1:0] data_o
);
  localparam integer PlaceBits = SAMPLES > 1 ? $clog2(SAMPLES) : 1;
  localparam integer Last = SAMPLES - 1;

  reg [BITS-1:0] memory[0:(1<<PlaceBits)-1];
  reg [BITS-1:0] read_q;
  reg [PlaceBits-1:0] place_q;
  reg valid_q, full_q, was_full_q;
  wire last = place_q == Last[PlaceBits-1:0];

  always @(posedge clk_i) begin
    if (valid_i) begin
      read_q          <= SAMPLES == 0 ? data_i : memory[place_q];
      memory[place_q] <= data_i;
      place_q         <= last ? 0 : place_q + 1'b1;
      if (last) full_q <= 1'b1;
    end
    was_full_q <= full_q || SAMPLES == 0;
    data_o <= was_full_q ? read_q : 0;

    {valid_o, valid_q} <= {valid_q, valid_i};
    if (rst_i) {valid_o, valid_q, place_q, full_q} <= 0;
  end
endmodule
