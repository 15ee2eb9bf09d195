// modadc_turns against a counter whose steps come early or late, and are not clean.
//
// The ring is truly in state `truth` of turn `turn`. For SKEW states on each side of its step, the
// count is junk, and so is the copy. The phase is read up to MISREAD states from the truth. The
// turns and the phase together must then be just as far from the truth as the phase was.
module turns_properties #(
    parameter integer STAGES  = 17,
    parameter integer BITS    = 2,
    parameter integer MISREAD = 0,
    parameter integer SKEW    = STAGES / 2 - MISREAD
) (
    input wire        [     9:0] truth,
    input wire        [BITS-1:0] turn,
    input wire        [BITS-1:0] junk_count,
    input wire        [BITS-1:0] junk_copy,
    input wire signed [     2:0] error
);
  localparam integer States = 2 * STAGES;

  wire signed [11:0] state = {2'b0, truth};
  wire signed [11:0] read = state + error;
  wire [$clog2(States)-1:0] phase = read < 0 ? read + States : read >= States ? read - States : read;
  wire [BITS-1:0] wanted = read < 0 ? turn - 1 : read >= States ? turn + 1 : turn;

  wire count_moves = state < SKEW || state >= States - SKEW;
  wire copy_moves = state >= STAGES - SKEW && state < STAGES + SKEW;
  wire [BITS-1:0] count = count_moves ? junk_count : turn;
  wire [BITS-1:0] copy = copy_moves ? junk_copy : state < STAGES ? turn - 1 : turn;

  wire [BITS-1:0] turns;
  modadc_turns #(
      .STAGES(STAGES),
      .BITS  (BITS)
  ) u_turns (
      .phase_i(phase),
      .count_i(count),
      .copy_i (copy),
      .turns_o(turns)
  );

  always @* if (state < States && error <= MISREAD && error >= -MISREAD) assert (turns == wanted);
endmodule
