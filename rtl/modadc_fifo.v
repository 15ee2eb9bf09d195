// Joins a source that cannot wait to an AXI4-Stream sink that can.
//
// It holds DEPTH + 1 words. A word that finds it full is dropped: dropped_o is high in that clock,
// and the next word that does get in leaves with gap_o high. Words already inside are never lost.
//
// Latency: 2 clocks when empty. Proof: testbenches/formal/fifo_properties.v.
module modadc_fifo #(
    parameter integer BITS  = 8,  // of a word
    parameter integer DEPTH = 16  // words of memory; a power of two, 2 or more
) (
    input  wire            clk_i,
    input  wire            rst_i,
    input  wire            valid_i,
    input  wire [BITS-1:0] data_i,
    output wire            dropped_o,
    output reg             valid_o,
    input  wire            ready_i,
    output reg  [BITS-1:0] data_o,
    output reg             gap_o
);
  generate
    if (DEPTH < 2 || (DEPTH & (DEPTH - 1)) != 0) begin : g_bad_depth
      modadc_error_FIFO_DEPTH_must_be_a_power_of_two_from_2 u_error ();
    end
  endgenerate

  localparam integer AddressBits = $clog2(DEPTH);

  // A word is never read in the clock in which it is written.
  (* no_rw_check *)
  reg [BITS:0] memory[0:DEPTH-1];
  reg [AddressBits-1:0] write_q, read_q;
  reg [AddressBits:0] level_q;
  reg gap_q;

  wire full = level_q[AddressBits];
  wire push = valid_i && !full;
  wire pop = level_q != 0 && (ready_i || !valid_o);
  assign dropped_o = valid_i && full;

  always @(posedge clk_i) begin
    if (push) begin
      memory[write_q] <= {gap_q, data_i};
      write_q <= write_q + 1'b1;
    end
    if (valid_i) gap_q <= full;

    if (ready_i) valid_o <= 1'b0;
    if (pop) begin
      {gap_o, data_o} <= memory[read_q];
      valid_o <= 1'b1;
      read_q <= read_q + 1'b1;
    end
    if (push != pop) level_q <= push ? level_q + 1'b1 : level_q - 1'b1;

    if (rst_i) begin
      write_q <= 0;
      read_q  <= 0;
      level_q <= 0;
      gap_q   <= 1'b0;
      valid_o <= 1'b0;
    end
  end
endmodule
