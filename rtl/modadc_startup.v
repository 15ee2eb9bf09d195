// The start-up controller: it holds the input at rest, starts the decoder, and ramps the gain.
//
//   stage   Rest  Walk  Rise  Bend  Level  Settle  Run
//   gain     0     0    a cubic spline      full   full
//
// The decoder starts with Walk, in which modadc_slew leads it to the ring's count at rest. The
// other stages before Run are 2^RAMP_SHIFT samples long. The spline is three accumulators in
// cascade on a jerk of +1, -2 and +1. When lock is lost it all begins again; the decoder then runs
// on through Rest, so that the stream shows `locked` falling.
//
// With ramp_i low the gain is always full, and only restart_i restarts the decoder.
//
// Model: design/ramp.py, two samples late.
module modadc_startup #(
    parameter integer RAMP_SHIFT = 6,  // from 4 to 14
    parameter integer WALK       = 50  // samples; 2 or more
) (
    input  wire                  clk_i,
    input  wire                  rst_i,
    input  wire                  ramp_i,
    input  wire                  restart_i,  // may be held
    input  wire                  sample_i,
    input  wire                  locked_i,
    output reg                   stop_o,     // the decoder's reset
    output wire                  slew_o,
    output wire                  ramping_o,
    output reg  [3*RAMP_SHIFT:0] gain_o      // full gain is a one above zeros
);
  generate
    if (RAMP_SHIFT < 4 || RAMP_SHIFT > 14) begin : g_bad_shift
      modadc_error_RAMP_SHIFT_must_be_from_4_to_14 u_error ();
    end
  endgenerate

  localparam [2:0] Rest = 0, Walk = 1, Rise = 2, Bend = 3, Level = 4, Run = 6;
  localparam integer TimeBits = $clog2(WALK) > RAMP_SHIFT ? $clog2(WALK) : RAMP_SHIFT;
  localparam integer WalkEnd = WALK - 1;
  localparam [3*RAMP_SHIFT:0] Full = 1 << 3 * RAMP_SHIFT;

  reg [2:0] stage_q;
  reg [TimeBits-1:0] time_q;
  reg [RAMP_SHIFT+1:0] curvature_q;  // signed
  reg [2*RAMP_SHIFT:0] slope_q;
  reg starting_q;

  wire [RAMP_SHIFT+1:0] jerk = stage_q == Rise || stage_q == Level ? 1 : stage_q == Bend ? -2 : 0;
  wire ending = stage_q == Walk ? time_q == WalkEnd[TimeBits-1:0] : &time_q[RAMP_SHIFT-1:0];
  wire rested = sample_i && stage_q == Rest && ending;
  // Just after a start, locked_i still tells of the run before.
  wire lost = !locked_i && !stop_o && stage_q != Rest;

  always @(posedge clk_i) begin
    if (sample_i && stage_q != Run) begin
      if (ending) stage_q <= stage_q + 1'b1;
      time_q <= ending ? 0 : time_q + 1'b1;
      curvature_q <= curvature_q + jerk;
      slope_q <= slope_q + {{RAMP_SHIFT - 1{curvature_q[RAMP_SHIFT+1]}}, curvature_q};
      gain_o <= gain_o + {{RAMP_SHIFT{1'b0}}, slope_q};
    end

    if (rested || !ramp_i) starting_q <= 1'b0;
    stop_o <= rested || starting_q && ramp_i;

    if (rst_i || restart_i || lost) {stage_q, time_q, curvature_q, slope_q, gain_o} <= 0;
    if (rst_i || restart_i) {starting_q, stop_o} <= 2'b11;
    if (!ramp_i) {stage_q, gain_o} <= {Run, Full};
  end

  assign slew_o    = stage_q <= Walk;
  assign ramping_o = stage_q != Run;
endmodule
