// Sees a code that comes sooner after the last than the chain can take it: an overrun.
//
// Model: hdl/timing.py.
module modadc_pace #(
    parameter integer COMPACT   = 0,   // 1 shares multipliers
    parameter integer FAST      = 1,   // 1 if the unwrapper is modadc_unwrap
    parameter integer PATHS     = 1,   // from 1 to 8
    parameter integer DELAY     = 0,   // samples until a count is decided
    parameter integer TAPS      = 25,  // p
    parameter integer LINEARIZE = 0,   // 0 or 1
    parameter integer SMOOTHER  = 22   // k
) (
    input  wire clk_i,
    input  wire rst_i,
    input  wire valid_i,
    output reg  overrun_o  // stays high until a reset
);
  function integer larger(input integer a, input integer b);
    larger = a > b ? a : b;
  endfunction

  localparam integer Levels =
      TAPS <= 3 ? 1 : TAPS <= 9 ? 2 : TAPS <= 27 ? 3 : TAPS <= 81 ? 4 : TAPS <= 243 ? 5 : 6;
  localparam integer LoopClocks =
      FAST != 0 ? 1 :
      COMPACT != 0 ? larger(TAPS, DELAY) + (LINEARIZE + 1) * (PATHS + 6) :
      LINEARIZE != 0 ? larger(PATHS > 1 ? PATHS + 10 : 9, 2 * PATHS + Levels + 2) :
      PATHS + 2 + larger(Levels, 3);
  localparam integer SmoothClocks = COMPACT == 0 ? 1 : 2 * SMOOTHER + 5;
  localparam integer ClocksPerSample = larger(LoopClocks, SmoothClocks);
  localparam integer WaitBits = $clog2(ClocksPerSample + 1);

  reg [WaitBits-1:0] wait_q;

  always @(posedge clk_i) begin
    if (valid_i) wait_q <= ClocksPerSample[WaitBits-1:0] - 1'b1;
    else if (wait_q != 0) wait_q <= wait_q - 1'b1;
    if (valid_i && wait_q != 0) overrun_o <= 1'b1;

    if (rst_i) {wait_q, overrun_o} <= 0;
  end
endmodule
